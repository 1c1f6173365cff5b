//! Serving uploads and reads. Each takes its place in a queue before it reads a long body.

use crate::{
    Miner, blocking,
    checks::Checks,
    payload::Payload,
    queue::{Peer, Place, Queue},
    responder::Responder,
};
use axum::body::Body;
use bytes::Bytes;
use futures::{StreamExt, stream};
use std::{convert::Infallible, sync::Arc};
use tacet_core::{Fid, Hash, Index, Leaf};
use tacet_store::Companion;
use tacet_wire::{POWERS_PART_LEN, PirScheme, ReceiptRequest, Refusal, answer_statement, tags_len};

/// The most uploads at one time. Each holds one record in memory.
const MAX_UPLOADS: usize = 64;

/// The most downloads at one time. Each holds up to two.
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
            responder: Responder::new(miner.stock.clone()).into(),
            checks: Checks::new().into(),
            miner,
        }
    }

    /// The same queues, for one client's connection.
    pub fn for_peer(&self, peer: Peer) -> Self {
        Self { peer, ..self.clone() }
    }

    pub async fn renew(self, request: ReceiptRequest) -> Result<Body, Refusal> {
        let (miner, _place) = (self.miner, self.uploads.enter(self.peer, 1)?);
        Ok(blocking(move || miner.renew(&miner.admit(&request)?)).await?.to_vec().into())
    }

    pub async fn upload(
        self,
        request: ReceiptRequest,
        parcel: &mut Payload,
    ) -> Result<Body, Refusal> {
        let (miner, place, len) =
            (self.miner.clone(), self.uploads.enter(self.peer, 1)?, request.len);
        let admitted = blocking(move || miner.admit(&request)).await?;
        let bare = len as usize + tags_len(len);
        if ![bare, bare + POWERS_PART_LEN].contains(&parcel.left()) {
            return Err(Refusal::Malformed);
        }
        let bytes = parcel.take(parcel.left()).await?;
        let accept = move || (self.miner.accept(&admitted, &bytes), drop(place)).0;
        Ok(blocking(accept).await?.to_vec().into())
    }

    pub async fn query(self, root: Hash, queries: &mut Payload) -> Result<Body, Refusal> {
        let miner = self.miner;
        let snapshot = miner.snapshots.find(&root).await?;
        let faults = miner.seat()?.info.pool.faults();
        let scheme = PirScheme::new(faults, &snapshot.leaves).ok_or(Refusal::Malformed)?;
        let len = queries.left();
        let count = len / scheme.query_len();
        if !len.is_multiple_of(scheme.query_len()) || !(1..=scheme.max_queries()).contains(&count) {
            return Err(Refusal::Malformed);
        }
        let place = match miner.scanner.reserve(self.peer, count * scheme.round_trip_len()) {
            Ok(place) => place,
            Err(refusal) => {
                queries.drain().await;
                return Err(refusal);
            }
        };

        let queries = Bytes::from(queries.take(len).await?);
        let answers = miner.scanner.scan(place.clone(), snapshot, scheme, queries.clone()).await?;
        let reply = blocking(move || {
            let statement = answer_statement(root, &queries, &answers);
            let signature = miner.identity.sign(&statement, &miner.genesis);
            [Bytes::copy_from_slice(&signature), holding(answers, place)]
        });
        Ok(Body::from_stream(stream::iter(reply.await).map(Ok::<_, Infallible>)))
    }

    /// A record that is not there is sent as zeros, so that the others stay in their places.
    pub async fn download(self, root: Hash) -> Result<Body, Refusal> {
        let snapshot = self.miner.snapshots.find(&root).await?;
        let (miner, place) = (self.miner, Arc::new(self.downloads.enter(self.peer, 1)?));
        let leaves: Vec<Leaf> = snapshot.leaves.values().copied().collect();
        let records = stream::iter(leaves).then(move |leaf| {
            let (miner, snapshot, place) = (miner.clone(), snapshot.clone(), place.clone());
            blocking(move || {
                let row = miner.stock.row(&snapshot, &leaf);
                let bytes = row.map_or_else(|| vec![0; leaf.len as usize], |row| row.to_vec());
                Ok::<_, Infallible>(holding(bytes, place))
            })
        });
        Ok(Body::from_stream(records))
    }

    pub async fn parcel(self, root: Hash, index: Index) -> Result<Body, Refusal> {
        let snapshot = self.miner.snapshots.find(&root).await?;
        let (miner, place) = (self.miner, Arc::new(self.downloads.enter(self.peer, 1)?));
        let leaf = *snapshot.leaves.get(&index).ok_or(Refusal::Malformed)?;
        let read = move || {
            let mut bytes = miner.stock.row(&snapshot, &leaf)?.to_vec();
            if Fid::of(&bytes) != leaf.fid {
                miner.stock.want(leaf.fid);
                return None;
            }
            for companion in Companion::of(&leaf) {
                bytes.extend(miner.stock.store.companion(companion).ok()??);
            }
            Some(holding(bytes, place))
        };
        Ok(blocking(read).await.ok_or(Refusal::CatchingUp)?.into())
    }
}

/// Bytes that keep their place in a queue until they have been sent.
struct Holding {
    bytes: Vec<u8>,
    _place: Arc<Place>,
}

pub fn holding(bytes: Vec<u8>, place: Arc<Place>) -> Bytes {
    Bytes::from_owner(Holding { bytes, _place: place })
}

impl AsRef<[u8]> for Holding {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}
