//! What the reader of a collection asks of a miner.

use alloc::vec::Vec;
use codec::{Decode, Encode};
use tacet_core::{
    Fid,
    limits::{MAX_FILE_RECORDS, MAX_RECORD_LEN},
};

/// The longest row, and the most bytes of answers to one request.
pub const MAX_ROW_LEN: usize = 32 << 20;

/// An upper bound on an encoded [`RowsRequest`].
pub const MAX_ROWS_REQUEST_LEN: usize = 256 << 10;

const MAX_QUERIES: usize = 64;

/// The most rows that a miner holds of one collection.
const MAX_ROWS: u64 = 2048;

/// The most queries in one request, for rows of `row_len` bytes.
pub fn max_row_queries(row_len: usize) -> usize {
    (MAX_ROW_LEN / row_len.max(1)).min(MAX_QUERIES)
}

/// Asks for XORs of a miner's rows.
#[derive(Clone, Debug, Encode, Decode)]
pub struct RowsRequest {
    /// The records that hold the rows end to end, with their lengths.
    pub records: Vec<(Fid, u32)>,
    /// The length of a row, and so of an answer.
    pub row_len: u32,
    /// The queries, end to end. Each has a bit for every row, lowest first, and fills whole bytes.
    pub queries: Vec<u8>,
}

impl RowsRequest {
    /// How many bytes the rows have.
    pub fn bytes(&self) -> u64 {
        self.records.iter().map(|&(_, len)| u64::from(len)).sum()
    }

    /// How many rows and how many queries it has, unless it is malformed or beyond the limits.
    pub fn shape(&self) -> Option<(usize, usize)> {
        let rows = self.bytes().checked_div(self.row_len.into())?;
        let fits = self.records.len() <= MAX_FILE_RECORDS as usize
            && self.records.iter().all(|&(_, len)| len <= MAX_RECORD_LEN)
            && (1..=MAX_ROWS).contains(&rows)
            && rows * u64::from(self.row_len) == self.bytes();
        let rows = usize::try_from(rows).ok().filter(|_| fits)?;
        let count = self.queries.len() / rows.div_ceil(8);
        let is_whole = self.queries.len().is_multiple_of(rows.div_ceil(8));
        (is_whole && (1..=max_row_queries(self.row_len as usize)).contains(&count))
            .then_some((rows, count))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_is_refused_for_any_field_that_does_not_fit() {
        let request = |lens: &[u32], row_len, query_bytes| {
            let records = lens.iter().map(|&len| (Fid::of(b""), len)).collect();
            RowsRequest { records, row_len, queries: vec![0; query_bytes] }
        };
        assert_eq!(request(&[60, 30], 10, 6).shape(), Some((9, 3)));
        let longest = request(&[MAX_RECORD_LEN; 4096], 16 << 20, 2 * 256);
        assert!(longest.shape().is_some() && longest.encoded_size() < MAX_ROWS_REQUEST_LEN);
        for bad in [
            request(&[], 10, 0),
            request(&[90], 0, 2),
            request(&[91], 10, 2),
            request(&[90], 10, 0),
            request(&[90], 10, 3),
            request(&[90], 10, 2 * 65),
            request(&[2049], 1, 257),
            request(&[MAX_RECORD_LEN + 1], MAX_RECORD_LEN + 1, 1),
            request(&[1; 4097], 4097, 1),
            request(&[MAX_RECORD_LEN; 5], 5 * MAX_RECORD_LEN, 1),
            request(&[MAX_RECORD_LEN], MAX_RECORD_LEN, 5),
        ] {
            assert_eq!(bad.shape(), None, "{} {}", bad.row_len, bad.queries.len());
        }
    }
}
