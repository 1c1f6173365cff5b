//! `tacet miner status`.

use crate::{
    Error,
    output::{Output, counted},
    session::Session,
};
use serde_json::Value;
use tacet_common::{
    json, listed,
    units::{Size, Span, Tokens},
};
use tacet_sdk::{Address, Clock, MinerId, MinerStatus};

/// Shows one miner, or all that the account operates.
pub async fn run(session: &Session, only: Option<MinerId>) -> Result<Output, Error> {
    let (client, me) = session.onlooker().await?;
    let clock = client.clock().await?;
    if let Some(id) = only {
        let status = client.miner_status(id).await?;
        return Ok(Output::new(&json::miner_status(&status, &clock), describe(&status, &clock)));
    }
    // With no miners of its own, an account is shown everyone's.
    let mut statuses = client.miner_statuses().await?;
    let is_mine = |status: &MinerStatus| Some(Address::from(status.miner.operator)) == me;
    if statuses.iter().any(is_mine) {
        statuses.retain(is_mine);
    }
    let json: Value = statuses.iter().map(|status| json::miner_status(status, &clock)).collect();
    let texts: Vec<_> = statuses.iter().map(|status| describe(status, &clock)).collect();
    Ok(Output::new(&json, texts.join("\n\n")))
}

fn describe(status: &MinerStatus, clock: &Clock) -> String {
    let MinerStatus { miner, standing, profile, .. } = status;
    let seat = match miner.pool {
        Some(pool) if let Some(block) = profile.leaves_at => {
            format!("has given notice, and leaves pool {pool} in {}", Span::until(block, clock))
        }
        Some(pool) if miner.leaving => format!("leaves pool {pool} after its next audit"),
        Some(pool) if standing.repairs => {
            format!("is on probation for pool {pool}, until it passes an audit")
        }
        Some(pool) if status.suspension.is_some() => format!("is SUSPENDED in pool {pool}"),
        Some(pool) => format!("sits in pool {pool}"),
        None => "sits in no pool".into(),
    };
    let next = match (miner.pool, standing.unanswered) {
        (None, _) => "none".into(),
        (_, 0) if standing.next < clock.now => "none yet".into(),
        (_, 0) => format!("block {}, in {}", standing.next, Span::until(standing.next, clock)),
        (_, periods) => format!("OVERDUE: the last has gone unanswered for {periods} periods"),
    };
    let score = status.score().map_or("none yet".into(), |score| format!("{score:.2} of 1"));
    [
        format!("Miner {} {seat}", miner.id),
        format!("  holds           {} of {}", Size(status.held_bytes), Size(miner.capacity)),
        format!(
            "  stake           {:.6}, of which it needs {:.6}",
            Tokens(miner.stake),
            Tokens(status.bond)
        ),
        format!("  earned          {}", Tokens(standing.earned)),
        format!(
            "  expects         {:.6} of rent in 30 days at today's price, and {:.6} of a bounty",
            Tokens(json::monthly_rent(status, clock)),
            Tokens(profile.unvested)
        ),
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
        format!("  longest term    {}", Span(clock.time(profile.offer.longest_term))),
        format!("  a stamp costs   {}", Tokens(profile.offer.stamp_price)),
    ]
    .into_iter()
    .chain(advice(status))
    .collect::<Vec<_>>()
    .join("\n")
}

fn advice(status: &MinerStatus) -> impl Iterator<Item = String> {
    let suspension = status.suspension.map(|suspension| {
        let cost = match suspension.deferred_periods {
            0 => "loses stake each period".into(),
            periods => format!("owes {periods} periods' slashes unless it recovers soon, as many miners missed at once"),
        };
        format!(
            "Since block {} it earns nothing, and {cost}. Start its node, and restore any record that its \
             log names. It is back with its next passed audit.",
            suspension.since
        )
    });
    let lost = (status.lost_records > 0).then(|| {
        format!(
            "It has declared {} lost, and earns nothing for those. Any that are restored from a backup count again.",
            counted(status.lost_records, "record")
        )
    });
    let stake = (status.miner.stake < status.bond).then(|| {
        "Its stake is below its bond, which can hold up orders. `tacet miner stake` raises it."
            .into()
    });
    let tacet_sdk::Profile { ignored, leans_on, .. } = &status.profile;
    let deaf = (!ignored.is_empty()).then(|| {
        format!(
            "These miners got no answer to their last read from it: {}. That lowers its score{}. Check its port and its load.",
            listed(ignored),
            if status.profile.serves_readers() { "" } else { ", and keeps new files away" }
        )
    });
    let leaning = (!leans_on.is_empty()).then(|| {
        format!(
            "These members report that it relies on their copies of its records: {}. Check its disk.",
            listed(leans_on)
        )
    });
    [suspension, lost, stake, deaf, leaning].into_iter().flatten()
}
