//! Finding a subject's kit, and preparing or updating it if need be.

use crate::{
    challenger::{Challenger, is_miners_fault},
    secret_of, sentinels,
    subject::Subject,
};
use codec::{DecodeAll, Encode};
use serde::Serialize;
use std::{collections::HashSet, sync::Arc};
use tacet_core::Balance;
use tacet_engine::{
    Host, MinerFailures, Owner, Progress,
    attachments::{self, Parent, detach},
    catalogue::{self, Catalogue},
    cost,
    history::{History, Recipe, size_of},
    kind::Role,
};
use tacet_native::{Error, Keys, Name, Native, NativeOwner, blocking, error::AuditError};
use tacet_pdp::{BJO_ROUNDS, Kit, MAX_BLOCKS, Scheme, Update};
use tacet_pins::StoredPin;
use tacet_wire::{CidIndex, MAX_AUDIT_MATERIAL, MAX_KIT_UPDATES, Material};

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
pub struct StoredKit {
    pub kit: Arc<Kit>,
    pub material: Material,
    /// The attachment that holds it.
    pub attachment: History,
    /// What a miner must read of it.
    pub len: u64,
}

/// A kit that is fit for an audit.
pub enum Ensured {
    Found(StoredKit),
    /// It has just been stored, in this attachment.
    Prepared(Preparation, History),
}

/// Where one subject's kit for one scheme comes from: its pool, or its owner's work.
pub struct KitSource<'a> {
    pub host: &'a Native,
    pub keys: Option<&'a Keys>,
    pub subject: &'a Subject,
    pub scheme: Scheme,
    /// Another kit of this account's, which spares the search for its RSA key.
    pub like: Option<Arc<Kit>>,
}

