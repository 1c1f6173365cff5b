//! Following links.

use crate::{
    Blocks, Error, MAX_BLOCKS, Repeats, WideCid,
    block::{self, CBOR, DAG_CBOR, DAG_JSON, JSON, RAW, resize},
    document,
    error::within,
    pb::Node,
};
use cid::{Cid, CidGeneric};
use multihash_codetable::{Code, MultihashDigest};
use std::{collections::HashSet, hash::Hash};

/// The CIDs that a block links to, in its own order and with any repeats.
pub fn links<const N: usize>(cid: &CidGeneric<N>, bytes: &[u8]) -> Result<Vec<WideCid>, Error> {
    let cid: &WideCid = &resize(cid);
    block::check_len(cid, bytes.len())?;
    match cid.codec() {
        RAW | JSON | CBOR => Ok(Vec::new()),
        DAG_CBOR | DAG_JSON => Ok(document::outline(cid, bytes, &[])?.links),
        _ => {
            let node = Node::decode(cid, bytes)?.ok_or(Error::UnknownCodec { cid: resize(cid) })?;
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
    let roots = roots.iter().map(|root| (resize(root), ())).collect();
    let children = |cid: &WideCid, bytes: &[u8], ()| {
        Ok(links(cid, bytes)?.into_iter().map(|cid| (cid, ())).collect())
    };
    traverse(blocks, roots, Repeats::Skip, children, visit)
}

/// Goes depth first from `roots`, through pairs of a CID and what is wanted of it.
pub(crate) fn traverse<Want: Copy + Eq + Hash>(
    blocks: &impl Blocks,
    roots: Vec<(WideCid, Want)>,
    repeats: Repeats,
    children: impl Fn(&WideCid, &[u8], Want) -> Result<Vec<(WideCid, Want)>, Error>,
    mut visit: impl FnMut(&Cid, &[u8]) -> Result<(), Error>,
) -> Result<(), Error> {
    let (mut seen, mut steps, mut waiting) = (HashSet::new(), 0, roots);
    waiting.reverse();
    while let Some((cid, want)) = waiting.pop() {
        if repeats == Repeats::Skip && !seen.insert((fingerprint(&cid), want)) {
            continue;
        }
        steps += 1;
        within(steps, MAX_BLOCKS, "blocks", "the DAG")?;
        let bytes = block::load(blocks, &cid)?;
        if block::inline(&cid).is_none() {
            visit(&resize(&cid), &bytes)?;
        }
        let children = children(&cid, &bytes, want)?.into_iter().rev();
        waiting.extend(children.filter(|(cid, want)| !seen.contains(&(fingerprint(cid), *want))));
        within(waiting.len(), MAX_BLOCKS, "open links", "the DAG")?;
    }
    Ok(())
}

/// What tells a CID from all others, in a fifth of its size.
fn fingerprint(cid: &WideCid) -> [u8; 32] {
    Code::Sha2_256.digest(&cid.to_bytes()).digest().try_into().unwrap_or_default()
}
