//! Products of a record's rows with vectors, by the best instructions that the processor has.

mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

use crate::matrix::field::widening_mul;
use portable::{add_rows_with, multiply_with};

/// Whether this processor is seen to run the fast kernels rightly.
#[cfg(target_arch = "x86_64")]
static IS_FAST_RIGHT: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| {
    use std::io::Write;
    let mut record = [0; 333];
    blake3::Hasher::new().finalize_xof().fill(&mut record);
    let x = Vec::from_iter(crate::wire::words(&record).take(8));
    let (mut fast, mut plain) = ([0; 8], [0; 8]);
    add_rows_with(&mut plain, &record, &x, widening_mul);
    let is_right = x86::add_rows(&mut fast, &record, &x).is_none_or(|()| fast == plain)
        && x86::multiply(&record, &x).is_none_or(|y| y == multiply_with(&record, &x, widening_mul));
    if !is_right {
        let warning =
            "a fast matrix kernel gives wrong results on this processor, so a slower one is used";
        let _ = writeln!(std::io::stderr(), "warning: {warning}");
    }
    is_right
});

/// The product of each of a record's rows with `x`, which is as long as a row.
pub fn multiply(record: &[u8], x: &[u64]) -> Vec<u64> {
    #[cfg(target_arch = "x86_64")]
    if *IS_FAST_RIGHT && let Some(y) = x86::multiply(record, x) {
        return y;
    }
    multiply_with(record, x, widening_mul)
}

/// Adds to `sums`, which are as many as a row's words, each of a record's rows times its weight.
pub fn add_rows(sums: &mut [u128], record: &[u8], weights: &[u64]) {
    #[cfg(target_arch = "x86_64")]
    if *IS_FAST_RIGHT && x86::add_rows(sums, record, weights).is_some() {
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
        #[cfg(target_arch = "x86_64")]
        assert!(*IS_FAST_RIGHT);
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
