//! Reading one path of a collection, so that nobody learns which.
//!
//! What is sent depends on the path only through a padded count of blocks. As in any read, the
//! talking is over before anything is decrypted.

use crate::{
    Collection, DEFAULT_COLLUDING, Holder,
    blocks::Stack,
    outline::Outline,
    retrieval::{Attempt, Retrieval},
};
use serde::Serialize;
use std::{
    collections::{BTreeMap, BTreeSet, btree_map::Entry},
    ops::Range,
    sync::Arc,
};
use tacet_core::MinerId;
use tacet_engine::{
    Host, MinerFailures,
    read::{Exposure, Via},
};
use tacet_native::{
    Error, Item, Keys, Name, Native, Warning,
    blob::Blob,
    blocking,
    error::collection::{CollectionError, MAX_GROUPS},
};
use tacet_tree::Tree;

/// How many choices of groups may answer wrongly before a read gives up.
const MAX_WRONG: usize = 32;

/// How to read from a collection.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct CollectionReadOptions {
    /// How many operators may compare their queries and still learn nothing. One group more than
    /// that is asked, and never fewer. With 0 the read is plain, and the miners see the blocks.
    pub colluding: usize,
    /// Whether to fetch and decode every block, which hides the path from all miners together and
    /// needs no whole group. That is also done when it moves fewer bytes.
    pub whole: bool,
}

impl Default for CollectionReadOptions {
    fn default() -> Self {
        Self { colluding: DEFAULT_COLLUDING, whole: false }
    }
}

/// What happened in a read from a collection.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CollectionRead {
    /// The collection.
    pub name: Name,
    /// The bytes of the files that were read.
    pub size: u64,
    /// Always XOR.
    pub via: Via,
    /// Whether every block was fetched and decoded.
    pub whole: bool,
    /// How many blocks were fetched, padding included.
    pub blocks: usize,
    /// How many colluding operators learn nothing, unless it was read whole.
    pub colluding: Option<usize>,
    /// How many files' reads look the same to those, this one's included.
    pub hidden_among: usize,
    /// The bytes of requests sent to members.
    pub sent_bytes: u64,
    /// The bytes of their answers.
    pub received_bytes: u64,
    /// The miners whose replies are known to be wrong.
    pub liars: Vec<MinerId>,
    /// The miners of the groups that were dropped for a wrong sum. One that lies only at times may
    /// not be among them.
    pub suspects: Vec<MinerId>,
    /// The miners that were asked, and refused or did not reply in time.
    pub silent: Vec<MinerId>,
}

/// A set of groups, one bit for each.
type Choice = u32;

/// What a read has learnt about the members. None of it depends on the blocks that it wants.
#[derive(Default)]
pub(crate) struct Findings {
    failures: MinerFailures,
    wrong: Vec<Choice>,
    /// The choice that last gave right blocks.
    right: Choice,
}

/// A path that a collection has. None of its blocks has been asked for.
pub struct Part {
    /// The name of the item that it is read as.
    pub name: Name,
    /// Whether that is a folder.
    pub is_folder: bool,
    collection: Collection,
    outline: Outline,
    path: Vec<u8>,
}

/// Finds the file or folder at `path` in a collection's manifest.
pub async fn locate(
    host: &Native,
    keys: Option<&Keys>,
    target: &Name,
    path: &[u8],
) -> Result<Part, Error> {
    let collection = Collection::find(host, keys, target).await?;
    let outline = collection.outline()?;
    let (name, is_folder) = (collection.name.clone().of_part(path)?, outline.is_folder(path)?);
    Ok(Part { name, is_folder, collection, outline, path: path.into() })
}

/// Reads what [`locate`] has found.
pub async fn read(
    host: &Native,
    part: Part,
    options: CollectionReadOptions,
) -> Result<(Item, CollectionRead), Error> {
    // Otherwise the node would see how long the wanted path takes to write.
    host.hang_up().await;
    let Part { collection, mut outline, path, is_folder, .. } = part;
    let manifest = collection.manifest.clone();
    let extent = outline.extent(&path)?;
    let wanted = collection.blocks_for(&extent, options);
    let look_alikes = outline
        .extents()
        .filter(|other| {
            collection.blocks_for(other, options).map(|it| it.len())
                == wanted.clone().map(|it| it.len())
        })
        .count();
    let is_plain = wanted.is_some() && options.colluding == 0;
    if look_alikes <= 1 && !is_plain && !is_folder {
        host.warn(Warning::Exposed(Exposure::Alone));
    }

    let (mut findings, answers) = (Findings::default(), collection.answers_for(options));
    let retrieval = Retrieval::new(
        host,
        &collection,
        wanted.clone().map_or(manifest.blocks(), |it| it.len() * answers),
    );
    let blocks = match wanted.clone() {
        Some(wanted) => {
            retrieval.read(&Vec::from_iter(wanted), options.colluding, &mut findings).await?
        }
        None => retrieval.gather(|_| false, &mut findings.failures).await?.into(),
    };

    let dropped = findings.wrong.iter().fold(0, |all, choice| all | choice) & !findings.right;
    let suspects = collection.members_of(dropped).filter_map(|holder| holder.miner.as_ref());
    let report = CollectionRead {
        name: collection.name.clone(),
        size: extent.end - extent.start,
        via: Via::Xor,
        whole: wanted.is_none(),
        blocks: wanted.clone().map_or(manifest.blocks(), |wanted| wanted.len()),
        colluding: wanted.map(|_| options.colluding),
        hidden_among: if is_plain { 1 } else { look_alikes.max(1) },
        sent_bytes: retrieval.sent.into_inner(),
        received_bytes: retrieval.received.into_inner(),
        liars: findings.failures.liars(),
        suspects: suspects.map(|miner| miner.id).collect(),
        silent: findings.failures.silent(),
    };
    let (name, home) = (report.name.clone(), host.home.clone());
    let item = blocking(move || {
        let mut content = blocks.plaintext(&manifest, extent.start);
        let (packed, ()) = Blob::make(&home, |out| outline.fill(&path, &mut content, out))?;
        Item::of_tree(name, Tree::open(packed)?).select(&path)
    });
    Ok((item.await?, report))
}

