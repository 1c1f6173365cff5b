//! A stored file as a site: its newest version, or the one that is named.

mod framed;
mod whole;

pub use whole::MAX_WHOLE_LEN;

use crate::{Edition, Failure, Item, Pager, Pages, Source, Status, view_traffic};
use alloc::{boxed::Box, rc::Rc, vec::Vec};
use codec::Encode;
use core::{
    cell::{Cell, RefCell},
    fmt::Display,
};
use futures_util::future::LocalBoxFuture;
use tacet_core::Fid;
use tacet_engine::{
    Host, Name,
    catalogue::{Catalogue, LookupError, PoolView},
    frames::{self, Visit},
    history::{ReadingKeys, Recipe},
    read::{self, Cover, Manner, Page, ReadReport, Room, Rounds, Way},
    store::ContentError,
    target,
};
use tacet_tree::path;

/// Which file is served, and how it is read.
#[derive(Clone)]
pub struct VersionOptions {
    /// As `tacet get` takes it.
    pub target: Name,
    /// The reader's account, if it has one.
    pub keys: Option<ReadingKeys>,
    /// With [`Way::Shelf`], each version is read whole.
    pub way: Option<Way>,
    /// The longest index that the host has room for.
    pub max_index_len: u64,
}

/// A target that is being followed.
pub struct Version<H> {
    host: H,
    options: VersionOptions,
    /// As of the last look at the chain.
    catalogue: RefCell<Rc<Catalogue>>,
    /// What the target meant then.
    newest: RefCell<Result<Located, Failure>>,
    /// What is served.
    served: RefCell<Served>,
    /// Those of the last version that was read by the page.
    rounds: RefCell<Option<Rc<Rounds>>>,
    traffic: Cell<u64>,
}

#[derive(Clone)]
struct Located {
    recipe: Rc<Recipe>,
    number: Option<u32>,
    fingerprint: Fid,
}

#[derive(Clone)]
struct Served {
    fingerprint: Fid,
    edition: Rc<Edition>,
    status: Status,
}

