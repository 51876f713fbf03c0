//! Carries particles, dye or a solute with its phase's volume fluxes in an explicit step.
//!
//! The scheme is bounded and keeps a uniform concentration uniform, but the divergence and the bounds cost
//! the total a little. That is given back where the concentration has changed.

use crate::case::{Particles, Phase};
use crate::context::Context;
use crate::grid::{Field, Index, Site};
use crate::interface::{Carrier, Fractions, Pass};

pub struct Cargo<'a> {
    context: Context<'a>,
    law: &'a Particles,
    time: f64,
    start: Field,
    concentration: Field,
    /// What this rank had at the start, less what has left the domain through its faces.
    due: f64,
}

fn volumes(Context { mesh, grid, metric, .. }: Context, phase: Phase, shares: &Field) -> Field {
    let mut volumes = mesh.field(0.0);
    volumes.update(mesh.cells.grown(2, grid.dims), |row| {
        let (share, volume) = (shares.row(row), metric.volume.row(row));
        move |i, _| phase.share(share[i]).clamp(0.0, 1.0) * volume(i)
    });
    volumes
}

impl<'a> Cargo<'a> {
    pub fn new(
        context: Context<'a>,
        (law, time): (&'a Particles, f64),
        fractions: &Fractions,
        concentration: &Field,
    ) -> Cargo<'a> {
        let mut cargo = Cargo {
            context,
            law,
            time,
            start: concentration.clone(),
            concentration: concentration.clone(),
            due: 0.0,
        };
        cargo.due = cargo.integral(fractions, |cell| concentration[cell]);
        cargo
    }

    fn integral(&self, fractions: &Fractions, value: impl Fn(Index) -> f64) -> f64 {
        let wet = fractions.liquid.find(self.context.mesh.cells, |share| self.law.phase.share(share) > 0.0);
        wet.into_iter()
            .map(|cell| {
                fractions.of(self.law.phase, cell) * self.context.metric.volume.at(cell) * value(cell)
            })
            .sum()
    }

    pub fn follow(&mut self, pass: &Pass) {
        let (Context { case, mesh, grid, metric, .. }, axis) = (self.context, pass.axis);
        mesh.exchange([&mut self.concentration]);
        mesh.mirror(&mut self.concentration, grid.ends());
        let fed = grid.ends().filter(|side| self.law.is_supplied && side.axis == axis).flat_map(|side| {
            let layers =
                [1, 2].map(|depth| case.boundaries.tiles(side, mesh.beyond(side, depth), Site::CELL));
            layers.into_iter().flatten().filter(|tile| tile.1.is_crossed()).map(move |tile| (side, tile.0))
        });
        for (side, cells) in fed {
            self.concentration.set(cells, |cell| {
                let inside = grid.unrolled(Site::CELL).nearest(cell);
                self.law.fraction.at(grid.position(side.face_of(inside), Site::face(axis)), self.time)
            });
        }
        let [before, after] = pass.shares.map(|shares| volumes(self.context, self.law.phase, shares));
        let of_gas = (self.law.phase == Phase::Gas).then(|| {
            let mut flux = pass.total.clone();
            flux.add_scaled(flux.region(), -1.0, pass.liquid);
            flux
        });
        let carrier = Carrier {
            axis,
            flux: of_gas.as_ref().unwrap_or(pass.liquid),
            amounts: [&before, &after],
            diffusion: (0.0, &metric.per_width[axis]),
        };
        let (mut new, mut crossing) = (mesh.field(0.0), mesh.field(0.0));
        carrier.carry(mesh.cells, None, [&self.start, &self.concentration], &mut new, &mut crossing);
        for side in grid.ends().filter(|side| side.axis == axis) {
            let faces = grid.sites(Site::face(axis)).layer(side).overlap(mesh.faces(axis));
            self.due -=
                0.5 * f64::from(side.sign()) * faces.into_iter().map(|face| crossing[face]).sum::<f64>();
        }
        self.concentration = new;
    }

    /// Evaporation has changed the shares from `before`, and left its load behind. The emptier a cell is, the
    /// more of that goes to the neighbours.
    pub fn concentrate(&mut self, before: &Field, fractions: &Fractions) {
        let (Context { mesh, metric, .. }, mut left) = (self.context, self.context.mesh.field(0.0));
        let (phase, now) = (self.law.phase, |cell: Index| fractions.of(self.law.phase, cell).clamp(0.0, 1.0));
        left.set(mesh.cells, |cell| {
            self.concentration[cell]
                * (phase.share(before[cell]).clamp(0.0, 1.0) - now(cell))
                * metric.volume.at(cell)
        });
        mesh.exchange([&mut left]);
        let given = left.clone();
        fractions.pass_on(
            &mut left,
            phase,
            |cell| if given[cell] > 0.0 { 1.0 - now(cell) } else { 0.0 },
            |_, _, _| (),
        );
        for cell in left.find(mesh.cells, |amount| amount != 0.0).into_iter().filter(|&cell| now(cell) > 0.0)
        {
            self.concentration[cell] += left[cell] / (now(cell) * metric.volume.at(cell));
        }
    }

    pub fn finish(self, fractions: &Fractions) -> Field {
        let (mesh, new) = (self.context.mesh, &self.concentration);
        let value =
            |cell: Index| if fractions.of(self.law.phase, cell) > 0.0 { new[cell].max(0.0) } else { 0.0 };
        let room = |cell: Index| {
            (value(cell) - self.start[cell]).abs().min(value(cell)).min(self.start[cell]) + 1e-6 * value(cell)
        };
        let [missing, all_room] =
            mesh.comm.sums([self.due - self.integral(fractions, value), self.integral(fractions, room)]);
        let rate = missing / (all_room + f64::MIN_POSITIVE);
        if rate < -1.0 {
            let total = mesh.comm.sum([self.integral(fractions, value)]);
            return mesh.compute(Site::CELL, |cell| {
                value(cell) * (1.0 + missing / (total + f64::MIN_POSITIVE)).max(0.0)
            });
        }
        mesh.compute(Site::CELL, |cell| value(cell) + rate * room(cell))
    }
}
