//! `tacet site`.

use super::{get::Way, name_of, serve};
use crate::{
    Error,
    output::{Output, company, counted},
    session::Session,
    typed::{Tidied, number},
};
use serde_json::json;
use std::{ffi::OsString, net::Ipv4Addr, num::NonZeroU8};
use tacet_common::json::merged;
use tacet_sdk::site::{Pace, Policy, Status};
use tacet_site::Server;
use tokio::net::TcpListener;

const EXAMPLES: &str = "\
Examples:
  tacet site 5Grwva...GKutQY/manual     then open the address that it prints. It takes no account
  tacet site tacet:ae...                a share link
  tacet site manual@3 --port 8000       one version, and not the newest
  tacet site film.mp4                   one file, to play in the browser
  tacet site OWNER/blog --no-scripts    for a site that you do not trust
  tacet site OWNER/manual --steady      miners cannot even tell when you click";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Site {
    /// A folder, a file or a collection: one of this account's, anyone's public one, or a share link.
    #[arg(value_name = "[OWNER/]NAME[@VERSION]|FID|LINK")]
    target: OsString,

    /// The port on 127.0.0.1, or 0 for any free one. By default each site has its own.
    #[arg(long, value_parser = number::<u16>)]
    port: Option<u16>,

    /// Run none of its scripts, which could tell its publisher what you read.
    #[arg(long)]
    no_scripts: bool,

    /// Read at a constant rate, whether or not anybody clicks: so many rounds a second, by default 4. From
    /// a pool of four, each brings 131 kB and moves twice that.
    #[arg(long, value_name = "RATE", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "4", value_parser = rate)]
    steady: Option<NonZeroU8>,

    /// How to read. With `shelf`, each version is read whole. A collection has its own way.
    #[arg(long, value_enum, ignore_case = true)]
    #[arg(value_parser = Tidied(clap::value_parser!(Way)))]
    via: Option<Way>,
}

fn rate(text: &str) -> Result<NonZeroU8, &'static str> {
    let rate = number::<NonZeroU8>(text).ok().filter(|rate| rate.get() <= Pace::MAX_RATE);
    rate.ok_or("a rate is from 1 to 64 rounds a second")
}

impl Site {
    pub async fn run(self, session: &Session) -> Result<Output, Error> {
        let target = name_of(&self.target)?;
        let given = match self.port {
            Some(serve::PORT) => {
                return Err(Error::Usage(
                    "that is the port of the account's page, whose address no site may share; name \
                     another, or leave out --port",
                ));
            }
            Some(port) => Some(listen(port).await?),
            None => None,
        };
        let (client, keys) = session.reader_of(&[&target]).await?;
        let policy = Policy { scripts: !self.no_scripts, is_framed: false };
        let (client, way) = (client.on_progress(drop), self.via.map(Into::into));
        let site = client.site(keys.as_ref(), &target, way, policy).await?;
        let (status, server) = (site.status(), Server::new(site));
        let listener = match given {
            Some(listener) => listener,
            None => match listen(server.usual_port()).await {
                Ok(listener) => listener,
                Err(_) => listen(0).await?,
            },
        };

        let port =
            listener.local_addr().map_err(|source| Error::Listen { port: 0, source })?.port();
        let (url, page) =
            (format!("http://127.0.0.1:{port}"), format!("http://{}:{port}/", server.own_host()));
        let text = format!(
            "{}\nOpen\n  {page}\nOther programs find it at {url}/. Ctrl-C stops it.",
            describe(&status)
        );
        let json = merged(json!(status), json!({ "url": url, "page": page }));
        Output::new(&json, text).print(session.json())?;
        match server.serve(listener, self.steady.map_or(Pace::Bursts, Pace::Steady)).await {}
    }
}

async fn listen(port: u16) -> Result<TcpListener, Error> {
    let bound = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await;
    bound.map_err(|source| Error::Listen { port, source })
}

fn describe(Status { name, version, public, whole, crowd, paths, .. }: &Status) -> String {
    let version = version.map_or(String::new(), |version| format!("version {version}, "));
    let mut lines = vec![format!("Serving {name} ({version}{})", counted(*paths, "file"))];
    lines.push(match crowd.map(|crowd| company(crowd, 0)) {
        Some(company) if *whole => format!("  read whole, hidden among {company}"),
        Some(company) => format!("  hidden among {company}"),
        None => "  miners see which collection is read, and not which of its files".into(),
    });
    if !public {
        lines.push("  it is private, and every user of this machine can now read it".into());
    }
    lines.join("\n")
}
