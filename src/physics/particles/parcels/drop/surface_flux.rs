//! The volume flux q that the liquid under the surface must carry along it, by linear finite elements on the facets.
//!
//! ```text
//! div_s q = -(outflow - c H),      q = -H^3 grad_s p,      no flux over the contact line
//! ```
//!
//! H is the distance to the wall, and the constant c makes each drop's problem solvable. It is solved for two
//! outflows, evaporation and the normal speed of the surface. Their constants cancel, since the drop conserves its
//! volume. In 2D q is the integral of the outflow. In 3D the mobility H^3 of lubrication theory picks the way that
//! it takes.

use super::Bubbles;
use crate::context::Context;
use crate::error::Attempt;
use crate::grid::Point;
use crate::interface::{Bodies, Facet, Surface};
use crate::linear::{Assembly, Numbering, Rhs, System};

/// The fraction of a drop's mean thickness that is added to H, so that the matrix stays well conditioned.
const THICKNESS_FLOOR: f64 = 0.05;

/// The spring that fixes the level of p, relative to the stiffness on the scale of the domain.
const SPRING: f64 = 1e-4;

/// The two fluxes on each of this rank's facets. `outflows` gives their speeds on a facet at one of its vertices.
pub fn solve(
    Context { mesh, grid, solvers, .. }: Context,
    surface: &Surface,
    bodies: &Bodies,
    bubbles: &Bubbles,
    thickness: impl Fn(Point) -> f64,
    outflows: impl Fn(&Facet, usize) -> [f64; 2],
) -> Attempt<Vec<[Point; 2]>> {
    let cut = surface.cut;
    let body_of = |facet: &Facet| bodies.of_facet(cut, facet);
    // In 2D a vertex takes the area of its half of a facet. The integral of its hat function would make q a third too
    // large next to an axis, where the drift decides whether the apex holds the skin.
    let share =
        |facet: &Facet, of_hat: f64| if grid.dims == 2 { 1.5 * of_hat - 0.25 * facet.area } else { of_hat };
    let corners = || {
        cut.own_facets().filter(|facet| !bubbles.has_facet(cut, facet)).flat_map(|facet| {
            facet.corners.iter().map(move |&(vertex, area)| (facet, vertex, share(facet, area)))
        })
    };
    let integral = |of: &dyn Fn(&Facet, usize) -> f64| {
        bodies.sum(corners().map(|(facet, vertex, area)| (body_of(facet), area * of(facet, vertex))))
    };
    let at_vertex = |vertex: usize| thickness(cut.vertices[vertex].point);
    let (areas, volumes) = (integral(&|_, _| 1.0), integral(&|_, vertex| at_vertex(vertex)));
    let mobility = |facet: &Facet| {
        let body = body_of(facet);
        (thickness(facet.centre) * areas[body] / (volumes[body] + f64::MIN_POSITIVE) + THICKNESS_FLOOR)
            .powi(3)
    };

    let (numbering, edges) = Numbering::on(mesh, surface.own_edges());
    let mut assembly = Assembly::new(&numbering);
    surface.add_stiffness(&mut assembly, &edges, mobility);
    let spring = SPRING / grid.axes.iter().map(|axis| axis.length().powi(2)).sum::<f64>();
    for (number, vertex) in cut.own_vertices() {
        assembly.add(surface.row(&edges, number), surface.row(&edges, number), spring * vertex.area);
    }
    let matrix = assembly.finish().0;
    let mut solver = solvers.prepare(System::Surface, &matrix);
    let mut fluxes = vec![[Point::zeros(); 2]; cut.own_facets().count()];
    for part in 0..2 {
        let (totals, mut rhs) =
            (integral(&|facet, vertex| outflows(facet, vertex)[part]), Rhs::new(&numbering));
        for (facet, vertex, area) in corners() {
            let balance =
                totals[body_of(facet)] / (volumes[body_of(facet)] + f64::MIN_POSITIVE) * at_vertex(vertex);
            rhs.add(surface.row(&edges, vertex), area * (balance - outflows(facet, vertex)[part]));
        }
        let (solution, mut potential) = (solver.solve(&rhs.finish())?, mesh.vector());
        edges.iter().zip(&mut potential).for_each(|(edges, field)| edges.write(&solution, field));
        mesh.exchange(&mut potential);
        for (facet, flux) in cut.own_facets().zip(&mut fluxes) {
            let gradient =
                facet.gradient(cut, |vertex| potential[cut.vertices[vertex].axis][cut.vertices[vertex].node]);
            let area: f64 = facet.elements(cut).map(|element| element.floored_area).sum();
            flux[part] = -mobility(facet) * gradient / (area + f64::MIN_POSITIVE);
        }
    }
    Ok(fluxes)
}
