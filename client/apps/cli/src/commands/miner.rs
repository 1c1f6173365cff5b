//! `tacet miner`.

use crate::{
    Error,
    output::{Output, table},
    session::Session,
    spending::Limits,
};
use serde_json::{Value, json};
use std::path::PathBuf;
use tacet_common::{
    json,
    units::{Size, Span, Tokens},
};
use tacet_sdk::{Address, Clock, Endpoint, Miner, MinerChange, MinerId, NewMiner, Verdict};

pub const EXAMPLES: &str = "\
Examples:
  tacet miner register --dir ./m1 --capacity 2TB --endpoint miner.example.org:9955
  tacet-node --chain spec.json --miner ./m1 --miner-listen 0.0.0.0:9955
  tacet miner update 5 --capacity 4TB --longest-term 2y
  tacet miner update 5 --capacity 0      its pool takes no new records
  tacet miner check 5          from another machine
  tacet miner status 5
  tacet miner probe 3          after `tacet get` has named miner 3 as a liar
  tacet miner ls";

#[derive(clap::Subcommand)]
pub enum MinerCommand {
    /// Make a miner's key, and register it with stake from this account.
    ///
    /// The key must solve the chain's puzzle, which on a live chain keeps all cores busy for minutes.
    Register {
        /// The miner's folder. Its key is made there, and `tacet-node --miner DIR` then serves it.
        #[arg(long)]
        dir: PathBuf,

        /// How much it offers to hold, such as 500GB.
        #[arg(long, value_name = "SIZE")]
        capacity: Size,

        /// Where clients reach it. By default, the miner announces the address that it listens on.
        #[arg(long, value_name = "HOST:PORT")]
        endpoint: Option<Endpoint>,

        /// What it asks for keeping a gigabyte for 30 days.
        #[arg(long, value_name = "AMOUNT", default_value = "1")]
        price: Tokens,

        /// The tokens to put on hold. By default, enough to fill its capacity with terms of a year.
        #[arg(long, value_name = "AMOUNT")]
        stake: Option<Tokens>,

        /// Give it no solo pool, so that it can join a replicated one.
        #[arg(long)]
        no_pool: bool,

        #[command(flatten)]
        limits: Limits,
    },

    /// Change a miner's endpoint, capacity or terms.
    #[command(group = clap::ArgGroup::new("change").required(true).multiple(true))]
    Update {
        /// The miner's number.
        miner: MinerId,

        /// Where clients reach it.
        #[arg(long, value_name = "HOST:PORT", group = "change")]
        endpoint: Option<Endpoint>,

        /// How much it offers to hold. With 0 its pool takes no new records, and keeps those that it has.
        #[arg(long, value_name = "SIZE", group = "change")]
        capacity: Option<Size>,

        /// What it asks for keeping a gigabyte for 30 days, in new terms.
        #[arg(long, value_name = "AMOUNT", group = "change")]
        price: Option<Tokens>,

        /// The longest term that an owner can prepay at once, such as 2y, and 90d at least. By default there is no limit.
        #[arg(long, value_name = "TIME", group = "change")]
        longest_term: Option<Span>,

        /// What it asks for a stamp, which pays for scanning 1 GiB.
        #[arg(long, value_name = "AMOUNT", group = "change")]
        stamp_price: Option<Tokens>,

        #[command(flatten)]
        limits: Limits,
    },

    /// Raise a miner's stake, or lower it as far as its seat allows.
    Stake {
        /// The miner's number.
        miner: MinerId,

        /// Its new stake, in all.
        amount: Tokens,

        #[command(flatten)]
        limits: Limits,
    },

    /// Show stake, earnings and audits.
    Status {
        /// The miner's number. By default this account's miners, or every miner if it has none.
        miner: Option<MinerId>,
    },

    /// Check a miner's port, key, stake, disk and clock, and say what is wrong. Run it from another machine.
    ///
    /// The exit status is 3 if anything is.
    Check {
        /// The miner's number.
        miner: MinerId,
    },

    /// Test a miner's answers against its pool's, and accuse it on chain if one is wrong.
    ///
    /// The test is random, so it says nothing about what you read. An accusation puts up a bond of
    /// 10 tokens, which is lost only if the pool finds the answer right.
    Probe {
        /// The miner's number.
        miner: MinerId,

        #[command(flatten)]
        limits: Limits,
    },

