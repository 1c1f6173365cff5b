//! What a request costs in stamps, and how it carries them.

use crate::{PirScheme, Shape};
use alloc::vec::Vec;
use codec::Encode;
use tacet_core::stamp::{SCANNED_PER_STAMP, Stamp};

/// The most stamps on one request. One that would need more goes without.
pub const MAX_STAMPS: usize = 255;

impl Shape {
    /// How many stamps a request in this shape takes: one for each GiB of pages that its rounds pass over.
    pub fn price(&self, scheme: PirScheme) -> usize {
        let lane = scheme.slots() as u64 * scheme.width() as u64;
        let scanned = lane.saturating_mul(self.lanes.into()).saturating_mul(self.rounds.into());
        scanned.div_ceil(SCANNED_PER_STAMP).try_into().unwrap_or(usize::MAX)
    }
}

/// A request for pages, after the number of its `stamps` in a byte and those stamps.
pub fn stamped(stamps: &[Stamp], request: &[u8]) -> Vec<u8> {
    let mut body = alloc::vec![stamps.len().try_into().unwrap_or(u8::MAX)];
    stamps.iter().for_each(|stamp| stamp.encode_to(&mut body));
    body.extend_from_slice(request);
    body
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Method;

    #[test]
    fn a_stamp_pays_for_a_gibibyte_of_each_round() {
        let price = |pages, rounds| {
            let shape = Shape { method: Method::Shamir, page_len: 65_536, lanes: 4, rounds };
            shape.price(shape.scheme(pages, 8 << 20).unwrap())
        };
        assert_eq!(
            [price(4, 1), price(16_384, 1), price(16_385, 1), price(16_384, 3)],
            [1, 1, 2, 3]
        );
    }
}
