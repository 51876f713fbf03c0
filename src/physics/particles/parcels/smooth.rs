//! A value with its gradient, and the arithmetic that keeps the two in step.

use std::ops::{Add, Div, Mul};

use crate::grid::Point;

#[derive(Debug, Clone, Copy, Default)]
pub struct Smooth {
    pub value: f64,
    pub gradient: Point,
}

impl Smooth {
    #[inline(always)]
    pub fn constant(value: f64) -> Smooth {
        Smooth { value, gradient: Point::zeros() }
    }

    /// A function of this value, given that function's value and slope.
    #[inline(always)]
    pub fn chain(self, value: f64, slope: f64) -> Smooth {
        Smooth { value, gradient: slope * self.gradient }
    }
}

impl Add for Smooth {
    type Output = Smooth;

    #[inline(always)]
    fn add(self, other: Smooth) -> Smooth {
        Smooth { value: self.value + other.value, gradient: self.gradient + other.gradient }
    }
}

impl Mul<f64> for Smooth {
    type Output = Smooth;

    #[inline(always)]
    fn mul(self, factor: f64) -> Smooth {
        self.chain(self.value * factor, factor)
    }
}

impl Mul for Smooth {
    type Output = Smooth;

    #[inline(always)]
    fn mul(self, other: Smooth) -> Smooth {
        let gradient = self.value * other.gradient + other.value * self.gradient;
        Smooth { value: self.value * other.value, gradient }
    }
}

impl Div for Smooth {
    type Output = Smooth;

    #[inline(always)]
    fn div(self, other: Smooth) -> Smooth {
        let inverse = 1.0 / other.value;
        let value = self.value * inverse;
        Smooth { value, gradient: (self.gradient - value * other.gradient) * inverse }
    }
}
