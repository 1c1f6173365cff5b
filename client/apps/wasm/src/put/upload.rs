//! Getting 2f+1 receipts for each record that the pool lacks.

use super::{Place, Record};
use crate::{
    Failure, Js,
    bridge::ask,
    failure::Code,
    host::report,
    messages::{self, Question, Stage},
    relay::Relayed,
};
use alloc::{
    collections::{BTreeMap, BTreeSet},
    format,
    vec::Vec,
};
use codec::Encode;
use core::cell::OnceCell;
use tacet_core::{
    BlockNumber, Miner, Order, api,
    limits::RECEIPT_LIFE,
    signed::{Message, Signature, Ticket},
};
use tacet_engine::{Chain, Miners, Retries, gather_receipts};
use tacet_por::{PortableSecret, chunk_count};
use tacet_wire::{Call, MinerError, REPLY_TIMEOUT, ReceiptRequest, Refusal};

/// Sends what the pool lacks, and returns the calls that have it keep all `records` for the term.
pub async fn orders(
    js: &Js,
    place: &Place,
    records: &[Record],
    audit_seed: &[u8; 32],
) -> Result<Vec<messages::Call>, Failure> {
    let (pool, owner, term) = (place.info.id, place.history.owner(), place.term);
    let (best, now) = js.best().await?;
    let asked = records.iter().map(|record| (owner, record.fid)).collect();
    let expiries = js.view(best, api::expiries(pool, asked)).await?;
    if expiries.len() != records.len() {
        return Err(Failure::bad_node("it left out some records"));
    }

    // A record may repeat, or be in another of the owner's versions. One that is paid for only a
    // little less than the term is what an interrupted put has just ordered.
    let (mut seen, mut lacking, mut lapsing) = (BTreeSet::new(), Vec::new(), Vec::new());
    let long_enough = now.saturating_add(term.blocks - RECEIPT_LIFE.min(term.blocks / 8));
    for (record, expires) in
        records.iter().zip(expiries).filter(|(record, _)| seen.insert(record.fid))
    {
        match expires {
            None => lacking.push(record),
            Some(expires) if expires < long_enough => lapsing.push(record.fid),
            Some(_) => {}
        }
    }

    let chunks = lacking.iter().map(|record| chunk_count(record.len)).sum();
    if js.view(best, api::funds(owner)).await?.0 <= place.info.rent(chunks, term.blocks) {
        return Err(Code::NoFunds.because(
            "this account has too few tokens for this file\nSend it some, or choose a shorter term.",
        ));
    }

    let (mut calls, pallet) = (Vec::new(), "records");
    if !lapsing.is_empty() {
        calls.push(messages::Call {
            pallet,
            method: "renew",
            args: (pool, term, lapsing).encode(),
        });
    }
    if !lacking.is_empty() {
        let mut uploader =
            Uploader::new(js, place, audit_seed, now.saturating_add(RECEIPT_LIFE)).await?;
        let (mut orders, total) = (Vec::new(), records.last().map_or(0, |last| last.range.end));
        for record in lacking {
            report(Stage::Sending, record.range.start, total);
            orders.push(uploader.send(record).await?);
        }
        let args = (pool, uploader.secret.key(), term, orders).encode();
        calls.push(messages::Call { pallet, method: "order", args });
    }
    Ok(calls)
}

struct Uploader<'a> {
    js: &'a Js,
    place: &'a Place,
    expires: BlockNumber,
    /// Those that have not failed. The others are left to catch up from these.
    members: Vec<Member<'a>>,
    secret: PortableSecret,
    /// The audit key and its powers, made if some miner lacks them.
    powers: OnceCell<Vec<u8>>,
}

struct Member<'a> {
    miner: &'a Miner,
    ticket: Ticket,
    signature: Signature,
}

impl<'a> Uploader<'a> {
    /// One ticket serves every record, since a wallet asks its user about each signature.
    async fn new(
        js: &'a Js,
        place: &'a Place,
        audit_seed: &[u8; 32],
        expires: BlockNumber,
    ) -> Result<Self, Failure> {
        let mut members = Vec::new();
        for miner in &place.info.members {
            let ticket = Ticket { owner: place.history.owner(), miner: miner.id, expires };
            let signature = ask(&Question::Sign, &ticket.digest(&js.genesis)).await?.try_into();
            let signature = signature.map_err(|_| {
                Failure::bad_argument("the signer must have an Sr25519 or an Ed25519 key")
            })?;
            members.push(Member { miner, ticket, signature });
        }
        let secret = PortableSecret::from_seed(audit_seed);
        Ok(Self { js, place, expires, members, secret, powers: OnceCell::new() })
    }

    async fn send(&mut self, record: &Record) -> Result<Order, Failure> {
        let mut tagged = record.bytes().await?;
        tagged.extend(self.secret.tag(&record.fid.0, &tagged));

        let (quorum, mut receipts) = (self.place.info.pool.quorum(), BTreeMap::new());
        let requests =
            self.members.iter().map(|it| (it.miner.id, self.receipt(it, record, &tagged)));
        let failures = gather_receipts::<Js>(requests.collect(), quorum, &mut receipts).await;

        if receipts.len() < quorum {
            return Err(Code::NotStored.because(format!(
                "{} of pool {}'s miners signed for this file, and {quorum} must{failures}\n\
                 Nothing was paid. Try again, or choose another `pool`.",
                receipts.len(),
                self.place.info.id,
            )));
        }
        self.members.retain(|member| receipts.contains_key(&member.miner.id));
        let receipts = receipts.into_iter().take(quorum).collect();
        Ok(Order { fid: record.fid, len: record.len, expires: self.expires, receipts })
    }

    async fn receipt(
        &self,
        member: &Member<'_>,
        record: &Record,
        tagged: &[u8],
    ) -> Result<Signature, MinerError> {
        let request = ReceiptRequest {
            ticket: member.ticket.clone(),
            signature: member.signature,
            fid: record.fid,
            len: record.len,
            key: self.secret.key().id(),
        };
        let signature =
            Retries::run::<Js, _, _>(|| self.offer(member.miner, &request, tagged)).await?;
        request.check(signature, self.place.info.id, member.miner.key, &self.js.genesis)
    }

    /// Sends only what the miner says that it lacks.
    async fn offer(
        &self,
        miner: &Miner,
        request: &ReceiptRequest,
        tagged: &[u8],
    ) -> Result<Signature, MinerError> {
        let miner = Relayed.connect(miner).await?;
        let powers: &[u8] =
            match miner.call(&Call::Renew(request.clone()), &[], REPLY_TIMEOUT).await {
                Err(MinerError::Refused(Refusal::NotSent)) => &[],
                Err(MinerError::Refused(Refusal::NoPowers)) => self
                    .powers
                    .get_or_init(|| [self.secret.key().encode(), self.secret.powers()].concat()),
                renewed => return renewed?.signature().await,
            };
        let upload = Call::Upload(request.clone());
        miner.call(&upload, &[tagged, powers], REPLY_TIMEOUT).await?.signature().await
    }
}
