//! Following links.

use crate::{
    Blocks, Error, MAX_BLOCKS,
    block::{self, CBOR, DAG_CBOR, DAG_JSON, JSON, RAW},
    document,
    error::within,
    pb::Node,
};
use cid::Cid;
use std::{collections::HashSet, hash::Hash};

/// The CIDs that a block links to, in its own order and with any repeats.
pub fn links(cid: &Cid, bytes: &[u8]) -> Result<Vec<Cid>, Error> {
    block::check_len(cid, bytes.len())?;
    match cid.codec() {
        RAW | JSON | CBOR => Ok(Vec::new()),
        DAG_CBOR | DAG_JSON => Ok(document::outline(cid, bytes, &[])?.links),
        _ => {
            let node = Node::decode(cid, bytes)?.ok_or(Error::UnknownCodec { cid: *cid })?;
            Ok(node.links.iter().map(|link| link.cid).collect())
        }
    }
}

/// Visits every block under `roots` once, depth first and parents first.
///
/// Bytes linked under two CIDs are visited under each, since a CAR's reader may look for either.
/// Identity CIDs are followed but not visited.
pub fn walk(
    blocks: &impl Blocks,
    roots: &[Cid],
    visit: impl FnMut(&Cid, &[u8]) -> Result<(), Error>,
) -> Result<(), Error> {
    let plain = |cids: &[Cid]| cids.iter().map(|&cid| (cid, ())).collect();
    traverse(blocks, plain(roots), |cid, bytes, ()| Ok(plain(&links(cid, bytes)?)), visit)
}

/// Goes depth first from `roots`, taking each pair of a CID and what is wanted of it once.
pub(crate) fn traverse<Want: Copy + Eq + Hash>(
    blocks: &impl Blocks,
    roots: Vec<(Cid, Want)>,
    children: impl Fn(&Cid, &[u8], Want) -> Result<Vec<(Cid, Want)>, Error>,
    mut visit: impl FnMut(&Cid, &[u8]) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut seen = HashSet::new();
    let mut waiting = roots;
    waiting.reverse();
    while let Some((cid, want)) = waiting.pop() {
        if !seen.insert((cid, want)) {
            continue;
        }
        within(seen.len(), MAX_BLOCKS, "blocks", "the DAG")?;
        let bytes = block::load(blocks, &cid)?;
        if block::inline(&cid).is_none() {
            visit(&cid, &bytes)?;
        }
        let children = children(&cid, &bytes, want)?;
        waiting.extend(children.into_iter().rev().filter(|child| !seen.contains(child)));
        within(waiting.len(), MAX_BLOCKS, "open links", "the DAG")?;
    }
    Ok(())
}
