//! Making pins, from CARs and from files.

use crate::{Dag, Heap, Pin, as_v1, pack};
use std::{collections::HashSet, io, path::Path, sync::Arc, time::Duration};
use tacet_core::{Balance, BlockNumber, Kind, PoolId};
use tacet_engine::{
    Host, Owner, Progress, attachments, catalogue,
    history::MAX_CONTENT_LEN,
    kind::Role,
    put::{self, PutOptions},
};
use tacet_ipfs::{Cid, Settings};
use tacet_native::{
    Error, Name, NativeOwner,
    blob::Blob,
    blocking,
    content::{Content, Source, check_size},
};
use tacet_wire::CidIndex;

/// Where and for how long to pin.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct PinOptions {
    /// The pool to use. By default, as for any file.
    pub pool: Option<PoolId>,
    /// For how long to prepay it. By default a year.
    pub keep: Option<Duration>,
}

/// A pin that is stored and finalized.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Pinned {
    /// Its root, as it was given.
    pub cid: Cid,
    /// The file that holds it.
    pub name: Name,
    /// How many distinct blocks it has.
    pub blocks: usize,
    /// The length of its CAR.
    pub size: u64,
    /// What one miner keeps for it, beyond what it did before this call.
    pub stored_bytes: u64,
    /// Whether the account had pinned it already.
    pub unchanged: bool,
    /// The pool that holds it.
    pub pool: PoolId,
    /// The rent that this call prepaid.
    pub cost: Balance,
    /// The block in which its term ends.
    pub expires: BlockNumber,
}

/// What importing a CAR did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Pinning {
    /// One for each root.
    pub pins: Vec<Pinned>,
    /// How many of its blocks no root leads to. They were left out.
    pub unreachable: usize,
}

/// Pins each root of a CAR, or else `only` that CID, once all their blocks have been checked.
pub async fn import_car(
    owner: &NativeOwner,
    car: Source,
    only: Option<Cid>,
    options: PinOptions,
) -> Result<Pinning, Error> {
    let content = owner.host.stage(car).await?.content;
    if content.kind != Kind::Bytes {
        return Err(Error::FolderForCar);
    }
    let (dag, roots, unreachable) = blocking(move || {
        let (dag, mut distinct) = (Dag::open(content.bytes)?, HashSet::new());
        let mut roots = dag.car.roots().to_vec();
        // A CAR that has no root names the empty identity CID.
        roots.retain(|root| root.hash().size() > 0);
        let mut roots = only.map_or(roots, |root| vec![root]);
        roots.retain(|root| distinct.insert(as_v1(root)));
        let mut unreached: HashSet<_> = dag.car.extents().map(|(cid, _)| *cid.hash()).collect();
        tacet_ipfs::walk(&dag.car, &roots, |cid, _| {
            unreached.remove(cid.hash());
            Ok(())
        })?;
        Ok((Arc::new(dag), roots, unreached.len()))
    })
    .await?;
    if roots.is_empty() {
        return Err(Error::NoRoots);
    }
    let mut pins = Vec::new();
    for root in roots {
        pins.push(pin(owner, dag.clone(), root, options).await?);
    }
    Ok(Pinning { pins, unreachable })
}

/// Pins a file, a folder or a stream as UnixFS.
pub async fn add(
    owner: &NativeOwner,
    source: Source,
    settings: Settings,
    options: PinOptions,
) -> Result<Pinned, Error> {
    owner.host.report(Progress::Hashing);
    let home = owner.host.home.clone();
    let (root, car) = blocking(move || {
        let (heap, root) = cut(source, &settings, &home, MAX_CONTENT_LEN)?;
        Ok((root, pack(&heap, &as_v1(&root), &home)?.0))
    })
    .await?;
    store(owner, root, car, options).await
}

/// Pins all that is below `root` in a DAG.
pub async fn pin(
    owner: &NativeOwner,
    dag: Arc<Dag>,
    root: Cid,
    options: PinOptions,
) -> Result<Pinned, Error> {
    owner.host.report(Progress::Hashing);
    let home = owner.host.home.clone();
    let (car, _) = blocking(move || pack(&dag.car, &as_v1(&root), &home)).await?;
    store(owner, root, car, options).await
}

async fn store(
    owner: &NativeOwner,
    cid: Cid,
    car: Blob,
    PinOptions { pool, keep }: PinOptions,
) -> Result<Pinned, Error> {
    let name = Pin::name_of(&cid)?;
    let (extents, content) = blocking(move || {
        let dag = Dag::open(car)?;
        Ok((dag.extents(), Content::new(Kind::Bytes, dag.bytes)?))
    })
    .await?;
    let options = PutOptions::whole_and_public(pool, keep);
    let stored = put::put(owner, &name, &content, &options).await?;

    let history =
        catalogue::sync(&owner.host, Some(stored.pool)).await?.own(owner.keys(), &name)?;
    let (blocks, index) = (extents.len(), CidIndex::new(history.newest_records()?, extents));
    let indexed = attachments::attach(owner, &history, Role::Index, &index.to_bytes()).await?;
    Ok(Pinned {
        cid,
        name,
        blocks,
        size: stored.size,
        stored_bytes: stored.stored_bytes + indexed.stored_bytes,
        unchanged: stored.unchanged,
        pool: stored.pool,
        cost: stored.cost.saturating_add(indexed.cost),
        expires: stored.expires,
    })
}

/// The UnixFS blocks of `source`. Repeats count towards `limit`, so that an endless stream ends too.
fn cut(source: Source, settings: &Settings, home: &Path, limit: u64) -> Result<(Heap, Cid), Error> {
    let source = source.into_path();
    if let Ok(path) = &source {
        check_size(path)?;
    }
    let mut total = 0;
    let made = Heap::make(home, tacet_ipfs::MAX_BLOCKS, |put| {
        let put = |cid: &Cid, bytes: &[u8]| {
            total += bytes.len() as u64;
            if total > limit {
                return Err(io::Error::from(io::ErrorKind::FileTooLarge).into());
            }
            Ok(put(&cid.to_bytes(), bytes)?)
        };
        Ok(match source {
            Ok(path) => tacet_ipfs::add(&path, settings, put)?,
            Err(stream) => tacet_ipfs::add_reader(stream, settings, put)?,
        })
    });
    if total > limit { Err(Error::TooLarge) } else { made }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_endless_stream_is_cut_off_at_the_limit() {
        let cut = |source| cut(source, &Settings::default(), Path::new(""), 1 << 20);
        assert!(cut(Source::stream(&b"short"[..])).is_ok());
        assert!(matches!(cut(Source::stream(io::repeat(0))), Err(Error::TooLarge)));
    }
}
