//! `tacet miner status`.

use crate::{Error, output::Output, session::Session};
use serde_json::Value;
use tacet_common::{
    json,
    units::{Span, Tokens},
};
use tacet_sdk::{Address, Clock, MinerId, MinerStatus};

/// Shows one miner, or all that the account operates.
pub async fn run(session: &Session, only: Option<MinerId>) -> Result<Output, Error> {
    let (client, keys) = session.reader().await?;
    let clock = client.clock().await?;
    if let Some(id) = only {
        let status = client.miner_status(id).await?;
        return Ok(Output::new(&json::miner_status(&status, &clock), describe(&status, &clock)));
    }
    // With no miners of its own, an account is shown everyone's.
    let (me, mut statuses) = (keys.map(|keys| keys.address()), client.miner_statuses().await?);
    let is_mine = |status: &MinerStatus| Some(Address::from(status.miner.operator)) == me;
    if statuses.iter().any(is_mine) {
        statuses.retain(is_mine);
    }
    let json: Value = statuses.iter().map(|status| json::miner_status(status, &clock)).collect();
    let texts: Vec<_> = statuses.iter().map(|status| describe(status, &clock)).collect();
    Ok(Output::new(&json, texts.join("\n\n")))
}

fn describe(status: &MinerStatus, clock: &Clock) -> String {
    let MinerStatus { miner, standing, .. } = status;
    let seat = match miner.pool {
        Some(pool) if miner.leaving => format!("leaves pool {pool} after its next audit"),
        Some(pool) => format!("sits in pool {pool}"),
        None => "sits in no pool".into(),
    };
    let next = match (miner.pool, standing.unanswered) {
        (None, _) => "none".into(),
        (_, 0) => format!("block {}, in {}", standing.next, Span::until(standing.next, clock)),
        (_, periods) => format!("OVERDUE: the last has gone unanswered for {periods} periods"),
    };
    let score = status.score().map_or("none yet".into(), |score| format!("{score:.2} of 1"));
    [
        format!("Miner {} {seat}", miner.id),
        format!(
            "  stake           {:.6}, of which it needs {:.6}",
            Tokens(miner.stake),
            Tokens(status.bond)
        ),
        format!("  earned          {}", Tokens(standing.earned)),
        format!("  slashed         {}", Tokens(standing.slashed)),
        format!("  audits          {} passed, {} missed", standing.passed, standing.missed),
        format!("  wrong answers   {}", standing.wrong_answers),
        format!("  summonses       {} of it, {} by it", standing.summoned, standing.complaints),
        format!("  next challenge  {next}"),
        format!(
            "  confidence      {:.2} % that a loss of 1 % would have shown",
            100.0 * status.confidence()
        ),
        format!("  score           {score}"),
    ]
    .join("\n")
}
