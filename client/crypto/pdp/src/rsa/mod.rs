//! The RSA group that S-PDP and DPDP work in.

mod factors;
mod group;
mod integer;
mod primes;

pub(crate) use factors::Factors;
pub(crate) use group::{ELEMENT_LEN, Element, Group, Product, PublicKey, encode, long_power};
pub(crate) use integer::IntegerSum;
