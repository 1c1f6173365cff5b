//! A folder as a web site, and what its publisher is told of its readers.

pub use tacet_browse::{Body, Failure, Pace, Policy, Request, Response, Site, Status};
pub use tacet_engine::read::{Outlook, Sought};

use crate::{Client, Error, GetOptions, Keys, Name, Way};
use serde::Serialize;
use std::convert::Infallible;
use tacet_browse::{Source, Version, VersionOptions, rounds_for, view_traffic};
use tacet_collections::CollectionSite;
use tacet_native::Native;

/// What the readers of a public version will meet.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Readers {
    /// Whether it is a folder.
    #[serde(skip)]
    pub is_tree: bool,
    /// With `get`.
    #[serde(flatten)]
    pub outlook: Outlook,
    /// The traffic of a page view, if it is a folder whose site is not read whole.
    pub view_bytes: Option<u64>,
}

impl Client {
    /// Opens a file, a folder or a collection. It answers for as long as [`run`] does.
    pub async fn site(
        &self,
        keys: Option<&Keys>,
        target: &Name,
        way: Option<Way>,
        policy: Policy,
    ) -> Result<Site, Error> {
        let options = VersionOptions {
            target: (**target).clone(),
            keys: keys.map(|keys| keys.reading().clone()),
            way,
            max_index_len: tacet_frames::MAX_INDEX_LEN,
        };
        let source: Box<dyn Source> = match Version::open(self.host.clone(), options).await {
            Err(Error::IsCollection(_)) => {
                let (host, keys) = (self.host.clone(), keys.map(Keys::share));
                Box::new(CollectionSite::open(host, keys, target.clone()).await?)
            }
            version => Box::new(version?),
        };
        Ok(Site::new(source, policy))
    }

    /// What a read of `target` by somebody with no account would be. No miner is asked.
    pub async fn readers(&self, target: &Name) -> Result<Readers, Error> {
        let found = self.locate(None, target, GetOptions::default()).await?;
        let (recipe, pool) = (&found.recipe, found.catalogue.pool(found.recipe.pool)?);
        let rounds = rounds_for(pool, recipe, None)?.filter(|_| found.is_tree());
        let view_bytes = rounds.map(|rounds| view_traffic(&rounds, pool));
        let outlook = found.outlook(Sought::Typical).await?;
        Ok(Readers { is_tree: found.is_tree(), outlook, view_bytes })
    }
}

/// Does all of a site's talking, to the node and to miners.
pub async fn run(site: &Site, pace: Pace) -> Infallible {
    site.run::<Native>(pace).await
}
