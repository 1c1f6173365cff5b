//! Getting 2f+1 receipts for a record.

use super::cutting::Record;
use crate::{Client, Error, Keys, MinerFailures, blocking, host::Tokio};
use bytes::Bytes;
use codec::Encode;
use parking_lot::Mutex;
use std::{
    collections::{BTreeMap, HashSet},
    sync::Arc,
    time::Duration,
};
use tacet_core::{
    BlockNumber, Fid, Miner, MinerId, Order, PoolId, PoolInfo, RecordStatus, Term,
    limits::RECEIPT_LIFE,
    signed::{Message, Signature, Ticket},
};
use tacet_engine::gather_receipts;
use tacet_por::{AuditKey, Secret};
use tacet_wire::{MinerError, ReceiptRequest, Refusal};
use tokio::{
    sync::OnceCell,
    time::{Instant, sleep},
};

/// How long to keep trying a pool that has taken part of the file, and so may be restarting.
const RESTART_ALLOWANCE: Duration = Duration::from_secs(60);

/// How long to keep trying miners that are busy, or have only just started.
const START_ALLOWANCE: Duration = Duration::from_secs(15);

const RETRY_PAUSE: Duration = Duration::from_millis(250);

type Receipts = BTreeMap<MinerId, Signature>;

/// Sends one file's records to one pool.
pub struct Sender<'a> {
    pub client: &'a Client,
    pub keys: &'a Keys,
    pub pool: PoolId,
    pub term: Term,
    pub key: AuditKey,
    secret: Arc<Secret>,
    /// The audit key and its powers, made if some miner lacks them.
    powers: OnceCell<Vec<u8>>,
    state: Mutex<State>,
}

struct State {
    info: PoolInfo,
    /// Members that failed. They are left to catch up from the others, unless they are needed.
    lagging: HashSet<MinerId>,
    has_quorum_once: bool,
    /// A public file may repeat a record, as one full of zeros does.
    seen: HashSet<Fid>,
    sent: Sent,
}

/// What a put has had to do.
#[derive(Clone, Default)]
pub struct Sent {
    pub sent_bytes: u64,
    /// The chunks that it has had to order.
    pub chunks: u32,
    /// The records that were ordered already, with their lengths.
    pub reused: Vec<(Fid, u32)>,
}

impl<'a> Sender<'a> {
    pub fn new(client: &'a Client, keys: &'a Keys, info: PoolInfo, term: Term) -> Self {
        let pool = info.id;
        let state = State {
            info,
            lagging: HashSet::new(),
            has_quorum_once: false,
            seen: HashSet::new(),
            sent: Sent::default(),
        };
        let secret = Arc::new(Secret::from_seed(&keys.audit_seed));
        Self {
            client,
            keys,
            pool,
            term,
            key: secret.key(),
            secret,
            powers: OnceCell::new(),
            state: Mutex::new(state),
        }
    }

    pub fn sent(&self) -> Sent {
        self.state.lock().sent.clone()
    }

    /// Notes records that are needed and ordered already, so that their terms are made long enough.
    pub fn reuse(&self, records: impl Iterator<Item = (Fid, u32)>) {
        self.state.lock().sent.reused.extend(records);
    }

    pub fn info(&self) -> PoolInfo {
        self.state.lock().info.clone()
    }

    /// The order for a record, or none if it is ordered or has been sent already.
    pub async fn send(&self, record: &Record) -> Result<Option<Order>, Error> {
        if !self.state.lock().seen.insert(record.fid) {
            return Ok(None);
        }
        let Some(best) = self.until_absent(record).await? else {
            self.state.lock().sent.reused.push((record.fid, record.len));
            return Ok(None);
        };
        let (secret, Record { fid, bytes, .. }) = (self.secret.clone(), record.clone());
        let tagged =
            blocking(move || Ok([&bytes[..], &secret.tag(&fid.0, &bytes)].concat().into()));
        let record = &Record { bytes: tagged.await?, ..record.clone() };
        let expires = best.saturating_add(RECEIPT_LIFE);
        let (mut receipts, mut first_failure) = (Receipts::new(), None);
        loop {
            let (quorum, members, skipped_some) = self.members_to_ask(&receipts);
            let requests =
                members.iter().map(|it| (it.id, self.receipt(it, record, expires))).collect();
            let failures = gather_receipts::<Tokio>(requests, quorum, &mut receipts).await;
            if receipts.len() >= quorum {
                let mut state = self.state.lock();
                state.lagging.extend(failures.0.keys());
                state.has_quorum_once = true;
                state.sent.chunks += tacet_por::chunk_count(record.len);
                let receipts = receipts.into_iter().take(quorum).collect();
                return Ok(Some(Order { fid: record.fid, len: record.len, expires, receipts }));
            }
            let failing_for = first_failure.get_or_insert_with(Instant::now).elapsed();
            if !skipped_some && failing_for >= self.patience(&failures) {
                let signed = receipts.len();
                return Err(Error::NoQuorum { pool: self.pool, signed, quorum, failures });
            }
            sleep(RETRY_PAUSE).await;
            self.client.learn_addresses().await?;
            let node = &self.client.node;
            let info = node.pool(node.best().await?, self.pool).await?;
            receipts.retain(|&miner, _| info.member(miner).is_some());
            let mut state = self.state.lock();
            (state.info, state.lagging) = (info, HashSet::new());
        }
    }

