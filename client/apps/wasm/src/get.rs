//! Reading a version or a part of it privately: into memory, as a stream, or as a listing.

use crate::{
    Failure, Js, MAX_CONTENT_LEN, MAX_INDEX_LEN,
    bridge::{ask, tell},
    messages::{Done, Head, Question},
    select::{Place, Wanted, range_of_folder},
};
use alloc::{format, string::String, vec, vec::Vec};
use core::ops::Range;
use serde::{Deserialize, Serialize};
use tacet_core::PoolId;
use tacet_engine::{
    Host, Name,
    catalogue::Catalogue,
    frames::{Visit, Window, damaged, part_at},
    history::{ReadingKeys, Recipe},
    read::{self, Cover, Extent, Manner, ReadReport, Way, rebuild},
    target,
};
use tacet_frames::Index;
use tacet_tree::{Kind, Tree};

/// The most bytes of a stream that one read fetches.
const MAX_WINDOW_LEN: u64 = 32 << 20;

/// How many its consumer is given at a time.
const PIECE_LEN: usize = 1 << 20;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Get {
    target: String,
    pool: Option<PoolId>,
    via: Option<Way>,
    #[serde(default)]
    min_crowd: usize,
    part: Wanted,
    form: Form,
}

/// What the caller gets.
#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
enum Form {
    Bytes,
    Stream,
    Listing,
}

#[derive(Serialize)]
struct Read<T> {
    report: ReadReport<Name>,
    selection: T,
}

/// A version that has been found.
struct Located<'a> {
    js: &'a Js,
    catalogue: Catalogue,
    recipe: Recipe,
    version: Option<u32>,
    manner: Manner,
    wanted: Wanted,
}

impl Get {
    pub async fn run(self, js: &Js, keys: Option<&ReadingKeys>) -> Result<(), Failure> {
        let Self { target, pool, via, min_crowd, part: wanted, form } = self;
        let target = Name::new(target)?;
        let manner = Manner { way: via, min_crowd };
        let catalogue = manner.catalogue(js, keys, &target, pool).await?;
        let (recipe, version) = target::recipe(&catalogue, &js.genesis, keys, &target)?;
        wanted.check(&recipe)?;
        match (form, recipe.is_tree()) {
            (Form::Stream, true) if wanted.is_whole() => return Err(range_of_folder()),
            (Form::Listing, false) => {
                let cause = format!("`{}` is not a folder\nRead it with `get`.", recipe.name);
                return Err(Failure::bad_argument(cause));
            }
            _ => {}
        }
        read::places(js, &catalogue, &recipe).await?;

        let pool = catalogue.pool(recipe.pool)?;
        if recipe.is_framed() && recipe.of_index().room(pool)? > MAX_INDEX_LEN {
            return Err(Failure::index_too_large());
        }
        let is_read_by_part = manner.reads_by_part(pool, &recipe);
        let found = Located { js, catalogue, recipe, version, manner, wanted };
        match form {
            Form::Bytes if is_read_by_part && !found.wanted.is_whole() => found.read_part().await,
            Form::Stream if is_read_by_part => found.stream_part().await,
            Form::Listing if is_read_by_part => found.list_index().await,
            _ => found.read_whole(form).await,
        }
    }
}

