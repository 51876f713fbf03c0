"""One module for each topic of docs/validation.md. Importing a module registers its checks."""

from importlib import import_module

# The page shows the topics in this order.
TOPICS = [
    "capillary",
    "cluster",
    "core",
    "drying",
    "deposit",
    "measurements",
    "rheology",
    "shapes",
    "solids",
    "drying_3d",
    "surfactants",
    "sweep",
    "transport",
]


def register_all() -> None:
    for topic in TOPICS:
        import_module(f"{__name__}.{topic}")