impl Collection {
    /// The blocks to ask for: those of `extent`, and their neighbours up to a power of two. There are
    /// none if all are to be fetched.
    fn blocks_for(
        &self,
        extent: &Range<u64>,
        options: CollectionReadOptions,
    ) -> Option<Range<usize>> {
        let (all, block_len) = (self.manifest.blocks(), u64::from(self.manifest.block_len));
        let first = usize::try_from(extent.start / block_len).ok()?;
        let count = (usize::try_from(extent.end.div_ceil(block_len)).ok()? - first).max(1);
        let count = if options.colluding == 0 { count } else { count.next_power_of_two() };
        let is_cheaper = count.saturating_mul(self.answers_for(options)) < all || count == 1;
        (is_cheaper && !options.whole).then(|| first.min(all - count)..(first + count).min(all))
    }

    /// How many answers make one block.
    fn answers_for(&self, options: CollectionReadOptions) -> usize {
        options.colluding.saturating_add(1).min(MAX_GROUPS + 1) * self.manifest.group_size()
    }

    fn members_of(&self, choice: Choice) -> impl Iterator<Item = &Holder> {
        self.holders.iter().filter(move |holder| choice >> holder.group & 1 == 1)
    }

    /// Every set of whole groups in which no operator has members of two. The chain says who the
    /// operators are, since a publisher could name one miner twice in order to watch its readers.
    pub(crate) fn choices(
        &self,
        is_whole: impl Fn(&[Holder]) -> bool,
    ) -> impl Iterator<Item = Choice> {
        let groups = 0..self.manifest.groups();
        let operators = |group: usize| {
            let miners = self.group(group).iter().filter_map(|holder| holder.miner.as_ref());
            miners.map(|miner| miner.operator).collect::<BTreeSet<_>>()
        };
        let operators = Vec::from_iter(groups.clone().map(operators));
        let set_of = |is_in: &dyn Fn(usize) -> bool| -> Choice {
            groups.clone().filter(|&group| is_in(group)).map(|group| 1 << group).sum()
        };
        let broken = set_of(&|group| !is_whole(self.group(group)));
        let rivals_of = |own: usize| {
            set_of(&|other| other != own && !operators[own].is_disjoint(&operators[other]))
        };
        let rivals = Vec::from_iter(groups.clone().map(rivals_of));
        (0..1 << groups.len()).filter(move |&choice: &Choice| {
            let is_apart = |group: usize| choice >> group & 1 == 0 || choice & rivals[group] == 0;
            choice & broken == 0 && (0..rivals.len()).all(is_apart)
        })
    }
}

impl Retrieval<'_> {
    /// Fetches `wanted` by XOR PIR. After a failure it turns to other groups, with fresh shares.
    pub(crate) async fn read(
        &self,
        wanted: &[usize],
        colluding: usize,
        findings: &mut Findings,
    ) -> Result<Arc<Stack>, Error> {
        let blocks = Arc::new(Stack::new(&self.host.home, self.collection.manifest.row_len())?);
        let mut solved = BTreeMap::new();
        for batch in wanted.chunks(self.batch_len()) {
            let bytes = loop {
                let choice = self.choose(colluding, findings)?;
                let numbers =
                    (0..self.collection.manifest.groups()).filter(|at| choice >> at & 1 == 1);
                for number in numbers.clone() {
                    if let Entry::Vacant(entry) = solved.entry(number) {
                        entry.insert(self.solve(number).await?);
                    }
                }
                let groups = Vec::from_iter(numbers.map(|number| (number, &solved[&number])));
                match self.blocks(&groups, batch).await? {
                    Attempt::Right(bytes) => {
                        findings.right = choice;
                        break bytes;
                    }
                    Attempt::Wrong => findings.wrong.push(choice),
                    Attempt::Failed(failures) => findings.failures.0.extend(failures.0),
                }
            };
            let (blocks, batch) = (blocks.clone(), batch.to_vec());
            blocking(move || {
                let mut each = batch.iter().zip(bytes.chunks(bytes.len() / batch.len()));
                each.try_for_each(|(&number, block)| blocks.write(number, 0, block))
            })
            .await?;
        }
        Ok(blocks)
    }

    /// The first set of `colluding` + 1 groups that has not failed.
    fn choose(&self, colluding: usize, findings: &Findings) -> Result<Choice, CollectionError> {
        let (name, failures) = (self.collection.name.clone(), findings.failures.clone());
        let is_ready = |holder: &Holder| holder.has_rows() && !holder.is_blamed(&failures);
        let choices = Vec::from_iter(self.collection.choices(|group| group.iter().all(is_ready)));
        let size = |choice: &Choice| choice.count_ones() as usize;
        let whole = choices.iter().map(size).max().unwrap_or(0);
        if whole <= colluding {
            return Err(CollectionError::NotPrivate { name, colluding, whole, failures });
        }
        let mut untried = choices.into_iter().filter(|choice| !findings.wrong.contains(choice));
        let choice = untried.find(|choice| size(choice) == colluding + 1);
        choice
            .filter(|_| findings.wrong.len() < MAX_WRONG)
            .ok_or(CollectionError::WrongAnswers(name))
    }
}
