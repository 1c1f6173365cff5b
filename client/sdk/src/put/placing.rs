//! Choosing a pool for a version.

use super::{
    Opened, PutOptions,
    cutting::{Cutter, Footprint},
    packing::Packing,
    quote::check_fit,
};
use crate::{Client, Error, Keys, catalogue::PoolView, content::Content};
use std::time::Duration;
use tacet_core::{Fid, PoolId};
use tacet_engine::placement;

impl Client {
    /// The pool for a file's next version: its own, or the one asked for, or else the nearest.
    pub(crate) async fn pool_for(
        &self,
        keys: &Keys,
        opened: &mut Opened,
        (content, packing): (&Content, &Packing),
        options: &PutOptions,
    ) -> Result<PoolId, Error> {
        let draft = &opened.draft;
        if let Some(pool) = if draft.is_new() { options.pool } else { Some(draft.history.pool) } {
            return Ok(pool);
        }
        let piece = packing.top.as_ref().map_or(&content.bytes, |(piece, _)| piece);
        let first = Cutter::new(piece, draft.record_key(keys, content), None).next().await?;
        let first = first.map_or(content.fid, |(record, _)| record.fid);
        // One record is ordered together with its version, so none is ever left over.
        if packing.footprint.records > 1 {
            self.reach_begun(&mut opened.catalogue, keys, first).await?;
        }
        self.place(keys, opened, (first, packing.footprint), (options.replicas, options.keep)).await
    }

    /// The nearest pool to the `first` record that will do, and that the file is not in already.
    pub(crate) async fn place(
        &self,
        keys: &Keys,
        opened: &Opened,
        (first, footprint): (Fid, Footprint),
        (replicas, keep): (Option<u32>, Option<Duration>),
    ) -> Result<PoolId, Error> {
        let (Opened { catalogue, draft, .. }, at) = (opened, self.node.finalized().await?);
        let (blocks, _) = self.term_blocks(at, opened, keep).await?;
        let fits = |view: &PoolView| {
            (draft.is_new() || view.info.id != draft.history.pool)
                && check_fit(view, keys, footprint, blocks).is_ok()
        };
        // Scores and prices may have changed since an interrupted run began to pay some pool.
        let has_begun = |view: &&PoolView| {
            let me = keys.account();
            view.place(me, first).is_some() && view.unheld(me).iter().any(|leaf| leaf.fid == first)
        };
        let is_as_asked = |view: &PoolView| {
            replicas.is_none_or(|seats| view.info.pool.seats.len() == seats as usize)
        };
        if let Some(begun) =
            catalogue.0.iter().filter(has_begun).find(|view| fits(view) && is_as_asked(view))
        {
            return Ok(begun.info.id);
        }
        placement::place((&self.node, at), catalogue, (first, replicas), fits)
            .await?
            .ok_or(Error::NoPool(footprint.bytes))
    }
}
