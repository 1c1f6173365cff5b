//! Reading a version privately, and rebuilding it in memory.

use crate::{Failure, Js, MAX_CONTENT_LEN, bridge::tell, host::Memory, messages::Done};
use alloc::{
    borrow::Cow,
    string::{String, ToString},
    vec::Vec,
};
use serde::{Deserialize, Serialize};
use tacet_core::{Encoding, Fid, PoolId};
use tacet_engine::{
    Chain, Error, Name, ReadReport, Spool, Way, catalogue, history::Recipe, target,
};
use tacet_tree::{Kind, Tree};

#[derive(Deserialize)]
pub struct Get {
    target: String,
    pool: Option<PoolId>,
    via: Option<Way>,
}

#[derive(Serialize)]
struct Read<'a> {
    report: ReadReport<Name>,
    entries: Option<Vec<Entry<'a>>>,
}

/// A file of a tree, and where it lies in the content.
#[derive(Serialize)]
struct Entry<'a> {
    path: Cow<'a, str>,
    kind: &'static str,
    start: u64,
    end: u64,
}

impl Get {
    pub async fn run(self, js: &Js) -> Result<(), Failure> {
        let target = Name::new(self.target)?;
        let catalogue = catalogue::sync(js, js.finalized().await?, self.pool).await?;
        let (recipe, version) = target::recipe(&catalogue, &js.genesis, None, &target)?;

        let places = recipe.places(catalogue.pool(recipe.pool)?)?;
        let stored = places.iter().map(|record| u64::from(record.leaf.len)).sum();
        let sizes = recipe.layers.iter().map(|layer| layer.size);
        if sizes.chain([stored]).any(|len| len > MAX_CONTENT_LEN) {
            return Err(Failure::too_large());
        }

        let (spool, report): (_, ReadReport<Name>) =
            tacet_engine::read(js, (&catalogue, self.pool), (&recipe, version), self.via).await?;
        let content = rebuild(&spool, &recipe)?;
        let tree = report.tree.then(|| Tree::in_memory(&content)).transpose();
        let tree = tree.map_err(|error| malformed(&recipe, error))?;
        let entries = tree.as_ref().map(|tree| tree.entries().map(Entry::new).collect());
        tell(&Done { result: Read { report, entries } }, &content);
        Ok(())
    }
}

impl<'a> Entry<'a> {
    fn new((path, kind, place): (&'a [u8], Kind, core::ops::Range<u64>)) -> Self {
        let kind = kind.as_str();
        Self { path: String::from_utf8_lossy(path), kind, start: place.start, end: place.end }
    }
}

/// What a recipe makes, if that has the hash that its owner gave.
fn rebuild(spool: &Spool<Memory>, recipe: &Recipe) -> Result<Vec<u8>, Failure> {
    let mut content = Vec::new();
    for layer in &recipe.layers {
        let mut piece = Vec::new();
        spool.open_layer(recipe, layer, |payload| {
            piece.extend_from_slice(payload);
            Ok(())
        })?;
        content = match layer.encoding {
            Encoding::Plain => piece,
            Encoding::Increment => tacet_delta::apply_in_memory(&content, &piece, layer.size)
                .map_err(|error| malformed(recipe, error))?,
        };
    }
    if Fid::of(&content) != recipe.details.fid {
        return Err(malformed(recipe, "it does not hash to the FID that its owner gave").into());
    }
    Ok(content)
}

fn malformed(recipe: &Recipe, cause: impl ToString) -> Error {
    Error::Malformed { name: recipe.name.clone(), cause: cause.to_string() }
}
