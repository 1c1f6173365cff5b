//! When miners are asked, and for how much. Nothing here looks at which pages are wanted.

use crate::{
    Source,
    pager::{Pager, Queue},
};
use core::{convert::Infallible, num::NonZeroU8, time::Duration};
use futures_util::future::join;
use tacet_engine::{
    Timer,
    catalogue::PoolView,
    read::{Room, Rounds},
};

/// The pages that a round fetches, wherever they are. Any small file lies in so many.
const ROUND_PAGES: usize = 2;

/// A round of a large file: 2 MiB in a row.
pub const STREAM: Room = Room { run: 32, turns: 1 };

/// The most requests a second at a steady pace. A higher rate puts several rounds in each.
const STEADY_REQUESTS: u8 = 4;

/// One request of a burst.
#[derive(Clone, Copy)]
struct Beat {
    /// The milliseconds since the last one ended, in which the browser finds out what else it wants.
    pause: u64,
    rounds: usize,
}

/// What every page view sends: for the page, for what that pulls in, and twice for what comes late.
const VIEW: [Beat; 4] = [
    Beat { pause: 0, rounds: 1 },
    Beat { pause: 20, rounds: 2 },
    Beat { pause: 50, rounds: 1 },
    Beat { pause: 220, rounds: 1 },
];

/// What follows if something is still waiting then.
const MORE: [Beat; 4] = [
    Beat { pause: 0, rounds: 6 },
    Beat { pause: 20, rounds: 6 },
    Beat { pause: 40, rounds: 2 },
    Beat { pause: 200, rounds: 2 },
];

/// What follows that, for as often as something is.
const MOST: [Beat; 8] = [Beat { pause: 40, rounds: 8 }; 8];

/// When a site's pages are fetched.
#[derive(Clone, Copy, Debug)]
pub enum Pace {
    /// In a burst for each page view, and in equal rounds for large files.
    Bursts,
    /// In so many rounds a second, whether or not anything is wanted.
    Steady(NonZeroU8),
}

impl Pace {
    /// The most rounds a second.
    pub const MAX_RATE: u8 = 64;

    pub(crate) async fn keep<T: Timer>(self, pager: &Pager, source: &dyn Source) -> Infallible {
        match self {
            Self::Bursts => join(bursts::<T>(pager, source), streams(pager, source)).await.0,
            Self::Steady(rate) => steady::<T>(pager, source, rate.get()).await,
        }
    }
}

/// The bytes that a page view moves if it needs no more than the least.
pub fn view_traffic(rounds: &Rounds, pool: &PoolView) -> u64 {
    VIEW.iter().map(|beat| rounds.traffic(pool, room(beat.rounds))).sum()
}

fn room(rounds: usize) -> Room {
    Room { run: 1, turns: rounds * ROUND_PAGES }
}

async fn bursts<T: Timer>(pager: &Pager, source: &dyn Source) -> Infallible {
    loop {
        pager.until_burst().await;
        let mut ended = T::now();
        for beats in [&VIEW[..], &MORE].into_iter().chain(core::iter::repeat(&MOST[..])) {
            for &Beat { pause, rounds } in beats {
                sleep_until::<T>(ended + Duration::from_millis(pause)).await;
                pager.request(source, room(rounds), &[Queue::Small]).await;
                ended = T::now();
            }
            if !pager.needs_more() {
                break;
            }
        }
    }
}

async fn streams(pager: &Pager, source: &dyn Source) -> Infallible {
    loop {
        pager.until_stream().await;
        pager.request(source, STREAM, &[Queue::Large]).await;
    }
}

async fn steady<T: Timer>(pager: &Pager, source: &dyn Source, rate: u8) -> Infallible {
    pager.turn_steady();
    let rounds = rate.div_ceil(STEADY_REQUESTS);
    let (period, mut due) = (Duration::from_secs(rounds.into()) / u32::from(rate), T::now());
    loop {
        pager.request(source, room(rounds.into()), &[Queue::Small, Queue::Large]).await;
        // It never catches up, or a slow request would be followed by a burst.
        due = T::now().max(due + period);
        T::sleep(due.saturating_sub(T::now())).await;
    }
}

async fn sleep_until<T: Timer>(time: Duration) {
    if let Some(left) = time.checked_sub(T::now()).filter(|left| !left.is_zero()) {
        T::sleep(left).await;
    }
}
