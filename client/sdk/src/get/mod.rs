//! Reading a file so that nobody learns which. `tacet-engine` does the talking.

mod download;
pub mod rebuild;

pub use download::{Download, Item};

use crate::{Client, Error, Keys, Name, Way, blob::Blob, blocking, content::Content};
use std::collections::{BTreeMap, BTreeSet};
use tacet_core::{Encoding, Fid, PoolId};
use tacet_engine::{
    catalogue::Catalogue,
    history::{History, Layer, Recipe},
    target,
};

pub type Spool = tacet_engine::Spool<crate::host::SpoolFile>;

/// What happened in a read.
pub type ReadReport = tacet_engine::ReadReport<Name>;

/// How to read a file.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct GetOptions {
    /// The only pool to look in. By default every pool's table is synced.
    pub pool: Option<PoolId>,
    /// How to read each shelf. By default, whichever way moves fewer bytes.
    pub via: Option<Way>,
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
        let catalogue = self.catalogue(self.node.finalized().await?, options.pool).await?;
        let keys = keys.map(|keys| &keys.reading);
        let (recipe, version) = target::recipe(&catalogue, &self.node.genesis, keys, target)?;
        let read =
            tacet_engine::read(self, (&catalogue, options.pool), (&recipe, version), options.via);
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

    /// Some of a file's records, as the miners hold them.
    pub(crate) async fn fetch_records(
        &self,
        catalogue: &Catalogue,
        file: &History,
        records: Vec<Fid>,
    ) -> Result<Spool, Error> {
        if records.is_empty() {
            return Ok(Spool::new(tacet_engine::Host::scratch(self)?));
        }
        let raw = Layer { records, encoding: Encoding::Plain, size: 0, key: None, makes: None };
        let recipe = Recipe { layers: vec![raw], ..file.recipe(file.latest())? };
        self.fetch(catalogue, file.pool, &[&recipe]).await
    }

    pub(crate) async fn fetch(
        &self,
        catalogue: &Catalogue,
        pool: PoolId,
        recipes: &[&Recipe],
    ) -> Result<Spool, Error> {
        Ok(tacet_engine::fetch(self, (catalogue, None), pool, recipes, None).await?.spool)
    }
}
