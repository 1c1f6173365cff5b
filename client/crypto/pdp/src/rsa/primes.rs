//! The search for safe primes.
//!
//! A prime is defined as the first safe one among `start + 4·step`. The sieve only skips
//! composites, so the key depends on neither the sieve nor a library's version.

use crypto_bigint::{Limb, NonZero, U1024};
use crypto_primes::{Flavor, is_prime};
use zeroize::Zeroizing;

use crate::stream::Prf;

const SIEVE_BOUND: u32 = 1 << 20;
const WINDOW: u32 = 1 << 18;

/// The candidate at `step` for the first or the second prime.
pub(super) fn candidate(secret: &Prf, which: u8, step: u32) -> U1024 {
    let mut start = Zeroizing::new(secret.stream("tacet pdp rsa prime v1", which).bytes::<128>());
    // Safe primes are 3 mod 4. Two top bits give the product its full length, and a clear bit
    // below them stops any carry.
    start[0] |= 3;
    start[127] = (start[127] | 0xc0) & !1;
    U1024::from_le_slice(&*start).wrapping_add(&U1024::from_u64(4 * u64::from(step)))
}

/// The step of the first safe prime.
pub(super) fn search(secret: &Prf, which: u8) -> u32 {
    let small = odd_primes();
    let in_window = |first: u32| {
        let open = sieve(&candidate(secret, which, first), &small);
        let mut steps = (first..).zip(open).filter_map(|(step, open)| open.then_some(step));
        steps.find(|&step| is_prime(Flavor::Safe, &candidate(secret, which, step)))
    };
    let step = (0..u32::MAX / WINDOW).find_map(|window| in_window(window * WINDOW));
    step.expect("about one candidate in 200,000 is a safe prime")
}

/// For each step from `start`, whether neither `p` nor `(p - 1) / 2` has a small factor.
fn sieve(start: &U1024, small: &[u32]) -> Vec<bool> {
    let mut open = vec![true; WINDOW as usize];
    for &prime in small {
        let rest = start.rem_limb(NonZero::<Limb>::new_unwrap(Limb::from_u32(prime))).0;
        let (rest, prime) = (usize::try_from(rest).expect("it is below a u32"), prime as usize);
        let quarter = prime.div_ceil(2).pow(2) % prime;
        for residue in [0, 1] {
            let first = (prime + residue - rest) * quarter % prime;
            open.iter_mut().skip(first).step_by(prime).for_each(|open| *open = false);
        }
    }
    open
}

fn odd_primes() -> Vec<u32> {
    let (mut composite, mut primes) = (vec![false; SIEVE_BOUND as usize], Vec::new());
    for number in (3..SIEVE_BOUND).step_by(2) {
        if !composite[number as usize] {
            primes.push(number);
            composite.iter_mut().step_by(number as usize).for_each(|multiple| *multiple = true);
        }
    }
    primes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sieve_strikes_only_what_trial_division_does() {
        let (secret, small) = (Prf::new([1; 32]), &odd_primes()[..40]);
        for (step, open) in (0..2000).zip(sieve(&candidate(&secret, 0, 0), small)) {
            let number = candidate(&secret, 0, step);
            let rest = |&prime| number.rem_limb(NonZero::<Limb>::new_unwrap(Limb::from_u32(prime)));
            assert_eq!(open, small.iter().map(rest).all(|rest| rest.0 > 1));
        }
    }
}
