//! Temperature and evaporative mass flux on the interface.

use super::Cut;
use crate::grid::{Field, Mesh, Side, ratio};

/// Values at the centres of the facets, by cell.
#[derive(Clone)]
pub struct InterfaceConditions {
    pub temperature: Field,
    pub mass_flux: Field,
}

impl InterfaceConditions {
    pub fn empty(mesh: &Mesh) -> InterfaceConditions {
        InterfaceConditions { temperature: mesh.field(0.0), mass_flux: mesh.field(0.0) }
    }

    /// The mean over the interface's area, or zero if there is none.
    pub fn mean_temperature(&self, cut: &Cut) -> f64 {
        let integral =
            cut.mesh.comm.sum(cut.own_facets().map(|facet| facet.area * self.temperature[facet.cell]));
        ratio(integral, cut.total_area())
    }

    /// The temperature at the highest vertex; at the lowest if the interface hangs from the ceiling.
    pub fn apex_temperature(&self, cut: &Cut) -> f64 {
        let comm = cut.mesh.comm;
        let reaches = |high| {
            comm.any(cut.own_vertices().any(|(_, vertex)| cut.touches(vertex, Side { axis: 1, high })))
        };
        let up = if reaches(true) & !reaches(false) { -1.0 } else { 1.0 };
        let top = comm.max(cut.own_vertices().map(|(_, vertex)| up * vertex.point.y));
        let at_top = cut.own_vertices().filter(|(_, vertex)| up * vertex.point.y == top);
        comm.max(at_top.map(|(vertex, _)| cut.at_vertex(&self.temperature, vertex))).max(0.0)
    }

    /// Extends the values by one cell, as area-weighted means, for an interface that moves before they are
    /// next computed. Cells further off get `temperature` and no flux.
    pub fn widen(&mut self, cut: &Cut, temperature: f64) {
        let mesh = cut.mesh;
        let mut wide =
            InterfaceConditions { temperature: mesh.field(temperature), mass_flux: mesh.field(0.0) };
        for cell in cut.cells_beside_facets() {
            let reach = i32::from(cut.facet_in(cell).is_none());
            let facets = || mesh.grid.around(cell, reach).into_iter().filter_map(|near| cut.facet_in(near));
            let mean = |field: &Field| {
                let weight = |facet: &super::Facet| facet.area + f64::MIN_POSITIVE.sqrt();
                facets().map(|facet| weight(facet) * field[facet.cell]).sum::<f64>()
                    / facets().map(weight).sum::<f64>()
            };
            (wide.temperature[cell], wide.mass_flux[cell]) = (mean(&self.temperature), mean(&self.mass_flux));
        }
        mesh.exchange([&mut wide.temperature, &mut wide.mass_flux]);
        *self = wide;
    }
}
