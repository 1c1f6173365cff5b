//! How a collection is doing, by the chain and by asking its members.

use crate::{
    Collection, Holder,
    retrieval::{Attempt, Retrieval},
};
use futures::{StreamExt, TryStreamExt, stream};
use serde::Serialize;
use tacet_core::{MinerId, PoolId};
use tacet_engine::MinerFailures;
use tacet_fountain::{Span, Vector};
use tacet_native::{Address, Error, Keys, Name, Native, random_bytes};
use tacet_wire::{MinerError, Refusal};

/// How many random blocks a group is asked for. Each finds a spoiled row with probability one half.
const PROBES: usize = 8;

/// How one member is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Health {
    /// It answers, and nothing was found wrong.
    Sound,
    /// Its group's answers make wrong blocks. A repair finds which member's do.
    Suspect,
    /// Its reply was wrong.
    Lying,
    /// It does not answer.
    Silent,
    /// It answers that it has lost some of its rows.
    Lacking,
    /// Its rows were never stored, or their term ran out.
    Unstored,
    /// Its pool is lost.
    Lost,
}

/// One member of a collection.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct MemberStatus {
    /// Its group, counted from 0.
    pub group: usize,
    /// Its pool.
    pub pool: PoolId,
    /// That pool's miner, unless it is lost.
    pub miner: Option<MinerId>,
    /// Who runs that miner.
    pub operator: Option<Address>,
    /// How many rows it should hold.
    pub rows: usize,
    /// How it is doing.
    pub health: Health,
    /// Why it did not answer.
    pub failure: Option<String>,
}

/// How a collection is doing.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CollectionStatus {
    /// Its name.
    pub name: Name,
    /// How many files it has.
    pub files: usize,
    /// Their bytes.
    pub size: u64,
    /// How many blocks those are cut into.
    pub blocks: usize,
    /// The bytes of files in a block.
    pub block_len: u32,
    /// The rank of the sound members' rows. With as much as `blocks`, everything can be decoded.
    pub rank: usize,
    /// The most colluding operators that a read can hide from now. None if no group is whole.
    pub colluding: Option<usize>,
    /// Group after group.
    pub members: Vec<MemberStatus>,
}

/// What asking every member showed.
pub struct Survey {
    pub failures: MinerFailures,
    /// The groups whose members all answered, and made wrong blocks.
    pub wrong: Vec<usize>,
}

impl Survey {
    pub fn health(&self, holder: &Holder) -> Health {
        let Some(miner) = &holder.miner else { return Health::Lost };
        match self.failures.0.get(&miner.id) {
            Some(MinerError::WrongReply) => Health::Lying,
            Some(MinerError::Refused(Refusal::Lacking)) => Health::Lacking,
            Some(_) => Health::Silent,
            None if holder.records.is_none() => Health::Unstored,
            None if self.wrong.contains(&holder.group) => Health::Suspect,
            None => Health::Sound,
        }
    }
}

/// Asks every member of a collection for random blocks.
pub async fn status(
    host: &Native,
    keys: Option<&Keys>,
    target: &Name,
) -> Result<CollectionStatus, Error> {
    let collection = Collection::find(host, keys, target).await?;
    let Collection { name, manifest, code, holders, .. } = &collection;
    let (outline, survey) = (collection.outline()?, survey(host, &collection).await?);
    let is_sound = |holder: &Holder| survey.health(holder) == Health::Sound;

    let (sound, mut span) = (holders.iter().filter(|holder| is_sound(holder)), Span::default());
    let mut vectors = sound.flat_map(|one| code.vectors(one.place, one.member.serial));
    while span.rank() < manifest.blocks()
        && let Some(vector) = vectors.next()
    {
        span.insert(&vector);
    }
    let whole = collection.choices(|group| group.iter().all(is_sound)).map(u32::count_ones).max();
    let member = |holder @ Holder { miner, .. }: &Holder| MemberStatus {
        group: holder.group,
        pool: holder.member.pool,
        miner: miner.as_ref().map(|miner| miner.id),
        operator: miner.as_ref().map(|miner| miner.operator.into()),
        rows: code.rows_at(holder.place).len(),
        health: survey.health(holder),
        failure: miner.as_ref().and_then(|it| Some(survey.failures.0.get(&it.id)?.to_string())),
    };
    Ok(CollectionStatus {
        name: name.clone(),
        files: outline.extents().len(),
        size: outline.size(),
        blocks: manifest.blocks(),
        block_len: manifest.block_len,
        rank: span.rank(),
        colluding: whole.and_then(|whole| (whole as usize).checked_sub(1)),
        members: holders.iter().map(member).collect(),
    })
}

pub async fn survey(host: &Native, collection: &Collection) -> Result<Survey, Error> {
    let retrieval = Retrieval::new(host, collection, 0);
    let probes = (0..collection.manifest.groups()).map(|group| retrieval.probe(group));
    let attempts: Vec<_> = stream::iter(Vec::from_iter(probes)).buffered(2).try_collect().await?;
    let mut survey = Survey { failures: MinerFailures::default(), wrong: Vec::new() };
    for (group, attempt) in attempts.into_iter().enumerate() {
        match attempt {
            Attempt::Right(_) => {}
            Attempt::Wrong => survey.wrong.push(group),
            Attempt::Failed(failures) => survey.failures.0.extend(failures.0),
        }
    }
    Ok(survey)
}

impl Retrieval<'_> {
    async fn probe(&self, group: usize) -> Result<Attempt, Error> {
        let (members, blocks) = (self.collection.group(group), self.collection.manifest.blocks());
        if members.iter().all(Holder::has_rows) {
            let random = |_| Ok(usize::from_le_bytes(random_bytes()?) % blocks);
            let wanted = (0..PROBES.min(self.batch_len())).map(random);
            let wanted = wanted.collect::<Result<Vec<_>, Error>>()?;
            return Ok(match self.blocks(&[(group, &self.solve(group).await?)], &wanted).await? {
                Attempt::Right(_) => Attempt::Right(Vec::new()),
                other => other,
            });
        }
        // A part of a group makes no block, but can show that it is there.
        let mut failures = MinerFailures::default();
        for holder in members {
            let nothing = [Vector::zero(self.collection.code.rows_at(holder.place).len())];
            let reply = match (&holder.miner, &holder.records) {
                (Some(_), Some(_)) => self.ask(holder, &nothing).await.map(drop),
                (Some(miner), None) => self.host.dialer.open(miner).await.map(drop),
                (None, _) => Ok(()),
            };
            reply.unwrap_or_else(|error| holder.blame(&mut failures, error));
        }
        Ok(Attempt::Failed(failures))
    }
}
