//! One linear system for the velocity and pressure of both phases and the normal speed w of the interface.
//!
//! In a cut cell, continuity includes what the facet sweeps and what evaporates through it:
//!
//! ```text
//! liquid:  outflow + integral(w + m/rho_l) = 0         gas:  outflow - integral(w + m/rho_g) = 0
//! ```
//!
//! The gas thereby gets its Stefan flow. A penalty ties the tangential velocities together, and the surface
//! gradient of the tension pulls on both. The matrix is factorised once per step and grip of the contact
//! line; tension and evaporation enter through the right-hand side.

use super::capillary::Capillary;
use super::momentum::{Momentum, PhaseUnknowns};
use super::velocity::{Motion, Stencil, Stencils};
use super::{Drive, Flow};
use crate::case::{BoundaryKind, Fluid, PerPhase, Phase};
use crate::context::Context;
use crate::error::{Attempt, StepFailure};
use crate::grid::{Field, Index, Point};
use crate::interface::{Contact, Facet, Surface, tangents};
use crate::linear::{Assembly, Form, Load, Numbering, Solver, System, Unknowns};

/// The phases slip past each other as if a layer this many times thinner than a cell lay between them.
const SLIP_PENALTY: f64 = 10.0;

const MAX_GRIP_CHANGES: usize = 8;

#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    pub surface: &'a Surface<'a>,
    pub old: &'a PerPhase<Motion>,
    /// By cell, for each phase that flows.
    pub viscosity: &'a PerPhase<Option<Field>>,
    /// This rank's vertices that a deposit keeps from moving.
    pub supported: &'a [usize],
    pub dt: f64,
    /// The time at the end of the step.
    pub end: f64,
}

pub struct ImplicitFlow<'a> {
    equations: Equations<'a>,
    contacts: Vec<Contact>,
    /// The factorised matrix, with the part of the load that the drive does not change.
    factorised: Option<(Solver<'a>, Load)>,
    solution: Vec<f64>,
    grip_changes: usize,
}

struct Equations<'a> {
    context: Context<'a>,
    inputs: Inputs<'a>,
    stencils: Stencils<'a>,
    numbering: Numbering,
    /// Velocities and pressure of the liquid, the same of the gas, normal speeds, contact angles.
    unknowns: Vec<Unknowns>,
}

impl<'a> ImplicitFlow<'a> {
    pub fn new(context: Context<'a>, inputs: Inputs<'a>, contacts: Vec<Contact>) -> ImplicitFlow<'a> {
        let (cut, stencils) = (
            inputs.surface.cut,
            Stencils { grid: context.grid, boundaries: &context.case.boundaries, time: inputs.end },
        );
        let on_line = |axis: usize| {
            let vertices = contacts.iter().map(|contact| &cut.vertices[contact.vertex]);
            vertices.filter(|vertex| vertex.axis == axis).map(|vertex| vertex.node).collect()
        };
        let kinds = (Phase::BOTH.into_iter().flat_map(|phase| match context.case.flows(phase) {
            true => PhaseUnknowns::active(stencils, cut, phase),
            false => vec![Vec::new(); context.grid.dims + 1],
        }))
        .chain(inputs.surface.own_edges())
        .chain((0..context.grid.dims).map(on_line));
        let (numbering, unknowns) = Numbering::on(context.mesh, kinds);
        let solution = vec![0.0; numbering.own_count()];
        let equations = Equations { context, inputs, stencils, numbering, unknowns };
        ImplicitFlow { equations, contacts, factorised: None, solution, grip_changes: 0 }
    }

    /// Solves again until the grip of every contact line fits its motion.
    pub fn solve(&mut self, drive: &Drive) -> Attempt<Flow> {
        loop {
            let (solver, load) = self.factorised.get_or_insert_with(|| {
                self.equations.guess_pressure(drive, &mut self.solution);
                self.equations.factorise(drive, &self.contacts)
            });
            solver.improve(&self.equations.complete(load.clone(), drive), &mut self.solution)?;
            if self.grip_changes > MAX_GRIP_CHANGES {
                return Err(StepFailure("the contact line neither rests nor moves".into()));
            }
            if !self.update_grips() {
                return Ok(self.equations.flow(&self.solution, self.contacts.clone()));
            }
            (self.factorised, self.grip_changes) = (None, self.grip_changes + 1);
        }
    }

    fn update_grips(&mut self) -> bool {
        let (equations, mut changed) = (&self.equations, false);
        let capillary = equations.capillary();
        for contact in &mut self.contacts {
            let value = |edges| self.solution[equations.place(edges, contact.vertex)];
            let grip = contact.fitting_grip(
                contact.angle + value(capillary.angles),
                value(capillary.speeds) * capillary.dt,
            );
            changed |= std::mem::replace(&mut contact.grip, grip) != grip;
        }
        equations.context.comm.any(changed)
    }
}

