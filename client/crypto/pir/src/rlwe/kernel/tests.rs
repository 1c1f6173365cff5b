use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::*;
use crate::rlwe::ring::{self, DEGREE};
use crate::rlwe::twiddles::{ROOT, power};

fn accelerated() -> impl Iterator<Item = Kernel> {
    ACCELERATED.iter().filter_map(|detect| detect())
}

/// Random polynomials, and ones that push lazy reduction to its limits.
fn polys() -> Vec<Poly> {
    const EDGES: [u64; 5] = [0, 1, MODULUS / 2, MODULUS / 2 + 1, MODULUS - 1];
    let mut rng = StdRng::seed_from_u64(1);
    let mut polys = EDGES.map(|edge| Poly([edge; DEGREE])).to_vec();
    for _ in 0..40 {
        polys.push(Poly([0; DEGREE].map(|_| rng.random_range(0..MODULUS))));
        polys.push(Poly([0; DEGREE].map(|_| EDGES[rng.random_range(0..EDGES.len())])));
    }
    polys
}

fn after(step: fn(&mut Poly), poly: &Poly) -> Poly {
    let mut poly = poly.clone();
    step(&mut poly);
    poly
}

#[test]
fn modular_arithmetic_agrees_with_division() {
    let q = u128::from(MODULUS);
    for pair in polys().windows(2) {
        for (&x, &y) in pair[0].0.iter().zip(&pair[1].0) {
            let (wide_x, wide_y) = (u128::from(x), u128::from(y));
            assert_eq!(u128::from(ring::mul(x, y)), wide_x * wide_y % q);
            assert_eq!(u128::from(ring::add(x, y)), (wide_x + wide_y) % q);
            assert_eq!(u128::from(ring::sub(x, y)), (wide_x + q - wide_y) % q);
            assert_eq!(ring::from_signed(ring::to_signed(x)), x);
            assert!(ring::to_signed(x).unsigned_abs() <= MODULUS / 2);
        }
    }
    assert_eq!(u128::from(ring::reduce((1 << 114) - 1)), ((1 << 114) - 1) % q);
}

#[test]
fn the_portable_transform_evaluates_at_the_documented_points() {
    let poly = &polys()[5];
    for (index, &value) in (0u64..).zip(&after(portable::KERNEL.forward, poly).0) {
        let point = power(ROOT, 2 * (index.reverse_bits() >> (64 - DEGREE.ilog2())) + 1);
        assert_eq!(value, poly.0.iter().rfold(0, |sum, &c| ring::add(ring::mul(sum, point), c)));
    }
}

#[test]
fn the_portable_inverse_undoes_the_transform() {
    for poly in polys() {
        assert!(after(portable::KERNEL.inverse, &after(portable::KERNEL.forward, &poly)) == poly);
    }
}

#[test]
fn every_kernel_transforms_like_the_portable_one() {
    for kernel in accelerated() {
        for poly in polys() {
            assert!(after(kernel.forward, &poly) == after(portable::KERNEL.forward, &poly));
            assert!(after(kernel.inverse, &poly) == after(portable::KERNEL.inverse, &poly));
        }
    }
}

#[test]
fn every_kernel_accumulates_like_the_portable_one() {
    let polys = polys();
    let pairs = polys.iter().flat_map(|plain| polys[..7].iter().map(move |factor| (plain, factor)));
    let terms: Vec<_> = pairs.map(|(plain, factor)| Term { plain, factor }).collect();
    // Repeating a term lines up its rounding errors.
    let repeated = terms.iter().map(|&term| vec![term; GROUP]);
    let mixed = (1..=GROUP).flat_map(|count| terms.chunks(count).map(<[_]>::to_vec));
    let groups: Vec<_> = repeated.chain(mixed).collect();

    for kernel in accelerated() {
        for (group, start) in groups.iter().zip(polys.iter().cycle()) {
            let working = |term: &Term<'_>| {
                [term.plain, term.factor].map(|poly| after(kernel.to_working, poly))
            };
            let own = Vec::from_iter(group.iter().map(working));
            let own = Vec::from_iter(own.iter().map(|[plain, factor]| Term { plain, factor }));
            let (mut found, mut expected) = (after(kernel.to_working, start), start.clone());
            (kernel.accumulate)(&mut found, &own);
            (kernel.from_working)(&mut found);
            (portable::KERNEL.accumulate)(&mut expected, group);
            assert!(found == expected);
        }
    }
}

#[test]
fn a_kernel_with_any_one_step_wrong_is_passed_over() {
    let right = portable::KERNEL;
    let wrong = [
        Kernel { forward: right.inverse, ..right },
        Kernel { inverse: right.forward, ..right },
        Kernel { to_working: |poly| poly.0[DEGREE - 1] = 0, ..right },
        Kernel { from_working: |poly| poly.0[7] ^= 1, ..right },
        Kernel {
            accumulate: |sum, terms| {
                (portable::KERNEL.accumulate)(sum, &terms[..terms.len().min(3)])
            },
            ..right
        },
    ];
    for kernel in wrong {
        assert!(kernel.trial() != right.trial());
        assert!(Kernel::first_right([kernel]).trial() == right.trial());
    }
    assert!(accelerated().all(|kernel| kernel.trial() == right.trial()));
}
