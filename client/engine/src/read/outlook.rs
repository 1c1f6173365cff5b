//! What a version's readers will meet, worked out with no miner's being asked.

use super::{
    Cover, Crowd, Manner, Wanted,
    crowd::{self, Scope},
    part::plan_extents,
    plan::{Planner, Step},
    shapes::Route,
};
use crate::{
    Host,
    catalogue::Catalogue,
    frames::{self, Indexes},
    history::Recipe,
};
use alloc::vec::Vec;
use serde::Serialize;
use tacet_frames::Entry;
use tacet_tree::Kind;

/// What of a version is to be read.
pub enum Sought {
    /// All of it.
    All,
    /// A folder's listing.
    Index,
    /// What a folder has at this path.
    Path(Vec<u8>),
    /// A folder's median file.
    Typical,
}

/// What a read takes, and hides among, as its pool is now.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Outlook {
    /// The files that are read alike.
    pub crowd: Crowd,
    /// The traffic for a folder's index, which a reader fetches once. It is 0 if all is read at once.
    pub index_bytes: u64,
    /// That for what is sought, or else for all of the version. It is unknown if the index is not at hand.
    pub typical_bytes: Option<u64>,
}

/// That of the version which `recipe` makes.
pub async fn outlook<H: Host>(
    host: &H,
    catalogue: &Catalogue,
    recipe: &Recipe,
    sought: Sought,
) -> Result<Outlook, H::Error> {
    let (pool, manner) = (catalogue.pool(recipe.pool)?, Manner::default());
    let planner = Planner::new(pool, manner.way);
    let traffic = |steps: &[Step]| steps.iter().map(|step| planner.traffic(step)).sum();
    let fetch = |cover: &mut Cover, scope, records: Vec<_>| {
        let wanted = Vec::from_iter(records.into_iter().map(Wanted::whole));
        let steps = planner.steps(&wanted, Route::Pages).unwrap_or_default();
        cover.narrow(crowd::look_alikes(&planner, scope, Route::Pages, &steps));
        traffic(&steps)
    };
    if matches!(sought, Sought::All) || !(recipe.is_tree() && recipe.is_read_by_part()) {
        let mut cover = Cover::of_whole(pool, recipe, manner);
        let typical_bytes = Some(fetch(&mut cover, Scope::Whole, recipe.needs(pool)?));
        return Ok(Outlook { crowd: cover.count(pool).1, index_bytes: 0, typical_bytes });
    }

    let (mut cover, index) = (Cover::of_parts(catalogue, recipe, manner)?, recipe.of_index());
    let index_bytes = fetch(&mut cover, Scope::Index, index.places(pool)?);
    let mut outlook = Outlook { crowd: cover.count(pool).1, index_bytes, typical_bytes: None };
    if let Sought::Index = sought {
        return Ok(Outlook { typical_bytes: Some(0), ..outlook });
    }
    for fid in index.records() {
        if frames::cached(host, recipe.pool, fid).await.is_none() {
            return Ok(outlook);
        }
    }
    let (indexes, _) = Indexes::fetch(host, catalogue, &[recipe], &mut Cover::default()).await?;
    let own = recipe.clone();
    let part = H::compute(move || {
        let index = indexes.open(&own)?.index;
        if let Sought::Path(path) = sought {
            return Ok(frames::part_at(&index, &path, None));
        }
        let mut files =
            Vec::from_iter(index.listing.entries.iter().filter(|it| it.kind != Kind::Folder));
        files.sort_by_cached_key(|file| Entry::size(file));
        let median = files.get(files.len() / 2).map_or(&[][..], |file| &file.path);
        Ok(frames::part_at(&index, median, None))
    })
    .await?;
    let plan =
        plan_extents(&cover, &planner, &[pool], recipe, &part.wanted, &part.peers, Route::Pages)?;
    let steps = plan.steps.unwrap_or_default();
    cover.narrow(crowd::look_alikes(&planner, Scope::Extents, Route::Pages, &steps));
    outlook.crowd = Crowd { paths: Some(part.paths.max(1)), ..cover.count(pool).1 };
    Ok(Outlook { typical_bytes: Some(traffic(&steps)), ..outlook })
}
