//! Storing a public version whole, in one transaction.

mod place;
mod upload;

use crate::{
    Failure, Js, MAX_CONTENT_LEN,
    bridge::{ask, tell},
    failure::Code,
    host::report,
    messages::{Call, Done, Question, Stage},
};
use alloc::{format, string::String, vec, vec::Vec};
use codec::Encode;
use core::{ops::Range, time::Duration};
use place::Place;
use serde::{Deserialize, Serialize};
use tacet_core::{
    Account, Details, Encoding, Fid, Hash, Kind, PoolId, RecordStatus, api,
    limits::{MAX_ORDER_RECORDS, MAX_RECORD_LEN},
};
use tacet_engine::{
    Chain, Name, Timer,
    history::{Layer, MAX_MESSAGE_LEN},
};

const _: () = assert!(MAX_CONTENT_LEN <= MAX_ORDER_RECORDS as u64 * MAX_RECORD_LEN as u64);

const POLL_INTERVAL: Duration = Duration::from_millis(250);

/// For how many blocks a pool may leave an order unproved. Every member has had its turn by then.
const PROOF_PATIENCE: u32 = 100;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Put {
    name: String,
    owner: Hash,
    size: u64,
    pool: Option<PoolId>,
    keep_millis: u64,
    message: String,
    /// Now, in Unix seconds.
    time: u64,
    audit_seed: [u8; 32],
}

#[derive(Serialize)]
struct Stored {
    version: u32,
    fid: Fid,
    pool: PoolId,
    unchanged: bool,
}

/// A record, and the part of the content that it is.
struct Record {
    fid: Fid,
    len: u32,
    range: Range<u64>,
}

impl Put {
    pub async fn run(self, js: &Js) -> Result<(), Failure> {
        let (name, owner) = (Name::new(self.name.as_str())?, Account(self.owner));
        if self.size > MAX_CONTENT_LEN {
            return Err(Failure::too_large());
        } else if self.message.len() > MAX_MESSAGE_LEN {
            return Err(Failure::bad_argument(format!(
                "a message has at most {MAX_MESSAGE_LEN} bytes"
            )));
        }
        let (fid, records) = cut(self.size).await?;
        let place =
            Place::find(js, &self, name, records.first().map_or(fid, |first| first.fid)).await?;
        let (pool, latest) = (place.info.id, place.history.latest());
        let fids: Vec<_> = records.iter().map(|record| record.fid).collect();

        let is_newest = |newest: Details| (newest.kind, newest.fid) == (Kind::Bytes, fid);
        let unchanged = place.history.details(latest).is_ok_and(is_newest);
        let (version, needed) = if unchanged {
            (latest, place.history.newest_records()?)
        } else {
            let version = latest.saturating_add(1);
            let mut calls = upload::orders(js, &place, &records, &self.audit_seed).await?;
            calls.push(self.version_call(&place, version, fid, &fids));
            report(Stage::Finalizing, 0, 0);
            ask(&Question::Transact { calls: &calls }, &[]).await?;
            (version, fids)
        };
        until_shelved(js, pool, owner, &needed).await?;
        tell(&Done { result: Stored { version, fid, pool, unchanged } }, &[]);
        Ok(())
    }

    fn version_call(&self, place: &Place, version: u32, fid: Fid, records: &[Fid]) -> Call {
        let (records, encoding, size) = (records.to_vec(), Encoding::Plain, self.size);
        let layer = Layer { records, encoding, size, key: None, makes: None };
        let (time, message) = (self.time, self.message.as_bytes().into());
        let details =
            Details { kind: Kind::Bytes, fid, pieces: vec![], time, message, commit: vec![] };
        let (history, pallet) = (&place.history, "versions");
        let body = history.body(version, &[layer], details);
        match place.salt {
            Some(salt) => {
                let args = (history.pool, &history.filed.file.label, salt, body).encode();
                Call { pallet, method: "create", args }
            }
            None => Call { pallet, method: "update", args: (history.id(version), body).encode() },
        }
    }
}

impl Record {
    async fn bytes(&self) -> Result<Vec<u8>, Failure> {
        content(&self.range).await
    }
}

async fn content(&Range { start, end }: &Range<u64>) -> Result<Vec<u8>, Failure> {
    Ok(ask(&Question::Content { start, end }, &[]).await?)
}

/// The content's hash, and its records. Empty content has one.
async fn cut(size: u64) -> Result<(Fid, Vec<Record>), Failure> {
    let (mut hasher, mut records) = (blake3::Hasher::new(), Vec::new());
    for start in (0..size.max(1)).step_by(MAX_RECORD_LEN as usize) {
        let range = start..size.min(start + u64::from(MAX_RECORD_LEN));
        let bytes = content(&range).await?;
        hasher.update(&bytes);
        let len = bytes.len().try_into().map_err(|_| Failure::too_large())?;
        records.push(Record { fid: Fid::of(&bytes), len, range });
    }
    Ok((Fid(hasher.finalize().into()), records))
}

/// Waits until the finalized chain has given every record an index.
async fn until_shelved(js: &Js, pool: PoolId, owner: Account, fids: &[Fid]) -> Result<(), Failure> {
    let records: Vec<_> = fids.iter().map(|&fid| (owner, fid)).collect();
    let deadline = js.best().await?.1.saturating_add(PROOF_PATIENCE);
    while js.best().await?.1 < deadline {
        let statuses = js.view(js.finalized().await?, api::records(pool, records.clone())).await?;
        if statuses.iter().all(|status| matches!(status, RecordStatus::Stored(_))) {
            return Ok(());
        }
        Js::sleep(POLL_INTERVAL).await;
    }
    Err(Code::NotReady.because(format!(
        "the version is on chain, but pool {pool} has not proved it in {PROOF_PATIENCE} blocks\n\
         It can be read once the pool's miners are back. Storing it again pays nothing twice."
    )))
}
