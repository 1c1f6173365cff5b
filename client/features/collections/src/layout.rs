//! How many blocks a collection has, and which pools hold its rows.

use crate::manifest::Manifest;
use codec::Encode;
use std::collections::BTreeSet;
use tacet_core::{Account, BlockNumber, Fid, PoolId, PoolInfo};
use tacet_encryption::OVERHEAD;
use tacet_engine::{
    catalogue::{Catalogue, PoolView},
    chain::Node,
    placement::SoundMiners,
    put::Footprint,
};
use tacet_fountain::{MAX_BLOCKS, MIN_MEMBER_ROWS};
use tacet_native::{Error, Native, error::CollectionError};
use tacet_wire::{MAX_ROW_LEN, MinerError};

/// Encoding takes time in step with the count of blocks, so more are used only to keep them short.
const USUAL_BLOCKS: u64 = 1024;
const USUAL_BLOCK_LEN: u64 = 8 << 20;

/// How many blocks files of these lengths are cut into, and the length of one.
///
/// A shorter block is less traffic, but a file that spans several hides only among others that do.
/// So by default nine files in ten fit half a block.
pub fn cut(
    sorted_lens: &[u64],
    group_size: usize,
    asked: Option<usize>,
) -> Result<(usize, u32), CollectionError> {
    let total: u64 = sorted_lens.iter().sum();
    let long = sorted_lens.get(sorted_lens.len() * 9 / 10).copied().unwrap_or(0);
    let usual = (total / (2 * long).max(1)).min(USUAL_BLOCKS).max(total.div_ceil(USUAL_BLOCK_LEN));
    let usual = usize::try_from(usual).unwrap_or(MAX_BLOCKS);
    let blocks =
        asked.unwrap_or(usual.max(group_size.saturating_mul(MIN_MEMBER_ROWS)).min(MAX_BLOCKS));
    tacet_fountain::Code::new([0; 32], blocks, group_size)?;
    let block_len = u32::try_from(total.div_ceil(blocks as u64).max(1)).ok();
    let block_len = block_len.filter(|&len| len as usize + OVERHEAD <= MAX_ROW_LEN);
    Ok((blocks, block_len.ok_or(CollectionError::TooLarge)?))
}

impl Manifest {
    /// What a miner keeps for this many rows.
    pub fn footprint(&self, rows: usize) -> Result<Footprint, Error> {
        Ok(Footprint::of(rows as u64 * self.row_len() as u64, false)?)
    }
}

/// A search for solo pools that can each hold one member's rows.
pub struct Search<'a> {
    pub catalogue: &'a Catalogue,
    pub manifest: &'a Manifest,
    pub term: BlockNumber,
}

impl Search<'_> {
    pub fn fits(&self, info: &PoolInfo) -> bool {
        let rows = self.manifest.blocks().div_ceil(self.manifest.group_size());
        let needed = self.manifest.footprint(rows);
        info.pool.faults() == 0 && needed.is_ok_and(|it| info.fits(it.bytes, it.chunks, self.term))
    }

    /// Up to `count` pools that can be reached, are chosen as for any file, and whose operators differ
    /// from each other and from those that are `taken`.
    pub async fn pools(
        &self,
        host: &Native,
        count: usize,
        mut taken: BTreeSet<Account>,
    ) -> Result<Vec<PoolId>, Error> {
        let (mut chosen, mut unreachable) = (Vec::new(), BTreeSet::new());
        let sound = SoundMiners::read(host, host.finalized().await?, self.catalogue).await?;
        while chosen.len() < count {
            let is_free = |PoolView { info, .. }: &PoolView| {
                self.fits(info)
                    && !unreachable.contains(&info.id)
                    && info.members.iter().all(|miner| !taken.contains(&miner.operator))
            };
            let point = Fid::of(&(self.manifest.seed, chosen.len() as u64).encode());
            let Some(pool) = sound.nearest_pool(self.catalogue, point, Some(1), is_free) else {
                break;
            };
            let miner = self.catalogue.pool(pool)?.info.members.first();
            let miner = miner.ok_or(Error::PoolNotOpen(pool))?;
            // One that is about to announce itself is waited for, as in any put.
            if let Ok(_) | Err(MinerError::NoEndpoint) = host.dialer.open(miner).await {
                taken.insert(miner.operator);
                chosen.push(pool);
            } else {
                unreachable.insert(pool);
            }
        }
        Ok(chosen)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_hold_the_usual_file_twice_within_the_limits() {
        let cut = |count, len: u64, asked| cut(&vec![len; count], 2, asked).ok();
        assert_eq!(cut(0, 0, None), Some((32, 1)));
        assert_eq!(cut(400, 1000, None), Some((200, 2000)));
        assert_eq!(cut(102_400, 1000, None), Some((1024, 100_000)));
        assert_eq!(cut(2, 8 << 30, None), Some((2048, 8 << 20)));
        assert_eq!(cut(100, 1 << 30, None), Some((4096, 25 << 20)));
        assert_eq!(cut(1, 1001, Some(100)), Some((100, 11)));
        assert_eq!(
            [cut(128, 1 << 30, None), cut(1, 1, Some(0)), cut(1, 2 << 30, Some(32))],
            [None; 3]
        );
    }
}
