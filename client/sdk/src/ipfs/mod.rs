//! IPFS content. A pin is a public file called `ipfs/CID`, which holds that root's DAG as a CAR.

mod dag;
mod heap;
mod pinning;

pub use dag::Dag;
pub(crate) use dag::{item, pack};
pub(crate) use heap::Heap;
pub use pinning::{PinOptions, Pinned, Pinning};
pub use tacet_ipfs::{Cid, Error as IpfsError, Scope, Settings as AddSettings, parse_cid};

use crate::{
    Client, Error, Keys, Name, attachments, blocking,
    catalogue::Catalogue,
    history::{History, Recipe, size_of},
};
use tacet_core::Label;
use tacet_wire::{CidIndex, IndexError};

const PREFIX: &str = "ipfs/";

/// The role of the attachment that holds a pin's CID index.
pub(crate) const INDEX: &str = "index";

/// How many accounts' pins of one CID are tried. Anybody can store other bytes under its name.
const MAX_CLAIMS: usize = 4;

/// One of an account's pins.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Pin {
    /// Its root, as a CIDv1.
    pub cid: Cid,
    /// The length of its CAR.
    pub size: u64,
    /// When it was pinned, in Unix seconds.
    pub time: u64,
}

impl Pin {
    /// The name of the file that pins `cid`. Both versions of a CID have the same.
    pub fn name_of(cid: &Cid) -> Result<Name, Error> {
        Name::new(format!("{PREFIX}{}", as_v1(cid)))
    }
}

/// A pin that can be read.
pub(crate) struct Held {
    pub root: Cid,
    pub history: History,
    pub recipe: Recipe,
}

impl Held {
    pub fn of(catalogue: &Catalogue, history: History) -> Option<Self> {
        let Label::Public { name } = &history.filed.file.label else { return None };
        let text = str::from_utf8(name).ok()?.strip_prefix(PREFIX)?;
        let root = text.parse().ok().filter(|root| as_v1(root).to_string() == text)?;
        let recipe = history.recipe(history.latest()).ok().filter(attachments::is_whole)?;
        recipe.places(catalogue.pool(history.pool).ok()?).ok()?;
        Some(Self { root, history, recipe })
    }

    pub fn own(catalogue: &Catalogue, keys: &Keys) -> Vec<Self> {
        let public = catalogue.histories(None, keys.account());
        public.filter_map(|history| Self::of(catalogue, history)).collect()
    }

    /// Every account's pin of `cid`: the caller's own, and then the oldest first.
    pub fn claims(catalogue: &Catalogue, keys: Option<&Keys>, cid: &Cid) -> Vec<Self> {
        let label = Label::Public { name: format!("{PREFIX}{}", as_v1(cid)).into() };
        let named = catalogue.files().filter(|(_, filed)| filed.file.label == label);
        let held = |(pool, filed)| Self::of(catalogue, History::open(pool, filed, None)?);
        let (mut claims, me): (Vec<_>, _) =
            (named.filter_map(held).collect(), keys.map(Keys::account));
        claims.sort_by_key(|pin| (Some(pin.history.owner()) != me, pin.history.filed.file.created));
        claims
    }

    /// Whether its CID holds all of it, so that its CAR has no block.
    pub fn is_inline(&self) -> bool {
        Dag::inline(&self.root).is_ok_and(|bare| bare.bytes.len() == size_of(&self.recipe.details))
    }

    /// How to read its CID index, if that was stored.
    pub fn index_recipe(&self, catalogue: &Catalogue) -> Option<Recipe> {
        attachments::find(catalogue, &self.history, INDEX)?.1.pop()
    }
}

impl Client {
    /// The account's pins that can be read, as of the last finalized block.
    pub async fn pins(&self, keys: &Keys) -> Result<Vec<Pin>, Error> {
        let catalogue = self.catalogue(self.node.finalized().await?, None).await?;
        let listed = |Held { root, recipe, .. }| Pin {
            cid: root,
            size: size_of(&recipe.details),
            time: recipe.details.time,
        };
        Ok(Held::own(&catalogue, keys).into_iter().map(listed).collect())
    }

