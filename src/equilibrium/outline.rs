//! An outline as a chain of short arcs, and the distance to it.

use super::curve::{ANGLE, Curve, State, X, Z};

/// The search for the nearest sample first tries every so many. Empirical.
const STRIDE: usize = 12;

#[derive(Debug, Clone, Copy)]
pub struct Sample {
    pub arc: f64,
    pub x: f64,
    pub z: f64,
    pub angle: f64,
    /// The meridional curvature.
    pub curvature: f64,
    /// The volume between the outline and z = 0, and below its area, both from its start to here.
    pub volume: f64,
    pub area: f64,
    tangent: [f64; 2],
}

impl Sample {
    pub fn new(curve: &Curve, arc: f64, state: State) -> Sample {
        let ([x, z, angle, volume, area], slope) = (state.into(), curve.slope(&state));
        Sample { arc, x, z, angle, curvature: slope[ANGLE], volume, area, tangent: [slope[X], slope[Z]] }
    }

    pub fn state(&self) -> State {
        State::new(self.x, self.z, self.angle, self.volume, self.area)
    }

    /// How far a point lies along its tangent and its outward normal.
    #[inline]
    pub fn offsets(&self, [x, z]: [f64; 2]) -> [f64; 2] {
        let ([cos, sin], across, down) = (self.tangent, x - self.x, z - self.z);
        [across * cos + down * sin, across * sin - down * cos]
    }

    /// The distance from the sample's osculating arc, positive outside. Far along the tangent the arc goes on
    /// straight.
    #[inline]
    pub fn distance(&self, point: [f64; 2]) -> f64 {
        let ([along, out], bend) = (self.offsets(point), self.curvature);
        let turn = (bend * along).abs().min(0.5 * self.tangent[1].abs().max(0.1));
        out + 0.5 * turn * turn / (bend + 1e-300_f64.copysign(bend)) / (1.0 + bend * out).max(0.3)
    }
}

#[derive(Debug, Clone)]
pub struct Outline(pub Vec<Sample>);

impl Outline {
    pub fn starting_at(curve: &Curve, state: State) -> Outline {
        Outline(vec![Sample::new(curve, 0.0, state)])
    }

    /// The outline with all lengths multiplied by a factor.
    pub fn scaled(self, factor: f64, is_axisymmetric: bool) -> Outline {
        let per_area = factor.powi(1 + i32::from(is_axisymmetric));
        let scaled = |at: Sample| Sample {
            arc: factor * at.arc,
            x: factor * at.x,
            z: factor * at.z,
            curvature: at.curvature / factor,
            volume: factor * per_area * at.volume,
            area: per_area * at.area,
            ..at
        };
        Outline(self.0.into_iter().map(scaled).collect())
    }

    pub fn last(&self) -> &Sample {
        &self.0[self.0.len() - 1]
    }

    /// The number of the sample that is nearest to a point.
    pub fn nearest(&self, [x, z]: [f64; 2]) -> usize {
        let among = |numbers: &mut dyn Iterator<Item = usize>| {
            let squares = numbers.map(|k| (k, (self.0[k].x - x).powi(2) + (self.0[k].z - z).powi(2)));
            squares.fold((0, f64::INFINITY), |best, next| if next.1 < best.1 { next } else { best }).0
        };
        let count = self.0.len();
        let near = among(&mut (0..count).step_by(STRIDE).chain([count - 1]));
        among(&mut (near.saturating_sub(STRIDE)..count.min(near + STRIDE + 1)))
    }

    pub fn distance(&self, point: [f64; 2]) -> f64 {
        self.0[self.nearest(point)].distance(point)
    }

    /// The largest x, also between the samples.
    pub fn widest(&self) -> f64 {
        let reach = |(number, at): (usize, &Sample)| {
            let is_crest = number + 1 < self.0.len() && at.curvature > 0.0 && at.tangent[0].abs() < 0.02;
            at.x + if is_crest { (1.0 - at.tangent[1]) / at.curvature } else { 0.0 }
        };
        let widest = self.0.iter().enumerate().max_by(|a, b| a.1.x.total_cmp(&b.1.x));
        widest.map_or(0.0, reach)
    }
}
