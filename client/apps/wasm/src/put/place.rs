//! Finding the file, the pool and the term for a version.

use super::Put;
use crate::{Failure, Js, failure::Code};
use alloc::format;
use tacet_core::{
    Account, BlockNumber, Fid, File, FileId, Label, PoolInfo, Salt, Term, api, limits::MAX_TERM,
};
use tacet_engine::{
    Chain, Error, Name,
    catalogue::{self, Catalogue, Filed},
    history::{Access, History},
    placement::place,
};

pub struct Place {
    pub history: History,
    /// What makes the file's id, if it is new.
    pub salt: Option<Salt>,
    pub info: PoolInfo,
    pub term: Term,
}

impl Place {
    pub async fn find(js: &Js, put: &Put, name: Name, first: Fid) -> Result<Self, Failure> {
        let catalogue = catalogue::sync(js, js.finalized().await?, None).await?;
        let known = catalogue.histories(None, Account(put.owner)).find(|file| file.name == name);
        match known {
            Some(history) => Self::in_file(js, put, &catalogue, history).await,
            None => Self::in_new_file(js, put, &catalogue, (name, first)).await,
        }
    }

    /// A file's versions share its pool and its term.
    async fn in_file(
        js: &Js,
        put: &Put,
        catalogue: &Catalogue,
        history: History,
    ) -> Result<Self, Failure> {
        let (name, pool) = (&history.name, history.pool);
        if put.pool.is_some_and(|asked| asked != pool) {
            return Err(Code::BadArgument.because(format!(
                "`{name}` is in pool {pool}, and its versions stay there\nLeave out `pool`."
            )));
        }
        let newest = history.version(history.latest())?.body.records.first();
        let newest = newest.map(|&fid| (history.owner(), fid)).into_iter().collect();
        let (best, now) = js.best().await?;
        let expires = js.view(best, api::expiries(pool, newest)).await?.pop().flatten();
        let blocks = expires.ok_or_else(|| Error::Gone(name.clone()))?.saturating_sub(now).max(1);
        Ok(Self::new(history, None, &catalogue.pool(pool)?.info, blocks))
    }

    async fn in_new_file(
        js: &Js,
        put: &Put,
        catalogue: &Catalogue,
        (name, first): (Name, Fid),
    ) -> Result<Self, Failure> {
        let slot = js.view(js.finalized().await?, api::parameters()).await?.slot_millis;
        let blocks = BlockNumber::try_from(put.keep_millis.div_ceil(slot.max(1))).ok();
        let blocks = blocks.filter(|blocks| (1..=MAX_TERM).contains(blocks));
        let blocks = blocks.ok_or_else(|| Failure::bad_argument("a term is 1 to 2^30 blocks"))?;

        let chunks = tacet_por::chunk_count(put.size.try_into().map_err(|_| Failure::too_large())?);
        let fits = |info: &&PoolInfo| info.fits(put.size, chunks, blocks);
        let pool = match put.pool {
            None => {
                place((js, js.finalized().await?), catalogue, (first, None), |view| {
                    fits(&&view.info)
                })
                .await?
            }
            asked => asked,
        };
        let info =
            pool.map(|pool| catalogue.pool(pool)).transpose()?.map(|view| &view.info).filter(fits);
        let info = info.ok_or_else(|| {
            Code::NotStored.because(
                "no such pool is open and sound, with room and stake for this file\n\
                 Nothing was paid. Choose another `pool`, or a shorter term.",
            )
        })?;

        let (owner, mut salt) = (Account(put.owner), Salt::default());
        getrandom::fill(&mut salt).map_err(|error| Code::NotStored.because(format!("{error}")))?;
        let label = Label::Public { name: name.as_bytes().into() };
        let file = File { id: FileId::new(owner, &salt), owner, label, created: 0 };
        let filed = Filed { file, versions: [].into() };
        let history = History { pool: info.id, name, filed, access: Access::Public };
        Ok(Self::new(history, Some(salt), info, blocks))
    }

    fn new(history: History, salt: Option<Salt>, info: &PoolInfo, blocks: BlockNumber) -> Self {
        Self { history, salt, info: info.clone(), term: Term { blocks, max_price: info.price() } }
    }
}
