//! One value per index of a rank's subgrid and its halo, addressed by global index.

use super::{Index, Region, Row};

#[derive(Debug, Clone, PartialEq)]
pub struct Field<T = f64> {
    region: Region,
    strides: [i64; 2],
    values: Vec<T>,
}

/// Applies a stencil to the values of a row. It is out of line so that the compiler knows the row's length,
/// and that nothing else points into it.
#[inline(never)]
pub fn update_row<T: Copy, F: Fn(usize, T) -> T>(
    values: &mut [T],
    start: Index,
    stencil: &impl Fn(Row) -> F,
) {
    let value = stencil(Row { start, length: values.len() });
    #[allow(clippy::needless_range_loop, reason = "a plain counter lets the stencil's bounds checks go")]
    for i in 0..values.len() {
        values[i] = value(i, values[i]);
    }
}

impl<T: Copy> Field<T> {
    pub fn new(region: Region, value: T) -> Field<T> {
        let strides = [region.extent(0) as i64, (region.extent(0) * region.extent(1)) as i64];
        Field { region, strides, values: vec![value; region.count()] }
    }

    pub fn set(&mut self, region: Region, mut value: impl FnMut(Index) -> T) {
        for index in region {
            self[index] = value(index);
        }
    }

    /// The fast way to apply a stencil. For each row, `stencil` gives the function that makes a new value
    /// from its place in the row and the old one.
    #[inline]
    pub fn update<F: Fn(usize, T) -> T>(&mut self, region: Region, stencil: impl Fn(Row) -> F) {
        region.rows().for_each(|row| update_row(self.row_mut(row), row.start, &stencil));
    }

    /// Adds a multiple of another field.
    pub fn add_scaled(&mut self, region: Region, factor: T, other: &Field<T>)
    where
        T: std::ops::Add<Output = T> + std::ops::Mul<Output = T>,
    {
        self.update(region, |row| {
            let other = other.row(row);
            move |i, own| own + factor * other[i]
        });
    }

    #[inline(always)]
    pub fn row(&self, row: Row) -> &[T] {
        &self.values[self.offset(row.start)..][..row.length]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: Row) -> &mut [T] {
        let offset = self.offset(row.start);
        &mut self.values[offset..][..row.length]
    }

    /// The indices whose value passes a test.
    pub fn find(&self, region: Region, test: impl Fn(T) -> bool) -> Vec<Index> {
        let mut found = Vec::new();
        for row in region.rows() {
            let passed = self.row(row).iter().enumerate().filter(|&(_, &value)| test(value));
            found.extend(passed.map(|(i, _)| row.at(i)));
        }
        found
    }

    pub fn append_to(&self, values: &mut Vec<T>, region: Region) {
        region.rows().for_each(|row| values.extend_from_slice(self.row(row)));
    }

    pub fn pack(&self, region: Region) -> Vec<T> {
        let mut values = Vec::with_capacity(region.count());
        self.append_to(&mut values, region);
        values
    }

    /// Returns the values that are left over.
    pub fn unpack<'a>(&mut self, region: Region, mut values: &'a [T]) -> &'a [T] {
        for row in region.rows() {
            self.row_mut(row).copy_from_slice(&values[..row.length]);
            values = &values[row.length..];
        }
        values
    }
}

impl Field {
    /// Sets a region to a multiple of the values that lie some steps along an axis from it.
    pub fn copy_within(&mut self, region: Region, axis: usize, steps: i32, factor: f64) {
        let distance = i64::from(steps) * [1, self.strides[0], self.strides[1]][axis];
        for row in region.rows() {
            let start = self.offset(row.start);
            (start..start + row.length).for_each(|place| {
                self.values[place] = factor * self.values[(place as i64 + distance) as usize]
            });
        }
    }

    /// The largest magnitude in a region, or NaN.
    pub fn largest(&self, region: Region) -> f64 {
        largest(region, |row| {
            let values = self.row(row);
            move |i| values[i]
        })
    }
}

impl<T> Field<T> {
    #[inline(always)]
    fn offset(&self, index: Index) -> usize {
        debug_assert!(self.region.contains(index), "{index:?} is outside {:?}", self.region);
        let local = |axis: usize| i64::from(index[axis] - self.region.low[axis]);
        (local(0) + local(1) * self.strides[0] + local(2) * self.strides[1]) as usize
    }
}

impl<T> std::ops::Index<Index> for Field<T> {
    type Output = T;

    #[inline]
    fn index(&self, index: Index) -> &T {
        &self.values[self.offset(index)]
    }
}

impl<T> std::ops::IndexMut<Index> for Field<T> {
    #[inline]
    fn index_mut(&mut self, index: Index) -> &mut T {
        let offset = self.offset(index);
        &mut self.values[offset]
    }
}

/// The largest magnitude that a stencil gives in a region, or NaN.
pub fn largest<F: Fn(usize) -> f64>(region: Region, stencil: impl Fn(Row) -> F) -> f64 {
    let mut columns = vec![0.0; region.extent(0)];
    for row in region.rows() {
        update_row(&mut columns, row.start, &|row| {
            let value = stencil(row);
            move |i, most: f64| {
                let size = value(i).abs();
                if size > most || size.is_nan() { size } else { most }
            }
        });
    }
    columns.into_iter().max_by(f64::total_cmp).unwrap_or_default()
}