    /// The best block's number, once the record can be ordered there. None if it is ordered.
    async fn until_absent(&self, record: &Record) -> Result<Option<BlockNumber>, Error> {
        let (node, account) = (&self.client.node, (self.pool, self.keys.account()));
        loop {
            let best = node.best().await?;
            match node.statuses(best, account, &[record.fid]).await?[..] {
                [RecordStatus::Absent { .. }] => return Ok(Some(best.number)),
                // Its deletion would spend any receipt given before it.
                [RecordStatus::Deleting] => node.until_proved(best, account, &[record.fid]).await?,
                _ => return Ok(None),
            };
        }
    }

    /// The quorum, the members to ask next, and whether that leaves out some that lag.
    fn members_to_ask(&self, receipts: &Receipts) -> (usize, Vec<Miner>, bool) {
        let state = self.state.lock();
        let unsigned = state.info.members.iter().filter(|miner| !receipts.contains_key(&miner.id));
        let (lagging, ready): (Vec<_>, _) =
            unsigned.cloned().partition(|miner| state.lagging.contains(&miner.id));
        (state.info.pool.quorum(), ready, !lagging.is_empty())
    }

    async fn receipt(
        &self,
        miner: &Miner,
        record: &Record,
        expires: BlockNumber,
    ) -> Result<Signature, MinerError> {
        let genesis = &self.client.node.genesis;
        let ticket = Ticket { owner: self.keys.account(), miner: miner.id, expires };
        let signature = self.keys.signer.sign(&ticket.digest(genesis)).0;
        let request = ReceiptRequest {
            ticket,
            signature,
            fid: record.fid,
            len: record.len,
            key: self.key.id(),
        };

        let mut connection = self.client.dialer.open(miner).await?;
        let signature = match connection.renew(&request).await {
            Err(MinerError::Refused(lack @ (Refusal::NotSent | Refusal::NoPowers))) => {
                let parcel = match lack {
                    Refusal::NoPowers => self.with_powers(&record.bytes).await,
                    _ => record.bytes.clone(),
                };
                self.state.lock().sent.sent_bytes += u64::from(record.len);
                connection.upload(&request, parcel).await?
            }
            renewed => renewed?,
        };
        request.check(signature, self.pool, miner.key, genesis)
    }

    async fn with_powers(&self, tagged: &[u8]) -> Bytes {
        let (secret, key) = (self.secret.clone(), self.key);
        let make = || blocking(move || Ok([key.encode(), secret.powers()].concat()));
        // Without them the miner refuses, and says why.
        let powers = self.powers.get_or_try_init(make).await.map_or(&[][..], |powers| powers);
        [tagged, powers].concat().into()
    }

    /// For how long these failures are worth trying again.
    fn patience(&self, failures: &MinerFailures) -> Duration {
        use Refusal::{BadTicket, Busy, Full, NoFunds, NoPool, NoPowers, NotSent, OverQuota};
        let unannounced = !failures.miners(|error| *error == MinerError::NoEndpoint).is_empty();
        if failures.any_refused(&[Full, OverQuota]) {
            Duration::ZERO
        } else if self.state.lock().has_quorum_once {
            RESTART_ALLOWANCE
        } else if unannounced
            || failures.any_refused(&[Busy, NoPool, NoPowers, NotSent, BadTicket, NoFunds])
        {
            START_ALLOWANCE
        } else {
            Duration::ZERO
        }
    }
}
