//! The chain's types as JSON. Amounts are decimal strings, since they outgrow a double.

use hex::FromHex;
use serde::{Deserialize, Deserializer, de::Error as _};
use serde_json::{Value, json};
use sp_core::crypto::{AccountId32, Ss58Codec};
use tacet_aca::{Node, State};
use tacet_core::{
    Account, BlockNumber, Details, Encoding, Entry, File, FileHead, FileId, Index, Kind, Label,
    Leaf, Miner, Note, Parameters, Piece, PoolInfo, PoolQuote, Seat, ShelfId, StorageEvent,
    Version, VersionId,
    audit::{Outcome, Standing},
};
use tacet_node_api::Block;

/// An account as a parameter.
pub struct AccountParam(pub Account);

impl<'de> Deserialize<'de> for AccountParam {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        // Decoding base 58 takes time with the square of the length.
        let account = Some(tacet_text::tidy(&text)).filter(|text| text.len() <= 66);
        let account = account.and_then(|text| text.parse::<AccountId32>().ok());
        let refusal = || D::Error::custom("an account is an SS58 address, or 32 bytes of hex");
        Ok(Self(Account::of(&account.ok_or_else(refusal)?)))
    }
}

/// A file's id as a parameter.
pub struct FileHex(pub FileId);

impl<'de> Deserialize<'de> for FileHex {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        let id = FromHex::from_hex(text.trim().trim_start_matches("0x"));
        Ok(Self(FileId(id.map_err(|_| D::Error::custom("a file's id is 16 bytes of hex"))?)))
    }
}

pub trait Json {
    fn json(&self) -> Value;
}

/// The fields of both objects.
pub fn join(mut object: Value, more: Value) -> Value {
    if let (Value::Object(fields), Value::Object(more)) = (&mut object, more) {
        fields.extend(more);
    }
    object
}

/// What a miner's latest audits say about it.
pub fn scores(standing: &Standing) -> Value {
    json!({ "score": standing.score(), "confidence": standing.confidence() })
}

fn hex(bytes: &[u8]) -> String {
    format!("0x{}", hex::encode(bytes))
}

/// Implements [`Json`] for each type, by an expression of the value that its pattern binds.
macro_rules! as_json {
    ($($type:ty: $value:pat => $json:expr;)*) => {$(
        impl Json for $type {
            fn json(&self) -> Value {
                let $value = self;
                $json
            }
        }
    )*};
}

impl<T: Json> Json for Vec<T> {
    fn json(&self) -> Value {
        self.iter().map(Json::json).collect()
    }
}

