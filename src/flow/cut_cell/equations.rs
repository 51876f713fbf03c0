//! The monolithic system for the velocity and pressure of both phases and the normal speed w of the interface.
//!
//! In a cut cell, continuity includes what the facet sweeps and what evaporates through it:
//!
//! ```text
//! liquid:  outflow + integral(w + m/rho_l) = 0         gas:  outflow - integral(w + m/rho_g) = 0
//! ```
//!
//! The gas thereby gets its Stefan flow. A penalty ties the tangential velocities together, and the
//! Marangoni stress is divided between the phases in proportion to their viscosities.

use super::capillary::Capillary;
use super::momentum::{Momentum, PhaseUnknowns};
use super::open_sides::Opening;
use super::surface_stress::{FacetSpeed, SurfaceBlock, SurfaceStress};
use crate::case::{PerPhase, Phase, Span};
use crate::context::Context;
use crate::flow::velocity::{FlowField, Stencil, Stencils};
use crate::flow::{Flow, FlowForcing, mean};
use crate::grid::{Field, Index, Point, Site};
use crate::interface::{Bodies, Contact, Facet, Surface, tangents};
use crate::linear::{Assembly, DofLocation, Form, Layout, Numbering, Rhs, Unknowns};

/// The phases slip past each other as if a layer this many times thinner than a cell lay between them (empirical).
const SLIP_PENALTY: f64 = 10.0;

#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    pub surface: &'a Surface<'a>,
    pub old: &'a PerPhase<FlowField>,
    /// The viscosity by cell, for each phase that flows.
    pub viscosity: &'a PerPhase<Option<Field>>,
    /// This rank's vertices that a deposit keeps from moving.
    pub supported: &'a [usize],
    pub blocks: &'a [Box<dyn SurfaceBlock + 'a>],
    pub dt: f64,
    pub span: Span,
}

pub struct Equations<'a> {
    pub context: Context<'a>,
    inputs: Inputs<'a>,
    stencils: Stencils<'a>,
    stresses: SurfaceStress<'a>,
    numbering: Numbering,
    /// Velocities of the liquid and of the gas, their pressures, and room for those of the surface.
    unknowns: Vec<Unknowns>,
    /// Normal speeds, contact angles and surface stresses, in a numbering of their own.
    surface: (Numbering, Vec<Unknowns>),
}

