//! What a site is served from: a file's versions, or a collection.

use crate::{Item, Pager, folder::Folder};
use alloc::{
    boxed::Box,
    rc::Rc,
    string::{String, ToString},
    vec::Vec,
};
use bytes::Bytes;
use core::{fmt, ops::Range};
use futures_util::future::LocalBoxFuture;
use serde::Serialize;
use tacet_core::Fid;
use tacet_engine::{
    Name,
    read::{Crowd, Page, Pages, Room},
};

/// Why a request cannot be answered, in its host's words. Every request that waited for the same is told.
#[derive(Clone, Debug)]
pub struct Failure(pub String);

impl Failure {
    /// That for a host's error.
    pub fn of(error: impl fmt::Display) -> Self {
        Self(error.to_string())
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl core::error::Error for Failure {}

/// What is served, and what its reads hide among.
#[derive(Clone, Debug, Serialize)]
pub struct Status {
    /// Its name.
    pub name: Name,
    /// The version that was last served, unless it is a collection or a bare record.
    pub version: Option<u32>,
    /// Whether anybody can read it.
    pub public: bool,
    /// Whether all of it has been read, so that a page view asks no miner.
    pub whole: bool,
    /// The files whose sites are read alike. Miners know which collection is read, so one has none.
    pub crowd: Option<Crowd>,
    /// How many files it has.
    pub paths: usize,
    /// The bytes that it has exchanged with miners.
    pub traffic: u64,
    /// What no other owner's site has, nor one of another name.
    #[serde(skip)]
    pub identity: Fid,
}

/// Something that is published, and may change.
pub trait Source {
    /// What it is.
    fn status(&self) -> Status;

    /// Looks at the chain. If the node cannot be reached, it goes on with what it knew.
    fn refresh(&self) -> LocalBoxFuture<'_, ()>;

    /// The newest that it knows of. It may have to be read first, and `pager` can hide that.
    fn edition<'a>(&'a self, pager: &'a Pager) -> LocalBoxFuture<'a, Result<Rc<Edition>, Failure>>;

    /// Makes one request to miners, which shows its `room` and not what is `wanted`. It returns those that
    /// fit, which include the first unless that is gone.
    fn fetch<'a>(
        &'a self,
        room: Room,
        wanted: &'a [Page],
    ) -> LocalBoxFuture<'a, Result<Pages, Failure>>;
}

/// A site as it is at one time.
pub struct Edition {
    pub(crate) folder: Folder,
    pub(crate) content: Box<dyn Content>,
}

impl Edition {
    /// `items` are in a tree's order, and `content` knows each by its place among them.
    pub fn new(items: Vec<Item>, content: impl Content + 'static) -> Self {
        Self { folder: Folder(items), content: Box::new(content) }
    }

    /// How many files it has.
    pub fn paths(&self) -> usize {
        self.folder.0.iter().filter(|item| item.is_file()).count()
    }
}

/// The bytes of an edition's files.
pub trait Content {
    /// The bytes in each of its pages.
    fn page_len(&self) -> u64;

    /// What only this file's bytes have.
    fn tag(&self, file: usize) -> Fid;

    /// The pages that a `range` of a file needs, about in its order.
    fn pages(&self, file: usize, range: Range<u64>) -> Vec<Page>;

    /// That range, made of those `pages` and checked.
    fn read(
        &self,
        file: usize,
        range: Range<u64>,
        pages: Pages,
    ) -> LocalBoxFuture<'_, Result<Bytes, Failure>>;
}
