//! What the module and JavaScript say to each other, as JSON with some bytes beside it.
//! `client/apps/js/src/messages.ts` is the other end.

use crate::{Failure, get::Get, put::Put, site::Browse};
use alloc::string::String;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tacet_core::{BlockNumber, Hash, MinerId};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Job {
    pub genesis: Hash,
    pub trust_node: bool,
    /// Whether the node is on this machine, where a development chain may start over.
    pub is_local: bool,
    /// Now, in Unix milliseconds.
    pub millis: u64,
    /// That of the account, if its private files are to be read or stored.
    pub secret: Option<String>,
    pub task: Task,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Task {
    /// Only to see that the node can be used.
    Connect,
    /// To make the key pair of the secret.
    Unlock,
    Get(Get),
    Versions(String),
    Share(String),
    Put(Put),
    /// It goes on until it is stopped.
    Site(Browse),
}

/// Something that JavaScript answers, with bytes or with an error.
#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "camelCase")]
pub enum Question<'a> {
    /// The [`Job`], as JSON.
    Job,
    /// Nothing, after this long.
    Sleep { millis: u64 },
    /// The node's reply to a JSON-RPC request, as the JSON of a `Result<Value, RpcRefusal>`.
    Request { method: &'a str, params: Value },
    /// What is cached under this key, or nothing.
    Cached { key: &'a str },
    /// The id of a relay that has taken the bytes to this miner.
    Send { miner: MinerId },
    /// The next page of a relay's reply, and then a byte that is 1 if it is the last.
    Receive { relay: &'a str },
    /// Part of the content that is being stored. A folder's is its entries' bytes, end to end.
    Content { start: u64, end: u64 },
    /// Nothing, once the consumer of this stream has taken the bytes. It fails if that has left.
    Deliver { stream: u32 },
    /// The next request to a site, as JSON: the number of the stream for its answer, and the request.
    Visit,
    /// The owner's signature of the bytes.
    Sign,
    /// A `Submitted` as JSON, once the call that the bytes encode has been signed and offered to the
    /// node. It is good for `life` blocks from the one with this hash and number.
    Submit { hash: Hash, number: BlockNumber, life: BlockNumber },
    /// As JSON, the decimals of the record deposit, the byte deposit and the dispute bond.
    Tariff,
    /// As JSON, why the transaction at `position` failed, or `null`. The bytes are its block's events.
    Outcome { position: usize },
    /// The metadata that polkadot.js has from the node. `Submit`, `Tariff` and `Outcome` fail once it has other.
    Metadata,
}

/// Something that needs no answer.
#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "camelCase")]
pub enum Notice<'a> {
    Progress {
        stage: &'static str,
        done: u64,
        total: u64,
    },
    /// The bytes are worth keeping under this key.
    Cache {
        key: &'a str,
    },
    /// Something that the user should know of a job that goes on.
    Warning {
        message: &'a str,
    },
    /// The rest of this relay's reply is not wanted.
    Close {
        relay: &'a str,
    },
    /// A stream has no more bytes, or breaks off.
    Ended {
        stream: u32,
        failure: Option<&'a Failure>,
    },
    Failed(&'a Failure),
}

/// What comes before the bytes of a stream. Stream 0 is the job's own.
#[derive(Serialize)]
#[serde(tag = "kind", rename = "head")]
pub struct Head<T> {
    pub stream: u32,
    pub head: T,
}

/// The job's result. The bytes beside it are the content that was read.
#[derive(Serialize)]
#[serde(tag = "kind", rename = "done")]
pub struct Done<T> {
    pub result: T,
}
