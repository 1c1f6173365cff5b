//! Arithmetic modulo `N` for the owner, who knows its factors and so can reduce any exponent.

use crypto_bigint::{
    Odd, U256, U1024, U2048,
    modular::{FixedMontyForm, FixedMontyParams},
};
use zeroize::{Zeroize, Zeroizing};

use super::{
    group::{Element, PublicKey},
    primes,
};
use crate::stream::Prf;

type Residue = FixedMontyForm<{ U1024::LIMBS }>;

/// The two safe primes of an owner's modulus.
#[derive(Clone)]
pub(crate) struct Factors {
    pub key: PublicKey,
    primes: [Prime; 2],
    /// The second prime's inverse modulo the first.
    inverse: Residue,
}

/// An exponent for squares, reduced for each prime.
pub(crate) type Exponent = Zeroizing<[U1024; 2]>;

#[derive(Clone)]
struct Prime {
    params: FixedMontyParams<{ U1024::LIMBS }>,
    /// `(p - 1) / 2`, the number of squares.
    order: Odd<U1024>,
}

impl Factors {
    /// Searches for both primes, which takes seconds.
    pub fn search(secret: &Prf) -> Self {
        // The caller is filling a `OnceLock`. A waiting rayon thread could take up a job that needs
        // the same lock, and deadlock, so this uses a thread of its own.
        let steps = std::thread::scope(|scope| {
            let second = scope.spawn(|| primes::search(secret, 1));
            [primes::search(secret, 0), second.join().expect("the search does not panic")]
        });
        Self::at(secret, steps).expect("distinct primes are coprime")
    }

    /// The primes that the key's hints lead to, if the key is this secret's.
    pub fn from_hints(secret: &Prf, key: &PublicKey) -> Option<Self> {
        let [a, b, c, d, e, f, g, h] = mask(secret, key.hints);
        let steps = [[a, b, c, d], [e, f, g, h]].map(u32::from_le_bytes);
        // Only the owner can make a modulus that fits the hints, so a match needs no primality test.
        Self::at(secret, steps).filter(|found| found.key == *key)
    }

    fn at(secret: &Prf, steps: [u32; 2]) -> Option<Self> {
        let p = Zeroizing::new(primes::candidate(secret, 0, steps[0]));
        let q = Zeroizing::new(primes::candidate(secret, 1, steps[1]));
        let primes = [Prime::new(&p)?, Prime::new(&q)?];
        let inverse = Residue::new(&q, &primes[0].params).invert().into_option()?;

        let modulus: U2048 = p.concatenating_mul(&*q);
        let modulus = modulus.to_le_bytes().as_slice().try_into().ok()?;
        let hints = mask(secret, steps.map(u32::to_le_bytes).as_flattened().try_into().ok()?);
        Some(Self { key: PublicKey { modulus, hints }, primes, inverse })
    }

    /// Reduces a little-endian number of any length.
    pub fn reduce(&self, number: &[u8]) -> Exponent {
        Zeroizing::new(self.primes.each_ref().map(|prime| {
            number.chunks(U1024::BYTES).rfold(U1024::ZERO, |high, piece| {
                let mut low = [0; U1024::BYTES];
                low[..piece.len()].copy_from_slice(piece);
                // The time varies only with the divisor's length, which is no secret.
                U1024::rem_wide_vartime((U1024::from_le_slice(&low), high), prime.order.as_nz_ref())
            })
        }))
    }

    /// The exponent that takes the `degree`th root of a square. The degree must not be zero.
    pub fn root(&self, degree: &U256) -> Exponent {
        let invert = |prime: &Prime| degree.resize().invert_odd_mod(&prime.order).into_option();
        Zeroizing::new(self.primes.each_ref().map(|x| invert(x).expect("the orders are prime")))
    }

    /// Raises a square to a power, in constant time.
    pub fn power(&self, square: &Element, exponent: &Exponent) -> Element {
        let (number, [p, q]) = (square.retrieve(), &self.primes);
        let raise = |prime: &Prime, exponent: &U1024| {
            let base = number.rem_vartime(prime.params.modulus().as_nz_ref());
            Residue::new(&base, &prime.params).pow_amm(exponent)
        };
        let (by_p, by_q) = (raise(p, &exponent[0]), raise(q, &exponent[1]).retrieve());
        let multiple = by_p.sub(&Residue::new(&by_q, &p.params)).mul(&self.inverse).retrieve();
        let product: U2048 = multiple.concatenating_mul(q.params.modulus().as_ref());
        Element::new(&product.wrapping_add(&by_q.resize()), square.params())
    }
}

impl Prime {
    fn new(prime: &U1024) -> Option<Self> {
        let params = FixedMontyParams::new(prime.to_odd().into_option()?);
        Some(Self { params, order: prime.shr(1).to_odd().into_option()? })
    }
}

impl Drop for Factors {
    fn drop(&mut self) {
        self.inverse.zeroize();
        for prime in &mut self.primes {
            prime.params.zeroize();
            prime.order.zeroize();
        }
    }
}

/// Encrypts or decrypts the hints.
fn mask(secret: &Prf, hints: [u8; 8]) -> [u8; 8] {
    secret.stream("tacet pdp rsa hints v1", ()).masked(hints)
}
