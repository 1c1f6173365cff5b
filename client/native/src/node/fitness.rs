//! Whether a node can be read: that it is up to date, and that its runtime is one that we know.

use crate::{Error, Native};
use serde::Deserialize;
use serde_json::json;
use std::time::Duration;
use tacet_core::api;
use tacet_engine::chain::Node;
use tokio::time::{Instant, sleep};

/// A node on a busy network calls itself syncing for moments at a time.
const SYNC_PATIENCE: Duration = Duration::from_secs(15);
const SYNC_PAUSE: Duration = Duration::from_millis(250);

#[derive(Deserialize)]
struct Runtime {
    apis: Vec<(String, u32)>,
}

impl Native {
    /// A node that is behind may have an old runtime too, so that is asked about last.
    pub(crate) async fn check_fitness(&self) -> Result<(), Error> {
        self.until_synced(SYNC_PATIENCE).await?;
        let Runtime { apis } = self.request("state_getRuntimeVersion", json!([])).await?;
        match apis.into_iter().find(|(id, _)| id == api::ID) {
            Some((_, found)) if found > api::VERSION => {
                Err(Error::NewerChain { found, known: api::VERSION })
            }
            Some(_) => Ok(()),
            None => Err(Error::bad_node("its runtime has no TacetApi")),
        }
    }

    async fn until_synced(&self, patience: Duration) -> Result<(), Error> {
        let deadline = Instant::now() + patience;
        loop {
            // A public node may keep this method to itself.
            let health = self.try_request("system_health", json!([])).await?.unwrap_or_default();
            if health["isSyncing"] != true {
                return Ok(());
            } else if Instant::now() >= deadline {
                return Err(Error::NodeSyncing(tacet_text::origin_of(&self.node.url)));
            }
            sleep(SYNC_PAUSE).await;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{super::fake, *};
    use std::sync::atomic::{AtomicU32, Ordering};

    #[tokio::test]
    async fn a_newer_or_foreign_runtime_is_refused_by_name() {
        let check = async |id: &'static str, version: u32| {
            let node = fake::host(move |method| {
                let runtime = json!({ "specVersion": 9, "apis": [[id, version]] });
                (method == "state_getRuntimeVersion").then_some(runtime)
            });
            node.check_fitness().await.map_err(|error| error.to_string())
        };
        assert_eq!(check(api::ID, api::VERSION).await, Ok(()));
        let newer = check(api::ID, 77).await.unwrap_err();
        assert!(newer.contains("version 77 of TacetApi") && newer.contains("Upgrade"), "{newer}");
        assert!(check("0x00", 1).await.unwrap_err().contains("no TacetApi"));
    }

    #[tokio::test]
    async fn a_node_that_flickers_is_waited_for_and_one_that_is_behind_is_refused() {
        let syncing_for = |polls: u32| {
            let asked = AtomicU32::new(0);
            fake::host(move |_| {
                Some(json!({ "isSyncing": asked.fetch_add(1, Ordering::Relaxed) < polls }))
            })
        };
        syncing_for(2).until_synced(SYNC_PATIENCE).await.unwrap();
        let behind = syncing_for(u32::MAX).until_synced(SYNC_PAUSE).await;
        assert!(matches!(behind, Err(Error::NodeSyncing(_))));
    }
}
