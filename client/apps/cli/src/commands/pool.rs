//! `tacet pool`.

use crate::{
    Error,
    output::{Output, table},
    session::Session,
    spending::Limits,
};
use serde_json::{Value, json};
use tacet_common::{
    json, listed,
    pool::{kind, operators, price, state},
    units::{Size, Span, Tokens},
};
use tacet_sdk::{Clock, MinerId, PoolId, PoolInfo, Seat};

pub const EXAMPLES: &str = "\
Examples:
  tacet pool ls
  tacet pool create --miner 5 --with 6,7,8     miner 5's operator offers three seats
  tacet pool join 2 --miner 6                  each of the others takes its own
  tacet pool leave --miner 8
  tacet pool leave --miner 8 --notice          even if the pool needs it
  tacet pool admit 9 --miner 5                 once 2f+1 members have, miner 9 can join
  tacet pool admit 9 --miner 5 --replace 7     the same, in place of a member that stays";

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

        #[command(flatten)]
        limits: Limits,
    },

    /// Take a seat that was offered to your miner, one that it was admitted to, or a suspended member's.
    ///
    /// If the pool holds records, your miner fetches them first, and gets the seat with its first audit.
    Join {
        /// The pool's number.
        pool: PoolId,

        /// Your miner.
        #[arg(long, value_name = "ID")]
        miner: MinerId,

        #[command(flatten)]
        limits: Limits,
    },

    /// Agree to a newcomer taking a free seat in your miner's pool.
    Admit {
        /// The newcomer's number.
        newcomer: MinerId,

        /// The member whose seat it is to take, if none is free.
        #[arg(long, value_name = "ID")]
        replace: Option<MinerId>,

        /// Your miner.
        #[arg(long, value_name = "ID")]
        miner: MinerId,

        #[command(flatten)]
        limits: Limits,
    },

    /// Give up your miner's seat. If the pool holds records, it goes after its next audit.
    Leave {
        /// Your miner.
        #[arg(long, value_name = "ID")]
        miner: MinerId,

        /// Leave even if the pool needs it, once owners have had 90 days to move their files. The pool takes
        /// no new records meanwhile, and this cannot be taken back.
        #[arg(long)]
        notice: bool,

        #[command(flatten)]
        limits: Limits,
    },
}

impl PoolCommand {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        let one = |info: PoolInfo, clock: Clock| {
            Output::new(&json::pool(&info, &clock), to_table(&[info], &clock))
        };
        match self {
            Self::Ls => {
                let client = session.client().await?;
                let (pools, clock) = (client.pools().await?, client.clock().await?);
                let json: Value = pools.iter().map(|info| json::pool(info, &clock)).collect();
                Ok(Output::new(&json, to_table(&pools, &clock)))
            }
            Self::Create { miner, others, limits } => {
                let (client, keys) = session.spender(limits).await?;
                Ok(one(client.create_pool(&keys, miner, &others).await?, client.clock().await?))
            }
            Self::Join { pool, miner, limits } => {
                let (client, keys) = session.spender(limits).await?;
                let info = client.join_pool(&keys, miner, pool).await?;
                if info.member(miner).is_none() {
                    session.warn(format_args!(
                        "miner {miner} is on probation, and gets its seat once it has fetched the records \
                         and passed an audit. Keep it running. Until then `tacet pool leave` costs no stake."
                    ));
                }
                Ok(one(info, client.clock().await?))
            }
            Self::Admit { newcomer, replace, miner, limits } => {
                let (client, keys) = session.spender(limits).await?;
                match replace {
                    Some(outgoing) => client.replace(&keys, miner, outgoing, newcomer).await?,
                    None => client.admit(&keys, miner, newcomer).await?,
                }
                let text = format!(
                    "Miner {miner} admits miner {newcomer}, which can join once 2f+1 members have"
                );
                Ok(Output::new(&json!({ "miner": miner, "newcomer": newcomer }), text))
            }
            Self::Leave { miner, notice, limits } => {
                let (client, keys) = session.spender(limits).await?;
                let leaving = match notice {
                    true => client.give_notice(&keys, miner).await?.leaving,
                    false => client.leave_pool(&keys, miner).await?.leaving,
                };
                let leaves_at = client.miner_status(miner).await?.profile.leaves_at;
                let text = match (leaving, leaves_at) {
                    (true, Some(block)) => format!(
                        "Miner {miner} leaves in {}, or as soon as its pool can spare it. Keep it running.",
                        Span::until(block, &client.clock().await?)
                    ),
                    (true, None) => format!(
                        "Miner {miner} leaves once it has passed its next audit. Keep it running."
                    ),
                    (false, _) => format!("Miner {miner} has left its pool"),
                };
                Ok(Output::new(
                    &json!({ "miner": miner, "leaving": leaving, "leaves_at": leaves_at }),
                    text,
                ))
            }
        }
    }
}

fn to_table(pools: &[PoolInfo], clock: &Clock) -> String {
    let seat = |seat: &Seat| match seat {
        Seat::Taken(miner) => miner.to_string(),
        Seat::Offered(miner) => format!("{miner} (offered)"),
        Seat::Vacant => "vacant".into(),
        Seat::Claimable => "claimable".into(),
    };
    let row = |info: &PoolInfo| {
        [
            info.id.to_string(),
            kind(info).into(),
            state(info).into(),
            Size(info.pool.used).to_string(),
            Size(info.room()).to_string(),
            format!("{:.2}", price(info, clock)),
            format!("{:.2}", Tokens(info.bond)),
            format!("{:.2}", Tokens(info.bounty)),
            operators(info).to_string(),
            listed(info.pool.seats.iter().map(seat)),
        ]
    };
    let headings = [
        "POOL",
        "KIND",
        "STATE",
        "USED",
        "ROOM",
        "GB-MONTH",
        "BOND",
        "BOUNTY",
        "OPERATORS",
        "MINERS",
    ];
    table(headings, pools.iter().map(row))
}
