//! `tacet serve`.

use super::ipfs::Terms;
use crate::{Error, output::Output, session::Session, typed::number};
use serde_json::json;
use std::net::Ipv4Addr;
use tacet_serve::{App, Settings, StartError, Token, Upstream};
use tokio::net::TcpListener;

pub const PORT: u16 = 9966;

const EXAMPLES: &str = "\
Examples:
  tacet serve                                   then open the address that it prints
  export TACET_TOKEN=$(openssl rand -hex 16); tacet serve &
  curl --oauth2-bearer $TACET_TOKEN -T report.pdf http://127.0.0.1:9966/v1/files/
  curl --oauth2-bearer $TACET_TOKEN -O http://127.0.0.1:9966/v1/files/report.pdf
  tacet serve --gateway http://127.0.0.1:8080   a pinning service that fetches from there

/openapi.json describes every route.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Serve {
    /// The port on 127.0.0.1, or 0 for any free one.
    #[arg(long, default_value_t = PORT)]
    #[arg(value_parser = number::<u16>)]
    port: u16,

    /// What requests must bear. Whoever has it can use this account. By default a new random one.
    #[arg(long, value_name = "SECRET", env = "TACET_TOKEN", hide_env_values = true)]
    token: Option<String>,

    /// A trustless IPFS gateway, from which to fetch the blocks of pin requests. Without one, they
    /// wait for a CAR to be uploaded.
    #[arg(long, value_name = "URL")]
    gateway: Option<Upstream>,

    #[command(flatten)]
    pins: Terms,
}

impl Serve {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        let token = match &self.token {
            Some(typed) => Token::new(typed).map_err(Error::Usage)?,
            None => Token::random()?,
        };
        let (client, keys) = session.reader().await?;
        let unbound = |source| Error::Listen { port: self.port, source };
        let listener =
            TcpListener::bind((Ipv4Addr::LOCALHOST, self.port)).await.map_err(unbound)?;
        let url = format!("http://{}", listener.local_addr().map_err(unbound)?);

        let page = format!("{url}/#token={}", token.as_str());
        let served = match &keys {
            Some(keys) => format!("account {}", keys.address()),
            None => "with no account, for links and public files".into(),
        };
        let text = format!("Serving {served}. Open\n  {page}\nCtrl-C stops it.");
        let json = json!({ "url": url, "token": token.as_str(), "page": page });

        let (home, pin_options) = (session.home()?, self.pins.options());
        let settings = Settings { home, token, upstream: self.gateway, pin_options };
        let app =
            App::new(client.on_progress(drop), keys, settings).map_err(|error| match error {
                StartError::AlreadyServed => Error::AlreadyServed(error),
                _ => Error::Serve(error),
            })?;
        Output::new(&json, text).print(session.json())?;
        match app.serve(listener).await {}
    }
}
