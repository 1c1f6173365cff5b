//! Following a path.

use crate::{
    Blocks, Error, WideCid,
    block::{self, CBOR, DAG_CBOR, DAG_JSON, JSON, RAW},
    document::{self, End},
    hamt::{self, Fanout},
    pb::{Kind, Node},
};
use cid::{Cid, CidGeneric};

/// Follows `path` from `root` through folders, shards and the fields of dag-cbor and dag-json, and
/// returns the block in which it ends.
///
/// Visits the blocks before that one, which prove the path. If there is no such path, the blocks
/// visited prove that. Symlinks are not followed, and identity CIDs are not visited.
pub fn resolve<const N: usize>(
    blocks: &impl Blocks,
    root: &CidGeneric<N>,
    mut path: &[String],
    mut visit: impl FnMut(&Cid, &[u8]) -> Result<(), Error>,
) -> Result<WideCid, Error> {
    let (mut cid, mut used): (WideCid, _) = (block::resize(root), 0);
    while let Some(name) = path.first() {
        let bytes = block::load(blocks, &cid)?;
        let step = match cid.codec() {
            RAW | JSON | CBOR if used == 0 => Step::Nowhere,
            DAG_CBOR | DAG_JSON if used == 0 => match document::outline(&cid, &bytes, path)?.end {
                Some(End::Inside) => return Ok(cid),
                Some(End::Link(next, left)) => Step::Link { next, names: path.len() - left },
                None => Step::Nowhere,
            },
            _ => look_up(&cid, &bytes, name.as_bytes(), used)?,
        };
        if block::inline(&cid).is_none() {
            visit(&block::resize(&cid), &bytes)?;
        }
        match step {
            Step::Link { next, names } => (cid, path, used) = (next, &path[names..], 0),
            Step::Shard { next, bits } => (cid, used) = (next, used + bits),
            Step::Nowhere => {
                return Err(Error::NoSuchPath {
                    cid: block::resize(&cid),
                    path: path.join("/").into(),
                });
            }
        }
    }
    Ok(cid)
}

enum Step {
    /// Past this many of the path's names.
    Link {
        next: WideCid,
        names: usize,
    },
    /// Deeper into the same folder, past this many bits of the name's hash.
    Shard {
        next: WideCid,
        bits: u32,
    },
    Nowhere,
}

/// Looks for `name` in a dag-pb block, below shards that have taken `used` bits of its hash.
fn look_up(cid: &WideCid, bytes: &[u8], name: &[u8], used: u32) -> Result<Step, Error> {
    let named = |node: &Node, name: &[u8]| {
        let link = node.links.iter().find(|link| link.name == name);
        link.map_or(Step::Nowhere, |link| Step::Link { next: link.cid, names: 1 })
    };
    match Node::decode(cid, bytes)? {
        Some(shard) if shard.unixfs.is(Kind::Shard) => {
            let fanout = Fanout::of(cid, &shard)?;
            let slot = fanout.slot(hamt::hash(name), used);
            let slot = slot.ok_or_else(|| Error::bad_block(cid, "its shards nest too deep"))?;
            let label = fanout.label(slot);
            Ok(match shard.links.iter().find(|link| link.name == label) {
                Some(link) => Step::Shard { next: link.cid, bits: fanout.bits() },
                None => named(&shard, &[&label, name].concat()),
            })
        }
        _ if used > 0 => Err(Error::bad_block(cid, "it is linked as a shard but is none")),
        // A file's parts have empty names, and are no entries.
        Some(_) if name.is_empty() => Ok(Step::Nowhere),
        Some(node) => Ok(named(&node, name)),
        None => Err(Error::UnknownCodec { cid: block::resize(cid) }),
    }
}
