//! Serving uploads and downloads. Each gets a permit from a queue before it reads a long body.

use crate::{
    Miner, blocking,
    body::RequestBody,
    checks::Checks,
    queue::{Peer, Permit, Queue},
    responder::Responder,
};
use axum::body::Body;
use bytes::Bytes;
use futures::{StreamExt, stream};
use std::{convert::Infallible, sync::Arc};
use tacet_core::{Fid, Hash, Index, Leaf, profile::Introduction, signed::Signature};
use tacet_store::AuditFile;
use tacet_wire::{POWERS_PART_LEN, ReceiptRequest, Refusal, tags_len};

/// The most uploads at one time. Each holds one record in memory.
const MAX_UPLOADS: usize = 64;

/// The most downloads at one time. Each holds up to two records in memory.
const MAX_DOWNLOADS: usize = 32;

#[derive(Clone)]
pub struct Server {
    pub miner: Arc<Miner>,
    pub peer: Peer,
    uploads: Arc<Queue>,
    downloads: Arc<Queue>,
    pub responder: Arc<Responder>,
    pub checks: Arc<Checks>,
}

impl Server {
    pub fn new(miner: Arc<Miner>) -> Self {
        Self {
            peer: Peer::default(),
            uploads: Queue::new(MAX_UPLOADS),
            downloads: Queue::new(MAX_DOWNLOADS),
            responder: Responder::new(miner.storage.clone()).into(),
            checks: Checks::new().into(),
            miner,
        }
    }

    /// The same queues, for one client's connection.
    pub fn for_peer(&self, peer: Peer) -> Self {
        Self { peer, ..self.clone() }
    }

    pub async fn renew(self, request: ReceiptRequest) -> Result<Body, Refusal> {
        let (miner, _permit) = (self.miner, self.uploads.enter(self.peer, 1)?);
        Ok(blocking(move || miner.renew(&miner.admit(&request)?)).await?.to_vec().into())
    }

    pub async fn upload(
        self,
        request: ReceiptRequest,
        body: &mut RequestBody,
    ) -> Result<Body, Refusal> {
        let (miner, permit, len) =
            (self.miner.clone(), self.uploads.enter(self.peer, 1)?, request.len);
        let admitted = blocking(move || miner.admit(&request)).await?;
        let bare = len as usize + tags_len(len);
        if ![bare, bare + POWERS_PART_LEN].contains(&body.left()) {
            return Err(Refusal::Malformed);
        }
        let bytes = body.take(body.left()).await?;
        let accept = move || (self.miner.accept(&admitted, &bytes), drop(permit)).0;
        Ok(blocking(accept).await?.to_vec().into())
    }

    /// A record that is not there is sent as zeros, so that the others stay in their places.
    pub async fn download(self, root: Hash) -> Result<Body, Refusal> {
        let snapshot = self.miner.snapshots.find(&root).await?;
        let (miner, permit) = (self.miner, Arc::new(self.downloads.enter(self.peer, 1)?));
        let leaves: Vec<Leaf> = snapshot.leaves.values().copied().collect();
        let records = stream::iter(leaves).then(move |leaf| {
            let (miner, snapshot, permit) = (miner.clone(), snapshot.clone(), permit.clone());
            blocking(move || {
                let row = miner.storage.row(&snapshot, &leaf);
                let bytes = row.map_or_else(|| vec![0; leaf.len as usize], |row| row.to_vec());
                Ok::<_, Infallible>(holding(bytes, permit))
            })
        });
        Ok(Body::from_stream(records))
    }

    pub async fn tagged_record(
        self,
        root: Hash,
        index: Index,
        member: Option<(Introduction, Signature)>,
    ) -> Result<Body, Refusal> {
        let snapshot = self.miner.snapshots.find(&root).await?;
        let (miner, permit) = (self.miner, Arc::new(self.downloads.enter(self.peer, 1)?));
        let leaf = *snapshot.leaves.get(&index).ok_or(Refusal::Malformed)?;
        let asked = miner.clone();
        blocking(move || asked.meter_fetch(member, leaf)).await?;
        let read = move || {
            let mut bytes = miner.storage.row(&snapshot, &leaf)?.to_vec();
            if Fid::of(&bytes) != leaf.fid {
                miner.storage.want(leaf.fid);
                return None;
            }
            for file in AuditFile::of(&leaf) {
                bytes.extend(miner.storage.store.audit_file(file).ok()??);
            }
            Some(holding(bytes, permit))
        };
        Ok(blocking(read).await.ok_or(Refusal::CatchingUp)?.into())
    }
}

/// Bytes that hold a permit until they have been sent.
struct Holding {
    bytes: Vec<u8>,
    _permit: Arc<Permit>,
}

pub fn holding(bytes: Vec<u8>, permit: Arc<Permit>) -> Bytes {
    Bytes::from_owner(Holding { bytes, _permit: permit })
}

impl AsRef<[u8]> for Holding {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}