impl<'a> Equations<'a> {
    pub fn new(context: Context<'a>, inputs: Inputs<'a>, contacts: &[Contact]) -> Equations<'a> {
        let (Context { case, mesh, grid, .. }, cut) = (context, inputs.surface.cut);
        let stencils = Stencils::over(case, inputs.span);
        let on_line = |axis: usize| {
            let vertices = contacts.iter().map(|contact| &cut.vertices[contact.vertex]);
            vertices.filter(|vertex| vertex.axis == axis).map(|vertex| vertex.node).collect()
        };
        let (stresses, edges) =
            (SurfaceStress::new(case, inputs.surface, inputs.blocks), inputs.surface.own_edges());
        let mut on_surface: Vec<Vec<Index>> =
            edges.iter().cloned().chain((0..grid.dims).map(on_line)).collect();
        (0..stresses.kinds()).for_each(|_| on_surface.extend_from_slice(&edges));
        let faces = Phase::BOTH.into_iter().flat_map(|phase| match case.flows(phase) {
            true => PhaseUnknowns::active_faces(stencils, cut, phase),
            false => vec![Vec::new(); grid.dims],
        });
        let cells = Phase::BOTH.map(|phase| cut.own_cells(phase).filter(|_| case.flows(phase)).collect());
        let (numbering, unknowns) = Numbering::on(mesh, faces.chain(cells).chain([on_surface.concat()]));
        let surface = Numbering::on(mesh, on_surface);
        Equations { context, inputs, stencils, stresses, numbering, unknowns, surface }
    }

    pub fn surface(&self, forcing: &FlowForcing, contacts: &[Contact]) -> Assembly {
        let mut assembly = Assembly::new(&self.surface.0);
        self.capillary().assemble(&mut assembly, forcing, contacts, self.inputs.supported);
        let row = |kind, vertex| self.inputs.surface.row(self.edges(kind), vertex);
        self.stresses.assemble(&mut assembly, &|kind, vertex| row(2 + kind, vertex), |vertex| row(0, vertex));
        assembly
    }

    /// The interface's unknowns of one kind, for each axis.
    fn edges(&self, kind: usize) -> &[Unknowns] {
        &self.surface.1[kind * self.context.grid.dims..]
    }

    fn of(&self, phase: Phase) -> PhaseUnknowns<'_> {
        let dims = self.context.grid.dims;
        PhaseUnknowns {
            velocity: &self.unknowns[phase as usize * dims..][..dims],
            pressure: &self.unknowns[2 * dims + phase as usize],
        }
    }

    fn flowing(&self) -> impl Iterator<Item = Phase> {
        Phase::BOTH.into_iter().filter(|&phase| self.context.case.flows(phase))
    }

    pub fn capillary(&self) -> Capillary<'_> {
        Capillary {
            case: self.context.case,
            surface: self.inputs.surface,
            speeds: self.edges(0),
            angles: self.edges(1),
            dt: self.inputs.dt,
        }
    }

    /// Where the unknown of an owned vertex is in this rank's part of a vector.
    pub fn place(&self, edges: &[Unknowns], vertex: usize) -> usize {
        (self.row(edges, vertex) - self.numbering.own().start) as usize
    }

    fn row(&self, edges: &[Unknowns], vertex: usize) -> i64 {
        self.numbering.of_tail(&self.surface.0, self.inputs.surface.row(edges, vertex))
    }

    /// The initial guess is the last step's flow, since its Laplace pressure may be 1e8 times the viscous stress.
    /// New unknowns take the mean of those around them.
    pub fn guess(&self) -> Vec<f64> {
        let mut solution = vec![0.0; self.numbering.own_count()];
        for phase in self.flowing() {
            let (unknowns, old) = (self.of(phase), &self.inputs.old[phase]);
            for (kind, field) in
                unknowns.velocity.iter().zip(&old.velocity).chain([(unknowns.pressure, &old.pressure)])
            {
                for (index, place) in kind.places() {
                    let near = self.context.grid.around(index, i32::from(field[index] == 0.0));
                    let values = near.into_iter().map(|near| field[near]);
                    solution[place] = mean(values.filter(|&value| value != 0.0));
                }
            }
        }
        solution
    }

    pub fn layout(&self) -> Layout {
        let (grid, cut) = (self.context.grid, self.inputs.surface.cut);
        let mut layout = Layout { has_stresses: self.stresses.kinds() > 0, ..Layout::default() };
        for phase in self.flowing() {
            for (axis, faces) in self.of(phase).velocity.iter().enumerate() {
                layout.velocities.extend(faces.locations(grid, Site::face(axis), 3 * phase as usize + axis));
                layout.gaps.extend(faces.indices.iter().map(|&face| grid.spacing(axis, face)));
            }
            let (regions, first) = (Bodies::find(cut, phase), layout.regions);
            let region = |cell| first + regions.in_cell(grid, cell).expect("the cell holds the phase");
            let location = |&cell: &Index| DofLocation::at(grid, Site::CELL, cell, region(cell));
            layout.pressures.extend(self.of(phase).pressure.indices.iter().map(location));
            layout.regions += regions.count();
            if phase == Phase::Liquid {
                layout.liquid = [layout.velocities.len(), layout.pressures.len()];
            }
        }
        layout
    }

    pub fn bulk(&self) -> Assembly {
        let (case, cut) = (self.context.case, self.inputs.surface.cut);
        let (mut assembly, is_near_interface) = (Assembly::new(&self.numbering), &cut.cells_near_facets(2));
        for phase in Phase::BOTH {
            let Some(viscosity) = &self.inputs.viscosity[phase] else { continue };
            let momentum = Momentum {
                stencils: self.stencils,
                cut,
                phase,
                unknowns: self.of(phase),
                is_near_interface,
                density: case.fluids[phase].density,
                viscosity,
                typical_viscosity: case.fluids[phase].typical_viscosity(),
                viscosity_depends_on_flow: case.viscosity_depends_on_flow(phase),
                old: &self.inputs.old[phase],
                dt: self.inputs.dt,
            };
            momentum.assemble(&mut assembly);
        }
        cut.own_facets().for_each(|facet| self.couple_phases(&mut assembly, facet));
        let row = |kind, vertex| self.row(self.edges(2 + kind), vertex);
        for (number, facet) in cut.own_facets().enumerate().filter(|_| self.stresses.kinds() > 0) {
            for (tangent, speed) in self.interface_velocity(facet) {
                let along = FacetSpeed { number, facet, tangent, speed: &speed };
                self.stresses.add_tangential(&mut assembly, &row, along);
            }
        }
        for opening in Opening::all(case, self.stencils, cut) {
            opening.assemble(&mut assembly, case, self.stencils, self.of(opening.phase), self.inputs.old);
        }
        self.set_pressure_level(&mut assembly);
        assembly
    }

    /// Each tangent of a facet, with the velocity along it at the centre.
    fn tangential_stencils(&self, facet: &Facet) -> impl Iterator<Item = (Point, Stencil)> {
        let tangents =
            tangents(self.inputs.surface.facet_normal(facet)).into_iter().take(self.context.grid.dims - 1);
        tangents.map(|tangent| (tangent, self.stencils.along(tangent, facet.cell, facet.centre)))
    }

    /// Each tangent of a facet, with the interface's own velocity along it: the viscosity-weighted mean of the
    /// phases'.
    fn interface_velocity(&self, facet: &Facet) -> impl Iterator<Item = (Point, Form)> {
        self.tangential_stencils(facet).map(|(tangent, stencil)| {
            let mut speed = Form::zero();
            for phase in self.flowing() {
                speed.add(&self.of(phase).form(&stencil), self.context.case.viscosity_weight(phase));
            }
            (tangent, speed)
        })
    }

    /// The kinematic condition with its transpose, the pressure jump, and the penalty on tangential slip.
    fn couple_phases(&self, assembly: &mut Assembly, facet: &Facet) {
        let (mut swept, mut jump) = (Form::zero(), Form::zero());
        for &(vertex, area) in &facet.corners {
            swept.add_term(self.row(self.capillary().speeds, vertex), area);
        }
        self.flowing().for_each(|phase| jump.add_term(self.of(phase).pressure.at(facet.cell), phase.sign()));
        assembly.add_product(&swept, &jump, -1.0);
        assembly.add_product(&jump, &swept, -1.0);

        if !self.context.case.flows(Phase::Gas) {
            return;
        }
        let viscosity =
            1.0 / self.context.case.fluids.0.iter().map(|fluid| 1.0 / fluid.typical_viscosity()).sum::<f64>();
        let thickness = facet.thickness(self.context.grid);
        for (_, stencil) in self.tangential_stencils(facet) {
            let [mut slip, gas] = Phase::BOTH.map(|phase| self.of(phase).form(&stencil));
            slip.add(&gas, -1.0);
            assembly.add_square(&slip, SLIP_PENALTY * viscosity * facet.area / thickness);
        }
    }

    /// Without an open side, the pressure is zero in the first cell of the surrounding phase.
    fn set_pressure_level(&self, assembly: &mut Assembly) {
        let (case, grid, cut) = (self.context.case, self.context.grid, self.inputs.surface.cut);
        let outer = case.dispersed.other();
        if case.flows(Phase::Gas) && !case.boundaries.any_open() {
            let whole = cut.own_cells(outer).find(|&cell| cut.fraction(outer, cell) > 0.5);
            let order = |cell: &Index| [cell[2], cell[1], cell[0]];
            let first = self.context.comm.gather(whole.as_slice()).into_iter().min_by_key(order);
            if let Some(cell) = whole.filter(|_| whole == first) {
                let row = self.of(outer).pressure.at(cell);
                assembly.add(row, row, -grid.volume(cell) / case.fluids[outer].typical_viscosity());
            }
        }
    }

    /// Adds the forcing to the right-hand side: Laplace pressure, evaporation, Marangoni stress and body forces.
    pub fn complete_rhs(&self, mut rhs: Rhs, mut on_surface: Rhs, forcing: &FlowForcing) -> Vec<f64> {
        let (case, cut) = (self.context.case, self.inputs.surface.cut);
        self.capillary().add_rhs(&mut on_surface, forcing);
        for facet in cut.own_facets() {
            let force = facet.gradient(cut, |vertex| forcing.tension[vertex]);
            self.interface_velocity(facet)
                .for_each(|(tangent, speed)| rhs.add_form(&speed, force.dot(&tangent)));
            for phase in self.flowing() {
                let evaporated = facet.area * forcing.mass_flux[facet.cell] * case.volume_per_mass(phase);
                rhs.add(self.of(phase).pressure.at(facet.cell), phase.sign() * evaporated);
            }
        }
        for phase in self.flowing() {
            forcing.forces[phase].iter().for_each(|force| self.add_force(&mut rhs, phase, force));
        }
        let mut rhs = rhs.finish();
        let tail = rhs.iter_mut().rev().zip(on_surface.finish().into_iter().rev());
        tail.for_each(|(total, term)| *total += term);
        rhs
    }

    /// The force does work on the same fluxes as the pressure, which can therefore bear a stratified fluid.
    fn add_force(&self, rhs: &mut Rhs, phase: Phase, force: &[Field]) {
        let (grid, unknowns) = (self.context.grid, self.of(phase));
        for &cell in &unknowns.pressure.indices {
            for side in grid.sides().filter(|side| force[side.axis][cell] != 0.0) {
                let flux = self.stencils.flux(self.inputs.surface.cut, phase, side.axis, side.face_of(cell));
                let half = 0.5 * grid.axes[side.axis].width(cell[side.axis]);
                rhs.add_form(&unknowns.form(&flux), force[side.axis][cell] * half);
            }
        }
    }

    pub fn flow(&self, solution: &[f64], contacts: Vec<Contact>) -> Flow {
        let (mesh, surface) = (self.context.mesh, self.inputs.surface);
        let fields = PerPhase::new(|phase| {
            let (unknowns, mut fields) = (self.of(phase), FlowField::rest(mesh));
            unknowns.pressure.write(solution, &mut fields.pressure);
            for (kind, field) in unknowns.velocity.iter().zip(&mut fields.velocity) {
                kind.write(solution, field);
            }
            mesh.exchange(fields.velocity.iter_mut().chain([&mut fields.pressure]));
            fields
        });
        let fluxes = PerPhase::new(|phase| self.stencils.fluxes(surface.cut, phase, &fields[phase]));
        let speed = |vertex| solution[self.place(self.capillary().speeds, vertex)];
        let displacements =
            surface.cut.own_vertices().map(|(v, _)| surface.normal(v) * speed(v) * self.inputs.dt).collect();
        Flow { fields, fluxes, displacements, contacts }
    }
}
