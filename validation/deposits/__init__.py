"""Reference solutions for the particles in a pinned drop that dries. They share no code with dropmpi.

| module | gives |
|---|---|
| `cap` | the shape of a spherical cap, and the flux through its surface |
| `flow` | the Stokes flow in it |
| `dilute` | where that flow and diffusion take dilute particles |
| `stored` | the results of `dilute` that `dilute.csv` holds |
| `thin` | the dilute limit of a thin drop, and its packed ring |

`scripts/python.sh -m validation.deposits` renews `dilute.csv`.
"""
