//! Fetching and opening indexes. Their records are cached as they are stored, so each is checked
//! whenever it is used, and a private one stays encrypted.

use super::{Links, content::damaged};
use crate::{
    Host, Store,
    catalogue::Catalogue,
    history::Recipe,
    read::{self, Cover, Fetched, ReadError, Spool, rebuild},
};
use alloc::{collections::BTreeMap, format, string::String, sync::Arc, vec::Vec};
use codec::{Compact, Decode, Encode};
use tacet_core::{Fid, PoolId};
use tacet_frames::{Chunker, Error, FORMAT, Index, MAX_INDEX_LEN, padme};

/// The records of some versions' indexes.
#[derive(Clone)]
pub struct Indexes<S: Store>(Arc<Spool<S>>);

/// A version's index.
#[derive(Clone)]
pub struct Opened {
    /// What it says.
    pub index: Arc<Index>,
    /// What its chunks were cut and named with.
    pub chunker: Chunker,
}

impl<S: Store> Indexes<S> {
    /// Fetches those that are not cached, in one read for each pool, and also returns those reads.
    pub async fn fetch<H: Host<Store = S, Error = S::Error>>(
        host: &H,
        catalogue: &Catalogue,
        recipes: &[&Recipe],
        cover: &mut Cover,
    ) -> Result<(Self, Vec<Fetched<S>>), S::Error> {
        let mut by_pool = BTreeMap::new();
        for &recipe in recipes {
            read::places(host, catalogue, recipe).await?;
            let first = || Recipe { layers: Vec::new(), ..recipe.clone() };
            let all = by_pool.entry((recipe.pool, recipe.owner)).or_insert_with(first);
            all.layers.extend(recipe.index_layers().cloned());
        }
        let (mut spool, mut fetches) = (Spool::new(&host.store())?, Vec::new());
        for ((pool, _), recipe) in by_pool {
            let places = recipe.places(catalogue.pool(pool)?)?.into_iter();
            let mut leaves = BTreeMap::from_iter(places.map(|it| (it.leaf.fid, it.leaf)));
            for (fid, leaf) in leaves.clone() {
                if let Some(bytes) = cached(host, pool, fid).await {
                    spool.offer_record(Some(leaf), &bytes)?;
                    leaves.remove(&fid);
                }
            }
            if leaves.is_empty() {
                continue;
            }
            let lacking = Vec::from_iter(leaves.keys().copied());
            // Every read is made before any failure counts, or later miners would see that one has.
            let fetched = read::fetch_index(host, catalogue, &recipe, &lacking, cover).await;
            for (fid, leaf) in leaves {
                let part = fetched.as_ref().ok().and_then(|it| it.spool.part(fid, 0..leaf.len));
                let Some(bytes) = part.transpose()? else { continue };
                cache(host, pool, fid, &bytes);
                spool.offer_record(Some(leaf), &bytes)?;
            }
            fetches.push(fetched);
        }
        Ok((Self(spool.into()), fetches.into_iter().collect::<Result<_, _>>()?))
    }

    /// Those among all the records of some versions.
    pub fn within(spool: Arc<Spool<S>>) -> Self {
        Self(spool)
    }

    /// The bytes of the index that some links of `recipe` make.
    pub(super) async fn made_by<H: Host<Error = S::Error>>(
        &self,
        recipe: &Recipe,
        links: Links<'_>,
    ) -> Result<Vec<u8>, S::Error> {
        let (indexes, recipe) = (self.clone(), Recipe { layers: links.0.into(), ..recipe.clone() });
        H::compute(move || indexes.bytes(&recipe)).await
    }

    fn bytes(&self, recipe: &Recipe) -> Result<Vec<u8>, S::Error> {
        let mut index = Vec::new();
        for layer in recipe.index_layers() {
            let mut piece = Vec::new();
            self.0.open_layer(recipe, layer, |bytes| {
                piece.extend_from_slice(bytes);
                let fits = layer.size.max(piece.len() as u64) <= MAX_INDEX_LEN;
                fits.then_some(()).ok_or_else(|| damaged(&recipe.name, TOO_LONG))
            })?;
            if (piece.len() as u64) < least_piece_len([index.len() as u64, layer.size]) {
                return Err(damaged(&recipe.name, TOO_LONG));
            }
            let increment =
                unwrap(&piece).map_err(|error| damaged::<S::Error>(&recipe.name, error))?;
            index = tacet_delta::apply_in_memory(&index, increment, layer.size)
                .map_err(|error| rebuild::unapplied::<S::Error>(recipe.name.clone(), error))?;
        }
        Ok(index)
    }

