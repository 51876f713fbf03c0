//! Collects the terms of `A x = b`. Any rank may add to any row; the terms travel to the row's owner.

pub mod ghosts;
pub mod matrix;
pub mod numbering;
pub mod sparse;

use bytemuck::{Pod, Zeroable};
use smallvec::SmallVec;

use self::matrix::{Entries, Matrix, accumulate};
use super::Numbering;

/// A linear function of the unknowns, plus a constant. An unknown is named by its row, or by any other key.
#[derive(Debug, Clone)]
pub struct Form<K = i64> {
    pub terms: SmallVec<[(K, f64); 6]>,
    pub constant: f64,
}

impl<K: Copy + PartialEq> Form<K> {
    pub fn zero() -> Form<K> {
        Form { terms: SmallVec::new(), constant: 0.0 }
    }

    pub fn unknown(key: K) -> Form<K> {
        Form { terms: smallvec::smallvec![(key, 1.0)], constant: 0.0 }
    }

    #[inline]
    pub fn add_term(&mut self, key: K, coefficient: f64) {
        match self.terms.iter_mut().find(|term| term.0 == key) {
            Some(term) => term.1 += coefficient,
            None if coefficient != 0.0 => self.terms.push((key, coefficient)),
            None => {}
        }
    }

    pub fn add(&mut self, other: &Form<K>, factor: f64) {
        other.terms.iter().for_each(|&(key, coefficient)| self.add_term(key, factor * coefficient));
        self.constant += factor * other.constant;
    }

    pub fn value(&self, of: impl Fn(K) -> f64) -> f64 {
        self.terms.iter().fold(self.constant, |sum, &(key, coefficient)| sum + coefficient * of(key))
    }

    /// This form with row numbers as keys, or `None` if one of its unknowns has no row.
    #[inline]
    pub fn numbered(&self, row: impl Fn(K) -> Option<i64>) -> Option<Form> {
        let mut form = Form { terms: SmallVec::new(), constant: self.constant };
        for &(key, coefficient) in &self.terms {
            form.terms.push((row(key)?, coefficient));
        }
        Some(form)
    }
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Entry {
    row: i64,
    column: i64,
    value: f64,
}

/// A right-hand side under construction.
#[derive(Clone)]
pub struct Rhs {
    numbering: Numbering,
    first: i64,
    own: Vec<f64>,
    foreign: Vec<Vec<Entry>>,
}

impl Rhs {
    pub fn new(numbering: &Numbering) -> Rhs {
        let (own, foreign) = (vec![0.0; numbering.own_count()], vec![Vec::new(); numbering.comm.size]);
        Rhs { numbering: numbering.clone(), first: numbering.own().start, own, foreign }
    }

    #[inline]
    pub fn add(&mut self, row: i64, value: f64) {
        match self.own.get_mut((row - self.first) as usize) {
            Some(own) => *own += value,
            None => self.foreign[self.numbering.owner(row)].push(Entry { row, column: 0, value }),
        }
    }

    /// Adds `value` to each row of `test`, times that row's coefficient.
    pub fn add_form(&mut self, test: &Form, value: f64) {
        test.terms.iter().for_each(|&(row, coefficient)| self.add(row, coefficient * value));
    }

    /// Returns this rank's rows, with the terms from all ranks summed.
    pub fn finish(mut self) -> Vec<f64> {
        for entry in self.numbering.comm.deliver(std::mem::take(&mut self.foreign)) {
            self.add(entry.row, entry.value);
        }
        self.own
    }
}

/// A matrix and its right-hand side under construction.
#[derive(Clone)]
pub struct Assembly {
    pub rhs: Rhs,
    storage: Rhs,
    rows: Vec<Entries>,
    foreign: Vec<Vec<Entry>>,
}

impl Assembly {
    pub fn new(numbering: &Numbering) -> Assembly {
        Assembly {
            rhs: Rhs::new(numbering),
            storage: Rhs::new(numbering),
            rows: (0..numbering.own_count()).map(|_| Entries::new()).collect(),
            foreign: vec![Vec::new(); numbering.comm.size],
        }
    }

    #[inline]
    pub fn add(&mut self, row: i64, column: i64, value: f64) {
        match self.rows.get_mut((row - self.rhs.first) as usize) {
            Some(entries) => accumulate(entries, column, value),
            None => self.foreign[self.rhs.numbering.owner(row)].push(Entry { row, column, value }),
        }
    }

    /// Adds the diagonal entry of a time derivative.
    pub fn add_storage(&mut self, row: i64, value: f64) {
        self.add(row, row, value);
        self.storage.add(row, value);
    }

    /// Adds `weight * trial` to each row of `test`, times that row's coefficient.
    pub fn add_product(&mut self, test: &Form, trial: &Form, weight: f64) {
        for &(row, left) in &test.terms {
            trial.terms.iter().for_each(|&(column, right)| self.add(row, column, weight * left * right));
        }
        if trial.constant != 0.0 {
            self.rhs.add_form(test, -weight * trial.constant);
        }
    }

    /// Adds the gradient of the energy `weight * form^2 / 2`.
    pub fn add_square(&mut self, form: &Form, weight: f64) {
        self.add_product(form, form, weight);
    }

    /// Returns the matrix, and the right-hand side, which can still take more terms.
    pub fn finish(mut self) -> (Matrix, Rhs) {
        let numbering = self.rhs.numbering.clone();
        for Entry { row, column, value } in numbering.comm.deliver(std::mem::take(&mut self.foreign)) {
            self.add(row, column, value);
        }
        for (row, entries) in numbering.own().zip(&mut self.rows) {
            accumulate(entries, row, 0.0);
            entries.sort_unstable_by_key(|entry| entry.0);
        }
        let length = self.rows.iter().map(Entries::len).sum();
        let matrix =
            Matrix::from_rows(&numbering, self.storage.finish(), length, |k| self.rows[k].iter().copied());
        (matrix, self.rhs)
    }
}
