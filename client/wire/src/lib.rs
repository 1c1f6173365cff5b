//! What miners and their clients say to each other: binary HTTP over TLS pinned to a miner's key.
//!
//! | request | body | reply |
//! | --- | --- | --- |
//! | `POST /v1/receipts` | none; a [`ReceiptRequest`] header | a receipt for bytes sent earlier |
//! | `PUT /v1/records` | a parcel; the same header | a receipt |
//! | `POST /v1/shelves/ROOT` | PIR queries, end to end | a signature, then their answers |
//! | `GET /v1/shelves/ROOT` | none | every record of the shelf, by rising index |
//! | `GET /v1/shelves/ROOT/INDEX` | none | its parcel, for a member that lacks it |
//!
//! A parcel is a record, its tags, and then its audit key and powers. An upload may leave those two
//! out unless the miner has said [`Refusal::NoPowers`].
//!
//! Any other reply than 200 carries a [`Refusal`].

mod client;
mod identity;
mod messages;
mod scheme;
pub mod secret_file;
pub mod tls;

pub use client::{Connection, Download, LinkError};
pub use identity::{Identity, KeyFileError, is_signed};
pub use messages::{POWERS_PART_LEN, ReceiptRequest, Refusal, answer_statement, tags_len};
pub use scheme::{MAX_SCAN_BYTES, Scheme};
