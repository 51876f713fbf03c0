//! The conditions on the sides of the domain, as one table for both steppers.

use super::formula::{Formula, Vector};
use crate::grid::{Grid, Index, Side, Site};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum BoundaryKind {
    Wall,
    #[default]
    Slip,
    Open,
    Inflow,
    Periodic,
}

#[derive(Debug, Clone, Default)]
pub struct Boundary {
    pub kind: BoundaryKind,
    /// Adiabatic if absent. A substrate lies between it and the domain.
    pub temperature: Option<Formula>,
    /// One over the coefficient of heat transfer from that temperature.
    pub resistance: f64,
    /// Whether heat and vapour go on decaying beyond an open side as they would in unbounded gas.
    pub far_field: bool,
    /// If absent, the interface continues beyond the side as its mirror image.
    pub wetting: Option<Wetting>,
    /// Of a wall or an inflow, unless it is zero.
    pub velocity: Option<Vector>,
    pub slip_length: f64,
}

impl Boundary {
    pub fn fixes_normal_velocity(&self) -> bool {
        !matches!(self.kind, BoundaryKind::Open | BoundaryKind::Periodic)
    }

    /// Whether fluid enters or leaves the domain here.
    pub fn is_crossed(&self) -> bool {
        matches!(self.kind, BoundaryKind::Open | BoundaryKind::Inflow)
    }

    /// That of a side which the fluids do not cross.
    pub fn solid_wetting(&self) -> Option<&Wetting> {
        self.wetting.as_ref().filter(|_| !self.is_crossed())
    }

    /// Half a cell of this width beyond the side, a tangential velocity is `1 - pull` times that inside, plus
    /// `pull` times the side's. The line through both meets the side's velocity one slip length behind it.
    pub fn pull(&self, width: f64) -> f64 {
        let grips = matches!(self.kind, BoundaryKind::Wall | BoundaryKind::Inflow);
        if grips { 2.0 * width / (2.0 * self.slip_length + width) } else { 0.0 }
    }

    /// The side's own velocity along `axis`, next to a face of that axis.
    pub fn velocity_at(&self, grid: &Grid, side: Side, axis: usize, face: Index, time: f64) -> f64 {
        self.velocity.as_ref().map_or(0.0, |velocity| {
            let mut point =
                grid.position(grid.sites(Site::face(axis)).nearest(grid.wrapped(face)), Site::face(axis));
            point[side.axis] = grid.side_coordinate(side);
            velocity.0[axis].at(point, time)
        })
    }
}

/// The contact line rests while its angle lies between these two. At 0 and 180 degrees it never yields.
#[derive(Debug, Clone)]
pub struct Wetting {
    pub receding: Formula,
    pub advancing: Formula,
}

impl Wetting {
    pub fn is_one_angle(&self) -> bool {
        self.receding.as_constant().is_some_and(|angle| self.advancing.as_constant() == Some(angle))
    }
}

#[derive(Debug, Clone)]
pub struct Boundaries(pub Vec<Boundary>);

impl Boundaries {
    /// Whether a contact line may rest at more than one angle.
    pub fn any_hysteresis(&self) -> bool {
        !self.0.iter().filter_map(Boundary::solid_wetting).all(Wetting::is_one_angle)
    }

    pub fn any_open(&self) -> bool {
        self.0.iter().any(|boundary| boundary.kind == BoundaryKind::Open)
    }
}

impl std::ops::Index<Side> for Boundaries {
    type Output = Boundary;

    #[inline]
    fn index(&self, side: Side) -> &Boundary {
        &self.0[side.number()]
    }
}
