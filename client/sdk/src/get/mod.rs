//! Reading a file so that nobody learns which. `tacet-reader` does the talking.

mod download;
pub mod rebuild;

pub use download::{Download, Item};

use crate::{Client, Error, Keys, Method, Name, blob::Blob, blocking, content::Content};
use std::collections::{BTreeMap, BTreeSet};
use tacet_core::PoolId;
use tacet_reader::{catalogue::Catalogue, history::Recipe, target};

pub type Spool = tacet_reader::Spool<crate::host::SpoolFile>;

/// What happened in a read.
pub type ReadReport = tacet_reader::ReadReport<Name>;

/// How to read a file.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct GetOptions {
    /// The only pool to look in. By default every pool's table is synced.
    pub pool: Option<PoolId>,
    /// How to read each shelf. By default, whichever way moves fewer bytes.
    pub method: Option<Method>,
}

impl Client {
    /// Reads `target` privately, as of the last finalized block. It is `NAME` for a file of
    /// `keys`' account, `OWNER/NAME` or a FID for a public one, or a share link. All but a FID may
    /// end in `@VERSION`.
    pub async fn get(
        &self,
        keys: Option<&Keys>,
        Name(target): &Name,
        options: GetOptions,
    ) -> Result<Download, Error> {
        let only = options.pool.or_else(|| target::pool_of(target));
        let catalogue = self.catalogue(self.node.finalized().await?, only).await?;
        let keys = keys.map(|keys| &keys.reading);
        let (recipe, version) = target::recipe(&catalogue, &self.node.genesis, keys, target)?;
        let read = tacet_reader::read(self, (&catalogue, only), (&recipe, version), options.method);
        let ((spool, report), home) = (read.await?, self.home.clone());
        blocking(move || Download::new(report, spool, recipe, &home)).await
    }

    /// What each recipe makes, checked against its hash. Those of one pool are read in one batch.
    pub(crate) async fn contents(
        &self,
        catalogue: &Catalogue,
        recipes: &[Recipe],
    ) -> Result<Vec<Content>, Error> {
        let mut spools = BTreeMap::new();
        for pool in recipes.iter().map(|recipe| recipe.pool).collect::<BTreeSet<_>>() {
            let wanted: Vec<_> = recipes.iter().filter(|recipe| recipe.pool == pool).collect();
            spools.insert(pool, self.fetch(catalogue, pool, &wanted).await?);
        }
        let (recipes, home) = (recipes.to_vec(), self.home.clone());
        let content = move |recipe: &Recipe| rebuild::content(&spools[&recipe.pool], recipe, &home);
        blocking(move || recipes.iter().map(content).collect()).await
    }

    /// What a recipe's layers make. They may be only the first few of a version's.
    pub(crate) async fn rebuild_one(
        &self,
        catalogue: &Catalogue,
        recipe: &Recipe,
    ) -> Result<Blob, Error> {
        let spool = self.fetch(catalogue, recipe.pool, &[recipe]).await?;
        let (recipe, home) = (recipe.clone(), self.home.clone());
        blocking(move || rebuild::layers(&spool, &recipe, &home)).await
    }

    pub(crate) async fn fetch(
        &self,
        catalogue: &Catalogue,
        pool: PoolId,
        recipes: &[&Recipe],
    ) -> Result<Spool, Error> {
        Ok(tacet_reader::fetch(self, (catalogue, None), pool, recipes, None).await?.spool)
    }
}
