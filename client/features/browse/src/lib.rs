//! A stored folder as a web site, whose page views all look alike.
//!
//! A [`Site`] answers HTTP requests from its [`Source`]. The pages that those need wait in a [`Pager`],
//! which asks the miners on a fixed schedule, whatever is waiting. `tacet site` and the JavaScript package
//! both serve this, each on one thread.
//!
//! This crate is internal, and has no stable API. Programs use `tacet site`, or `@tacet/client`.

#![cfg_attr(not(test), no_std)]

extern crate alloc;

mod body;
mod folder;
mod markup;
mod media_type;
mod notices;
mod pager;
mod policy;
mod respond;
mod schedule;
mod source;
#[cfg(test)]
mod tests;
mod version;

pub use body::Body;
pub use folder::Item;
pub use markup::disarm;
pub use media_type::by_name as media_type_by_name;
pub use pager::Pager;
pub use policy::Policy;
pub use respond::{Request, Response};
pub use schedule::{Pace, view_traffic};
pub use source::{Content, Edition, Failure, Source, Status};
pub use tacet_engine::read::Pages;
pub use version::{MAX_WHOLE_LEN, Version, VersionOptions, rounds_for};

use alloc::{boxed::Box, rc::Rc};
use core::{convert::Infallible, time::Duration};
use futures_util::future::join;
use tacet_engine::Timer;

/// How often the chain is asked for a newer version. Asking at a click would show the node that click.
const REFRESH_PAUSE: Duration = Duration::from_secs(5);

/// A folder that is being served.
pub struct Site {
    source: Box<dyn Source>,
    pager: Rc<Pager>,
    policy: Policy,
    /// Held while the source turns to a newer edition, so that it does so once.
    turning: async_lock::Mutex<()>,
}

impl Site {
    /// One that answers once it [runs](Self::run).
    pub fn new(source: Box<dyn Source>, policy: Policy) -> Self {
        Self { source, pager: Rc::default(), policy, turning: async_lock::Mutex::default() }
    }

    /// What is served, and what its reads hide among.
    pub fn status(&self) -> Status {
        self.source.status()
    }

    /// Does all the talking, to the node and to miners.
    pub async fn run<T: Timer>(&self, pace: Pace) -> Infallible {
        let refreshing = async {
            loop {
                T::sleep(REFRESH_PAUSE).await;
                self.source.refresh().await;
            }
        };
        let (never, _): (Infallible, Infallible) =
            join(refreshing, pace.keep::<T>(&self.pager, &*self.source)).await;
        never
    }

    async fn edition(&self) -> Result<Rc<Edition>, Failure> {
        let _turn = self.turning.lock().await;
        self.source.edition(&self.pager).await
    }
}
