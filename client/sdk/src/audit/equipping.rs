//! Finding a subject's kit, and preparing or updating it if need be.

use super::{
    AuditError, Scheme,
    asking::{Asker, is_miners_fault},
    secret_of, sentinels,
    subject::Subject,
};
use crate::{
    Client, Error, Keys, MinerFailures, Name, Progress, Stored, attachments, blocking,
    catalogue::Catalogue,
    history::{History, Recipe, size_of},
    ipfs::{Held, INDEX},
};
use codec::{DecodeAll, Encode};
use serde::Serialize;
use std::{collections::HashSet, sync::Arc};
use tacet_core::Balance;
use tacet_pdp::{BJO_ROUNDS, Kit, MAX_BLOCKS, Update};
use tacet_wire::{CidIndex, MAX_AUDIT_MATERIAL, MAX_KIT_UPDATES, Material};

/// The role of the attachment that holds BJO's parity. A kit's is its scheme's name.
pub const PARITY: &str = "parity";

/// What an audit had to store first, for one pin or file.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Preparation {
    /// The file.
    pub name: Name,
    /// How many blocks were added to the TagList: all of them, unless DPDP updated it.
    pub inserted: usize,
    /// How many DPDP replaced.
    pub modified: usize,
    /// How many DPDP deleted.
    pub deleted: usize,
    /// What one miner keeps for this.
    pub stored_bytes: u64,
    /// The rent that was prepaid for it.
    #[serde(skip)]
    pub cost: Balance,
}

/// A kit as the pool holds it.
pub struct Equipment {
    pub kit: Arc<Kit>,
    pub material: Material,
    /// The attachment that holds it.
    pub attachment: History,
    /// What a miner must read of it.
    pub len: u64,
}

/// One subject, on its way to being audited by one scheme.
pub struct Outfitter<'a> {
    pub client: &'a Client,
    pub keys: Option<&'a Keys>,
    pub subject: &'a Subject,
    pub scheme: Scheme,
    /// Another kit of this account's, which spares the search for its RSA key.
    pub like: Option<Arc<Kit>>,
}

