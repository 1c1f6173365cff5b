//! Answering `tacet audit`. All that it takes is in records which the owner pays for, so a restart
//! or a new member of the pool needs nothing more.

use crate::{
    blocking,
    body::RequestBody,
    queue::{Peer, Queue},
    storage::Storage,
};
use codec::DecodeAll;
use rayon::ThreadPoolBuilder;
use std::{io, ops::Range, sync::Arc};
use tacet_core::Fid;
use tacet_pdp::{Challenge, Kit, Update, matrix::Shape};
use tacet_wire::{
    AuditRequest, CidIndex, IndexError, MAX_AUDIT_MATERIAL, MAX_AUDIT_REQUEST_LEN,
    MAX_AUDIT_SUBJECTS, MAX_KIT_UPDATES, Material, MatrixRequest, Part, Refusal, locate, parts_of,
};
use tokio::sync::Mutex;

/// The most challenges that wait or are being answered.
const MAX_WAITING: usize = 16;

pub struct Responder {
    storage: Arc<Storage>,
    queue: Arc<Queue>,
    /// The kits of the last challenge, cached because an extraction sends thousands for the same
    /// ones. The lock also makes challenges run one at a time, which leaves the other cores to
    /// reads and to the chain's audits.
    last: Arc<Mutex<Option<Opened>>>,
}

struct Opened {
    subjects: Vec<Material>,
    kits: Vec<Kit>,
    indexes: Vec<CidIndex>,
}

impl Responder {
    pub fn new(storage: Arc<Storage>) -> Self {
        Self { storage, queue: Queue::new(MAX_WAITING), last: Arc::default() }
    }

    /// The proof, after its length.
    pub async fn answer(&self, peer: Peer, body: &mut RequestBody) -> Result<Vec<u8>, Refusal> {
        let _permit = self.queue.enter(peer, 1)?;
        let AuditRequest { subjects, challenge } = body.decode(MAX_AUDIT_REQUEST_LEN).await?;
        let challenge: Challenge = decode(&challenge)?;
        let (storage, mut last) = (self.storage.clone(), self.last.clone().lock_owned().await);
        blocking(move || {
            let kept = last.take().filter(|opened| opened.subjects == subjects);
            let opened = last.insert(kept.map_or_else(|| Opened::new(&storage, subjects), Ok)?);
            let (kits, disk) = (Vec::from_iter(&opened.kits), Disk { storage: &storage, opened });
            let proof = tacet_pdp::prove(&kits, &challenge, &disk, &disk).map_err(refusal)?;
            let len = u32::try_from(proof.len()).map_err(|_| Refusal::Failed)?;
            Ok([&len.to_le_bytes()[..], &proof].concat())
        })
        .await
    }

    /// The answer to a matrix audit.
    pub async fn multiply(&self, peer: Peer, body: &mut RequestBody) -> Result<Vec<u8>, Refusal> {
        let _permit = self.queue.enter(peer, 1)?;
        let MatrixRequest { records, challenge } = body.decode(MAX_AUDIT_REQUEST_LEN).await?;
        // Repeats are refused, so that a request costs at most one read of each stored record.
        let shape = Shape::new(records.iter().map(|&(_, len)| len)).ok();
        let shape =
            shape.filter(|_| records.is_sorted_by(|a, b| a.0 < b.0)).ok_or(Refusal::Malformed)?;
        let (storage, turn) = (self.storage.clone(), self.last.clone().lock_owned().await);
        let record = move |at: usize| storage.map(records[at].0, records[at].1).map(Row);
        blocking(move || {
            // This gets its own thread pool, so that waiting for a slow disk or a bucket does not
            // hold up private reads.
            let (_turn, threads) =
                (turn, ThreadPoolBuilder::new().build().map_err(|_| Refusal::Failed)?);
            threads
                .install(|| tacet_pdp::matrix::answer(&shape, challenge, record))
                .map_err(|_| Refusal::Lacking)
        })
        .await
    }
}

struct Row(Arc<tacet_store::Mapped>);

impl AsRef<[u8]> for Row {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl Opened {
    fn new(storage: &Storage, subjects: Vec<Material>) -> Result<Self, Refusal> {
        let is_long = |subject: &Material| subject.updates.len() > MAX_KIT_UPDATES;
        if subjects.len() > MAX_AUDIT_SUBJECTS || subjects.iter().any(is_long) {
            return Err(Refusal::Malformed);
        }
        let mut room = MAX_AUDIT_MATERIAL;
        let mut read = |records: &[Fid]| {
            records.iter().try_fold(Vec::new(), |mut all, &fid| {
                let record = storage.store.get(fid).ok().flatten().ok_or(Refusal::Lacking)?;
                // Even an empty record costs a seek.
                room = room.checked_sub(record.len().max(4096)).ok_or(Refusal::Malformed)?;
                all.extend(record);
                Ok::<_, Refusal>(all)
            })
        };
        let (mut kits, mut indexes) = (Vec::new(), Vec::new());
        for subject in &subjects {
            let mut kit = Kit::decode(&read(&subject.kit)?).map_err(refusal)?;
            for update in &subject.updates {
                kit.apply(&decode::<Update>(&read(update)?)?).map_err(refusal)?;
            }
            kits.push(kit);
            if !subject.index.is_empty() {
                indexes.push(CidIndex::from_bytes(&read(&subject.index)?).map_err(|error| {
                    match error {
                        IndexError::Newer(_) => Refusal::Unsupported,
                        _ => Refusal::Malformed,
                    }
                })?);
            }
        }
        Ok(Self { subjects, kits, indexes })
    }
}

/// Blocks and parity as the disk has them now, unchecked.
struct Disk<'a> {
    storage: &'a Storage,
    opened: &'a Opened,
}

impl Disk<'_> {
    fn join(&self, parts: Option<Vec<Part>>) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        for (fid, range) in parts.ok_or(io::ErrorKind::NotFound)? {
            let part = self.storage.store.get_part(fid, range).map_err(io::Error::other)?;
            bytes.extend(part.ok_or(io::ErrorKind::NotFound)?);
        }
        Ok(bytes)
    }
}

impl tacet_pdp::Blocks for Disk<'_> {
    fn read(&self, id: &[u8]) -> io::Result<Vec<u8>> {
        self.join(locate(id, &self.opened.indexes))
    }
}

impl tacet_pdp::Parity for Disk<'_> {
    fn read(&self, range: Range<u64>) -> io::Result<Vec<u8>> {
        self.join(self.opened.subjects.first().and_then(|only| parts_of(&only.parity, range)))
    }
}

fn decode<T: DecodeAll>(mut bytes: &[u8]) -> Result<T, Refusal> {
    if bytes.first() > Some(&tacet_pdp::VERSION) {
        return Err(Refusal::Unsupported);
    }
    T::decode_all(&mut bytes).map_err(|_| Refusal::Malformed)
}

fn refusal(error: tacet_pdp::Error) -> Refusal {
    match error {
        tacet_pdp::Error::Unreadable { .. } | tacet_pdp::Error::UnreadableParity { .. } => {
            Refusal::Lacking
        }
        tacet_pdp::Error::Newer { .. } => Refusal::Unsupported,
        _ => Refusal::Malformed,
    }
}
