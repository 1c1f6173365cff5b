//! The blocks that a trustless gateway sends for the end of a path.

use crate::{
    Blocks, Error, WideCid,
    block::resize,
    file::Piece,
    hamt::Fanout,
    links,
    pb::{Kind, Node},
    walk::traverse,
};
use cid::{Cid, CidGeneric};
use std::collections::HashSet;

/// A trustless gateway's `dag-scope` and `entity-bytes`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scope {
    /// The block alone.
    Block,
    /// What it takes to read a file or list a folder. Of anything else, the block alone.
    Entity {
        /// The first and last byte wanted of a file. -1 is the file's last byte, as is `None`.
        /// A range that holds none of the file selects its root alone.
        bytes: Option<(i64, Option<i64>)>,
    },
    /// Every block under it.
    All,
}

/// What is wanted of one block.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Want {
    Block,
    Entity(Option<(i64, Option<i64>)>),
    All,
    /// Bytes `start..end` of a part that holds `len`.
    Bytes {
        start: u64,
        end: u64,
        len: u64,
    },
    Shards,
}

/// Whether a block that is linked several times is visited each time: a trustless gateway's `dups`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repeats {
    /// Only the first time.
    Skip,
    /// Each time, so that a reader need keep no block.
    Visit,
}

/// Visits the blocks of `target` that `scope` takes in, in the order of [`walk`](crate::walk).
pub fn select<const N: usize>(
    blocks: &impl Blocks,
    target: &CidGeneric<N>,
    scope: &Scope,
    repeats: Repeats,
    mut visit: impl FnMut(&Cid, &[u8]) -> Result<(), Error>,
) -> Result<(), Error> {
    let want = match *scope {
        Scope::Block => Want::Block,
        Scope::Entity { bytes } => Want::Entity(bytes),
        Scope::All => Want::All,
    };
    // A block that a file repeats may be reached with several ranges, but is visited only once.
    let mut visited = HashSet::new();
    traverse(blocks, vec![(resize(target), want)], repeats, children, |cid, bytes| {
        if repeats == Repeats::Visit || want == Want::All || visited.insert(*cid) {
            visit(cid, bytes)
        } else {
            Ok(())
        }
    })
}

fn children(cid: &WideCid, bytes: &[u8], want: Want) -> Result<Vec<(WideCid, Want)>, Error> {
    match want {
        Want::Block => Ok(Vec::new()),
        Want::All => Ok(links(cid, bytes)?.into_iter().map(|cid| (cid, Want::All)).collect()),
        Want::Bytes { start, end, len } => {
            Ok(parts_within(&Piece::decode_part(cid, bytes, len)?, start, end))
        }
        Want::Shards => shards(cid, bytes),
        Want::Entity(range) => match (Piece::decode(cid, bytes)?, range) {
            (None, _) => shards(cid, bytes),
            (Some(_), None) => children(cid, bytes, Want::All),
            (Some(file), Some((first, last))) => {
                let place = |at: i64| i128::from(at) + if at < 0 { file.len.into() } else { 0 };
                let clamp = |at: i128| u64::try_from(at).unwrap_or(0).min(file.len);
                let end = last.map_or(file.len, |last| clamp(place(last) + 1));
                Ok(parts_within(&file, clamp(place(first)), end))
            }
        },
    }
}

/// The parts that hold any of the piece's bytes `start..end`.
fn parts_within(piece: &Piece, start: u64, end: u64) -> Vec<(WideCid, Want)> {
    let mut offset = piece.data.len() as u64;
    let wanted = piece.parts.iter().filter_map(|&(cid, len)| {
        let [start, end] = [start, end].map(|at| at.saturating_sub(offset).min(len));
        offset += len;
        let want =
            if (start, end) == (0, len) { Want::All } else { Want::Bytes { start, end, len } };
        (start < end).then_some((cid, want))
    });
    wanted.collect()
}

/// The shards one level down, if the block is a shard.
fn shards(cid: &WideCid, bytes: &[u8]) -> Result<Vec<(WideCid, Want)>, Error> {
    let Some(shard) = Node::decode(cid, bytes)?.filter(|node| node.unixfs.is(Kind::Shard)) else {
        return Ok(Vec::new());
    };
    let fanout = Fanout::of(cid, &shard)?;
    let below = shard.links.iter().filter(|link| fanout.leads_to_shard(link));
    Ok(below.map(|link| (link.cid, Want::Shards)).collect())
}