impl<H: Host<Error: Display> + 'static> Version<H> {
    /// Finds the target, and reads its index, or else all of it.
    pub async fn open(host: H, options: VersionOptions) -> Result<Self, H::Error> {
        let catalogue = options.catalogue(&host).await?;
        let located = options.locate(&host, &catalogue)?;
        read::places(&host, &catalogue, &located.recipe).await?;
        let rounds = options.rounds::<H>(&catalogue, &located.recipe)?;
        let served = Box::pin(options.read(&host, &catalogue, &located, rounds.is_some())).await?;
        host.hang_up().await;
        Ok(Self {
            host,
            options,
            catalogue: RefCell::new(catalogue.into()),
            newest: RefCell::new(Ok(located)),
            traffic: served.status.traffic.into(),
            served: served.into(),
            rounds: rounds.into(),
        })
    }

    async fn turn_to(&self, newer: &Located, pager: &Pager) -> Result<Rc<Edition>, Failure> {
        let (Self { host, options, .. }, catalogue) = (self, self.catalogue.borrow().clone());
        let rounds = options.rounds::<H>(&catalogue, &newer.recipe).map_err(Failure::of)?;
        let is_paged = rounds.is_some();
        // A steady reader goes on with the last rounds that it had.
        if is_paged {
            self.rounds.replace(rounds);
            self.page_in_index(&catalogue, &newer.recipe, pager).await?;
        } else if pager.is_steady() {
            // A whole read would show the click, and whose version it follows.
            return Ok(self.served.borrow().edition.clone());
        }
        let read = Box::pin(options.read(host, &catalogue, newer, is_paged)).await;
        let mut served = read.map_err(Failure::of)?;
        self.count(served.status.traffic);
        // Miners can link this edition's reads to the last one's.
        let crowds = [served.status.crowd, self.served.borrow().status.crowd];
        served.status.crowd = crowds.into_iter().flatten().min_by_key(|crowd| crowd.files);
        self.served.replace(served.clone());
        if !is_paged {
            self.stand_out();
        }
        Ok(served.edition)
    }

    /// Goes on where the served version's records are now, if its owner has moved them.
    fn follow_records(&self, catalogue: &Catalogue, located: &Located) {
        let Served { fingerprint, ref status, .. } = self.served.borrow().clone();
        let Recipe { pool, .. } = *located.recipe;
        let rounds = catalogue.pool(pool);
        let rounds = rounds.and_then(|pool| Rounds::new(pool, &located.recipe, self.options.way));
        if let (Ok(rounds), Some(old)) = (rounds, self.rounds.borrow_mut().as_mut())
            && (fingerprint == located.fingerprint && !status.whole && !rounds.scans_as(old))
        {
            *old = rounds.into();
            self.stand_out();
        }
    }

    /// Notes that miners have seen this reader follow a change that only its own site had.
    fn stand_out(&self) {
        self.served.borrow_mut().status.crowd.iter_mut().for_each(|crowd| *crowd = crowd.alone());
    }

    /// Fetches a new index among a page view's pages. A read of its own would follow soon after the version
    /// was stored, and so show whose readers are whose.
    async fn page_in_index(
        &self,
        catalogue: &Catalogue,
        recipe: &Recipe,
        pager: &Pager,
    ) -> Result<(), Failure> {
        let places = catalogue.pool(recipe.pool).and_then(|pool| recipe.of_index().places(pool));
        let mut lacking = Vec::new();
        for leaf in places.map_err(Failure::of)?.into_iter().map(|record| record.leaf) {
            if frames::cached(&self.host, recipe.pool, leaf.fid).await.is_none() {
                lacking.push((leaf.fid, Vec::from_iter(Page::covering(leaf.fid, 0..leaf.len))));
            }
        }
        let wanted = Vec::from_iter(lacking.iter().flat_map(|(_, pages)| pages).copied());
        let pages = pager.get(wanted.clone()).await?;
        for (fid, own) in lacking {
            let record = Vec::from_iter(own.iter().flat_map(|page| &pages[page]).copied());
            if Fid::of(&record) != fid {
                pager.suspect(wanted.into_iter());
                return Err(Failure::of("the miners returned a wrong index of the newest version"));
            }
            frames::cache(&self.host, recipe.pool, fid, &record);
        }
        Ok(())
    }

    fn count(&self, traffic: u64) {
        self.traffic.set(self.traffic.get() + traffic);
    }
}

impl<H: Host<Error: Display> + 'static> Source for Version<H> {
    fn status(&self) -> Status {
        Status { traffic: self.traffic.get(), ..self.served.borrow().status.clone() }
    }

    fn refresh(&self) -> LocalBoxFuture<'_, ()> {
        Box::pin(async {
            let catalogue = self.options.catalogue(&self.host).await;
            // Otherwise the next page view would close the socket, and the node would see when.
            self.host.hang_up().await;
            let Ok(catalogue) = catalogue else { return };
            let located = self
                .options
                .locate(&self.host, &catalogue)
                .and_then(|it| it.recipe.places(catalogue.pool(it.recipe.pool)?).map(|_| it));
            match located {
                // A new version's records take a few blocks to get their places.
                Err(LookupError::NotReady(_)) => {}
                located => {
                    located.iter().for_each(|located| self.follow_records(&catalogue, located));
                    let located = located.map_err(|error| Failure::of(H::Error::from(error)));
                    *self.newest.borrow_mut() = located;
                }
            }
            self.catalogue.replace(catalogue.into());
        })
    }

    fn edition<'a>(&'a self, pager: &'a Pager) -> LocalBoxFuture<'a, Result<Rc<Edition>, Failure>> {
        Box::pin(async {
            let newest = self.newest.borrow().clone()?;
            if newest.fingerprint == self.served.borrow().fingerprint {
                return Ok(self.served.borrow().edition.clone());
            }
            self.turn_to(&newest, pager).await
        })
    }

    fn fetch<'a>(
        &'a self,
        room: Room,
        wanted: &'a [Page],
    ) -> LocalBoxFuture<'a, Result<Pages, Failure>> {
        Box::pin(async move {
            let (rounds, catalogue) =
                (self.rounds.borrow().clone(), self.catalogue.borrow().clone());
            let Some(rounds) = rounds else { return Ok(Pages::new()) };
            let fetched = rounds.fetch(&self.host, &catalogue, room, wanted).await;
            let (pages, traffic) = fetched.map_err(Failure::of)?;
            self.count(traffic);
            Ok(pages)
        })
    }
}

