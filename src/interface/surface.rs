//! Smooth normals and curvatures at the vertices of a cut.

use std::cell::OnceCell;

use super::crossing::Cubic;
use super::cut::{Cut, Vertex};
use super::facet::Facet;
use super::patch::{Cloud, Marker, Patch};
use crate::case::Boundaries;
use crate::grid::{Field, Geometry, Index, Point};
use crate::linear::{Assembly, Unknowns};

pub struct Surface<'a> {
    pub cut: &'a Cut<'a>,
    cloud: Cloud<'a>,
    /// By vertex, fitted when first needed. The cloud is whole for the vertices of this rank's cells.
    patches: Vec<OnceCell<Box<Patch>>>,
}

/// The sum of the principal curvatures, and the sum of their squares.
pub struct Curvature {
    pub total: f64,
    pub squares: f64,
}

impl Cut<'_> {
    /// Where the smooth interface crosses a vertex's edge.
    pub fn smooth_point(&self, &Vertex { axis, node, mut point, .. }: &Vertex) -> Point {
        let (grid, line) = (&self.mesh.grid, &self.mesh.grid.axes[axis]);
        point[axis] = line.node(node[axis])
            + Cubic::along(grid, &self.level_set, axis, node).root() * line.width(node[axis]);
        point
    }
}

fn marker(cut: &Cut, vertex: &Vertex) -> Marker {
    let (&Vertex { axis, node, share, .. }, point) = (vertex, cut.smooth_point(vertex));
    Marker {
        point,
        normal: vertex.rough_normal.try_normalize(0.0).unwrap_or(Point::y()),
        share,
        node,
        axis: axis as i32,
    }
}

impl<'a> Surface<'a> {
    pub fn fit(cut: &'a Cut<'a>, boundaries: &Boundaries) -> Surface<'a> {
        let own: Vec<Marker> = cut.own_vertices().map(|(_, vertex)| marker(cut, vertex)).collect();
        let cloud = Cloud::gather(cut.mesh, boundaries, &own);
        Surface { cut, cloud, patches: vec![OnceCell::new(); cut.vertices.len()] }
    }

    pub(super) fn patch(&self, vertex: usize) -> &Patch {
        self.patches[vertex]
            .get_or_init(|| self.cloud.fit(&marker(self.cut, &self.cut.vertices[vertex])).into())
    }

    /// The marker of a vertex after it has moved by `displacement`.
    pub(super) fn moved(&self, vertex: usize, displacement: Point) -> Marker {
        let patch = self.patch(vertex);
        Marker {
            point: patch.point + displacement,
            normal: patch.normal,
            ..marker(self.cut, &self.cut.vertices[vertex])
        }
    }

    /// Where the smooth interface crosses a vertex's edge.
    pub fn point(&self, vertex: usize) -> Point {
        self.patch(vertex).point
    }

    pub fn normal(&self, vertex: usize) -> Point {
        self.patch(vertex).normal
    }

    pub fn facet_normal(&self, facet: &Facet) -> Point {
        let sum: Point = facet.corners.iter().map(|corner| self.normal(corner.0)).sum();
        sum.try_normalize(1e-6).unwrap_or(facet.normal)
    }

    pub fn curvature(&self, vertex: usize) -> Curvature {
        let (grid, patch) = (&self.cut.mesh.grid, self.patch(vertex));
        let tensor = patch.curvature();
        let hoop = match grid.geometry {
            Geometry::Axisymmetric if patch.point.x > 1e-3 * grid.axes[0].width(0) => {
                patch.normal.x / patch.point.x
            }
            Geometry::Axisymmetric => tensor.trace(),
            _ => 0.0,
        };
        Curvature { total: tensor.trace() + hoop, squares: tensor.norm_squared() + hoop * hoop }
    }

    /// The edges with a vertex that this rank owns, for each axis.
    pub fn own_edges(&self) -> Vec<Vec<Index>> {
        let along = |axis| self.cut.own_vertices().filter(move |(_, v)| v.axis == axis).map(|(_, v)| v.node);
        (0..self.cut.mesh.grid.dims).map(|axis| along(axis).collect()).collect()
    }

    /// The row of a vertex among unknowns that were numbered by [`Surface::own_edges`].
    pub fn row(&self, edges: &[Unknowns], vertex: usize) -> i64 {
        let vertex = &self.cut.vertices[vertex];
        edges[vertex.axis].at(vertex.node)
    }

    /// Adds the integral of `factor grad(N_i).grad(N_j)` over the interface, for hat functions N.
    pub fn add_stiffness(&self, assembly: &mut Assembly, edges: &[Unknowns], factor: impl Fn(&Facet) -> f64) {
        for facet in self.cut.own_facets() {
            let factor = factor(facet);
            for element in facet.elements(self.cut) {
                for (test, left) in &element.gradients {
                    for (trial, right) in &element.gradients {
                        let value = factor * left.dot(right) / element.floored_area;
                        assembly.add(self.row(edges, *test), self.row(edges, *trial), value);
                    }
                }
            }
        }
    }

    /// Interpolates a field on the nodes to a vertex.
    pub fn along_edge(&self, by_node: &Field, vertex: usize) -> f64 {
        let Vertex { axis, node, fraction, .. } = self.cut.vertices[vertex];
        (1.0 - fraction) * by_node[node] + fraction * by_node[node.step(axis, 1)]
    }
}
