//! Choosing a pool for a file, and pricing it there.

use super::{PutOptions, cutting};
use crate::{
    Client, Error, Keys,
    catalogue::Catalogue,
    terms::{DEFAULT_TERM, rent},
};
use tacet_core::{Balance, BlockNumber, PoolId, PoolInfo, Term};

/// What storing a file would take.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Quote {
    /// The pool that it would go to.
    pub pool: PoolId,
    /// What one miner would keep.
    pub stored_bytes: u64,
    /// Its term, in blocks.
    pub blocks: BlockNumber,
    /// The rent for that term, to all of the pool's seats together.
    pub cost: Balance,
}

impl Client {
    /// What [`Self::put`] would cost for `options.size` bytes. Nothing is sent or paid.
    pub async fn quote(&self, keys: &Keys, options: PutOptions) -> Result<Quote, Error> {
        let catalogue = self.catalogue(self.node.best().await?, None).await?;
        Ok(self.choose_pool(&catalogue, keys, options).await?.1)
    }

    pub(super) async fn choose_pool<'a>(
        &self,
        catalogue: &'a Catalogue,
        keys: &Keys,
        options: PutOptions,
    ) -> Result<(&'a PoolInfo, Quote), Error> {
        let blocks = self.clock().await?.blocks(options.keep.unwrap_or(DEFAULT_TERM))?;
        let (needed, chunks) = cutting::stored_len(options.size.unwrap_or(0), !options.public)?;
        let mut offers =
            catalogue.0.iter().filter(|view| options.pool.is_none_or(|id| id == view.info.id)).map(
                |view| {
                    let (info, pool) = (&view.info, view.info.id);
                    // What an interrupted run of this put has ordered needs no room or stake a second time.
                    let unheld = view.unheld(keys.account());
                    let resumed: u64 = unheld.iter().map(|leaf| u64::from(leaf.len)).sum();
                    let resumed_chunks =
                        unheld.iter().map(|leaf| tacet_por::chunk_count(leaf.len)).sum();
                    if !info.pool.is_open() {
                        Err(Error::PoolNotOpen(pool))
                    } else if info.room().saturating_add(resumed) < needed {
                        Err(Error::PoolFull { pool, room: info.room(), needed })
                    } else if info.spare_stake()
                        < info.price().collateral(chunks.saturating_sub(resumed_chunks), blocks)
                    {
                        Err(Error::PoolUnderstaked(pool))
                    } else {
                        Ok((
                            info,
                            Quote {
                                pool,
                                stored_bytes: needed,
                                blocks,
                                cost: rent(info, chunks, blocks),
                            },
                        ))
                    }
                },
            );
        match options.pool {
            Some(pool) => offers.next().unwrap_or(Err(Error::UnknownPool(pool))),
            None => offers.find_map(Result::ok).ok_or(Error::NoPool(needed)),
        }
    }
}

impl Quote {
    pub(super) fn term(&self, info: &PoolInfo) -> Term {
        Term { blocks: self.blocks, max_price: info.price() }
    }
}
