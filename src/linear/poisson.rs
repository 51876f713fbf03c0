//! Solves `sum over faces of c (x - x_beyond) = b` on all cells, by PETSc's conjugate gradients over a
//! matrix-free operator and the multigrid cycle.
//!
//! Beyond a side x is zero. If c vanishes on all sides, the means of b and x are taken off.

use super::matrix::Matrix;
use super::multigrid::{Multigrid, outflow};
use super::shell::Shell;
use super::{Assembly, Numbering, Solvers, System};
use crate::error::Attempt;
use crate::grid::{Field, Index, Mesh, update_row};

pub struct Poisson<'a> {
    mesh: &'a Mesh,
    is_closed: bool,
    multigrid: Multigrid,
}

struct Equation<'a> {
    mesh: &'a Mesh,
    is_closed: bool,
    multigrid: &'a mut Multigrid,
    conductances: &'a [Field],
    /// Brings the conductances near one, into the range of single precision.
    scale: f64,
    argument: Field,
}

impl<'a> Poisson<'a> {
    pub fn new(mesh: &'a Mesh, is_closed: bool) -> Poisson<'a> {
        Poisson { mesh, is_closed, multigrid: Multigrid::new(mesh) }
    }

    /// Reduces the residual by a factor. The solution's halo is filled.
    pub fn solve(
        &mut self,
        solvers: &Solvers,
        conductances: &[Field],
        load: &Field,
        reduction: f64,
    ) -> Attempt<Field> {
        let mesh = self.mesh;
        let (size, mut load) = (mesh.comm.max([load.largest(mesh.cells)]), load.pack(mesh.cells));
        self.remove_mean(&mut load);
        if size == 0.0 {
            return Ok(mesh.field(0.0));
        }
        load.iter_mut().for_each(|value| *value /= size);
        let scale = 1.0 / mesh.comm.max([conductances[1].largest(mesh.faces(1))]);
        self.multigrid.set_up(conductances, scale);
        let mut equation = Equation {
            mesh,
            is_closed: self.is_closed,
            multigrid: &mut self.multigrid,
            conductances,
            scale,
            argument: mesh.field(0.0),
        };
        let mut values = solvers.iterate(System::Pressure, &mut equation, &load, reduction)?;
        let mut solution = equation.argument;
        values.iter_mut().for_each(|value| *value *= size * scale);
        self.remove_mean(&mut values);
        solution.unpack(mesh.cells, &values);
        mesh.exchange([&mut solution]);
        Ok(solution)
    }

    fn remove_mean(&self, values: &mut [f64]) {
        if self.is_closed {
            let mean = self.mesh.comm.sum(values.iter().copied()) / self.mesh.grid.cells.count() as f64;
            values.iter_mut().for_each(|value| *value -= mean);
        }
    }
}

impl Equation<'_> {
    fn fill<const DIMS: usize>(&self, start: Index, values: &mut [f64]) {
        update_row(values, start, &|row| {
            let (outflow, scale) = (outflow::<_, DIMS>(self.conductances, &self.argument, row), self.scale);
            move |i, _| scale * outflow(i)
        });
    }
}

impl Shell for Equation<'_> {
    fn multiply(&mut self, argument: &[f64], result: &mut [f64]) {
        let cells = self.mesh.cells;
        self.argument.unpack(cells, argument);
        self.mesh.exchange([&mut self.argument]);
        let fill = if self.mesh.grid.dims == 3 { Self::fill::<3> } else { Self::fill::<2> };
        cells
            .rows()
            .zip(result.chunks_mut(cells.extent(0)))
            .for_each(|(row, values)| fill(self, row.start, values));
    }

    fn precondition(&mut self, residual: &[f64], result: &mut [f64]) {
        self.multigrid.apply(residual, result);
    }

    fn assemble(&self) -> Option<Matrix> {
        let (mesh, grid) = (self.mesh, &self.mesh.grid);
        let (numbering, cells) = Numbering::single(mesh, mesh.cells.into_iter().collect());
        let mut assembly = Assembly::new(&numbering);
        for (cell, side) in mesh.cells.into_iter().flat_map(|cell| grid.sides().map(move |side| (cell, side)))
        {
            let (row, conductance) =
                (cells.at(cell), self.scale * self.conductances[side.axis][side.face_of(cell)]);
            // Tying one cell to zero makes a closed domain's matrix regular, and changes no difference of x.
            assembly.add(row, row, conductance * if self.is_closed && row == 0 { 2.0 } else { 1.0 });
            cells
                .row(side.beyond(cell))
                .into_iter()
                .for_each(|column| assembly.add(row, column, -conductance));
        }
        Some(assembly.finish().0)
    }
}