impl<'a> Equations<'a> {
    fn of(&self, phase: Phase) -> PhaseUnknowns<'_> {
        let dims = self.context.grid.dims;
        let own = &self.unknowns[phase as usize * (dims + 1)..];
        PhaseUnknowns { velocity: &own[..dims], pressure: &own[dims] }
    }

    fn flowing(&self) -> impl Iterator<Item = Phase> {
        Phase::BOTH.into_iter().filter(|&phase| self.context.case.flows(phase))
    }

    fn capillary(&self) -> Capillary<'_> {
        let dims = self.context.grid.dims;
        let (speeds, angles) = self.unknowns[2 * (dims + 1)..].split_at(dims);
        Capillary {
            case: self.context.case,
            surface: self.inputs.surface,
            speeds,
            angles,
            dt: self.inputs.dt,
        }
    }

    /// Where the unknown of an owned vertex is in this rank's part of a vector.
    fn place(&self, edges: &[Unknowns], vertex: usize) -> usize {
        (self.inputs.surface.row(edges, vertex) - self.numbering.own().start) as usize
    }

    /// Starts from the mean Laplace pressure, which may be 1e8 times the viscous stress.
    fn guess_pressure(&self, drive: &Drive, solution: &mut [f64]) {
        let (capillary, dispersed) = (self.capillary(), self.context.case.dispersed);
        let vertices = || self.inputs.surface.cut.own_vertices();
        let force = self
            .context
            .comm
            .sum(vertices().map(|(v, vertex)| vertex.area * capillary.static_jump(drive, v)));
        let area = self.context.comm.sum(vertices().map(|(_, vertex)| vertex.area));
        solution.fill(0.0);
        solution[self.of(dispersed).pressure.span.clone()].fill(dispersed.sign() * force / area);
    }

    fn factorise(&self, drive: &Drive, contacts: &[Contact]) -> (Solver<'a>, Load) {
        let (case, cut) = (self.context.case, self.inputs.surface.cut);
        let mut assembly = Assembly::new(&self.numbering);
        for phase in Phase::BOTH {
            let Some(viscosity) = &self.inputs.viscosity[phase] else { continue };
            let momentum = Momentum {
                stencils: self.stencils,
                cut,
                phase,
                unknowns: self.of(phase),
                density: case.fluids[phase].density,
                viscosity,
                typical_viscosity: case.fluids[phase].typical_viscosity(),
                old: &self.inputs.old[phase],
                dt: self.inputs.dt,
            };
            momentum.assemble(&mut assembly);
        }
        cut.own_facets().for_each(|facet| self.join_phases(&mut assembly, facet));
        self.capillary().assemble(&mut assembly, drive, contacts, self.inputs.supported);
        self.set_pressure_level(&mut assembly);
        let (matrix, load) = assembly.finish();
        (self.context.solvers.prepare(System::Flow, &matrix), load)
    }

    /// Each tangent of a facet, with the velocity along it at the centre.
    fn tangential(&self, facet: &Facet) -> impl Iterator<Item = (Point, Stencil)> {
        let tangents =
            tangents(self.inputs.surface.facet_normal(facet)).into_iter().take(self.context.grid.dims - 1);
        tangents.map(|tangent| (tangent, self.stencils.along(tangent, facet.cell, facet.centre)))
    }

    fn join_phases(&self, assembly: &mut Assembly, facet: &Facet) {
        let (mut swept, mut jump) = (Form::zero(), Form::zero());
        for &(vertex, area) in &facet.corners {
            swept.add_term(self.inputs.surface.row(self.capillary().speeds, vertex), area);
        }
        self.flowing().for_each(|phase| jump.add_term(self.of(phase).pressure.at(facet.cell), phase.sign()));
        assembly.add_product(&swept, &jump, -1.0);
        assembly.add_product(&jump, &swept, -1.0);

        if !self.context.case.flows(Phase::Gas) {
            return;
        }
        let viscosity =
            1.0 / self.context.case.fluids.0.iter().map(|fluid| 1.0 / fluid.typical_viscosity()).sum::<f64>();
        let thickness = facet.normal.component_mul(&self.context.grid.widths(facet.cell)).norm();
        for (_, stencil) in self.tangential(facet) {
            let [mut slip, gas] = Phase::BOTH.map(|phase| self.of(phase).form(&stencil));
            slip.add(&gas, -1.0);
            assembly.add_square(&slip, SLIP_PENALTY * viscosity * facet.area / thickness);
        }
    }

    /// Open sides carry the hydrostatic pressure of the surrounding phase. Without any, its first cell has zero.
    fn set_pressure_level(&self, assembly: &mut Assembly) {
        let (case, grid, cut) = (self.context.case, self.context.grid, self.inputs.surface.cut);
        let (inner, outer) = (case.dispersed, case.dispersed.other());
        if case.flows(Phase::Gas) && !case.boundaries.any_open() {
            let whole = cut.own_cells(outer).find(|&cell| cut.fraction(outer, cell) > 0.5);
            let order = |cell: &Index| [cell[2], cell[1], cell[0]];
            let first = self.context.comm.gather(whole.as_slice()).into_iter().min_by_key(order);
            if let Some(cell) = whole.filter(|_| whole == first) {
                let row = self.of(outer).pressure.at(cell);
                assembly.add(row, row, -grid.volume(cell) / case.fluids[outer].typical_viscosity());
            }
        }
        let excess = (case.fluids[outer].density - case.fluids[inner].density) * case.gravity;
        for side in grid.sides().filter(|&side| case.boundaries[side].kind == BoundaryKind::Open) {
            for cell in
                grid.cells.layer(side).overlap(cut.mesh.cells).into_iter().filter(|&c| cut.holds(inner, c))
            {
                let face = side.face_of(cell);
                let flux = self.of(inner).form(&self.stencils.flux(cut, inner, side.axis, face));
                let pressure = excess.dot(&cut.face_centroid(inner, side.axis, face));
                assembly.load.add_form(&flux, -f64::from(side.sign()) * pressure);
            }
        }
    }

    /// Adds what the drive does: Laplace pressure, evaporation, Marangoni stress and buoyancy.
    fn complete(&self, mut load: Load, drive: &Drive) -> Vec<f64> {
        let (case, cut) = (self.context.case, self.inputs.surface.cut);
        self.capillary().add_load(&mut load, drive);
        let viscosity: f64 = case.fluids.0.iter().map(Fluid::typical_viscosity).sum();
        for facet in cut.own_facets() {
            let force = facet.gradient(cut, |vertex| drive.tension[vertex]);
            for phase in self.flowing() {
                let share = case.fluids[phase].typical_viscosity() / viscosity;
                for (tangent, stencil) in self.tangential(facet) {
                    load.add_form(&self.of(phase).form(&stencil), share * force.dot(&tangent));
                }
                let evaporated = facet.area * drive.mass_flux[facet.cell] * case.volume_per_mass(phase);
                load.add(self.of(phase).pressure.at(facet.cell), phase.sign() * evaporated);
            }
        }
        for phase in self.flowing() {
            drive.forces[phase].iter().for_each(|force| self.add_force(&mut load, phase, force));
        }
        load.finish()
    }

    /// The force does work on the same fluxes as the pressure, which can therefore bear a stratified fluid.
    fn add_force(&self, load: &mut Load, phase: Phase, force: &[Field]) {
        let (grid, unknowns) = (self.context.grid, self.of(phase));
        for &cell in &unknowns.pressure.indices {
            for side in grid.sides().filter(|side| force[side.axis][cell] != 0.0) {
                let flux = self.stencils.flux(self.inputs.surface.cut, phase, side.axis, side.face_of(cell));
                let half = 0.5 * grid.axes[side.axis].width(cell[side.axis]);
                load.add_form(&unknowns.form(&flux), force[side.axis][cell] * half);
            }
        }
    }

    fn flow(&self, solution: &[f64], contacts: Vec<Contact>) -> Flow {
        let (mesh, surface) = (self.context.mesh, self.inputs.surface);
        let motion = PerPhase::new(|phase| {
            let (unknowns, mut motion) = (self.of(phase), Motion::rest(mesh));
            unknowns.pressure.write(solution, &mut motion.pressure);
            unknowns
                .velocity
                .iter()
                .zip(&mut motion.velocity)
                .for_each(|(kind, field)| kind.write(solution, field));
            mesh.exchange(motion.velocity.iter_mut().chain([&mut motion.pressure]));
            motion
        });
        let fluxes = PerPhase::new(|phase| self.stencils.fluxes(surface.cut, phase, &motion[phase]));
        let speed = |vertex| solution[self.place(self.capillary().speeds, vertex)];
        let displacements =
            surface.cut.own_vertices().map(|(v, _)| surface.normal(v) * speed(v) * self.inputs.dt).collect();
        Flow { motion, fluxes, displacements, contacts }
    }
}
