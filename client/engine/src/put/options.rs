//! What a caller may ask of a put.

use super::PlanError;
use crate::{Clock, chain::Node, history::MAX_MESSAGE_LEN};
use alloc::string::String;
use core::time::Duration;
use tacet_core::{Kind, PoolId};

/// How a version's content is laid out in records.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Format 1: one stream, which is read whole. Every release reads it.
    Stream,
    /// Format 2: frames, which are read and changed by the part. The first release cannot read it.
    Frames,
}

/// A public folder of more than this is stored in frames. A smaller one is as well read whole.
const LARGE_FOLDER: u64 = 4 << 20;

/// The same for a byte string, whose increments are far smaller in format 1 if it is a zip or a program.
const LARGE_BYTES: u64 = 16 << 20;

/// The format that suits some content. Only frames keep a private folder's attributes.
pub fn format_for(kind: Kind, size: u64, is_public: bool) -> Format {
    let is_framed = match kind {
        Kind::Bytes => size > LARGE_BYTES,
        Kind::Tree => !is_public || size > LARGE_FOLDER,
    };
    if is_framed { Format::Frames } else { Format::Stream }
}

/// How to store a version.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PutOptions {
    /// The pool to use. By default, the nearest to its first record among those with room, a fair
    /// price and sound audits. A file's versions all stay in its pool.
    pub pool: Option<PoolId>,
    /// How many members a pool that is chosen must have. By default any replicated one will do, and
    /// a solo one only on a chain where no replicated one is open.
    pub replicas: Option<u32>,
    /// Whether to leave the name and content unencrypted, for anyone to read. It must be the same
    /// for every version, so that nothing is published by mistake.
    pub public: bool,
    /// For how long to prepay the file. By default a year, or as long as its other versions.
    pub keep: Option<Duration>,
    /// Why the version was made.
    pub message: String,
    /// Whether to store a folder though some of its entries cannot be read, or change length while
    /// they are. The result then lists them. By default the first is an error.
    pub allow_incomplete: bool,
    /// The content's format. By default, frames for a private folder and for anything large.
    pub format: Option<Format>,
    /// The version that must be the file's newest, or 0 if there must be no such file.
    pub if_version: Option<u32>,
    /// Whether the records must hold the content as it is, so that no increment will do.
    pub(crate) is_whole: bool,
}

#[doc(hidden)]
impl PutOptions {
    /// For content that miners must be able to read.
    pub fn whole_and_public(pool: Option<PoolId>, keep: Option<Duration>) -> Self {
        let format = Some(Format::Stream);
        Self { pool, public: true, keep, format, is_whole: true, ..Self::default() }
    }

    /// Refuses what no content would mend, so that none need be read first.
    pub async fn check<N: Node>(&self, node: &N) -> Result<(), N::Error> {
        check_message(&self.message)?;
        if let Some(keep) = self.keep {
            Clock::read(node).await?.blocks(keep)?;
        }
        Ok(())
    }
}

pub fn check_message(message: &str) -> Result<(), PlanError> {
    if message.len() > MAX_MESSAGE_LEN {
        return Err(PlanError::MessageTooLong(message.len()));
    }
    Ok(())
}
