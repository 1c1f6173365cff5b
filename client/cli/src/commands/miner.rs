//! `tacet miner`.

use crate::{
    Error,
    output::{Output, table},
    session::Session,
    units::{Size, Tokens},
};
use serde_json::{Value, json};
use std::path::PathBuf;
use tacet_sdk::{Address, Endpoint, Miner, MinerId, NewMiner};

pub const EXAMPLES: &str = "\
Examples:
  tacet miner register --dir ./m1 --capacity 2TB --endpoint miner.example.org:9955
  tacet-node --chain spec.json --miner ./m1 --miner-listen 0.0.0.0:9955
  tacet miner update 5 --capacity 4TB
  tacet miner ls";

#[derive(clap::Subcommand)]
pub enum MinerCommand {
    /// Make a miner's key, and register it with stake from this account.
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

        /// The tokens to put on hold.
        #[arg(long, value_name = "AMOUNT", default_value = "100")]
        stake: Tokens,

        /// Give it no solo pool, so that it can join a replicated one.
        #[arg(long)]
        no_pool: bool,
    },

    /// Change a miner's endpoint or capacity.
    #[command(group = clap::ArgGroup::new("change").required(true).multiple(true))]
    Update {
        /// The miner's number.
        miner: MinerId,

        /// Where clients reach it.
        #[arg(long, value_name = "HOST:PORT", group = "change")]
        endpoint: Option<Endpoint>,

        /// How much it offers to hold.
        #[arg(long, value_name = "SIZE", group = "change")]
        capacity: Option<Size>,
    },

    /// Remove a miner that has left its pool, and release its stake.
    Deregister {
        /// The miner's number.
        miner: MinerId,
    },

    /// List every miner.
    Ls,
}

impl MinerCommand {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        match self {
            Self::Register { dir, capacity, endpoint, stake, no_pool } => {
                let mut terms = NewMiner::new(capacity.0, stake.0);
                (terms.endpoint, terms.solo) = (endpoint, !no_pool);
                let (client, keys) = session.owner().await?;
                let miner = client.register_miner(&keys, &dir, terms).await?;
                let seat = match miner.pool {
                    Some(pool) => format!("It has solo pool {pool}."),
                    None => "Seat it with `tacet pool create` or `tacet pool join`.".into(),
                };
                let text = format!(
                    "Registered miner {} with {stake} on hold. {seat}\n\
                     Serve it by adding --miner {dir:?} to tacet-node's options.",
                    miner.id
                );
                Ok(Output::new(&to_json(&miner), text))
            }
            Self::Update { miner, endpoint, capacity } => {
                let (client, keys) = session.owner().await?;
                let miner = client
                    .update_miner(&keys, miner, endpoint, capacity.map(|size| size.0))
                    .await?;
                Ok(Output::new(&to_json(&miner), to_table(&[miner])))
            }
            Self::Deregister { miner } => {
                let (client, keys) = session.owner().await?;
                client.deregister_miner(&keys, miner).await?;
                let text = format!("Removed miner {miner}, and released its stake");
                Ok(Output::new(&json!({ "id": miner }), text))
            }
            Self::Ls => {
                let miners = session.client().await?.miners().await?;
                Ok(Output::new(&miners.iter().map(to_json).collect::<Value>(), to_table(&miners)))
            }
        }
    }
}

fn to_json(miner: &Miner) -> Value {
    json!({
        "id": miner.id,
        "operator": Address::from(miner.operator),
        "endpoint": miner.endpoint.as_ref().map(Endpoint::as_str),
        "capacity": miner.capacity,
        "stake": Tokens(miner.stake),
        "pool": miner.pool,
    })
}

fn to_table(miners: &[Miner]) -> String {
    let row = |miner: &Miner| {
        [
            miner.id.to_string(),
            miner.pool.map_or("none".into(), |pool| pool.to_string()),
            Size(miner.capacity).to_string(),
            Tokens(miner.stake).to_string(),
            miner.endpoint.as_ref().map_or("unannounced".into(), Endpoint::to_string),
            Address::from(miner.operator).to_string(),
        ]
    };
    table(["MINER", "POOL", "CAPACITY", "STAKE", "ENDPOINT", "OPERATOR"], miners.iter().map(row))
}
