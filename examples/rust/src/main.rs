//! Stores two versions of a note, and has somebody with no account read the first by a link.
//!
//! Against `tacet-node --dev`: `tacet-example [ws://127.0.0.1:9944]`

use std::{env, error::Error, io};
use tacet_sdk::{Client, GetOptions, Keys, Name, PutOptions, Source};

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let url = env::args().nth(1).unwrap_or_else(|| "ws://127.0.0.1:9944".into());
    let home = tempfile::tempdir()?;
    let client = Client::connect(&url, home.path()).await?;
    let (keys, name) = (Keys::from_secret("//Alice")?, Name::new("shopping.txt")?);

    for text in ["Bread\n", "Bread\nQuinces\n"] {
        let source = Source::stream(text.as_bytes());
        let stored = client.put(&keys, &name, source, PutOptions::default()).await?;
        println!("Stored version {} in {} bytes", stored.version, stored.stored_bytes);
    }

    let link = client.share(Some(&keys), &Name::new("shopping.txt@1")?).await?;
    let download = client.get(None, &Name::new(link.to_string())?, GetOptions::default()).await?;
    println!("Version 1, hidden among {}:", download.report().hidden_among);
    Ok(download.into_item().write_to(io::stdout())?)
}
