//! `tacet stamps`.

use crate::{
    Error,
    output::{Output, counted, table},
    session::Session,
    spending::Limits,
};
use serde_json::json;
use tacet_common::units::Span;
use tacet_sdk::{Client, MIN_BUYERS, PoolId, StampCount, StampRequest};

pub const EXAMPLES: &str = "\
Examples:
  tacet stamps buy 100 --pool 1          reads from pool 1 then spend them by themselves
  tacet stamps ls
  tacet stamps request 100 --pool 1      a reader blinds stamps, and prints a request
  tacet stamps pay tacet-stamps1:...     a publisher pays for it
  tacet stamps collect                   and the reader fetches the stamps";

#[derive(clap::Subcommand)]
pub enum StampsCommand {
    /// Buy stamps from each of a pool's miners. One pays a miner for scanning 1 GiB.
    ///
    /// They are kept in the home folder, and nowhere else. They last for 30 to 60 days on a live chain, and
    /// are not refunded.
    Buy {
        /// How many, up to 1000.
        count: u32,

        /// The pool that they are for. `tacet ls` shows each file's.
        #[arg(long, value_name = "ID")]
        pool: PoolId,

        #[command(flatten)]
        limits: Limits,
    },

    /// List the stamps in the home folder.
    Ls,

    /// Print a request for stamps that somebody else pays for. It needs no account.
    Request {
        /// How many, up to 1000.
        count: u32,

        /// The pool that they are for.
        #[arg(long, value_name = "ID")]
        pool: PoolId,
    },

    /// Pay for a reader's request. You can neither use those stamps nor recognize them.
    Pay {
        /// What `tacet stamps request` has printed.
        request: StampRequest,

        #[command(flatten)]
        limits: Limits,
    },

    /// Fetch the stamps that have been paid for, after a request or a purchase that failed midway.
    Collect,
}

impl StampsCommand {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        match self {
            Self::Buy { count, pool, limits } => {
                let (client, keys) = session.spender(limits).await?;
                client.buy_stamps(&keys, pool, count).await?;
                let held = list(session, client).await?.into_iter().find(|it| it.pool == pool);
                let held = held.map_or(0, |it| it.count);
                let text =
                    format!("Bought {} for pool {pool}. This home now has {held}.", stamps(count));
                Ok(Output::new(&json!({ "pool": pool, "bought": count, "count": held }), text))
            }
            Self::Ls => show(session, &session.client().await?).await,
            Self::Request { count, pool } => {
                let request =
                    session.client().await?.request_stamps(pool, count).await?.to_string();
                Ok(Output::new(
                    &json!({ "pool": pool, "count": count, "request": request }),
                    request,
                ))
            }
            Self::Pay { request, limits } => {
                let (client, keys) = session.spender(limits).await?;
                client.pay_for_stamps(&keys, &request).await?;
                let (pool, count) = (request.pool(), request.count());
                let text = format!(
                    "The request for {} of pool {pool} is paid. Its maker fetches them with `tacet stamps collect`.",
                    stamps(count)
                );
                Ok(Output::new(&json!({ "pool": pool, "count": count }), text))
            }
            Self::Collect => {
                let client = session.client().await?;
                for request in client.collect_stamps().await? {
                    session.warn(format_args!("nobody has paid for this request yet: {request}"));
                }
                show(session, &client).await
            }
        }
    }
}

fn stamps(count: u32) -> String {
    counted(count as usize, "stamp")
}

async fn list(session: &Session, client: &Client) -> Result<Vec<StampCount>, Error> {
    let all = client.stamps().await?;
    for StampCount { pool, waiting, .. } in all.iter().filter(|it| it.waiting > 0) {
        session.warn(format_args!(
            "{waiting} of the stamps for pool {pool} are not used until {MIN_BUYERS} accounts have bought under \
             their key and the others have bought as many as you, since they could show who reads. Reads go on without them."
        ));
    }
    Ok(all)
}

async fn show(session: &Session, client: &Client) -> Result<Output, Error> {
    let (all, clock) = (list(session, client).await?, client.clock().await?);
    let row = |it: &StampCount| {
        let expires = format!("in {}", Span::until(it.expires, &clock));
        [it.pool.to_string(), it.count.to_string(), it.waiting.to_string(), expires]
    };
    let text = match all.is_empty() {
        true => {
            "This home has no stamps. Reads work without them, and `tacet stamps buy` gets some."
                .into()
        }
        false => table(["POOL", "STAMPS", "WAITING", "FIRST EXPIRE"], all.iter().map(row)),
    };
    Ok(Output::new(&all, text))
}
