//! Answering PIR queries: for pages, and for the whole records that probes and the first release ask for.

use crate::{
    Miner, blocking,
    body::RequestBody,
    database::{Database, Key},
    queue::{Peer, Permit},
    server::{Server, holding},
    snapshots::{Snapshot, leaves_of},
};
use axum::body::Body;
use bytes::Bytes;
use codec::MaxEncodedLen;
use futures::{StreamExt, TryStreamExt, stream};
use std::{collections::HashSet, convert::Infallible, sync::Arc};
use tacet_core::{Hash, stamp::Stamp};
use tacet_wire::{
    MAX_SCAN_BYTES, MAX_SHELVES, PirScheme, Refusal, Shape, answer_statement, page_count,
};

/// How many steps' answers a request holds: one being sent, one that waits, and one being made.
const STEPS_HELD: usize = 3;

impl Server {
    pub async fn stamped(self, body: &mut RequestBody) -> Result<Body, Refusal> {
        let mut stamps = Vec::new();
        for _ in 0..body.decode_next::<u8>(1).await? {
            stamps.push(body.decode_next(Stamp::max_encoded_len()).await?);
        }
        self.pages(body, Some(stamps)).await
    }

    /// The answers are made a step ahead of the reader, so neither side holds more than a few lanes'.
    pub async fn pages(
        self,
        body: &mut RequestBody,
        stamps: Option<Vec<Stamp>>,
    ) -> Result<Body, Refusal> {
        if body.left() > MAX_SCAN_BYTES {
            return Err(Refusal::Malformed);
        }
        let (miner, (shape, count)) =
            (self.miner, body.decode_next::<(Shape, u8)>(<(Shape, u8)>::max_encoded_len()).await?);
        let roots = body.take(usize::from(count) * size_of::<Hash>()).await?;
        let roots: Vec<Hash> = roots.as_chunks().0.into();
        if roots.len() > MAX_SHELVES || HashSet::<&Hash>::from_iter(&roots).len() < roots.len() {
            return Err(Refusal::Malformed);
        }
        let mut snapshots = Vec::new();
        for root in &roots {
            snapshots.push(miner.snapshots.find(root).await?);
        }
        let lens = || leaves_of(&snapshots).map(|leaf| leaf.len);
        let pages = lens().map(|len| page_count(len, shape.page_len)).sum();
        let scheme = shape.scheme(pages, lens().max().unwrap_or(0)).ok_or(Refusal::Malformed)?;
        let (lanes, rounds) = (shape.lanes as usize, shape.rounds as usize);
        if !(1..=scheme.max_rounds(lanes)).contains(&rounds)
            || body.left() != lanes * rounds * scheme.query_len()
        {
            return Err(Refusal::Malformed);
        }

        let steps = scheme.steps(lanes, rounds);
        let held: usize = steps.clone().take(STEPS_HELD).map(|lanes| lanes.len()).sum();
        let is_stamped = stamps.is_some();
        // Stamps come before the queue, or forged ones could fill the room that is kept for true ones.
        if let Some(stamps) = stamps {
            let (asked, is_enough) = (miner.clone(), stamps.len() == shape.price(scheme));
            is_enough.then_some(()).ok_or(Refusal::BadTicket)?;
            blocking(move || asked.redeem(&stamps)).await?;
        }
        miner.meter.note_scan(self.peer);
        let bytes = body.left() + held * rounds * scheme.answer_len();
        let permit = miner.scanner.reserve(self.peer, bytes, is_stamped)?;
        let queries = Bytes::from(body.take(body.left()).await?);
        let database =
            miner.open(snapshots, Key { roots, scheme, lanes, is_by_index: false }).await?;

        let (per_lane, sent) = (rounds * scheme.query_len(), permit.clone());
        let scans = stream::iter(steps).map(move |lanes| {
            let queries = queries.slice(lanes.start * per_lane..lanes.end * per_lane);
            miner.scanner.scan(permit.clone(), database.clone(), lanes, queries)
        });
        let mut scans = scans.buffered(STEPS_HELD - 1);
        // Until the first step is done, a failure can still be told as a refusal.
        let first = scans.try_next().await?;
        let parts = stream::iter(first.map(Ok)).chain(scans).map_ok(move |answers| {
            let permit = sent.clone();
            stream::iter(answers).map(move |it| Ok::<_, Refusal>(holding(it, permit.clone())))
        });
        Ok(Body::from_stream(parts.try_flatten()))
    }

    pub async fn records(self, root: Hash, queries: &mut RequestBody) -> Result<Body, Refusal> {
        let miner = self.miner;
        let (snapshot, scheme) = miner.shelf(&root).await?;
        let len = queries.left();
        let count = len / scheme.query_len();
        if !len.is_multiple_of(scheme.query_len()) || !(1..=scheme.max_queries()).contains(&count) {
            return Err(Refusal::Malformed);
        }
        miner.meter.note_scan(self.peer);
        let permit = miner.scanner.reserve(self.peer, count * scheme.round_trip_len(), false)?;

        let queries = Bytes::from(queries.take(len).await?);
        let answers = miner.scan_records(permit.clone(), snapshot, scheme, queries.clone()).await?;
        let reply = blocking(move || {
            let statement = answer_statement(root, &queries, &answers);
            let signature = miner.identity.sign(&statement, &miner.genesis);
            [Bytes::copy_from_slice(&signature), holding(answers, permit)]
        });
        Ok(Body::from_stream(stream::iter(reply.await).map(Ok::<_, Infallible>)))
    }
}

impl Miner {
    /// Its own answer to one query for a whole record.
    pub(crate) async fn answer_probe(&self, root: &Hash, query: Bytes) -> Result<Vec<u8>, Refusal> {
        let (snapshot, scheme) = self.shelf(root).await?;
        if query.len() != scheme.query_len() {
            return Err(Refusal::Malformed);
        }
        let permit = self.scanner.reserve(Peer::default(), scheme.round_trip_len(), false)?;
        self.scan_records(permit, snapshot, scheme, query).await
    }

    async fn shelf(&self, root: &Hash) -> Result<(Arc<Snapshot>, PirScheme), Refusal> {
        let snapshot = self.snapshots.find(root).await?;
        let scheme = PirScheme::for_records(self.seat()?.info.pool.faults(), &snapshot.leaves);
        Ok((snapshot, scheme.ok_or(Refusal::Malformed)?))
    }

    /// The answers, end to end.
    async fn scan_records(
        &self,
        permit: Arc<Permit>,
        snapshot: Arc<Snapshot>,
        scheme: PirScheme,
        queries: Bytes,
    ) -> Result<Vec<u8>, Refusal> {
        let key = Key { roots: vec![snapshot.root], scheme, lanes: 1, is_by_index: true };
        let database = self.open(vec![snapshot], key).await?;
        let answers = self.scanner.scan(permit, database, 0..1, queries).await?;
        let join = |mut all: Vec<u8>, next: Vec<u8>| {
            all.extend(next);
            all
        };
        Ok(blocking(move || answers.into_iter().reduce(join).unwrap_or_default()).await)
    }

    async fn open(
        &self,
        snapshots: Vec<Arc<Snapshot>>,
        key: Key,
    ) -> Result<Arc<Database>, Refusal> {
        let (storage, is_replicated) = (self.storage.clone(), self.seat()?.info.pool.faults() > 0);
        let turn = self.scanner.opening.clone().lock_owned().await;
        blocking(move || {
            let _turn = turn;
            Database::open(&storage, &snapshots, key, is_replicated).map(Arc::new)
        })
        .await
    }
}
