use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::*;
use crate::shamir::field;

#[test]
fn the_field_is_that_of_aes() {
    assert_eq!(field::mul(0x57, 0x83), 0xc1);
    assert!((1..=255).all(|x| field::mul(x, field::invert(x)) == 1));
}

#[test]
fn the_portable_kernel_multiplies_every_pair_of_bytes() {
    let bytes: Vec<u8> = (0..=255).collect();
    for weight in 0..=255 {
        let mut weights = [0; GROUP];
        weights[usize::from(weight) % GROUP] = weight;
        let mut sums = [Strip([1; STRIP_LEN]); 256 / STRIP_LEN];
        portable::accumulate(&mut sums, [bytes.as_chunks().0; GROUP], &[weights]);
        let expected = bytes.iter().map(|&byte| field::mul(byte, weight) ^ 1);
        assert!(sums.iter().flat_map(|strip| strip.0).eq(expected));
    }
}

#[test]
fn every_kernel_accumulates_like_the_portable_one() {
    let mut rng = StdRng::seed_from_u64(1);
    for kernel in ACCELERATED.iter().filter_map(|detect| detect()) {
        for (strips, count) in [(0, 1), (1, 1), (40, 1), (3, 2), (17, 8), (5, 9), (9, 300)] {
            // Each row starts at another offset from alignment.
            let rows: [Vec<u8>; GROUP] = array::from_fn(|skip| {
                (0..skip + strips * STRIP_LEN).map(|_| rng.random()).collect()
            });
            let rows = array::from_fn(|skip| rows[skip][skip..].as_chunks().0);
            let weights: Vec<Weights> = (0..count).map(|_| rng.random()).collect();
            let mut found: Vec<_> = (0..strips * count).map(|_| Strip(rng.random())).collect();
            let mut expected = found.clone();

            kernel(&mut found, rows, &weights);
            portable::accumulate(&mut expected, rows, &weights);
            assert!(found == expected, "{strips} strips, {count} sums");
        }
    }
}

#[test]
fn a_kernel_that_is_wrong_in_one_bit_is_passed_over() {
    fn wrong(sums: &mut [Strip], rows: Rows<'_>, weights: &[Weights]) {
        portable::accumulate(sums, rows, weights);
        sums[sums.len() - 1].0[STRIP_LEN - 1] ^= 1;
    }
    let mut sums = [Strip::ZERO];
    first_right([wrong as Kernel])(&mut sums, [&[[0; STRIP_LEN]]; GROUP], &[[0; GROUP]]);
    assert_eq!(sums, [Strip::ZERO]);
}
