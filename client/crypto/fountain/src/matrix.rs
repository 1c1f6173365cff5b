//! Gaussian elimination on packed bits.

use crate::Vector;

/// All the XORs of some vectors of one length.
#[derive(Clone, Debug, Default)]
pub struct Span {
    /// Each vector with its pivot: its lowest set bit, which is zero in all later vectors.
    basis: Vec<(usize, Vector)>,
}

impl Span {
    /// Adds a vector, and says whether that raised the rank.
    pub fn insert(&mut self, vector: &Vector) -> bool {
        let rest = self.reduce(vector);
        let Some(pivot) = rest.ones().next() else { return false };
        self.basis.push((pivot, rest));
        true
    }

    /// Whether `vector` is an XOR of those that were added.
    pub fn contains(&self, vector: &Vector) -> bool {
        self.reduce(vector).ones().next().is_none()
    }

    /// The most independent vectors among those that were added.
    pub fn rank(&self) -> usize {
        self.basis.len()
    }

    fn reduce(&self, vector: &Vector) -> Vector {
        let mut rest = vector.clone();
        for (pivot, known) in &self.basis {
            if rest.get(*pivot) {
                rest ^= known;
            }
        }
        rest
    }
}

/// For each block, the rows that XOR to it. There is no answer unless `rows` are m vectors of rank m.
pub fn invert(rows: &[Vector]) -> Option<Vec<Vector>> {
    let m = rows.len();
    if rows.iter().any(|row| row.len() != m) {
        return None;
    }
    let mut pairs: Vec<_> = (0..m).map(|at| (rows[at].clone(), Vector::unit(m, at))).collect();
    for column in 0..m {
        let found = (column..m).find(|&at| pairs[at].0.get(column))?;
        pairs.swap(column, found);
        let pivot = pairs[column].clone();
        for (at, (row, inverse_row)) in pairs.iter_mut().enumerate() {
            if at != column && row.get(column) {
                *row ^= &pivot.0;
                *inverse_row ^= &pivot.1;
            }
        }
    }
    Some(pairs.into_iter().map(|(_, inverse_row)| inverse_row).collect())
}
