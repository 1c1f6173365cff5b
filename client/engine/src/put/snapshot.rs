//! All that a change to one file needs to know of the chain, read at one finalized block.

use super::{Draft, PlanError, PutOptions};
use crate::{
    Clock, Name, Owner,
    catalogue::{Catalogue, LookupError, Reach},
    chain::{self, Block, Node},
    history::{History, ReadingKeys},
    placement::SoundMiners,
};
use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};
use tacet_core::{Account, BlockNumber, Fid, Parameters, PoolId, api};

/// The chain as one owner's change to one file sees it.
pub struct Snapshot {
    /// Every pool, with the tables and indexes that the change needs.
    pub catalogue: Catalogue,
    /// The block from which terms are counted.
    pub head: Block,
    /// The block at which the catalogue was read.
    pub(super) taken: BlockNumber,
    /// Those among which a pool may be chosen. They are read only for a file that needs one.
    pub sound: SoundMiners,
    pub(super) parameters: Parameters,
    pub(super) owner: Account,
    /// When each live record of the file expires.
    pub(super) expiries: BTreeMap<Fid, BlockNumber>,
    /// The owner's records that the file's pool has declared lost.
    pub(super) lost: BTreeSet<Fid>,
}

impl Snapshot {
    /// Reads the chain, once what an interrupted command did to `name` is finalized and indexed.
    pub async fn take<O: Owner>(owner: &O, name: &Name, reach: Reach) -> Result<Self, O::Error> {
        let host = owner.host();
        loop {
            let head = chain::settle(owner).await?;
            let catalogue = reach.sync(owner, head, name).await?;
            let parameters = host.view(head, api::parameters()).await?;
            let (sound, expiries, lost) = Default::default();
            let mut snapshot = Self {
                catalogue,
                head,
                taken: head.number,
                sound,
                parameters,
                owner: owner.account(),
                expiries,
                lost,
            };

            let mut needs_pool = !matches!(reach, Reach::File(Some(_)));
            if let Ok(file) = snapshot.catalogue.own(owner.keys(), name) {
                snapshot.track(owner, file.pool, file.filed.records().copied().collect()).await?;
                let (pool, newest) = (snapshot.catalogue.pool(file.pool)?, file.newest_records()?);
                let unproved =
                    newest.iter().filter(|&&fid| pool.place(owner.account(), fid).is_none());
                let unproved: Vec<Fid> = unproved.copied().collect();
                let is_served = !pool.info.pool.is_lost() && !pool.info.pool.is_suspended();
                if snapshot.expiry(&unproved).is_some() && is_served {
                    owner.records(file.pool).until_proved(head, &unproved).await?;
                    continue;
                }
                needs_pool &= !file.is_exactly(name) || snapshot.expiry(&newest).is_none();
            }
            if needs_pool {
                snapshot.sound = SoundMiners::read(host, head, &snapshot.catalogue).await?;
            }
            return Ok(snapshot);
        }
    }

    /// Makes these the file's records, for a change that found its file otherwise than by name.
    pub async fn track<O: Owner>(
        &mut self,
        owner: &O,
        pool: PoolId,
        records: Vec<Fid>,
    ) -> Result<(), O::Error> {
        self.expiries = owner.records(pool).expiries(self.head, &records).await?;
        self.lost = chain::faults::lost(owner.host(), self.head, pool, self.owner).await?;
        Ok(())
    }

    /// Moves `head` on, after a download or other long work. A term that was counted from the old one
    /// would outlast the file's other versions, and nodes keep only 256 finalized states.
    pub async fn catch_up<N: Node>(&mut self, node: &N) -> Result<(), N::Error> {
        self.head = node.finalized().await?;
        Ok(())
    }

    /// The file that a put of `name` adds to, or a new one. A file that has expired or been lost makes way.
    pub fn draft(
        &self,
        keys: &ReadingKeys,
        name: &Name,
        options: &PutOptions,
    ) -> Result<Draft, PlanError> {
        let Some(file) = self.catalogue.namesake(keys, name)? else {
            return Draft::new(keys, name, options.public);
        };
        if self.expiry(&file.newest_records()?).is_none() {
            return Ok(Draft::new(keys, &file.name, options.public)?.replacing(file));
        }
        let (name, pool) = (name.clone(), file.pool);
        let seats = self.catalogue.pool(pool)?.info.pool.seats.len();
        let is_elsewhere = options.pool.is_some_and(|asked| asked != pool)
            || options.replicas.is_some_and(|asked| asked as usize != seats);
        match (file.is_public(), options.public) {
            (true, false) => Err(PlanError::IsPublic(name)),
            (false, true) => Err(PlanError::IsPrivate(name)),
            _ if is_elsewhere => Err(PlanError::OtherPool { name, pool }),
            _ => Ok(self.draft_of(file)?),
        }
    }

    /// The tracked file as it stands, unless it has expired or been lost.
    pub fn draft_of(&self, file: History) -> Result<Draft, LookupError> {
        let newest = file.newest_records()?;
        // A version that built on these could not be read, though its base may be in the cache.
        if newest.iter().any(|fid| self.lost.contains(fid)) {
            return Err(LookupError::Damaged(file.name));
        }
        let expires = self.expiry(&newest);
        let expires = expires.ok_or_else(|| LookupError::Gone(file.name.clone()))?;
        Ok(Draft::of(self.catalogue.pool(file.pool)?, file, expires))
    }

    /// The clock as of `head`.
    pub fn clock(&self) -> Clock {
        Clock { now: self.head.number, parameters: self.parameters }
    }

    /// Whether a record of the tracked file is live, and has not been lost.
    pub(crate) fn is_sound(&self, record: Fid) -> bool {
        self.expiries.contains_key(&record) && !self.lost.contains(&record)
    }

    /// When the first of the tracked file's live records expires.
    pub(crate) fn first_expiry(&self) -> Option<BlockNumber> {
        self.expiries.values().copied().min()
    }

    /// When the first of these records expires, if all are live.
    pub(crate) fn expiry(&self, records: &[Fid]) -> Option<BlockNumber> {
        records.iter().map(|fid| self.expiries.get(fid).copied()).min().flatten()
    }
}
