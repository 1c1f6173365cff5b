//! What miners see.

use super::*;
use futures_util::future::join_all;
use rand::{Rng, SeedableRng};
use std::collections::{BTreeMap, BTreeSet};

const PAGE: usize = PAGE_LEN as usize;

/// Files that are called by their numbers.
fn site_with(lens: impl Iterator<Item = usize>) -> (Site, Rc<Miner>) {
    let files = Vec::from_iter(lens.enumerate().map(|(at, len)| (at.to_string(), vec![7; len])));
    site_of(&Vec::from_iter(files.iter().map(|(name, bytes)| (name.as_str(), bytes))), true)
}

async fn get(site: &Site, file: usize, destination: &str) -> Option<usize> {
    let response = site.respond(&request(&format!("/{file}"), Some(destination))).await;
    let len = response.body.collect().await.ok()?.len();
    (response.status == 200).then_some(len)
}

/// The requests since the last call, with their times counted from the first.
fn seen(miner: &Miner) -> Vec<(u128, usize, usize)> {
    let seen = miner.seen.take();
    seen.iter().map(|&(time, room)| (time - seen[0].0, room.run, room.turns)).collect()
}

#[test]
fn page_views_differ_only_in_where_one_sequence_of_requests_ends() {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let lens = Vec::from_iter(
        (0..300).map(|at| rng.random_range(1..if at % 20 == 0 { 25 * PAGE } else { PAGE })),
    );
    let (site, miner) = site_with(lens.iter().copied());
    let mut classes = BTreeMap::<_, usize>::new();
    run(&site, Pace::Bursts, async {
        for _ in 0..200 {
            // Some are missing, and some have been read.
            let page = rng.random_range(0..330);
            let parts =
                Vec::from_iter((0..rng.random_range(0..4)).map(|_| rng.random_range(0..300)));
            let delay = rng.random_range(0..300);
            let pulled_in = async {
                pause(delay).await;
                join_all(parts.iter().map(|&part| get(&site, part, "image"))).await
            };
            let (shown, read) = join(get(&site, page, "document"), pulled_in).await;
            assert_eq!(shown, lens.get(page).copied());
            assert_eq!(read, Vec::from_iter(parts.iter().map(|&part| Some(lens[part]))));
            pause(2000).await;
            *classes.entry(seen(&miner)).or_default() += 1;
        }
    });
    let longest = classes.keys().next_back().unwrap();
    assert!(classes.keys().all(|class| longest.starts_with(class)), "{classes:?}");
    assert!(classes.keys().all(|class| [4, 8, 16].contains(&class.len())) && classes.len() > 1);
    assert!(classes.values().next().unwrap() > &170, "{classes:?}");
}

#[test]
fn a_steady_pace_is_the_same_whatever_is_read() {
    for (rate, period, pages) in [(1, 1000, 2), (4, 250, 2), (10, 300, 6)] {
        let traces = [0, 3].map(|count| {
            let (site, miner) = site_with([1, 3 * PAGE, 40 * PAGE].into_iter());
            let reads = join_all((0..count).map(|file| get(&site, file, "document")));
            let pace = Pace::Steady(rate.try_into().unwrap());
            let (read, ()) = run(&site, pace, join(reads, pause(30_000)));
            assert!(read.iter().all(Option::is_some));
            seen(&miner)
        });
        assert!(traces[0] == traces[1] && traces[0].len() >= 30);
        assert!((0..).zip(&traces[0]).all(|(at, &seen)| seen == (at * period, 1, pages)));
    }
}

#[test]
fn a_large_file_comes_in_full_and_equal_rounds_for_as_long_as_it_is_taken() {
    let (site, miner) = site_with([320 * PAGE].into_iter());
    run(&site, Pace::Bursts, async {
        let range = Some(format!("bytes={}-", 200 * PAGE + 5));
        let mut seek = site.respond(&Request { range, ..request("/0", Some("video")) }).await;
        assert!(seek.body.next().await.unwrap().is_ok());
        pause(1000).await;
        assert_eq!(seen(&miner), [(0, 32, 1)]);
        assert_eq!(get(&site, 0, "video").await, Some(320 * PAGE));
    });
    let rounds = seen(&miner);
    assert_eq!(rounds.len(), 9);
    assert_eq!(BTreeSet::from_iter(rounds.iter().map(|it| (it.1, it.2))), [(32, 1)].into());
}

#[test]
fn a_spoilt_page_changes_no_request_and_is_asked_for_again_only_within_a_view() {
    let traces = [false, true].map(|spoils| {
        let (site, miner) = site_with([PAGE].into_iter());
        miner.spoils.set(spoils);
        run(&site, Pace::Bursts, async {
            assert_eq!(get(&site, 0, "document").await.is_none(), spoils);
            pause(1000).await;
            miner.spoils.set(false);
            assert_eq!(get(&site, 0, "image").await.is_none(), spoils);
            pause(1000).await;
            let first = seen(&miner);
            assert_eq!(get(&site, 0, "document").await, Some(PAGE));
            pause(1000).await;
            [first, seen(&miner)]
        })
    });
    assert_eq!(traces[0], traces[1]);
    assert_eq!(traces[0][0], traces[0][1]);
}

#[test]
fn a_burst_goes_on_when_its_client_has_left() {
    let (site, miner) = site_with([20 * PAGE].into_iter());
    run(&site, Pace::Bursts, async {
        select(pin!(get(&site, 0, "document")), pin!(pause(1))).await;
        pause(2000).await;
    });
    assert_eq!(seen(&miner).len(), 4);
}