    /// Remove a miner that has left its pool, and release its stake.
    Deregister {
        /// The miner's number.
        miner: MinerId,

        #[command(flatten)]
        limits: Limits,
    },

    /// List every miner.
    Ls,
}

impl MinerCommand {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        match self {
            Self::Register { dir, capacity, endpoint, price, stake, no_pool, limits } => {
                let (client, keys) = session.spender(limits).await?;
                let clock = client.clock().await?;
                let mut terms = NewMiner::new(capacity.0, clock.price(price.0));
                (terms.endpoint, terms.stake, terms.solo) =
                    (endpoint, stake.map(|stake| stake.0), !no_pool);
                let miner = client.register_miner(&keys, &dir, terms).await?;
                let stake = Tokens(miner.stake);
                let seat = match miner.pool {
                    Some(pool) => format!("It has solo pool {pool}."),
                    None => "Seat it with `tacet pool create` or `tacet pool join`.".into(),
                };
                let text = format!(
                    "Registered miner {} with {stake:.2} on hold. {seat}\n\
                     Serve it by adding --miner {dir:?} to tacet-node's options.",
                    miner.id
                );
                Ok(Output::new(&json::miner(&miner, &clock), text))
            }
            Self::Update {
                miner,
                endpoint,
                capacity,
                price,
                longest_term,
                stamp_price,
                limits,
            } => {
                let (client, keys) = session.spender(limits).await?;
                let (clock, mut change) = (client.clock().await?, MinerChange::default());
                (change.endpoint, change.capacity) = (endpoint, capacity.map(|size| size.0));
                change.price = price.map(|price| clock.price(price.0));
                change.longest_term = longest_term
                    .map(|it| clock.blocks(it.0))
                    .transpose()
                    .map_err(tacet_sdk::Error::from)?;
                change.stamp_price = stamp_price.map(|price| price.0);
                Ok(one(client.update_miner(&keys, miner, change).await?, &clock))
            }
            Self::Stake { miner, amount, limits } => {
                let (client, keys) = session.spender(limits).await?;
                Ok(one(client.set_stake(&keys, miner, amount.0).await?, &client.clock().await?))
            }
            Self::Status { miner } => super::status::run(session, miner).await,
            Self::Check { miner } => super::check::run(session, miner).await,
            Self::Probe { miner, limits } => {
                let (client, keys) = session.spender(limits).await?;
                let verdict = client.probe(&keys, miner).await?;
                let text = match verdict {
                    Verdict::Agrees => "agrees with its pool on every shelf",
                    Verdict::Upheld => {
                        "signed a wrong answer, and its pool has upheld the accusation"
                    }
                    _ => "was accused, and its pool did not uphold the accusation",
                };
                Ok(Output::new(
                    &json!({ "miner": miner, "verdict": verdict }),
                    format!("Miner {miner} {text}"),
                ))
            }
            Self::Deregister { miner, limits } => {
                let (client, keys) = session.spender(limits).await?;
                client.deregister_miner(&keys, miner).await?;
                let text = format!("Removed miner {miner}, and released its stake");
                Ok(Output::new(&json!({ "id": miner }), text))
            }
            Self::Ls => {
                let client = session.client().await?;
                let (miners, clock) = (client.miners().await?, client.clock().await?);
                let json: Value = miners.iter().map(|miner| json::miner(miner, &clock)).collect();
                Ok(Output::new(&json, to_table(&miners, &clock)))
            }
        }
    }
}

fn one(miner: Miner, clock: &Clock) -> Output {
    Output::new(&json::miner(&miner, clock), to_table(&[miner], clock))
}

fn to_table(miners: &[Miner], clock: &Clock) -> String {
    let row = |miner: &Miner| {
        [
            miner.id.to_string(),
            miner.pool.map_or("none".into(), |pool| pool.to_string()),
            Size(miner.capacity).to_string(),
            format!("{:.2}", Tokens(clock.monthly(miner.price))),
            format!("{:.2}", Tokens(miner.stake)),
            miner.endpoint.as_ref().map_or("unannounced".into(), Endpoint::to_string),
            Address::from(miner.operator).to_string(),
        ]
    };
    table(
        ["MINER", "POOL", "CAPACITY", "GB-MONTH", "STAKE", "ENDPOINT", "OPERATOR"],
        miners.iter().map(row),
    )
}
