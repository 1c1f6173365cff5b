//! Versions, and the plan by which one is recovered.

use crate::{
    BlockNumber, Fid, FileId,
    limits::{MAX_FILE_RECORDS, MAX_NOTE_LEN, MAX_PLAN_VERSIONS},
};
use alloc::vec::Vec;
use codec::{Decode, DecodeWithMemTracking, Encode, MaxEncodedLen};
use core::borrow::Borrow;
use scale_info::TypeInfo;

/// Names one version of one file.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Encode,
    Decode,
    DecodeWithMemTracking,
    MaxEncodedLen,
    TypeInfo,
)]
pub struct VersionId {
    /// Its file.
    pub file: FileId,
    /// Its number there, counted from 1.
    pub number: u32,
}

/// A vertex of the DAG.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct Version {
    /// Its file and number.
    pub id: VersionId,
    /// Its history: the file's version before it, and then the one that it forks or merges. They
    /// may have been pruned or removed since.
    pub parents: Vec<VersionId>,
    /// The block in which it was made.
    pub created: BlockNumber,
    /// How its content is stored.
    pub body: Body,
}

impl MaxEncodedLen for Version {
    fn max_encoded_len() -> usize {
        let records = 2 + MAX_FILE_RECORDS as usize * Fid::max_encoded_len();
        <([VersionId; 3], u8, BlockNumber, Option<u32>)>::max_encoded_len() + records + MAX_NOTE_LEN
    }
}

/// How a version's content is stored.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct Body {
    /// The earlier version of the same file that its first piece applies to, if any.
    pub base: Option<u32>,
    /// The owner's records that hold its pieces, in order.
    pub records: Vec<Fid>,
    /// What readers need in order to use them.
    pub note: Note,
}

/// A version's details, which the chain keeps and does not judge.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub enum Note {
    /// For anyone to read.
    #[codec(index = 0)]
    Public(Details),
    /// The details, the keys of the pieces and the key of the base's note: padded and encrypted.
    #[codec(index = 1)]
    Private(Vec<u8>),
}

/// What an owner says of a version.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct Details {
    /// What its content is.
    pub kind: Kind,
    /// The hash of its content. Readers check it.
    pub fid: Fid,
    /// What its records hold, in order. There is one piece unless it began as a fork.
    pub pieces: Vec<Piece>,
    /// When it was made, in Unix seconds.
    pub time: u64,
    /// Why it was made.
    pub message: Vec<u8>,
    /// The id of the git commit that it was imported from, or nothing.
    pub commit: Vec<u8>,
}

/// What a version's content is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub enum Kind {
    /// A byte string.
    #[codec(index = 0)]
    Bytes,
    /// A packed directory tree.
    #[codec(index = 1)]
    Tree,
}

/// A run of a version's records, which turns what came before it into some content.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct Piece {
    /// How many records it has.
    #[codec(compact)]
    pub records: u32,
    /// How they are read.
    pub encoding: Encoding,
    /// The length of the content that it makes.
    #[codec(compact)]
    pub size: u64,
}

/// How a piece is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub enum Encoding {
    /// It is the content.
    #[codec(index = 0)]
    Plain,
    /// It is an increment to the content before it, or to no bytes if it comes first.
    #[codec(index = 1)]
    Increment,
}

/// The versions whose records recover version `number`, in the order in which they apply
/// (FileDAG's Algorithm 1). A version has one base at most, so its search is a walk.
///
/// There is no plan if a version is lacking, or if it would be beyond the limits.
pub fn recovery_plan<V: Borrow<Version>>(
    number: u32,
    version: impl Fn(u32) -> Option<V>,
) -> Option<Vec<V>> {
    let (mut plan, mut records, mut next) = (Vec::new(), 0, Some(number));
    while let Some(number) = next {
        let step = version(number)?;
        records += step.borrow().body.records.len();
        next = step.borrow().body.base;
        plan.push(step);
        if plan.len() > MAX_PLAN_VERSIONS || records > MAX_FILE_RECORDS as usize {
            return None;
        }
    }
    plan.reverse();
    Some(plan)
}
