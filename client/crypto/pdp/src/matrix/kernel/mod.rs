//! Products of a record's rows with vectors, by the best instructions that the processor has.

mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

use crate::matrix::field::widening_mul;
use portable::{add_rows_with, multiply_with};

/// The product of each of a record's rows with `x`, which is as long as a row.
pub fn multiply(record: &[u8], x: &[u64]) -> Vec<u64> {
    #[cfg(target_arch = "x86_64")]
    if let Some(y) = x86::multiply(record, x) {
        return y;
    }
    multiply_with(record, x, widening_mul)
}

/// Adds to `sums`, which are as many as a row's words, each of a record's rows times its weight.
pub fn add_rows(sums: &mut [u128], record: &[u8], weights: &[u64]) {
    #[cfg(target_arch = "x86_64")]
    if x86::add_rows(sums, record, weights).is_some() {
        return;
    }
    add_rows_with(sums, record, weights, widening_mul);
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};

    #[test]
    fn this_processors_kernels_agree_with_the_portable_ones() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for _ in 0..200 {
            let (columns, len) = (8 * rng.random_range(1..5), rng.random_range(0..4000));
            let record: Vec<u8> = (0..len).map(|_| rng.random()).collect();
            let vector: Vec<u64> = (0..100).map(|_| rng.random()).collect();
            let x = &vector[..columns];
            assert_eq!(multiply(&record, x), multiply_with(&record, x, widening_mul));

            let (mut fast, mut plain) = (vec![0; columns], vec![0; columns]);
            add_rows(&mut fast, &record, &vector);
            add_rows_with(&mut plain, &record, &vector, widening_mul);
            assert_eq!(fast, plain);
        }
    }
}
