//! `tacet pool`.

use crate::{
    Error,
    output::{Output, listed, table},
    session::Session,
    units::Size,
};
use serde_json::{Value, json};
use std::collections::HashSet;
use tacet_sdk::{MinerId, PoolId, PoolInfo, Seat};

pub const EXAMPLES: &str = "\
Examples:
  tacet pool ls
  tacet pool create --miner 5 --with 6,7,8     miner 5's operator offers three seats
  tacet pool join 2 --miner 6                  each of the others takes its own
  tacet pool leave --miner 8
  tacet pool admit 9 --miner 5                 once every member has, miner 9 can join";

#[derive(clap::Subcommand)]
pub enum PoolCommand {
    /// List every pool.
    Ls,

    /// Make a pool of 4, 7, 10, 13 or 16 miners. It opens once all of them have joined.
    Create {
        /// Your miner, which takes the first seat.
        #[arg(long, value_name = "ID")]
        miner: MinerId,

        /// The miners to offer the other seats to. With none, the pool is a solo pool.
        #[arg(long = "with", value_name = "ID,...", value_delimiter = ',', num_args = 1..)]
        others: Vec<MinerId>,
    },

    /// Take a seat that was offered to your miner, or to which every member has admitted it.
    Join {
        /// The pool's number.
        pool: PoolId,

        /// Your miner.
        #[arg(long, value_name = "ID")]
        miner: MinerId,
    },

    /// Agree to a newcomer taking a free seat in your miner's pool.
    Admit {
        /// The newcomer's number.
        newcomer: MinerId,

        /// Your miner.
        #[arg(long, value_name = "ID")]
        miner: MinerId,
    },

    /// Give up your miner's seat. It then erases its copy of the pool's records.
    Leave {
        /// Your miner.
        #[arg(long, value_name = "ID")]
        miner: MinerId,
    },
}

impl PoolCommand {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        let one = |info: PoolInfo| Output::new(&to_json(&info), to_table(&[info]));
        match self {
            Self::Ls => {
                let pools = session.client().await?.pools().await?;
                Ok(Output::new(&pools.iter().map(to_json).collect::<Value>(), to_table(&pools)))
            }
            Self::Create { miner, others } => {
                let (client, keys) = session.owner().await?;
                Ok(one(client.create_pool(&keys, miner, &others).await?))
            }
            Self::Join { pool, miner } => {
                let (client, keys) = session.owner().await?;
                Ok(one(client.join_pool(&keys, miner, pool).await?))
            }
            Self::Admit { newcomer, miner } => {
                let (client, keys) = session.owner().await?;
                client.admit(&keys, miner, newcomer).await?;
                let text = format!(
                    "Miner {miner} admits miner {newcomer}, which can join once every member has"
                );
                Ok(Output::new(&json!({ "miner": miner, "newcomer": newcomer }), text))
            }
            Self::Leave { miner } => {
                let (client, keys) = session.owner().await?;
                client.leave_pool(&keys, miner).await?;
                Ok(Output::new(
                    &json!({ "miner": miner }),
                    format!("Miner {miner} has left its pool"),
                ))
            }
        }
    }
}

fn kind(info: &PoolInfo) -> &'static str {
    if info.pool.faults() == 0 { "solo" } else { "replicated" }
}

/// Members under one operator can pool their shares, so this is what privacy rests on.
fn operators(info: &PoolInfo) -> usize {
    info.members.iter().map(|miner| miner.operator).collect::<HashSet<_>>().len()
}

fn to_json(info: &PoolInfo) -> Value {
    let offered = |seat: &Seat| if let Seat::Offered(miner) = *seat { Some(miner) } else { None };
    json!({
        "id": info.id,
        "kind": kind(info),
        "open": info.pool.is_open(),
        "seats": info.pool.seats.len(),
        "members": info.pool.members().collect::<Vec<_>>(),
        "offered": info.pool.seats.iter().filter_map(offered).collect::<Vec<_>>(),
        "operators": operators(info),
        "records": info.pool.records,
        "used": info.pool.used,
        "capacity": info.capacity(),
    })
}

fn to_table(pools: &[PoolInfo]) -> String {
    let seat = |seat: &Seat| match seat {
        Seat::Taken(miner) => miner.to_string(),
        Seat::Offered(miner) => format!("{miner} (offered)"),
        Seat::Vacant => "vacant".into(),
    };
    let row = |info: &PoolInfo| {
        [
            info.id.to_string(),
            kind(info).into(),
            if info.pool.is_open() { "open" } else { "waiting" }.into(),
            info.pool.records.to_string(),
            Size(info.pool.used).to_string(),
            Size(info.room()).to_string(),
            operators(info).to_string(),
            listed(info.pool.seats.iter().map(seat)),
        ]
    };
    let headings = ["POOL", "KIND", "STATE", "RECORDS", "USED", "ROOM", "OPERATORS", "MINERS"];
    table(headings, pools.iter().map(row))
}
