//! Stresses in the interface that respond to the flow within an implicit step, as unknowns at the vertices.
//!
//! Surface viscosity gives the Boussinesq-Scriven stress (Scriven, Chem. Eng. Sci. 12, 1960), in mixed form:
//!
//! ```text
//! tau = mu_d (div_s u) P + mu_s (2 D_s - (div_s u) P)
//! ```
//!
//! Each part is its viscosity times a [`Strain`]. A piece of physics adds a [`SurfaceBlock`] for a change of
//! surface tension that is too stiff to lag by a step.

use crate::case::Case;
use crate::grid::Point;
use crate::interface::{Facet, Strain, Surface};
use crate::linear::{Assembly, Form};

/// The row of one kind of unknown at a vertex.
pub type SurfaceRows<'a> = &'a dyn Fn(usize, usize) -> i64;

/// The interface's speed along one tangent of a facet.
#[derive(Clone, Copy)]
pub struct FacetSpeed<'a> {
    /// The facet's place among this rank's.
    pub number: usize,
    pub facet: &'a Facet,
    pub tangent: Point,
    pub speed: &'a Form,
}

/// Unknowns at the vertices that the flow changes, and that change the surface tension.
pub trait SurfaceBlock {
    /// The number of unknowns at each vertex.
    fn kinds(&self) -> usize;

    /// The change of the surface tension at a vertex during the step.
    fn tension_change(&self, rows: SurfaceRows, vertex: usize) -> Form;

    /// Adds the terms of its equations in the speed along a facet.
    fn add_tangential(&self, assembly: &mut Assembly, rows: SurfaceRows, along: FacetSpeed);

    /// Adds the rest of its equations. `normal_speed` gives the column of a vertex's normal speed.
    fn assemble(&self, assembly: &mut Assembly, rows: SurfaceRows, normal_speed: &dyn Fn(usize) -> i64);
}

/// All stresses in the interface. The kinds of unknown are first the viscous stresses, and then those of each
/// block.
pub struct SurfaceStress<'a> {
    case: &'a Case,
    surface: &'a Surface<'a>,
    blocks: &'a [Box<dyn SurfaceBlock + 'a>],
    strains: Vec<(Strain, f64)>,
}

impl<'a> SurfaceStress<'a> {
    pub fn new(
        case: &'a Case,
        surface: &'a Surface<'a>,
        blocks: &'a [Box<dyn SurfaceBlock + 'a>],
    ) -> SurfaceStress<'a> {
        SurfaceStress { case, surface, blocks, strains: Strain::viscous(case) }
    }

    pub fn kinds(&self) -> usize {
        self.strains.len() + self.blocks.iter().map(|block| block.kinds()).sum::<usize>()
    }

    /// Each block, with its own rows.
    fn blocks(
        &self,
        rows: SurfaceRows,
    ) -> impl Iterator<Item = (&dyn SurfaceBlock, impl Fn(usize, usize) -> i64)> {
        self.blocks.iter().scan(self.strains.len(), move |next, block| {
            let first = std::mem::replace(next, *next + block.kinds());
            Some((&**block as _, move |kind, vertex| rows(first + kind, vertex)))
        })
    }

    /// Each stress at a vertex, with the rate of strain on which it does work.
    fn stresses(&self, rows: SurfaceRows, vertex: usize) -> impl Iterator<Item = (Strain, Form)> {
        let viscous =
            self.strains.iter().zip(0..).map(move |(of, kind)| (of.0, Form::unknown(rows(kind, vertex))));
        let changes = self.blocks(rows).map(move |(block, rows)| block.tension_change(&rows, vertex));
        viscous.chain(changes.map(|change| (Strain::Dilatation, change)))
    }

    /// Couples the stresses to the speed along a facet.
    pub fn add_tangential(&self, assembly: &mut Assembly, rows: SurfaceRows, along: FacetSpeed) {
        let FacetSpeed { facet, tangent, speed, .. } = along;
        for &corner in &facet.corners {
            for (kind, (strain, stress)) in self.stresses(rows, corner.0).enumerate() {
                let sides = (kind < self.strains.len()).then_some(&self.case.boundaries);
                let coefficient = strain.velocity_weight(self.surface, sides, facet, corner).dot(&tangent);
                assembly.add_product(speed, &stress, coefficient);
                if sides.is_some() {
                    assembly.add_product(&stress, speed, -coefficient);
                }
            }
        }
        self.blocks(rows).for_each(|(block, rows)| block.add_tangential(assembly, &rows, along));
    }

    /// Adds the terms among the vertices' own unknowns.
    pub fn assemble(&self, assembly: &mut Assembly, rows: SurfaceRows, normal_speed: impl Fn(usize) -> i64) {
        let moves = f64::from(!self.case.verification.frozen_interface);
        for (number, vertex) in self.surface.cut.own_vertices() {
            let speed = Form::unknown(normal_speed(number));
            for (kind, (strain, stress)) in self.stresses(rows, number).enumerate() {
                let coefficient = moves * vertex.area * strain.per_normal_speed(self.surface, number);
                assembly.add_product(&speed, &stress, coefficient);
                if let Some((_, viscosity)) = self.strains.get(kind) {
                    assembly.add_product(&stress, &speed, -coefficient);
                    assembly.add_square(&stress, vertex.area / viscosity);
                }
            }
        }
        self.blocks(rows).for_each(|(block, rows)| block.assemble(assembly, &rows, &normal_speed));
    }
}
