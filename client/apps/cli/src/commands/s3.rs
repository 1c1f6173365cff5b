//! `tacet s3`.

use super::get::Way;
use crate::{
    Error,
    output::Output,
    session::Session,
    typed::{Tidied, number},
};
use serde_json::json;
use std::{env, net::Ipv4Addr};
use tacet_common::units::{Span, Tokens};
use tacet_s3::{Credentials, Gateway, Policy, Settings};
use tacet_sdk::{PoolId, PutOptions};
use tokio::net::TcpListener;

const EXAMPLES: &str = "\
Requests are signed with the keys in TACET_S3_ACCESS_KEY and TACET_S3_SECRET_KEY. Without those, new ones
are made and printed. Whoever has them can read, change and delete all of this account's private folders.

Examples:
  tacet s3
  restic -r s3:http://127.0.0.1:9977/backups init
  aws --endpoint-url http://127.0.0.1:9977 s3 sync photos s3://photos
  curl http://127.0.0.1:9977/metrics";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct S3 {
    /// The port on 127.0.0.1, or 0 for any free one.
    #[arg(long, default_value_t = 9977, value_parser = number::<u16>)]
    port: u16,

    /// The pool for new buckets. By default one is chosen as for `tacet put`.
    #[arg(long, value_name = "ID")]
    pool: Option<PoolId>,

    /// For how long to prepay a new bucket, and how much a renewal adds.
    #[arg(long, value_name = "TIME", default_value = "1y")]
    keep: Span,

    /// Renew each of this account's files once it expires within this time.
    #[arg(long, value_name = "TIME", default_value = "60d")]
    renew_within: Span,

    /// The most to spend on that in any 30 days. With 0, it only warns.
    #[arg(long, value_name = "AMOUNT", default_value = "100")]
    max_renewals: Tokens,

    /// For how long a bucket keeps the last version of each day. That of each hour stays for a day at most.
    #[arg(long, value_name = "TIME", default_value = "7d")]
    history: Span,

    /// Remove a multipart upload that has got no part for this long.
    #[arg(long, value_name = "TIME", default_value = "7d")]
    abandon_after: Span,

    /// How to read.
    #[arg(long, value_enum, ignore_case = true)]
    #[arg(value_parser = Tidied(clap::value_parser!(Way)))]
    via: Option<Way>,
}

impl S3 {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        if self.keep.0 <= self.renew_within.0 {
            return Err(Error::Usage(
                "--keep must be longer than --renew-within, or files would be renewed without end",
            ));
        }
        let given = given_credentials()?;
        let is_new = given.is_none();
        let credentials = given.map_or_else(Credentials::random, Ok)?;
        let (client, keys) = session.owner().await?;
        let mut terms = PutOptions::default();
        (terms.pool, terms.keep) = (self.pool, Some(self.keep.0));
        client.clock().await?.blocks(self.keep.0).map_err(tacet_sdk::Error::from)?;
        let unbound = |source| Error::Listen { port: self.port, source };
        let listener =
            TcpListener::bind((Ipv4Addr::LOCALHOST, self.port)).await.map_err(unbound)?;
        let url = format!("http://{}", listener.local_addr().map_err(unbound)?);

        let Credentials { access_key, secret_key } = &credentials;
        let mut lines = vec![format!("Serving account {} as S3 at {url}", keys.address())];
        if is_new {
            lines.push("These keys last until it stops. TACET_S3_ACCESS_KEY and TACET_S3_SECRET_KEY set your own.".into());
            lines.push(format!(
                "  export AWS_ACCESS_KEY_ID={access_key} AWS_SECRET_ACCESS_KEY={secret_key}"
            ));
        }
        lines.push(format!(
            "It renews each file of the account that expires within {}, for up to {} in 30 days. Ctrl-C stops it.",
            self.renew_within, self.max_renewals
        ));
        let json = json!({ "url": url, "access_key": access_key, "secret_key": is_new.then_some(secret_key) });

        let policy = Policy {
            history: self.history.0,
            abandon_after: self.abandon_after.0,
            renew_within: self.renew_within.0,
            renew_for: self.keep.0,
            max_renewals: self.max_renewals.0,
        };
        let settings =
            Settings { home: session.home()?, terms, way: self.via.map(Into::into), policy };
        let gateway = Gateway::new(client.on_progress(drop), keys, settings)?;
        Output::new(&json, lines.join("\n")).print(session.json())?;
        match gateway.serve(listener, credentials).await {}
    }
}

/// They are no options, since other users can see a process's arguments.
fn given_credentials() -> Result<Option<Credentials>, Error> {
    let given =
        |name| Some(env::var_os(name)?.to_string_lossy().into_owned()).filter(|it| !it.is_empty());
    match (given("TACET_S3_ACCESS_KEY"), given("TACET_S3_SECRET_KEY")) {
        (None, None) => Ok(None),
        (Some(access), Some(secret)) => {
            Credentials::new(&access, &secret).map(Some).map_err(Error::Usage)
        }
        _ => Err(Error::Usage(
            "set both TACET_S3_ACCESS_KEY and TACET_S3_SECRET_KEY, or neither for new ones",
        )),
    }
}