as_json! {
    Account: account => AccountId32::new(account.0).to_ss58check().into();

    FileId: id => hex(&id.0).into();

    Block: block => json!({ "hash": hex(&block.hash), "number": block.number });

    Parameters: parameters => json!({
        "slotMillis": parameters.slot_millis,
        "auditPeriod": parameters.audit_period,
        "gracePeriods": parameters.grace_periods,
        "minStake": parameters.min_stake.to_string(),
        "difficulty": parameters.difficulty,
    });

    PoolQuote: quote => json!({
        "price": quote.price.0.to_string(),
        "rent": quote.rent.to_string(),
        "deposit": quote.deposit.to_string(),
        "fits": quote.fits,
    });

    Seat: seat => match seat {
        Seat::Vacant => json!({ "state": "vacant", "miner": null }),
        Seat::Offered(miner) => json!({ "state": "offered", "miner": miner }),
        Seat::Taken(miner) => json!({ "state": "taken", "miner": miner }),
        Seat::Claimable => json!({ "state": "claimable", "miner": null }),
    };

    PoolInfo: info => json!({
        "id": info.id,
        "faults": info.pool.faults(),
        "seats": info.pool.seats.json(),
        "takesOrders": info.pool.is_open(),
        "suspended": info.pool.is_suspended(),
        "lost": info.pool.is_lost(),
        "records": info.pool.records,
        "used": info.pool.used,
        "capacity": info.capacity(),
        "price": info.price().0.to_string(),
        "bond": info.bond.to_string(),
        "bounty": info.bounty.to_string(),
    });

    Miner: miner => json!({
        "id": miner.id,
        "operator": miner.operator.json(),
        "key": hex(&miner.key.0),
        "endpoint": miner.endpoint.as_ref().map(|endpoint| endpoint.as_str()),
        "capacity": miner.capacity,
        "price": miner.price.0.to_string(),
        "stake": miner.stake.to_string(),
        "pool": miner.pool,
        "leaving": miner.leaving,
    });

    (BlockNumber, Outcome): (block, outcome) => match outcome {
        Outcome::Passed { latency, sampled, population } => json!({
            "block": block,
            "outcome": "passed",
            "latency": latency,
            "sampled": sampled,
            "population": population,
        }),
        Outcome::Missed => json!({ "block": block, "outcome": "missed" }),
        Outcome::WrongAnswer => json!({ "block": block, "outcome": "wrongAnswer" }),
    };

    Standing: standing => join(scores(standing), json!({
        "nextChallenge": standing.next,
        "unanswered": standing.unanswered,
        "passed": standing.passed,
        "missed": standing.missed,
        "wrongAnswers": standing.wrong_answers,
        "summoned": standing.summoned,
        "complaints": standing.complaints,
        "earned": standing.earned.to_string(),
        "slashed": standing.slashed.to_string(),
        "history": standing.history.json(),
    }));

    Node: node => json!({ "hash": hex(&node.hash), "occupied": node.occupied });

    State: state => json!({
        "root": hex(&state.root()),
        "trees": Value::from_iter(state.roots().iter().map(Json::json)),
    });

    (ShelfId, State): (id, state) => json!({
        "id": id,
        "root": hex(&state.root()),
        "records": state.roots().iter().map(|root| u32::from(root.occupied)).sum::<u32>(),
    });

    (Index, Leaf): (index, leaf) => json!({
        "index": index,
        "owner": leaf.owner.json(),
        "fid": leaf.fid,
        "length": leaf.len,
        "auditKey": hex(&leaf.key),
    });

    File: file => {
        let (name, bytes) = match &file.label {
            Label::Public { name } => (Some(String::from_utf8_lossy(name)), name),
            Label::Private { sealed_name } => (None, sealed_name),
        };
        json!({
            "id": file.id.json(),
            "owner": file.owner.json(),
            "name": name,
            "nameBytes": hex(bytes),
            "created": file.created,
        })
    };

    FileHead: head => join(head.file.json(), json!({ "pool": head.pool, "latest": head.latest }));

    VersionId: id => json!({ "file": id.file.json(), "number": id.number });

    Piece: piece => json!({
        "records": piece.records,
        "increment": piece.encoding == Encoding::Increment,
        "size": piece.size,
    });

    Details: details => json!({
        "tree": details.kind == Kind::Tree,
        "fid": details.fid,
        "pieces": details.pieces.json(),
        "time": details.time,
        "message": String::from_utf8_lossy(&details.message),
        "commit": (!details.commit.is_empty()).then(|| hex::encode(&details.commit)),
    });

    Version: version => {
        let (details, encrypted) = match &version.body.note {
            Note::Public(details) => (Some(details.json()), None),
            Note::Private(encrypted) => (None, Some(hex(encrypted))),
        };
        join(version.id.json(), json!({
            "parents": version.parents.json(),
            "base": version.body.base,
            "records": version.body.records,
            "created": version.created,
            "details": details,
            "sealedNote": encrypted,
        }))
    };

    (u32, Entry): (number, entry) => match entry {
        Entry::File(file) => json!({ "entry": number, "file": file.json() }),
        Entry::Version(version) => json!({ "entry": number, "version": version.json() }),
    };

    StorageEvent: event => {
        use StorageEvent::*;
        let (name, fields) = match event {
            Ordered(pool, fid) => ("ordered", json!({ "pool": pool, "fid": fid })),
            Stored(pool, fid) => ("stored", json!({ "pool": pool, "fid": fid })),
            Renewed(pool, fid) => ("renewed", json!({ "pool": pool, "fid": fid })),
            Expired(pool, fid) => ("expired", json!({ "pool": pool, "fid": fid })),
            Deleted(pool, fid) => ("deleted", json!({ "pool": pool, "fid": fid })),
            Lost(pool, fid) => ("lost", json!({ "pool": pool, "fid": fid })),
            Created(pool, file) => ("created", json!({ "pool": pool, "file": file.json() })),
            Removed(pool, file) => ("removed", json!({ "pool": pool, "file": file.json() })),
            Added(version) => ("added", version.json()),
            Repacked(version) => ("repacked", version.json()),
            Pruned(version) => ("pruned", version.json()),
            Moved(pool, file) => ("moved", json!({ "pool": pool, "file": file.json() })),
        };
        join(fields, json!({ "event": name }))
    };
}