impl Outfitter<'_> {
    /// The kit for the subject's blocks as they are now. It must last as many rounds as
    /// `rounds_for` their count.
    /// `catalogue` is brought up to date with whatever is stored.
    pub async fn equip(
        &self,
        catalogue: &mut Catalogue,
        rounds_for: impl Fn(u64) -> u32,
    ) -> Result<(Equipment, Option<Preparation>), Error> {
        let index = self.index(catalogue).await?;
        let ids = match &index {
            Some((_, index)) => index.ids().map(Vec::from).collect(),
            None => self.subject.slices(catalogue)?,
        };
        if ids.len() > MAX_BLOCKS {
            return Err(AuditError::TooManyBlocks(self.subject.name()).into());
        }
        let needed = if self.scheme == Scheme::Bjo { rounds_for(ids.len() as u64) } else { 0 };
        if needed > BJO_ROUNDS {
            return Err(AuditError::TooFewSentinels { needed, supply: BJO_ROUNDS }.into());
        }
        let is_usable = |found: &Equipment| sentinels::left(found).len() >= needed as usize;
        let is_current = |found: &Equipment| found.kit.blocks().map(|(id, _)| id).eq(&ids);
        let preparation = match self.stored(catalogue, &index).await? {
            Some(found) if is_current(&found) && is_usable(&found) => return Ok((found, None)),
            Some(old)
                if self.scheme == Scheme::Dpdp && old.material.updates.len() < MAX_KIT_UPDATES =>
            {
                self.update(catalogue, old, (&index, &ids)).await?
            }
            old => self.prepare(catalogue, old, (&index, &ids)).await?,
        };
        self.refresh(catalogue).await?;
        let found = self.stored(catalogue, &index).await?.filter(is_current);
        Ok((found.ok_or_else(|| self.unprepared())?, Some(preparation)))
    }

    /// A pin's CID index. One that an interrupted import did not store is made now.
    async fn index(&self, catalogue: &mut Catalogue) -> Result<Indexed, Error> {
        let Subject { history, recipe, root: Some(root) } = self.subject else { return Ok(None) };
        let pin = Held { root: *root, history: history.clone(), recipe: recipe.clone() };
        if let Some(found) = pin.index_recipe(catalogue) {
            let bytes =
                self.client.attached(catalogue, std::slice::from_ref(&found)).await?.concat();
            let index = CidIndex::from_bytes(&bytes).map_err(|cause| self.malformed(cause))?;
            if index.records() == recipe.records() {
                return Ok(Some((found, index)));
            }
        }
        let keys = self.owner()?;
        let index =
            CidIndex::new(recipe.records(), self.client.open_pin(catalogue, &pin).await?.extents());
        self.client.attach(keys, (history, INDEX), &index.to_bytes()).await?;
        self.refresh(catalogue).await?;
        Ok(Some((pin.index_recipe(catalogue).ok_or_else(|| self.unprepared())?, index)))
    }

    async fn stored(
        &self,
        catalogue: &Catalogue,
        index: &Indexed,
    ) -> Result<Option<Equipment>, Error> {
        let find = |role: &str| attachments::find(catalogue, &self.subject.history, role);
        let Some((attachment, recipes)) = find(&self.scheme.to_string()) else { return Ok(None) };
        let parity = match find(PARITY).and_then(|(_, mut recipes)| recipes.pop()) {
            _ if self.scheme != Scheme::Bjo => Vec::new(),
            Some(recipe) => recipe.records(),
            None => return Ok(None),
        };
        let index = index.as_ref().map(|(recipe, _)| recipe);
        let lens = recipes.iter().chain(index).map(|recipe| size_of(&recipe.details));
        let len = lens.fold(0, u64::saturating_add);
        if len > MAX_AUDIT_MATERIAL as u64 {
            return Err(AuditError::TooMuch.into());
        }
        let parts = self.client.attached(catalogue, &recipes).await?;
        let Some((first, updates)) = parts.split_first() else { return Ok(None) };
        let mut kit = Kit::decode(first)?;
        for update in updates {
            kit.apply(
                &Update::decode_all(&mut &update[..]).map_err(|cause| self.malformed(cause))?,
            )?;
        }
        if kit.scheme() != self.scheme {
            return Err(self.malformed("its kit is for another scheme"));
        }
        let material = Material {
            kit: recipes[0].records(),
            updates: recipes[1..].iter().map(Recipe::records).collect(),
            parity,
            index: index.map(Recipe::records).unwrap_or_default(),
        };
        Ok(Some(Equipment { kit: kit.into(), material, attachment, len }))
    }

    async fn prepare(
        &self,
        catalogue: &Catalogue,
        old: Option<Equipment>,
        (index, ids): (&Indexed, &[Vec<u8>]),
    ) -> Result<Preparation, Error> {
        let (client, keys, file, scheme) =
            (self.client, self.owner()?, &self.subject.history, self.scheme);
        let index = index.as_ref().map(|(_, index)| index.clone());
        let blocks = client.read_blocks(catalogue, (self.subject, index), ids.iter()).await?;
        let root =
            self.subject.root.map_or_else(|| file.filed.file.id.0.into(), |root| root.to_bytes());
        let (secret, all, like) =
            (secret_of(keys), ids.to_vec(), old.map(|old| old.kit).or(self.like.clone()));
        client.report(Progress::Tagging);
        let prepared = blocking(move || {
            Ok(tacet_pdp::prepare(scheme, &secret, &root, &all, &blocks, like.as_deref())?)
        });
        let (prepared, role) = (prepared.await?, scheme.to_string());
        if prepared.bytes.len() > MAX_AUDIT_MATERIAL {
            return Err(AuditError::TooMuch.into());
        }

        // The kit goes first and comes last, so that one which is there has its own parity.
        client.detach(keys, (catalogue, file), |other| other != role).await?;
        let mut stored = Vec::new();
        if scheme == Scheme::Bjo {
            client.detach(keys, (catalogue, file), |other| other != PARITY).await?;
            stored.push(client.attach(keys, (file, PARITY), &prepared.parity).await?);
        }
        stored.push(client.attach(keys, (file, &role), &prepared.bytes).await?);
        Ok(self.preparation((ids.len(), 0, 0), &stored))
    }

    /// Has a miner prove the changes to its skip list, and stores them for all members to make.
    async fn update(
        &self,
        catalogue: &Catalogue,
        old: Equipment,
        (index, ids): (&Indexed, &[Vec<u8>]),
    ) -> Result<Preparation, Error> {
        let (client, keys, file) = (self.client, self.owner()?, &self.subject.history);
        let known: HashSet<_> = old.kit.blocks().map(|(id, _)| id).collect();
        let new: Vec<_> = ids.iter().filter(|id| !known.contains(&id[..])).collect();
        let index = index.as_ref().map(|(_, index)| index.clone());
        let blocks = client.read_blocks(catalogue, (self.subject, index), new.into_iter()).await?;
        let (secret, all, info) =
            (secret_of(keys), ids.to_vec(), catalogue.pool(file.pool)?.info.clone());
        client.report(Progress::Tagging);
        let dialer = client.dialer.clone();
        let update = blocking(move || {
            let mut failures = MinerFailures::default();
            for miner in &info.members {
                let mut asker = Asker::new(&dialer, miner, vec![old.material.clone()]);
                match tacet_pdp::update(&old.kit, &secret, &all, &blocks, &mut |asked| {
                    asker.relay(asked)
                }) {
                    Ok(update) => return Ok(update),
                    Err(error) if is_miners_fault(&error) => {
                        failures.0.insert(miner.id, asker.fault())
                    }
                    Err(error) => return Err(error.into()),
                };
            }
            Err(AuditError::UpdateUnproved { pool: info.id, failures }.into())
        });
        let update = update.await?;
        let stored =
            client.attach(keys, (file, &self.scheme.to_string()), &update.encode()).await?;
        Ok(self.preparation(update.counts(), &[stored]))
    }

    fn preparation(
        &self,
        (inserted, modified, deleted): (usize, usize, usize),
        stored: &[Stored],
    ) -> Preparation {
        Preparation {
            name: self.subject.name(),
            inserted,
            modified,
            deleted,
            stored_bytes: stored.iter().map(|one| one.stored_bytes).sum(),
            cost: stored.iter().map(|one| one.cost).fold(0, Balance::saturating_add),
        }
    }

    async fn refresh(&self, catalogue: &mut Catalogue) -> Result<(), Error> {
        *catalogue = self.client.catalogue(self.client.node.finalized().await?, None).await?;
        Ok(())
    }

    fn owner(&self) -> Result<&Keys, Error> {
        self.subject.owner(self.keys).ok_or_else(|| self.unprepared())
    }

    fn unprepared(&self) -> Error {
        AuditError::Unprepared { name: self.subject.name(), scheme: self.scheme }.into()
    }

    fn malformed(&self, cause: impl ToString) -> Error {
        Error::Malformed { name: self.subject.name(), cause: cause.to_string() }
    }
}

/// A pin's CID index, and how it is stored.
type Indexed = Option<(Recipe, CidIndex)>;
