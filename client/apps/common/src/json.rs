//! Results as `tacet --json` prints them and the HTTP API sends them. Their fields are released.

use crate::{
    pool::{kind, operators, price, state},
    units::Tokens,
};
use serde::Serialize;
use serde_json::{Value, json};
use tacet_sdk::{
    Address, BlockNumber, Clock, Cost, Endpoint, Link, Miner, MinerStatus, Name, Outcome, Pinned,
    PoolInfo, Quote, Renewal, Seat,
};

/// One JSON object with the fields of two.
pub fn merged(first: impl Serialize, second: Value) -> Value {
    let mut all = json!(first);
    if let (Some(all), Value::Object(more)) = (all.as_object_mut(), second) {
        all.extend(more);
    }
    all
}

/// A result's own fields, and what it cost in tokens: in all, and by its parts.
pub fn with_cost(result: impl Serialize, cost: Cost) -> Value {
    let [total, rent, deposit, fee] = [cost.total(), cost.rent, cost.deposit, cost.fee].map(Tokens);
    merged(result, json!({ "cost": total, "rent": rent, "deposit": deposit, "fee": fee }))
}

/// What a put would store and cost.
pub fn quote(name: &Name, quote: &Quote) -> Value {
    let Quote { size, stored_bytes, pool, version, unchanged, full_cost, .. } = *quote;
    with_cost(
        json!({
            "name": name, "size": size, "stored_bytes": stored_bytes, "pool": pool,
            "version": version, "unchanged": unchanged,
        }),
        full_cost,
    )
}

/// A file's new term.
pub fn renewal(name: &Name, renewal: &Renewal) -> Value {
    json!({ "name": name, "expires": renewal.expires })
}

/// A share link.
pub fn link(link: &Link) -> Value {
    json!({ "link": link.to_string(), "version": link.version() })
}

/// New pins, and how many blocks of their CAR no root leads to.
pub fn pins(pins: &[Pinned], unreachable: usize) -> Value {
    let one = |pin: &Pinned| {
        json!({
            "cid": pin.cid.to_string(), "name": pin.name, "blocks": pin.blocks, "size": pin.size,
            "stored_bytes": pin.stored_bytes, "unchanged": pin.unchanged, "pool": pin.pool,
            "cost": Tokens(pin.full_cost.total()), "expires": pin.expires,
        })
    };
    let roots: Vec<_> = pins.iter().map(|pin| pin.cid.to_string()).collect();
    json!({ "roots": roots, "pins": pins.iter().map(one).collect::<Value>(), "unreachable": unreachable })
}

/// A pool, with its seats and its price.
pub fn pool(info: &PoolInfo, clock: &Clock) -> Value {
    let offered = |seat: &Seat| if let Seat::Offered(miner) = *seat { Some(miner) } else { None };
    json!({
        "id": info.id,
        "kind": kind(info),
        "open": info.pool.is_open(),
        "state": state(info),
        "seats": info.pool.seats.len(),
        "members": info.pool.members().collect::<Vec<_>>(),
        "offered": info.pool.seats.iter().filter_map(offered).collect::<Vec<_>>(),
        "claimable": info.pool.seats.iter().filter(|&&seat| seat == Seat::Claimable && !info.pool.is_lost()).count(),
        "price": price(info, clock),
        "bond": Tokens(info.bond),
        "bounty": Tokens(info.bounty),
        "operators": operators(info),
        "records": info.pool.records,
        "used": info.pool.used,
        "capacity": info.capacity(),
    })
}

/// A miner, as it is registered.
pub fn miner(miner: &Miner, clock: &Clock) -> Value {
    json!({
        "id": miner.id,
        "operator": Address::from(miner.operator),
        "endpoint": miner.endpoint.as_ref().map(Endpoint::as_str),
        "capacity": miner.capacity,
        "price": Tokens(clock.monthly(miner.price)),
        "stake": Tokens(miner.stake),
        "pool": miner.pool,
        "leaving": miner.leaving,
    })
}

/// A miner, with its earnings and audits.
pub fn miner_status(status: &MinerStatus, clock: &Clock) -> Value {
    let MinerStatus { standing, profile, .. } = status;
    let history = standing.history.iter().map(|&(block, outcome)| audit(block, outcome));
    let audits = json!({
        "bond": Tokens(status.bond),
        "earned": Tokens(standing.earned),
        "slashed": Tokens(standing.slashed),
        "next_challenge": status.miner.pool.map(|_| standing.next),
        "passed": standing.passed,
        "missed": standing.missed,
        "unanswered": standing.unanswered,
        "suspended_since": status.suspension.map(|suspension| suspension.since),
        "deferred_periods": status.suspension.map_or(0, |suspension| suspension.deferred_periods),
        "on_probation": standing.repairs,
        "lost_records": status.lost_records,
        "wrong_answers": standing.wrong_answers,
        "summoned": standing.summoned,
        "complaints": standing.complaints,
        "confidence": status.confidence(),
        "score": status.score(),
        "held_bytes": status.held_bytes,
        "expected_monthly": Tokens(monthly_rent(status, clock)),
        "unvested": Tokens(profile.unvested),
        "longest_term": profile.offer.longest_term,
        "stamp_price": Tokens(profile.offer.stamp_price),
        "leaves_at": profile.leaves_at,
        "read_score": profile.read_score(),
        "ignored_verifiers": profile.ignored,
        "leans_on": profile.leans_on,
        "history": history.collect::<Value>(),
    });
    merged(miner(&status.miner, clock), audits)
}

/// What a miner can expect in 30 days.
pub fn monthly_rent(status: &MinerStatus, clock: &Clock) -> tacet_sdk::Balance {
    status.expected_rent(clock.blocks(std::time::Duration::from_secs(30 * 24 * 3600)).unwrap_or(0))
}

fn audit(block: BlockNumber, outcome: Outcome) -> Value {
    match outcome {
        Outcome::Passed { latency, sampled, .. } => {
            json!({ "block": block, "outcome": "passed", "latency": latency, "sampled": sampled })
        }
        Outcome::Missed => json!({ "block": block, "outcome": "missed" }),
        Outcome::WrongAnswer => json!({ "block": block, "outcome": "wrong_answer" }),
    }
}