    /// Privately reads the pin that has `cid`: one of the account's that has it anywhere in its DAG,
    /// or else anybody's whose root it is.
    pub async fn read_dag(&self, keys: Option<&Keys>, cid: &Cid) -> Result<Dag, Error> {
        let catalogue = self.catalogue(self.node.finalized().await?, None).await?;
        let own = match keys {
            Some(keys) => self.holder_of(&catalogue, keys, cid).await,
            None => Ok(None),
        };
        // Another account's pin may do where one of our indexes cannot be read.
        let (own, mut first_failure) = match own {
            Err(error @ (Error::NewerFormat { .. } | Error::Unreadable { .. })) => {
                (None, Some(error))
            }
            own => (own?, None),
        };
        let claims = own.map_or_else(|| Held::claims(&catalogue, None, cid), |own| vec![own]);
        for pin in claims.iter().take(MAX_CLAIMS) {
            match self.open_pin(&catalogue, pin).await {
                Err(error @ (Error::Ipfs(_) | Error::WrongFid(_) | Error::Unreadable { .. })) => {
                    first_failure.get_or_insert(error)
                }
                outcome => return outcome,
            };
        }
        Err(first_failure.unwrap_or_else(|| Error::UnknownCid(cid.to_string())))
    }

    /// Whether the account has pinned `cid` as a root, and has got as far as storing its index.
    #[doc(hidden)]
    pub async fn is_pinned(&self, keys: &Keys, cid: &Cid) -> Result<bool, Error> {
        let catalogue = self.catalogue(self.node.finalized().await?, None).await?;
        let is_it = |pin: &Held| pin.root == as_v1(cid) && pin.index_recipe(&catalogue).is_some();
        Ok(Held::own(&catalogue, keys).iter().any(is_it))
    }

    /// The root of the account's pin that has `cid` in its DAG.
    #[doc(hidden)]
    pub async fn pin_with(&self, keys: &Keys, cid: &Cid) -> Result<Option<Cid>, Error> {
        let catalogue = self.catalogue(self.node.finalized().await?, None).await?;
        Ok(self.holder_of(&catalogue, keys, cid).await?.map(|pin| pin.root))
    }

    /// Reads every pin's index, so that the read does not depend on the block.
    async fn holder_of(
        &self,
        catalogue: &Catalogue,
        keys: &Keys,
        cid: &Cid,
    ) -> Result<Option<Held>, Error> {
        let mut pins = Held::own(catalogue, keys);
        if let Some(at) = pins.iter().position(|pin| pin.root == as_v1(cid)) {
            return Ok(Some(pins.swap_remove(at)));
        }
        let indexed = pins.into_iter().filter_map(|pin| Some((pin.index_recipe(catalogue)?, pin)));
        let (recipes, mut pins): (Vec<_>, Vec<_>) = indexed.unzip();
        let indexes = self.attached(catalogue, &recipes).await?;
        let names = pins.iter().map(|pin| pin.history.name.clone().into());
        Ok(first_with(cid, names.zip(indexes))?.map(|at| pins.swap_remove(at)))
    }

    pub(crate) async fn open_pin(&self, catalogue: &Catalogue, pin: &Held) -> Result<Dag, Error> {
        let read = self.contents(catalogue, std::slice::from_ref(&pin.recipe)).await?.pop();
        let (root, bytes) = (pin.root, read.map(|content| content.bytes).unwrap_or_default());
        blocking(move || Dag::complete(bytes, &root)).await
    }
}

/// Which of these pins' indexes has `cid`. If none does, one in a newer format may.
fn first_with(
    cid: &Cid,
    indexes: impl Iterator<Item = (Name, Vec<u8>)>,
) -> Result<Option<usize>, Error> {
    let spellings = [as_v1(cid).to_bytes(), Cid::new_v0(*cid.hash()).unwrap_or(*cid).to_bytes()];
    let mut otherwise = Ok(None);
    for (at, (name, bytes)) in indexes.enumerate() {
        match CidIndex::from_bytes(&bytes) {
            Ok(index) if spellings.iter().any(|id| index.extent(id).is_some()) => {
                return Ok(Some(at));
            }
            Err(IndexError::Newer(format)) => {
                otherwise = Err(Error::NewerFormat { name, part: "a CID index", format });
            }
            _ => {}
        }
    }
    otherwise
}

pub(crate) fn as_v1(cid: &Cid) -> Cid {
    Cid::new_v1(cid.codec(), *cid.hash())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_newer_index_is_named_unless_another_has_the_block() {
        let cid = parse_cid("bafkqaaa").unwrap();
        let holding = CidIndex::new(Vec::new(), vec![(cid.to_bytes(), 0..0)]).to_bytes();
        let look = |indexes: &[&[u8]]| {
            first_with(
                &cid,
                indexes.iter().map(|bytes| (Name::new("pin").unwrap(), bytes.to_vec())),
            )
        };
        assert!(matches!(look(&[&[2], &holding]), Ok(Some(1))));
        assert!(matches!(look(&[&[2], &[0]]), Err(Error::NewerFormat { format: 2, .. })));
        assert!(matches!(look(&[&[0]]), Ok(None)));
    }
}
