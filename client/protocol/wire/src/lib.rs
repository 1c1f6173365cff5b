//! What miners and their clients say to each other: binary HTTP over TLS pinned to a miner's key.
//!
//! | request | body | reply |
//! | --- | --- | --- |
//! | `POST /v1/receipts` | none; a [`ReceiptRequest`] header | a receipt for bytes sent earlier |
//! | `PUT /v1/records` | a tagged record; the same header | a receipt |
//! | `POST /v1/shelves/ROOT` | PIR queries for whole records, end to end | a signature, then their answers |
//! | `POST /v2/pages` | a [`Shape`], shelves and PIR queries | their answers, by lane and then by round |
//! | `POST /v2/stamped` | a count in a byte, so many stamps, and a request for pages | the same |
//! | `POST /v2/stamps` | an epoch, and blinded stamps that have been paid for | their answers, and a proof |
//! | `GET /v1/shelves/ROOT` | none | every record of the shelf, by rising index |
//! | `GET /v1/shelves/ROOT/INDEX` | none; a member adds its signed `Introduction` as a header | that tagged record, for a member that lacks it |
//! | `POST /v1/rows` | a [`RowsRequest`] | the XOR of each query's rows, end to end |
//! | `POST /v1/audits` | an [`AuditRequest`] | the proof's length (4 bytes, little-endian), and the proof |
//! | `POST /v1/matrix` | a [`MatrixRequest`] | eight bytes for each row |
//! | `POST /v1/checks` | another miner's `MinerPayload<Check>`, and its signature | a `Vec<Option<SignedProof>>` |
//! | `GET /v2/health` | none | its [`Health`] |
//! | `POST /v1/sealed` | an envelope around a [`Call`] and its body | an envelope around a `Result<(), Refusal>` and the reply |
//!
//! A tagged record is a record, its tags, and then its audit key and powers. An upload may leave those
//! two out unless the miner has said [`Refusal::NoPowers`].
//!
//! Any other reply than 200 carries a [`Refusal`].
//!
//! Internal, with no stable API: programs use `tacet-sdk`.

#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

mod audit;
mod blocks;
#[cfg(feature = "std")]
mod client;
#[cfg(feature = "std")]
mod dialer;
mod error;
#[cfg(feature = "std")]
mod headers;
mod health;
mod messages;
mod pages;
#[cfg(feature = "std")]
mod reply;
#[cfg(feature = "std")]
mod route;
mod rows;
mod scheme;
mod stamps;
#[cfg(feature = "std")]
pub mod tls;

pub use audit::{
    AuditRequest, MAX_AUDIT_MATERIAL, MAX_AUDIT_REQUEST_LEN, MAX_AUDIT_SUBJECTS, MAX_CHECK_LEN,
    MAX_KIT_UPDATES, Material, MatrixRequest,
};
pub use blocks::{CidIndex, IndexError, Part, locate, parts_of, slice_ids};
pub use error::{MinerError, REPLY_TIMEOUT, SCAN_TIMEOUT, transfer_time};
pub use health::Health;
pub use messages::{
    Call, POWERS_PART_LEN, Reading, ReceiptRequest, Refusal, answer_statement, is_signed, tags_len,
};
pub use pages::{MAX_SHELVES, Method, PAGE_LENS, Shape, page_count};
pub use rows::{MAX_ROW_LEN, MAX_ROWS_REQUEST_LEN, RowsRequest, max_row_queries};
pub use scheme::{MAX_SCAN_BYTES, PirScheme};
pub use stamps::{MAX_STAMPS, stamped};
#[cfg(feature = "std")]
pub use {
    client::Connection,
    dialer::{Dialer, SignedNotice},
    headers::introduction_in,
    reply::Reply,
    route::Route,
};
