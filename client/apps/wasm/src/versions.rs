//! Listing a file's versions, and making links to them. No miner is asked, and the node learns no more than from a read.

use crate::{Failure, Js, bridge::tell, messages::Done};
use alloc::{
    format,
    string::{String, ToString},
    vec::Vec,
};
use serde::Serialize;
use tacet_core::{BlockNumber, Details, Fid, Kind};
use tacet_engine::{
    Name,
    catalogue::{Purpose, look_up},
    history::{ReadingKeys, size_of},
    target::{self, Found},
};

#[derive(Serialize)]
struct Listed {
    version: u32,
    block: BlockNumber,
    fid: Fid,
    size: u64,
    tree: bool,
    time: u64,
    message: String,
}

pub async fn list(js: &Js, keys: Option<&ReadingKeys>, target: String) -> Result<(), Failure> {
    let history = find(js, keys, target).await?.0.history;
    let listed = |(version, details): (u32, Details)| Listed {
        version,
        block: history.filed.versions[&version].created,
        fid: details.fid,
        size: size_of(&details),
        tree: details.kind == Kind::Tree,
        time: details.time,
        message: String::from_utf8_lossy(&details.message).into(),
    };
    let result: Vec<_> = history.all_details().map(listed).collect();
    tell(&Done { result }, &[]);
    Ok(())
}

pub async fn share(js: &Js, keys: Option<&ReadingKeys>, target: String) -> Result<(), Failure> {
    let (found, twin) = find(js, keys, target).await?;
    // A link is a key, so it must not be to a file that was not meant.
    if let Some(other) = twin {
        let own = target::spell_id(found.history.filed.file.id);
        return Err(Failure::bad_argument(format!("that means both {own} and {other}; name one")));
    }
    tell(&Done { result: found.link(&js.genesis).to_string() }, &[]);
    Ok(())
}

/// What `target` means, and any other file that it spells.
async fn find(
    js: &Js,
    keys: Option<&ReadingKeys>,
    target: String,
) -> Result<(Found, Option<String>), Failure> {
    let target = Name::new(target)?;
    let catalogue = look_up(js, keys, &target, Purpose::Versions).await?;
    let found = target::resolve(&catalogue, &js.genesis, keys, &target)?;
    Ok((found, target::twin(&catalogue, keys, &target)))
}
