//! Reading pages. The live records of some shelves lie end to end in index order, each padded to
//! whole pages, and page `p` is slot `p / lanes` of lane `p % lanes`.

#![allow(clippy::cast_possible_truncation, reason = "derived `Encode` casts variant indexes")]

use crate::PirScheme;
use alloc::vec::Vec;
use codec::{Decode, Encode, MaxEncodedLen};
use tacet_core::Hash;
use tacet_pir::{MAX_PAGES, rlwe::Layout};

/// The sizes of page. Shelves whose records are all shorter have a page that just holds the longest.
pub const PAGE_LENS: [u32; 4] = [64 << 10, 256 << 10, 1 << 20, 8 << 20];

/// The most shelves in one request.
pub const MAX_SHELVES: usize = 16;

/// Longer pages are not folded, since most of the work could then go into padding.
const MAX_FOLDED_PAGE_LEN: u32 = 1 << 20;

/// What a lane's queries are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen)]
pub enum Method {
    /// A byte for each page. The miner cannot tell whether they are striped.
    #[codec(index = 0)]
    Shamir,
    /// An RLWE ciphertext for each page.
    #[codec(index = 1)]
    Flat,
    /// One for each row of pages, and the bits that fold a row to one page.
    #[codec(index = 2)]
    Folded,
}

impl Method {
    /// The bytes in a page of at `most` one of [`PAGE_LENS`], for records of up to `longest` bytes.
    pub fn page_len(self, most: u32, longest: u32) -> u32 {
        // RLWE takes whole polynomials.
        longest.clamp(1, most).next_multiple_of(if self == Self::Shamir { 1 } else { 4096 })
    }
}

/// With its shelves, all that a miner learns of a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen)]
pub struct Shape {
    /// What the queries are.
    pub method: Method,
    /// The bytes in a page.
    pub page_len: u32,
    /// How many lanes the pages are dealt into.
    pub lanes: u32,
    /// How many queries each lane gets.
    pub rounds: u32,
}

impl Shape {
    /// How each lane is read, if this shape is on the menu for so many `pages` of records of up to
    /// `longest` bytes. Its rounds may take several requests.
    pub fn scheme(&self, pages: usize, longest: u32) -> Option<PirScheme> {
        let (lanes, width) = (self.lanes as usize, self.page_len as usize);
        let is_offered =
            PAGE_LENS.iter().any(|&most| self.page_len == self.method.page_len(most, longest));
        if !is_offered || pages > MAX_PAGES || !(1..=pages).contains(&lanes) {
            return None;
        }
        let slots = pages.div_ceil(lanes);
        let scheme = match self.method {
            Method::Shamir => PirScheme::Shamir { slots, width },
            Method::Flat => PirScheme::Rlwe(Layout::flat(slots, width).ok()?),
            Method::Folded if self.page_len > MAX_FOLDED_PAGE_LEN => return None,
            Method::Folded => PirScheme::Rlwe(Layout::folded(slots, width).ok()?),
        };
        (scheme.max_rounds(lanes) > 0).then_some(scheme)
    }

    /// A request's body: this, the number of shelves in a byte, their roots, and the `queries` by lane
    /// and then by round.
    pub fn request(&self, roots: &[Hash], queries: &[u8]) -> Vec<u8> {
        [&(self, roots.len() as u8).encode(), roots.as_flattened(), queries].concat()
    }
}

/// How many pages a record of `len` bytes takes. Even an empty one has a page.
pub fn page_count(len: u32, page_len: u32) -> usize {
    len.div_ceil(page_len.max(1)).max(1) as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    const SHAPE: Shape = Shape { method: Method::Flat, page_len: 65_536, lanes: 2, rounds: 1 };

    #[test]
    fn a_shape_that_is_off_the_menu_in_any_field_has_no_scheme() {
        let scheme = |shape: Shape, pages| shape.scheme(pages, 7_500_000);
        assert_eq!(scheme(SHAPE, 9).map(PirScheme::slots), Some(5));
        assert!(scheme(Shape { page_len: 7_503_872, ..SHAPE }, 9).is_some());
        for (shape, pages) in [
            (Shape { page_len: 0, ..SHAPE }, 9),
            (Shape { page_len: 4096, ..SHAPE }, 9),
            (Shape { page_len: 8 << 20, ..SHAPE }, 9),
            (Shape { page_len: 7_503_872, method: Method::Folded, ..SHAPE }, 9),
            (Shape { lanes: 0, ..SHAPE }, 9),
            (Shape { lanes: 10, ..SHAPE }, 9),
            (SHAPE, 0),
            (SHAPE, 2 * 2047),
            (Shape { method: Method::Shamir, ..SHAPE }, MAX_PAGES + 1),
        ] {
            assert_eq!(scheme(shape, pages), None, "{shape:?} of {pages}");
        }
    }

    #[test]
    fn a_request_has_the_same_bytes_for_ever() {
        let head = [1, 0, 0, 1, 0, 2, 0, 0, 0, 1, 0, 0, 0, 1];
        assert_eq!(SHAPE.request(&[[7; 32]], b"q"), [&head[..], &[7; 32], b"q"].concat());
    }
}
