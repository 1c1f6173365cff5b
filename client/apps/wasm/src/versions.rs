//! Listing a file's versions, and making links to them. No miner is asked, and the node learns no more than from a read.

use crate::{Failure, Js, bridge::tell, messages::Done};
use alloc::{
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
    let history = find(js, keys, target).await?.history;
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
    tell(&Done { result: find(js, keys, target).await?.link(&js.genesis).to_string() }, &[]);
    Ok(())
}

async fn find(js: &Js, keys: Option<&ReadingKeys>, target: String) -> Result<Found, Failure> {
    let target = Name::new(target)?;
    let catalogue = look_up(js, keys, &target, Purpose::Versions).await?;
    Ok(target::resolve(&catalogue, &js.genesis, keys, &target)?)
}