impl VersionOptions {
    async fn catalogue<H: Host>(&self, host: &H) -> Result<Catalogue, H::Error> {
        Manner::from(self.way).catalogue(host, self.keys.as_ref(), &self.target, None).await
    }

    fn locate(&self, host: &impl Host, catalogue: &Catalogue) -> Result<Located, LookupError> {
        let (recipe, number) =
            target::recipe(catalogue, host.genesis(), self.keys.as_ref(), &self.target)?;
        Ok(Located { fingerprint: recipe.fingerprint(number), recipe: recipe.into(), number })
    }

    /// How a version is read, if there is room for that.
    fn rounds<H: Host>(
        &self,
        catalogue: &Catalogue,
        recipe: &Recipe,
    ) -> Result<Option<Rc<Rounds>>, H::Error> {
        let pool = catalogue.pool(recipe.pool)?;
        let rounds = rounds_for(pool, recipe, self.way)?;
        let fits = (rounds.is_some() || recipe.room(pool)? <= MAX_WHOLE_LEN)
            && (!recipe.is_framed() || recipe.of_index().room(pool)? <= self.max_index_len);
        if fits { Ok(rounds.map(Rc::new)) } else { Err(ContentError::NoRoom.into()) }
    }

    async fn read<H: Host<Error: Display> + 'static>(
        &self,
        host: &H,
        catalogue: &Catalogue,
        located: &Located,
        is_paged: bool,
    ) -> Result<Served, H::Error> {
        let (recipe, manner) = (&*located.recipe, Manner::from(self.way));
        let (edition, report): (_, ReadReport<Name>) = if is_paged {
            let mut cover = Cover::of_parts(catalogue, recipe, manner)?;
            cover.foresee_part(catalogue, recipe);
            let mut visit = Visit::begin(host, catalogue, recipe, cover).await?;
            visit.cover.expect_rounds(host, catalogue.pool(recipe.pool)?)?;
            (framed::edition::<H>(recipe, visit.opened.clone()), visit.report(located.number)?)
        } else {
            let (spool, report) =
                read::read(host, catalogue, recipe, located.number, manner).await?;
            (whole::edition(host, recipe, spool).await?, report)
        };
        let status = Status {
            identity: Fid::of(&(host.genesis(), recipe.owner, recipe.name.as_bytes()).encode()),
            name: report.name,
            version: report.version,
            public: report.public,
            whole: !is_paged,
            crowd: Some(report.crowd),
            paths: edition.paths(),
            traffic: report.sent_bytes + report.received_bytes,
        };
        Ok(Served { fingerprint: located.fingerprint, edition: edition.into(), status })
    }
}

/// The rounds in which a version's site is read, unless it is read whole. That is also done if its shelves
/// have less than a page view would move, which is the same for all that it hides among.
pub fn rounds_for(
    pool: &PoolView,
    recipe: &Recipe,
    way: Option<Way>,
) -> Result<Option<Rounds>, LookupError> {
    let rounds = Rounds::new(pool, recipe, way)?;
    let is_better_whole = match way {
        None => {
            rounds.scanned(pool) < view_traffic(&rounds, pool)
                && recipe.room(pool)? <= MAX_WHOLE_LEN
        }
        Some(way) => way == Way::Shelf,
    };
    Ok((recipe.is_read_by_part() && !is_better_whole).then_some(rounds))
}

/// A byte string is served as a folder that holds it, under the last part of its name.
fn name_lone_file(items: &mut [Item], recipe: &Recipe) {
    if let ([only], false) = (items, recipe.is_tree()) {
        let name = path::last_name(recipe.name.as_bytes());
        only.path = if path::is_name(name) { name } else { b"file" }.into();
    }
}
