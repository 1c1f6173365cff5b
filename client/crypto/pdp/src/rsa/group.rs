//! Arithmetic modulo `N` for those who cannot factor it.

use codec::{Decode, Encode};
use crypto_bigint::{
    U2048,
    modular::{FixedMontyForm, FixedMontyParams},
};

use crate::{error::Error, kit::Kit, stream::Stream};

pub(crate) const ELEMENT_LEN: usize = U2048::BYTES;

pub(crate) type Element = FixedMontyForm<{ U2048::LIMBS }>;

/// The modulus and its hints. The key of an S-PDP or DPDP kit begins with these.
#[derive(Clone, PartialEq, Eq, Encode, Decode)]
pub(crate) struct PublicKey {
    pub modulus: [u8; ELEMENT_LEN],
    /// How far the search went for each prime, encrypted.
    pub hints: [u8; 8],
}

impl PublicKey {
    pub const LEN: usize = ELEMENT_LEN + 8;

    pub fn of(kit: &Kit) -> Result<Self, Error> {
        Self::decode(&mut kit.key.as_slice()).map_err(|_| Error::kit("its key is cut short"))
    }
}

pub(crate) struct Group(FixedMontyParams<{ U2048::LIMBS }>);

impl Group {
    pub fn new(key: &PublicKey) -> Result<Self, Error> {
        let modulus = U2048::from_le_slice(&key.modulus).to_odd().into_option();
        let modulus = modulus.filter(|modulus| modulus.bit_width() == U2048::BITS);
        let modulus =
            modulus.ok_or(Error::kit("its modulus is not an odd number of 2,048 bits"))?;
        Ok(Self(FixedMontyParams::new_vartime(modulus)))
    }

    pub fn of(kit: &Kit) -> Result<Self, Error> {
        Self::new(&PublicKey::of(kit)?)
    }

    pub fn lift(&self, number: &U2048) -> Element {
        Element::new(number, &self.0)
    }

    /// Reads a number from 1 to `N - 1`. Zero is refused, since it would pass for any proof.
    pub fn decode(&self, bytes: &[u8]) -> Option<Element> {
        let number = (bytes.len() == ELEMENT_LEN).then(|| U2048::from_le_slice(bytes))?;
        (number != U2048::ZERO && number < *self.0.modulus().as_ref()).then(|| self.lift(&number))
    }

    /// A random square. With safe primes, all but a vanishing few generate every square.
    pub fn hash(&self, mut stream: Stream) -> Element {
        let mut half = || U2048::from_le_slice(&stream.bytes::<ELEMENT_LEN>());
        self.lift(&U2048::rem_wide_vartime((half(), half()), self.0.modulus().as_nz_ref())).square()
    }

    /// A generator hashed from the modulus, so that the owner cannot choose a weak one.
    pub fn generator(&self, context: &str) -> Element {
        self.hash(Stream::new(context, self.0.modulus().to_le_bytes().as_slice()))
    }
}

pub(crate) fn encode(element: &Element) -> [u8; ELEMENT_LEN] {
    let mut bytes = [0; ELEMENT_LEN];
    bytes.copy_from_slice(element.retrieve().to_le_bytes().as_slice());
    bytes
}

/// Raises to a public little-endian exponent of any length, a byte at a time.
pub(crate) fn long_power(base: &Element, exponent: &[u8]) -> Element {
    let one = Element::one(base.params());
    let powers: Vec<_> =
        std::iter::successors(Some(one), |x| Some(x.mul(base))).take(256).collect();
    let step =
        |power: Element, &byte| power.square_repeat_vartime(8).mul(&powers[usize::from(byte)]);
    exponent.iter().rfold(one, step)
}

/// A product of powers with public 128-bit exponents, by Pippenger's buckets.
pub(crate) struct Product {
    one: Element,
    /// For each hexadecimal place, and each digit, the product of the bases that have it there.
    buckets: Vec<[Option<Element>; 16]>,
}

impl Product {
    pub fn new(group: &Group) -> Self {
        Self { one: Element::one(&group.0), buckets: vec![[None; 16]; 32] }
    }

    pub fn include(&mut self, base: &Element, exponent: u128) {
        let digits = exponent.to_le_bytes().into_iter().flat_map(|byte| [byte & 15, byte >> 4]);
        for (place, digit) in self.buckets.iter_mut().zip(digits).filter(|(_, digit)| *digit != 0) {
            let bucket = &mut place[usize::from(digit)];
            *bucket = Some(bucket.map_or(*base, |product| product.mul(base)));
        }
    }

    pub fn finish(&self) -> Element {
        self.buckets.iter().rfold(self.one, |product, place| {
            let (mut product, mut running) = (product.square_repeat_vartime(4), self.one);
            for bucket in place[1..].iter().rev() {
                running = bucket.map_or(running, |bucket| running.mul(&bucket));
                product = product.mul(&running);
            }
            product
        })
    }
}
