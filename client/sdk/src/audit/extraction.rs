//! Rebuilding content from a miner's responses to challenges.

use super::{
    AuditError, Preparation, Scheme,
    asking::{Asker, is_miners_fault},
    check_allowed,
    equipping::Outfitter,
    members, secret_of,
    subject::Subject,
};
use crate::{
    Client, Error, Item, Keys, MAX_CONTENT_LEN, MinerFailures, Name, Progress,
    blob::Blob,
    blocking,
    get::{Spool, rebuild},
    host::SpoolFile,
    ipfs::{Cid, Heap, as_v1, item, pack, parse_cid},
};
use std::path::Path;
use tacet_core::{Fid, Leaf, MinerId};
use tacet_engine::Host;

/// How to rebuild content.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ExtractOptions {
    /// The proof to ask for.
    pub scheme: Scheme,
    /// Whether a pin comes as a CAR even if it is a UnixFS file. A named file comes as it was put.
    pub as_car: bool,
    /// The only member to ask. By default, each until one gives enough sound responses.
    pub miner: Option<MinerId>,
}

impl ExtractOptions {
    /// The defaults, for one scheme.
    pub fn new(scheme: Scheme) -> Self {
        Self { scheme, as_car: false, miner: None }
    }
}

/// Content that has been rebuilt, and checked against its hashes.
#[non_exhaustive]
pub struct Extracted {
    /// The content.
    pub item: Item,
    /// What had to be stored first.
    pub prepared: Option<Preparation>,
    /// The miner whose responses it came from.
    pub miner: MinerId,
    /// How many responses it was asked for.
    pub responses: u64,
    /// How many of them were wrong, or did not come.
    pub spoiled: u64,
    /// The bytes of those that came.
    pub received_bytes: u64,
}

impl Client {
    /// Rebuilds `target` from one miner's audit responses alone. It is prepared first if it never was.
    pub async fn extract(
        &self,
        keys: Option<&Keys>,
        target: &Name,
        ExtractOptions { scheme, as_car, miner }: ExtractOptions,
    ) -> Result<Extracted, Error> {
        if !scheme.extracts() {
            return Err(AuditError::NoExtractor(scheme).into());
        }
        let mut catalogue = self.catalogue(self.node.finalized().await?, None).await?;
        let subject = self.subject(&catalogue, keys, target)?;
        check_allowed(&subject, keys, scheme)?;
        let (pool, home, dialer) = (subject.history.pool, self.home.clone(), self.dialer.clone());
        let members = members(&catalogue, pool, miner)?;
        let outfitter = Outfitter { client: self, keys, subject: &subject, scheme, like: None };
        let (equipment, prepared) = outfitter.equip(&mut catalogue, |_| 0).await?;
        let root = subject.root.map(|root| as_typed(root, target));
        let places = subject.recipe.places(catalogue.pool(pool)?)?;
        let leaves: Vec<Leaf> = places.iter().map(|at| at.leaf).collect();
        let (secret, scratch) = (subject.owner(keys).map(secret_of), self.scratch()?);

        self.report(Progress::Challenging);
        blocking(move || {
            let mut failures = MinerFailures::default();
            for miner in members {
                let mut asker = Asker::new(&dialer, &miner, vec![equipment.material.clone()]);
                let extracted = Heap::make(&home, tacet_pdp::MAX_BLOCKS, |put| {
                    let mut ask = |asked: &_| asker.relay(asked);
                    Ok(tacet_pdp::extract(&equipment.kit, secret.as_ref(), &mut ask, put)?)
                });
                let (heap, counts) = match extracted {
                    Err(Error::Audit(AuditError::Scheme(error))) if is_miners_fault(&error) => {
                        failures.0.insert(miner.id, asker.fault());
                        continue;
                    }
                    extracted => extracted?,
                };
                let item = match root {
                    Some(root) => rebuild_pin(&heap, &root, as_car, &home)?,
                    None => rebuild_file(&heap, &subject, (&leaves, scratch), &home)?,
                };
                let (responses, spoiled, received_bytes) =
                    (counts.responses, counts.spoiled, asker.received_bytes);
                return Ok(Extracted {
                    item,
                    prepared,
                    miner: miner.id,
                    responses,
                    spoiled,
                    received_bytes,
                });
            }
            Err(AuditError::NotExtracted { pool, failures }.into())
        })
        .await
    }
}

/// A pin has its root as a CIDv1, and the user may know it by its CIDv0.
fn as_typed(root: Cid, target: &Name) -> Cid {
    let typed = str::from_utf8(target.as_bytes()).ok().and_then(|text| parse_cid(text).ok());
    typed.filter(|typed| as_v1(typed) == root).unwrap_or(root)
}

/// Opening the CAR checks every block against its CID.
fn rebuild_pin(heap: &Heap, root: &Cid, as_car: bool, home: &Path) -> Result<Item, Error> {
    let (bytes, _) = pack(heap, root, home)?;
    let car = tacet_ipfs::Car::open(bytes.rewound())?;
    // A few shared blocks can make a file of any length.
    let len = tacet_ipfs::file_len(&car, root)?.filter(|&len| len <= MAX_CONTENT_LEN);
    if !as_car && len.is_some() {
        let (file, _) = Blob::make(home, |out| Ok(tacet_ipfs::cat(&car, root, out)?))?;
        return item(root.to_string(), file);
    }
    item(format!("{root}.car"), bytes)
}

fn rebuild_file(
    heap: &Heap,
    subject: &Subject,
    (leaves, scratch): (&[Leaf], SpoolFile),
    home: &Path,
) -> Result<Item, Error> {
    let mut spool = Spool::new(scratch);
    for &leaf in leaves {
        let mut record = Vec::new();
        for id in tacet_wire::slice_ids(leaf.fid, leaf.len) {
            record.extend(heap.block(&id)?.unwrap_or_default());
        }
        if Fid::of(&record) != leaf.fid {
            return Err(Error::WrongFid(subject.name()));
        }
        spool.offer_record(Some(leaf), &record)?;
    }
    Item::new(subject.name(), rebuild::content(&spool, &subject.recipe, home)?)
}
