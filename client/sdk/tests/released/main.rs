//! The released API of `tacet-sdk`. This stops compiling when an item of it disappears or changes.
//!
//! Every item is named through `tacet_sdk`, so it may be defined in any crate. Items that are
//! hidden from the documentation are not released. Lines may be added here, and never changed or
//! removed: if one fails, mend the SDK.

#![allow(dead_code, reason = "the checks are compiled, and never called")]

#[macro_use]
mod macros;

mod audits;
mod chain;
mod client;
mod collections;
mod errors;
mod files;
mod ipfs;

use codec::{Decode, DecodeWithMemTracking, Encode, EncodeLike, MaxEncodedLen};
use macros::type_of;
use scale_info::TypeInfo;
use serde::{Serialize, de::DeserializeOwned};
use std::{
    collections::BTreeMap,
    error::Error as StdError,
    fmt::{Debug, Display},
    hash::Hash,
    io,
    marker::PhantomData,
    num::{NonZeroU32, ParseIntError},
    panic::{RefUnwindSafe, UnwindSafe},
    path::{Path, PathBuf},
    str::FromStr,
    sync::Arc,
    time::Duration,
};
use tacet_sdk::*;

/// All the auto traits. A private field can take one away without any change to a signature.
trait Auto: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {}
impl<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe> Auto for T {}

/// The SCALE codec, both ways.
trait Scale: Encode + EncodeLike + Decode {}
impl<T: Encode + EncodeLike + Decode> Scale for T {}

#[test]
fn constants_keep_their_types_and_values() {
    assert_eq!(DECIMALS, 12u32);
    assert_eq!(DEFAULT_COLLUDING, 1usize);
    assert_eq!(DEFAULT_TERM, Duration::from_secs(365 * 24 * 3600));
    assert_eq!(MAX_CONTENT_LEN, 32u64 << 30);
    assert_eq!(SYMBOL, "TCT");
}