impl Located<'_> {
    async fn read_whole(&self, form: Form) -> Result<(), Failure> {
        let Self { js, ref catalogue, ref recipe, version, manner, ref wanted } = *self;
        if recipe.room(catalogue.pool(recipe.pool)?)? > MAX_CONTENT_LEN {
            return Err(self.too_large());
        }
        let (spool, report) = read::read(js, catalogue, recipe, version, manner).await?;
        let content = rebuild::content(&js.store(), &spool.into(), recipe)?.bytes;
        let tree = recipe.is_tree().then(|| Tree::in_memory(&content)).transpose();
        let tree = tree.map_err(|error| damaged::<Failure>(&recipe.name, error.into()))?;
        let places = match &tree {
            Some(tree) => tree.entries().collect(),
            None => vec![(&b""[..], Kind::File, 0..content.len() as u64)],
        };
        if form == Form::Listing {
            tell(&Done { result: Read { report, selection: wanted.list(&places)? } }, &[]);
            return Ok(());
        }
        let selection = wanted.select(&places)?;
        let bytes =
            &content[self.in_memory(selection.span.start)?..self.in_memory(selection.span.end)?];
        if form == Form::Bytes {
            tell(&Done { result: Read { report, selection } }, bytes);
            return Ok(());
        }
        let selection = selection.file_size.ok_or_else(range_of_folder)?;
        tell(&Head { stream: 0, head: Read { report, selection } }, &[]);
        deliver(bytes).await;
        tell(&Done { result: () }, &[]);
        Ok(())
    }

    async fn list_index(&self) -> Result<(), Failure> {
        let visit = Visit::begin(self.js, &self.catalogue, &self.recipe, self.cover()?).await?;
        let (places, report) = (self.places(&visit.opened.index)?, visit.report(self.version)?);
        tell(&Done { result: Read { report, selection: self.wanted.list(&places)? } }, &[]);
        Ok(())
    }

    async fn read_part(&self) -> Result<(), Failure> {
        let mut visit =
            Visit::begin_part(self.js, &self.catalogue, &self.recipe, self.cover()?).await?;
        let index = visit.opened.index.clone();
        let selected = self.wanted.select(&self.places(&index)?).and_then(|selection| {
            self.in_memory(selection.span.end - selection.span.start).map(|_| selection)
        });
        let range = self.wanted.range.map(|slice| move |len| slice.within(len));
        let range = range.as_ref().map(|range| range as _);
        let span = selected.as_ref().ok().map(|selection| selection.span.clone());
        let bytes = self.fetch(&mut visit, range, span).await?;
        let (report, selection) = (visit.report(self.version)?, selected?);
        tell(&Done { result: Read { report, selection } }, &bytes);
        Ok(())
    }

    /// Reads a window whenever the consumer has taken the last.
    async fn stream_part(&self) -> Result<(), Failure> {
        let Self { js, ref catalogue, ref recipe, ref wanted, .. } = *self;
        let mut visit = Visit::begin_part(js, catalogue, recipe, self.cover()?).await?;
        let index = visit.opened.index.clone();
        let selected = wanted.select(&self.places(&index)?).and_then(|selection| {
            let size = selection.file_size.ok_or_else(range_of_folder)?;
            let range = wanted.range.map_or(0..size, |slice| slice.within(size));
            Ok((size, selection.span.start - range.start, range))
        });
        let (_, first, range) = selected.as_ref().cloned().unwrap_or_default();
        let fetch = async |visit: &mut Visit<'_, Js>, Window { fetched, padding }| {
            let span = first + fetched.start + padding..first + fetched.end;
            self.fetch(visit, Some(&|_| fetched.clone()), Some(span)).await
        };

        let mut windows = Window::all(range, MAX_WINDOW_LEN);
        let mut bytes =
            fetch(&mut visit, windows.next().unwrap_or(Window { fetched: 0..0, padding: 0 })).await;
        let (selection, ..) = selected?;
        tell(
            &Head { stream: 0, head: Read { report: visit.report(self.version)?, selection } },
            &[],
        );
        for window in windows {
            if let Ok(bytes) = &bytes
                && !deliver(bytes).await
            {
                break;
            }
            // After a failure the rest follow, or a miner could spoil some bytes and see whose reads end there.
            let latest = catalogue.coverage.sync(js).await?;
            let (cover, opened) = (visit.cover.clone(), visit.opened.clone());
            bytes = bytes
                .map(drop)
                .and(fetch(&mut Visit::of(js, &latest, recipe, cover, opened), window).await);
        }
        deliver(&bytes?).await;
        tell(&Done { result: () }, &[]);
        Ok(())
    }

    /// Fetches the wanted path, or a `range` of it, and gives this `span` of the packed content. With no
    /// span it is a read of no bytes, so that no miner learns that it must fail.
    async fn fetch(
        &self,
        visit: &mut Visit<'_, Js>,
        range: Option<&dyn Fn(u64) -> Range<u64>>,
        span: Option<Range<u64>>,
    ) -> Result<Vec<u8>, Failure> {
        let nothing: &dyn Fn(u64) -> Range<u64> = &|_| 0..0;
        let range = if span.is_some() { range } else { Some(nothing) };
        let part = part_at(&visit.opened.index, self.wanted.path(), range);
        // It is given room for the largest of its class, which is known to miners in any case.
        if part.peers.iter().any(|peer| len_of(peer) > 2 * MAX_CONTENT_LEN) {
            return Err(self.too_large());
        }
        let (mut reader, span) = (visit.reader(Some(part)).await?, span.unwrap_or_default());
        let (len, mut bytes) = (self.in_memory(span.end - span.start)?, Vec::new());
        bytes.try_reserve_exact(len).map_err(|_| self.too_large())?;
        bytes.resize(len, 0);
        reader.read(span.start, &mut bytes).map(|()| bytes)
    }

    fn cover(&self) -> Result<Cover, Failure> {
        Ok(Cover::of_parts(&self.catalogue, &self.recipe, self.manner)?)
    }

    fn places<'a>(&self, index: &'a Index) -> Result<Vec<Place<'a>>, Failure> {
        let places =
            index.listing.places().map_err(|it| damaged::<Failure>(&self.recipe.name, it))?;
        Ok(places.into_iter().map(|(it, place)| (&it.path[..], it.kind, place)).collect())
    }

    fn in_memory(&self, len: u64) -> Result<usize, Failure> {
        len.try_into().ok().filter(|_| len <= MAX_CONTENT_LEN).ok_or_else(|| self.too_large())
    }

    fn too_large(&self) -> Failure {
        if self.recipe.is_read_by_part() { Failure::part_too_large() } else { Failure::too_large() }
    }
}

/// Hands bytes to the job's own stream, and returns whether its consumer is still there.
async fn deliver(bytes: &[u8]) -> bool {
    for piece in bytes.chunks(PIECE_LEN) {
        if ask(&Question::Deliver { stream: 0 }, piece).await.is_err() {
            return false;
        }
    }
    true
}

fn len_of(extents: &[Extent]) -> u64 {
    extents.iter().map(|it| u64::from(it.range.end - it.range.start)).sum()
}
