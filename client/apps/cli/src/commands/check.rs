//! `tacet miner check`.

use crate::{Error, output::Output, session::Session};
use serde::Serialize;
use serde_json::json;
use tacet_common::units::{Size, Tokens};
use tacet_sdk::{
    Balance, BlockNumber, DECIMALS, MinerError, MinerId, MinerStatus, Refusal,
    checkup::{Checkup, Health},
};

/// What an operator should keep free, for the fees of its miner's summonses.
const SPARE_TOKENS: Balance = 10u128.pow(DECIMALS);

/// A node whose clock is further behind than this drops new blocks, as being of the future.
const MAX_DRIFT_SECONDS: f64 = 2.0;

/// A node that has finalized so many blocks less than the chain is not just slow.
const MAX_LAG: BlockNumber = 20;

#[derive(Serialize)]
struct Finding {
    name: &'static str,
    ok: bool,
    detail: String,
}

fn finding(name: &'static str, verdict: Result<String, String>) -> Finding {
    Finding { name, ok: verdict.is_ok(), detail: verdict.unwrap_or_else(|fault| fault) }
}

pub async fn run(session: &Session, id: MinerId) -> Result<Output, Error> {
    let Checkup { status, finalized, free, reply } =
        session.client().await?.check_miner(id).await?;
    let mut all = vec![finding("port", port(&status, reply.as_ref().err()))];
    match &reply {
        Err(MinerError::WrongKey) => all.push(finding("key", Err(format!(
            "what listens there has another key. Give tacet-node the folder that miner {id} was registered with"
        )))),
        Ok(_) | Err(MinerError::Refused(_)) => all.push(finding("key", Ok(format!("it holds miner {id}'s key")))),
        Err(_) => {}
    }
    all.push(finding("stake", stake(&status, free)));
    match reply {
        Ok((health, ahead)) => all.extend([
            finding("disk", disk(&status, health)),
            finding("clock", clock(ahead)),
            finding("chain", chain(finalized.saturating_sub(health.finalized))),
        ]),
        Err(MinerError::Refused(Refusal::Unsupported)) => all.push(finding("node", Err(
            "it is of the first release, and says nothing of its disk and its clock. Upgrade tacet-node".into(),
        ))),
        Err(MinerError::Refused(refusal)) => all.push(finding("node", Err(format!("{refusal}. Its log says why")))),
        Err(_) => {}
    }
    let line = |it: &Finding| {
        format!("{:<6} {:<6} {}", if it.ok { "ok" } else { "WRONG" }, it.name, it.detail)
    };
    let (text, ok) = (Vec::from_iter(all.iter().map(line)).join("\n"), all.iter().all(|it| it.ok));
    Ok(Output::new(&json!({ "miner": id, "ok": ok, "checks": all }), text).incomplete(!ok))
}

fn port(status: &MinerStatus, error: Option<&MinerError>) -> Result<String, String> {
    match error {
        None | Some(MinerError::WrongKey | MinerError::Refused(_)) => {
            Ok("it takes connections".into())
        }
        Some(error @ (MinerError::NoEndpoint | MinerError::Private(_))) => Err(format!(
            "{error}. Name its public host and port with `tacet miner update {} --endpoint`",
            status.miner.id
        )),
        Some(error) => Err(format!(
            "{error}. Check that tacet-node runs, its --miner-listen, and the firewall"
        )),
    }
}

fn stake(MinerStatus { miner, bond, .. }: &MinerStatus, free: Balance) -> Result<String, String> {
    let said = format!("it has {:.6}, and needs {:.6}", Tokens(miner.stake), Tokens(*bond));
    if miner.stake < *bond {
        Err(format!("{said}. `tacet miner stake` raises it"))
    } else if free < SPARE_TOKENS {
        Err(format!(
            "its operator has {:.6} free. Keep {} there, for summonses",
            Tokens(free),
            Tokens(SPARE_TOKENS)
        ))
    } else {
        Ok(said)
    }
}

fn disk(status: &MinerStatus, health: Health) -> Result<String, String> {
    let unfilled = status.miner.capacity.saturating_sub(status.held_bytes);
    // The miner counts from a later block, in which more may have been ordered.
    if health.room < unfilled - unfilled / 10 {
        Err(format!(
            "it offers {} more, and has room for {}. Free some, or lower `tacet miner update --capacity`",
            Size(unfilled),
            Size(health.room)
        ))
    } else if health.lacks_records {
        Err("some of its records are missing or damaged. If that lasts, its log says what to restore".into())
    } else {
        Ok(format!("it has room for the {} more that it offers", Size(unfilled)))
    }
}

fn clock(ahead: f64) -> Result<String, String> {
    if ahead.abs() <= MAX_DRIFT_SECONDS {
        return Ok("it agrees with this machine's".into());
    }
    let way = if ahead > 0.0 { "ahead of" } else { "behind" };
    Err(format!("it is {:.0} s {way} this machine's. Have both set by NTP", ahead.abs()))
}

fn chain(lag: BlockNumber) -> Result<String, String> {
    match lag {
        0..=MAX_LAG => Ok("its node is up to date".into()),
        _ => Err(format!(
            "its node is {lag} blocks behind. Let it sync, and check its peers and port 30333"
        )),
    }
}