impl KitSource<'_> {
    /// The kit for the subject's blocks as they are now. It must last as many rounds as
    /// `rounds_for` their count. `catalogue` is brought up to date with whatever is stored.
    pub async fn find_or_prepare(
        &self,
        catalogue: &mut Catalogue,
        rounds_for: impl Fn(u64) -> u32,
    ) -> Result<(StoredKit, Option<Preparation>), Error> {
        let preparation = match self.ensure(catalogue, rounds_for).await? {
            Ensured::Found(found) => return Ok((found, None)),
            Ensured::Prepared(preparation, _) => preparation,
        };
        self.refresh(catalogue).await?;
        let index = self.index(catalogue).await?;
        Ok((
            self.stored(catalogue, &index).await?.ok_or_else(|| self.unprepared())?,
            Some(preparation),
        ))
    }

    /// The same, but a kit that had to be stored is not read back.
    pub async fn ensure(
        &self,
        catalogue: &mut Catalogue,
        rounds_for: impl Fn(u64) -> u32,
    ) -> Result<Ensured, Error> {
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
        let is_usable = |found: &StoredKit| sentinels::left(found).len() >= needed as usize;
        let is_current = |found: &StoredKit| found.kit.blocks().map(|(id, _)| id).eq(&ids);
        Ok(match self.stored(catalogue, &index).await? {
            Some(found) if is_current(&found) && is_usable(&found) => Ensured::Found(found),
            Some(old)
                if self.scheme == Scheme::Dpdp && old.material.updates.len() < MAX_KIT_UPDATES =>
            {
                self.update(catalogue, old, &index, &ids).await?
            }
            old => self.prepare(catalogue, old, &index, &ids).await?,
        })
    }

    /// A pin's CID index. One that an interrupted import did not store is made now.
    async fn index(&self, catalogue: &mut Catalogue) -> Result<Indexed, Error> {
        let Subject { history, recipe, root: Some(root) } = self.subject else { return Ok(None) };
        let pin = StoredPin { root: *root, history: history.clone(), recipe: recipe.clone() };
        if let Some(found) = pin.index_recipe(catalogue) {
            let bytes =
                attachments::read_cached(self.host, catalogue, std::slice::from_ref(&found))
                    .await?
                    .concat();
            let index = CidIndex::from_bytes(&bytes).map_err(|cause| self.malformed(cause))?;
            if index.records() == recipe.records() {
                return Ok(Some((found, index)));
            }
        }
        let owner = self.owner()?;
        let index =
            CidIndex::new(recipe.records(), pin.read(self.host, catalogue).await?.extents());
        let stored = Parent::find(&owner, history)
            .await?
            .attach(&owner, Role::Index, &index.to_bytes())
            .await?;
        self.refresh(catalogue).await?;
        Ok(Some((stored.history.recipe(stored.version)?, index)))
    }

    async fn stored(
        &self,
        catalogue: &Catalogue,
        index: &Indexed,
    ) -> Result<Option<StoredKit>, Error> {
        let find = |role| attachments::find(catalogue, &self.subject.history, role);
        let Some((attachment, recipes)) = find(role_of(self.scheme)) else { return Ok(None) };
        let parity = match find(Role::Parity).and_then(|(_, mut recipes)| recipes.pop()) {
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
        let parts = attachments::read_cached(self.host, catalogue, &recipes).await?;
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
        Ok(Some(StoredKit { kit: kit.into(), material, attachment, len }))
    }

    async fn prepare(
        &self,
        catalogue: &Catalogue,
        old: Option<StoredKit>,
        index: &Indexed,
        ids: &[Vec<u8>],
    ) -> Result<Ensured, Error> {
        let (host, owner, file, scheme) =
            (self.host, &self.owner()?, &self.subject.history, self.scheme);
        let index = index.as_ref().map(|(_, index)| index.clone());
        let blocks = self.subject.read_blocks(host, catalogue, index, ids.iter()).await?;
        let root =
            self.subject.root.map_or_else(|| file.filed.file.id.0.into(), |root| root.to_bytes());
        let (secret, all, like) =
            (secret_of(&owner.keys), ids.to_vec(), old.map(|old| old.kit).or(self.like.clone()));
        host.report(Progress::Tagging);
        let prepared = blocking(move || {
            Ok(tacet_pdp::prepare(scheme, &secret, &root, &all, &blocks, like.as_deref())?)
        });
        let (prepared, role) = (prepared.await?, role_of(scheme));
        if prepared.bytes.len() > MAX_AUDIT_MATERIAL {
            return Err(AuditError::TooMuch.into());
        }

        // The old kit is removed first and the new one stored last, so no kit ever has another's parity.
        let (parent, role, prepared) = (&Parent::find(owner, file).await?, &role, &prepared);
        let carry_out = |owner: NativeOwner| async move {
            detach(&owner, catalogue, file, |old| old == role).await?;
            let mut parity_bytes = 0;
            if scheme == Scheme::Bjo {
                detach(&owner, catalogue, file, |old| *old == Role::Parity).await?;
                parity_bytes =
                    parent.attach(&owner, Role::Parity, &prepared.parity).await?.stored_bytes;
            }
            Ok((parity_bytes, parent.attach(&owner, role.clone(), &prepared.bytes).await?))
        };
        let (parity_bytes, kit) = cost::afford(owner, carry_out).await?;
        let preparation = self.preparation(owner, parity_bytes + kit.stored_bytes).await;
        Ok(Ensured::Prepared(Preparation { inserted: ids.len(), ..preparation }, kit.history))
    }

    /// Has a miner prove the changes to its skip list, and stores them for all members to make.
    async fn update(
        &self,
        catalogue: &Catalogue,
        old: StoredKit,
        index: &Indexed,
        ids: &[Vec<u8>],
    ) -> Result<Ensured, Error> {
        let (host, owner, file) = (self.host, &self.owner()?, &self.subject.history);
        let known: HashSet<_> = old.kit.blocks().map(|(id, _)| id).collect();
        let new: Vec<_> = ids.iter().filter(|id| !known.contains(&id[..])).collect();
        let index = index.as_ref().map(|(_, index)| index.clone());
        let blocks = self.subject.read_blocks(host, catalogue, index, new.into_iter()).await?;
        let (secret, all, info) =
            (secret_of(&owner.keys), ids.to_vec(), catalogue.pool(file.pool)?.info.clone());
        host.report(Progress::Tagging);
        let dialer = host.dialer.clone();
        let update = blocking(move || {
            let mut failures = MinerFailures::default();
            for miner in &info.members {
                let mut challenger = Challenger::new(&dialer, miner, vec![old.material.clone()]);
                match tacet_pdp::update(&old.kit, &secret, &all, &blocks, &mut |asked| {
                    challenger.relay(asked)
                }) {
                    Ok(update) => return Ok(update),
                    Err(error) if is_miners_fault(&error) => {
                        failures.0.insert(miner.id, challenger.fault())
                    }
                    Err(error) => return Err(error.into()),
                };
            }
            Err(AuditError::UpdateUnproved { pool: info.id, failures }.into())
        });
        let update = update.await?;
        let stored = Parent::find(owner, file)
            .await?
            .attach(owner, role_of(self.scheme), &update.encode())
            .await?;
        let (inserted, modified, deleted) = update.counts();
        let preparation = self.preparation(owner, stored.stored_bytes).await;
        Ok(Ensured::Prepared(
            Preparation { inserted, modified, deleted, ..preparation },
            stored.history,
        ))
    }

    async fn preparation(&self, owner: &NativeOwner, stored_bytes: u64) -> Preparation {
        Preparation {
            name: self.subject.name(),
            inserted: 0,
            modified: 0,
            deleted: 0,
            stored_bytes,
            cost: owner.purse().spent().await.rent,
        }
    }

    async fn refresh(&self, catalogue: &mut Catalogue) -> Result<(), Error> {
        *catalogue = catalogue::sync(self.host, None).await?;
        Ok(())
    }

    fn owner(&self) -> Result<NativeOwner, Error> {
        self.subject
            .owner(self.keys)
            .map(|keys| self.host.owner(keys))
            .ok_or_else(|| self.unprepared())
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

/// A kit's role has its scheme's name.
fn role_of(scheme: Scheme) -> Role {
    Role::decode(&scheme.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_scheme_has_a_role_that_the_engine_knows() {
        let schemes = [Scheme::SPdp, Scheme::Dpdp, Scheme::SwPriv, Scheme::SwPub, Scheme::Bjo];
        let roles = [Role::SPdpKit, Role::DpdpKit, Role::SwPrivKit, Role::SwPubKit, Role::BjoKit];
        assert_eq!(schemes.map(role_of), roles);
    }
}
