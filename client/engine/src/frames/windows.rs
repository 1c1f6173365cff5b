//! Reading a long range in steps, as its consumer takes it.
//!
//! The steps' lengths double, so their number shows the miners no more than the class of one read of them
//! all would. Beyond the longest that a host has room for, it shows the length to within one of those.

use core::{iter, ops::Range};

/// The first window. It nearly fills a class of reads, and so does each double of it.
const FIRST_LEN: u64 = 1_000_000;

/// One read.
pub struct Window {
    /// The bytes that it fetches.
    pub fetched: Range<u64>,
    /// How many of the first of those are there only so that it has its full length.
    pub padding: u64,
}

impl Window {
    /// Those of a range, none of them over `most` bytes. The last reaches back, or its length would show
    /// where the range began.
    pub fn all(Range { mut start, end }: Range<u64>, most: u64) -> impl Iterator<Item = Self> {
        let mut len = FIRST_LEN;
        iter::from_fn(move || {
            let until = end.min(start + len);
            let from = until.saturating_sub(len);
            let window =
                (start < end).then(|| Self { fetched: from..until, padding: start - from })?;
            (start, len) = (until, if 2 * len > most { len } else { 2 * len });
            Some(window)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_give_each_byte_once_and_their_lengths_do_not_show_the_start() {
        let edges =
            [0, 1, FIRST_LEN - 1, FIRST_LEN, FIRST_LEN + 1, 3 * FIRST_LEN, 7_654_321, 1 << 40];
        for (start, end) in edges.iter().flat_map(|&start| edges.map(|end| (start.min(end), end))) {
            let mut next = start;
            for (Window { fetched, padding }, doublings) in
                Window::all(start..end, 1 << 30).zip(0..)
            {
                assert_eq!(fetched.start + padding, next);
                assert!(next < fetched.end);
                assert_eq!(fetched.end - fetched.start, end.min(FIRST_LEN << doublings.min(10)));
                next = fetched.end;
            }
            assert_eq!(next, end);
        }
    }
}
