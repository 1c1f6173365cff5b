//! An edition that has been read whole, and so needs no pages.

use super::name_lone_file;
use crate::{Content, Edition, Failure, Item, Pages};
use alloc::{boxed::Box, vec, vec::Vec};
use bytes::Bytes;
use core::{future::ready, ops::Range};
use futures_util::future::LocalBoxFuture;
use tacet_core::Fid;
use tacet_engine::{
    Host,
    frames::damaged,
    history::Recipe,
    read::{PAGE_LEN, Page, Spool, rebuild},
    store::ContentError,
};
use tacet_tree::{Kind, Tree};

/// The longest version that is served if it must be read whole. It is held in memory.
pub const MAX_WHOLE_LEN: u64 = 512 << 20;

/// Each item's bytes, with their hash.
struct Whole(Vec<(Bytes, Fid)>);

pub async fn edition<H: Host>(
    host: &H,
    recipe: &Recipe,
    spool: Spool<H::Store>,
) -> Result<Edition, H::Error> {
    let (store, recipe) = (host.store(), recipe.clone());
    let (items, files) = H::compute(move || {
        let content = rebuild::content(&store, &spool.into(), &recipe)?;
        let packed = Bytes::from(content.to_vec(usize::MAX)?.ok_or(ContentError::NoRoom)?);
        let tree = recipe.is_tree().then(|| Tree::in_memory(&packed)).transpose();
        let tree = tree.map_err(|error| damaged::<H::Error>(&recipe.name, error.into()))?;
        let entries = match &tree {
            Some(tree) => tree.entries().collect(),
            None => vec![(&b""[..], Kind::File, 0..content.size())],
        };
        let item = |(path, kind, place): (&[u8], Kind, Range<u64>)| {
            let bytes = slice(&packed, place);
            let target = if kind == Kind::Symlink { bytes.to_vec() } else { Vec::new() };
            let item = Item { path: path.into(), kind, size: bytes.len() as u64, target };
            (item, (bytes.clone(), Fid::of(&bytes)))
        };
        let (mut items, files): (Vec<_>, Vec<_>) = entries.into_iter().map(item).unzip();
        name_lone_file(&mut items, &recipe);
        Ok((items, files))
    })
    .await?;
    Ok(Edition::new(items, Whole(files)))
}

impl Content for Whole {
    fn page_len(&self) -> u64 {
        PAGE_LEN.into()
    }

    fn tag(&self, file: usize) -> Fid {
        self.0[file].1
    }

    fn pages(&self, _: usize, _: Range<u64>) -> Vec<Page> {
        Vec::new()
    }

    fn read(
        &self,
        file: usize,
        range: Range<u64>,
        _: Pages,
    ) -> LocalBoxFuture<'_, Result<Bytes, Failure>> {
        Box::pin(ready(Ok(slice(&self.0[file].0, range))))
    }
}

fn slice(bytes: &Bytes, Range { start, end }: Range<u64>) -> Bytes {
    let [start, end] = [start, end].map(|at| at.try_into().unwrap_or(bytes.len()));
    bytes.slice(start..end)
}
