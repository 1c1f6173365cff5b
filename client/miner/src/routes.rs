//! The HTTP routes of `tacet-wire`. Each takes its place in a queue before it reads a body.

use crate::{Miner, blocking, snapshots::Snapshot};
use axum::{
    Router,
    body::{Body, HttpBody},
    extract::{Path, State},
    http::HeaderMap,
    response::{IntoResponse, Response},
    routing::{get, post, put},
};
use bytes::Bytes;
use codec::Encode;
use futures::{StreamExt, stream};
use hex::FromHex;
use std::{convert::Infallible, sync::Arc, time::Duration};
use tacet_core::{Fid, Hash, Index, Leaf};
use tacet_store::Companion;
use tacet_wire::{POWERS_PART_LEN, ReceiptRequest, Refusal, Scheme, answer_statement, tags_len};
use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore},
    time::timeout,
};

/// The most uploads, and the most downloads, at one time. Each holds up to two records in memory.
const MAX_TRANSFERS: usize = 32;

/// How long a client may pause in the middle of a body.
const BODY_PAUSE: Duration = Duration::from_secs(20);

/// The slowest that a whole body may arrive, in bytes a second.
const SLOWEST_BODY: usize = 8 << 10;

#[derive(Clone)]
struct Server {
    miner: Arc<Miner>,
    uploads: Arc<Semaphore>,
    downloads: Arc<Semaphore>,
}

pub fn router(miner: Arc<Miner>) -> Router {
    let transfers = || Arc::new(Semaphore::new(MAX_TRANSFERS));
    Router::new()
        .route("/v1/receipts", post(renew))
        .route("/v1/records", put(upload))
        .route("/v1/shelves/{root}", get(download).post(query))
        .route("/v1/shelves/{root}/{index}", get(parcel))
        .fallback(async || Refused(Refusal::Malformed))
        .with_state(Server { miner, uploads: transfers(), downloads: transfers() })
}

struct Refused(Refusal);

impl From<Refusal> for Refused {
    fn from(refusal: Refusal) -> Self {
        Self(refusal)
    }
}

impl IntoResponse for Refused {
    fn into_response(self) -> Response {
        (self.0.status(), self.0.encode()).into_response()
    }
}

async fn renew(State(server): State<Server>, headers: HeaderMap) -> Result<Vec<u8>, Refused> {
    let request = ReceiptRequest::from_headers(&headers).ok_or(Refusal::Malformed)?;
    let (miner, _place) = (server.miner, place_in(server.uploads)?);
    Ok(blocking(move || miner.renew(&miner.admit(&request)?)).await?.into())
}

async fn upload(
    State(server): State<Server>,
    headers: HeaderMap,
    body: Body,
) -> Result<Vec<u8>, Refused> {
    let request = ReceiptRequest::from_headers(&headers).ok_or(Refusal::Malformed)?;
    let (miner, place, len) = (server.miner.clone(), place_in(server.uploads)?, request.len);
    let admitted = blocking(move || miner.admit(&request)).await?;
    let bare = len as usize + tags_len(len);
    let len = declared_len(&body).filter(|len| [bare, bare + POWERS_PART_LEN].contains(len));
    let bytes = read_body(body, len.ok_or(Refusal::Malformed)?).await?;
    let accept = move || (server.miner.accept(&admitted, &bytes), drop(place)).0;
    Ok(blocking(accept).await?.into())
}

async fn query(
    State(Server { miner, .. }): State<Server>,
    Path(root): Path<String>,
    body: Body,
) -> Result<Body, Refused> {
    let snapshot = find(&miner, &root).await?;
    let faults = miner.seat()?.info.pool.faults();
    let scheme = Scheme::new(faults, &snapshot.leaves).ok_or(Refusal::Malformed)?;
    let len = declared_len(&body).unwrap_or(0);
    let count = len / scheme.query_len();
    if !len.is_multiple_of(scheme.query_len()) || !(1..=scheme.max_queries()).contains(&count) {
        return Err(Refusal::Malformed.into());
    }
    let place = match miner.scanner.reserve(scheme, count) {
        Ok(place) => place,
        Err(refusal) => {
            // Closing on a reader that is still sending would show it a reset, and not "busy".
            let drain = body.into_data_stream().take_while(|part| std::future::ready(part.is_ok()));
            let _ = timeout(BODY_PAUSE, drain.count()).await;
            return Err(refusal.into());
        }
    };

    let (root, queries) = (snapshot.root, Bytes::from(read_body(body, len).await?));
    let answers = miner.scanner.scan(place.clone(), snapshot, scheme, queries.clone()).await?;
    let reply = blocking(move || {
        let statement = answer_statement(root, &queries, &answers);
        let signature = miner.identity.sign(&statement, &miner.genesis);
        [Bytes::copy_from_slice(&signature), holding(answers, place)]
    });
    Ok(Body::from_stream(stream::iter(reply.await).map(Ok::<_, Infallible>)))
}

/// A record that is not there is sent as zeros, so that the others stay in their places.
async fn download(State(server): State<Server>, Path(root): Path<String>) -> Result<Body, Refused> {
    let snapshot = find(&server.miner, &root).await?;
    let (miner, place) = (server.miner, Arc::new(place_in(server.downloads)?));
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

async fn parcel(
    State(server): State<Server>,
    Path((root, index)): Path<(String, Index)>,
) -> Result<Bytes, Refused> {
    let snapshot = find(&server.miner, &root).await?;
    let (miner, place) = (server.miner, Arc::new(place_in(server.downloads)?));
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
    Ok(blocking(read).await.ok_or(Refusal::CatchingUp)?)
}

async fn find(miner: &Miner, root: &str) -> Result<Arc<Snapshot>, Refusal> {
    miner.snapshots.find(&Hash::from_hex(root).map_err(|_| Refusal::Malformed)?).await
}

fn place_in(queue: Arc<Semaphore>) -> Result<OwnedSemaphorePermit, Refusal> {
    queue.try_acquire_owned().map_err(|_| Refusal::Busy)
}

fn declared_len(body: &Body) -> Option<usize> {
    body.size_hint().exact()?.try_into().ok()
}

/// A body that must be `len` bytes long, where `len` is within the protocol's limits.
async fn read_body(body: Body, len: usize) -> Result<Vec<u8>, Refusal> {
    let read = async {
        let (mut parts, mut bytes) = (body.into_data_stream(), Vec::with_capacity(len));
        while let Some(part) = timeout(BODY_PAUSE, parts.next()).await.ok()? {
            bytes.extend_from_slice(&part.ok().filter(|part| bytes.len() + part.len() <= len)?);
        }
        (bytes.len() == len).then_some(bytes)
    };
    let limit = BODY_PAUSE + Duration::from_secs((len / SLOWEST_BODY) as u64);
    timeout(limit, read).await.ok().flatten().ok_or(Refusal::Malformed)
}

/// Bytes that keep their place in a queue until they have been sent.
struct Holding {
    bytes: Vec<u8>,
    _place: Arc<OwnedSemaphorePermit>,
}

fn holding(bytes: Vec<u8>, place: Arc<OwnedSemaphorePermit>) -> Bytes {
    Bytes::from_owner(Holding { bytes, _place: place })
}

impl AsRef<[u8]> for Holding {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}