    /// A version's index, if it agrees with its note. It blocks.
    pub fn open(&self, recipe: &Recipe) -> Result<Opened, S::Error> {
        let bytes = self.bytes(recipe)?;
        let checked = Index::decode(&bytes).and_then(|index| {
            let noted = (recipe.is_tree(), recipe.size());
            match (index.listing.is_tree(), index.listing.size()?) == noted {
                true => Ok(index),
                false => Err(Error::Damaged("its note does not match its index")),
            }
        });
        let damaged = |error| damaged::<S::Error>(&recipe.name, error);
        let index = checked.map_err(damaged)?;
        // A private tree's hash is that of its listing, which has the hash of each chunk.
        if recipe.is_tree()
            && recipe.chunk_key().is_some()
            && index.listing.digest().map_err(damaged)? != recipe.details.fid
        {
            return Err(ReadError::WrongFid(recipe.name.clone()).into());
        }
        Ok(Opened { index: index.into(), chunker: Chunker::new(recipe.chunk_key()) })
    }
}

const TOO_LONG: Error = Error::Damaged("its index is too long");

/// The shortest piece that may make an index of the second length from one of the first. An index takes
/// several times its length in memory, which a few forged bytes must not be able to claim.
fn least_piece_len([base, made]: [u64; 2]) -> u64 {
    made.saturating_sub(base.max(16 << 20)).div_ceil(64)
}

/// The piece that holds an increment to an index: the format, the increment with its length, and zeros.
pub(super) fn wrap(increment: &[u8], lens: [u64; 2], is_private: bool) -> Vec<u8> {
    let mut piece = (FORMAT, increment).encode();
    let len = least_piece_len(lens).max(piece.len() as u64);
    let len = if is_private { padme(len) } else { len };
    piece.resize(len.try_into().unwrap_or(piece.len()), 0);
    piece
}

fn unwrap(piece: &[u8]) -> Result<&[u8], Error> {
    let increment = match piece {
        [FORMAT, rest @ ..] => {
            let mut rest = rest;
            Compact::<u32>::decode(&mut rest).ok().and_then(|len| rest.get(..len.0 as usize))
        }
        &[newer, ..] if newer > FORMAT => return Err(Error::NewerFormat(newer)),
        _ => None,
    };
    increment.ok_or(Error::Damaged("a piece of its index is garbled"))
}

/// A record of an index, if the host has kept it.
pub async fn cached(host: &impl Host, pool: PoolId, fid: Fid) -> Option<Vec<u8>> {
    host.cached(pool, &cache_name(fid)).await.filter(|bytes| Fid::of(bytes) == fid)
}

/// Keeps one, so that no miner is asked for it.
pub fn cache(host: &impl Host, pool: PoolId, fid: Fid, record: &[u8]) {
    host.cache(pool, &cache_name(fid), record);
}

/// What it is kept as.
pub fn cache_name(record: Fid) -> String {
    format!("index-{record}")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Name, fake, history::Layer, store::Memory};
    use tacet_core::{Details, Encoding, Kind, Leaf};

    /// Why a public version whose only index record is `piece` cannot be opened.
    fn refusal(piece: &[u8], size: u64) -> String {
        let (fid, len) = (Fid::of(piece), piece.len().try_into().unwrap());
        let mut spool = Spool::new(&Memory::<fake::Error>::default()).unwrap();
        spool.offer_record(Some(Leaf { owner: fake::ME, fid, len, key: [0; 32] }), piece).unwrap();
        let (pieces, message, commit) = Default::default();
        let layer = Layer {
            records: vec![fid],
            encoding: Encoding::Increment,
            size,
            key: None,
            makes: None,
        };
        let recipe = Recipe {
            name: Name::new("file").unwrap(),
            pool: PoolId(0),
            owner: fake::ME,
            details: Details { kind: Kind::Tree, fid, pieces, time: 0, message, commit },
            layers: vec![layer],
        };
        Indexes(spool.into()).open(&recipe).err().unwrap().to_string()
    }

    #[test]
    fn an_index_that_is_far_longer_than_its_records_is_refused_before_it_is_made() {
        let (len, garbage) = (100 << 20, [9; 10]);
        assert!(refusal(&wrap(&garbage, [0, 0], false), len).contains("too long"));
        assert!(refusal(&wrap(&garbage, [0, len], false), len).contains("format 9"));
        assert!(refusal(&wrap(&garbage, [0, 0], false), MAX_INDEX_LEN + 1).contains("too long"));
    }

    #[test]
    fn a_piece_that_is_cut_short_or_newer_says_so() {
        assert!(refusal(&wrap(&[1; 10], [0, 0], false)[..8], 1).contains("garbled"));
        assert!(refusal(&[3], 1).contains("format 3"));
    }
}
