//! The Wasm module of the JavaScript package in `client/apps/js`.
//!
//! Each instance does one job, and asks JavaScript for whatever lies outside of it. `messages`
//! lists what the two say to each other, and `bridge` how.

#![no_std]

extern crate alloc;

mod account;
mod bridge;
mod content;
mod failure;
mod get;
mod host;
mod messages;
mod put;
mod relay;
mod select;
mod site;
#[cfg(target_os = "none")]
mod system;
mod versions;

use account::Unlocked;
use bridge::tell;
use core::time::Duration;
use failure::Failure;
use host::Js;
use messages::{Done, Job, Notice, Question, Task};
use tacet_engine::chain::{LightClient, check_api};

/// The most bytes that a job reads or stores in one piece. A read holds up to four times as much in memory.
const MAX_CONTENT_LEN: u64 = 512 << 20;

/// The longest index of content format 2. A stranger's can take many times its length once decoded.
const MAX_INDEX_LEN: u64 = 64 << 20;

async fn run() {
    if let Err(failure) = do_job().await {
        tell(&Notice::Failed(&failure), &[]);
    }
}

async fn do_job() -> Result<(), Failure> {
    let job = bridge::ask(&Question::Job, &[]).await?;
    let Job { genesis, trust_node, is_local, millis, secret, task } =
        serde_json::from_slice(&job).map_err(Failure::bad_argument)?;
    let light = (!trust_node).then(|| LightClient::new(is_local).into());
    let js =
        Js { genesis, light, epoch: Duration::from_millis(millis).saturating_sub(bridge::now()) };
    let account = secret.map(|secret| Unlocked::new(&secret)).transpose()?;
    let keys = account.as_ref().map(|account| &account.keys);
    match task {
        Task::Connect => check_api(&js).await.map(|()| tell(&Done { result: () }, &[])),
        Task::Unlock => {
            tell(&Done { result: account.map(|account| account.pair) }, &[]);
            Ok(())
        }
        Task::Get(get) => get.run(&js, keys).await,
        Task::Versions(target) => versions::list(&js, keys, target).await,
        Task::Share(target) => versions::share(&js, keys, target).await,
        Task::Put(put) => put.run(js, account).await,
        Task::Site(site) => site.run(js, keys.cloned()).await,
    }
}
