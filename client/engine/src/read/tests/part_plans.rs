//! The shapes that reads of extents take.

use super::{MIB, fid, pool_of, recipe};
use crate::{
    catalogue::PoolView,
    read::{
        Cover, Extent, Way,
        part::plan_extents,
        plan::{Plan, Planner, Step},
        shapes::{Route, Scan},
    },
};
use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use std::{collections::BTreeSet, ops::Range};
use tacet_core::ShelfId;

const PAGE: u32 = 64 << 10;

fn extent(record: usize, range: Range<u32>) -> Extent {
    Extent { record: fid(record), range }
}

/// The steps for any of `peers`, of a version with these `records`.
fn steps(
    pool: &PoolView,
    records: impl IntoIterator<Item = usize>,
    peers: &[Vec<Extent>],
) -> Vec<Step> {
    let (planner, recipe) = (Planner::new(pool, None), recipe(records.into_iter().map(fid)));
    plan_extents(&Cover::default(), &planner, &[pool], &recipe, &[], peers, Route::Pages)
        .unwrap()
        .steps
        .unwrap()
}

fn only_scan(steps: Vec<Step>) -> Scan {
    let [Step::Scan(scan)] = &steps[..] else { panic!("{steps:?}") };
    scan.clone()
}

/// Its lanes and rounds.
fn shape(steps: Vec<Step>) -> (u32, u32) {
    let Scan { shape, .. } = only_scan(steps);
    (shape.lanes, shape.rounds)
}

fn shelves(steps: &[Step]) -> Vec<Vec<u32>> {
    steps.iter().map(|step| step.shelves().iter().map(|id| id.0).collect()).collect()
}

/// 1.1 GB: 130 large records, then 10 medium and 100 small ones.
fn library(seats: u32) -> PoolView {
    pool_of(seats, &[&[8 * MIB; 130][..], &[900_000; 10], &[5000; 100]].concat(), &[])
}

/// Each run of so many `pages` in these large `records`, as if they lay end to end.
fn runs(records: &[usize], pages: usize) -> Vec<Vec<Extent>> {
    let all = records.iter().flat_map(|&record| (0..128).map(move |page| (record, page * PAGE)));
    let all = Vec::from_iter(all.map(|(record, at)| extent(record, at..at + PAGE)));
    all.windows(pages).map(<[_]>::to_vec).collect()
}

#[test]
fn a_frame_and_its_increment_take_one_round_of_one_lane_whatever_their_classes() {
    let pool = library(4);
    let peers = Vec::from_iter((0..240).map(|at| vec![extent(at / 2, 9..PAGE), extent(at, 0..99)]));
    let scan = only_scan(steps(&pool, 0..240, &peers));
    assert_eq!((scan.shape.lanes, scan.shape.rounds, scan.traffic()), (1, 1, 329_664));
    assert_eq!(scan.shelves, [2, 1, 0].map(ShelfId));
    // A read of nothing looks the same, as does one of a version that has no small record.
    assert_eq!(only_scan(steps(&pool, 0..240, &[])), scan);
    assert_eq!(only_scan(steps(&pool, [7], &runs(&[7], 2))), scan);
}

#[test]
fn six_pages_in_a_row_take_three_lanes_or_three_rounds() {
    let pool = library(4);
    let adjacent = only_scan(steps(&pool, 0..120, &runs(&Vec::from_iter(0..120), 6)));
    assert_eq!((adjacent.shape.lanes, adjacent.traffic()), (3, 853_956));
    // Two runs can crowd a lane if other records lie between.
    let apart = only_scan(steps(&pool, [0, 2, 5, 9], &runs(&[0, 2, 5, 9], 6)));
    assert_eq!((apart.shape.rounds, apart.traffic()), (3, 988_992));
}

#[test]
fn lanes_and_rounds_come_from_the_menu_for_parts() {
    let pool = library(4);
    let of_pages = |pages| shape(steps(&pool, [0], &[vec![extent(0, 0..pages * PAGE)]]));
    let found = [2, 3, 5, 7, 9, 13, 17, 23, 25].map(of_pages);
    assert_eq!(found, [(1, 1), (2, 1), (3, 1), (4, 1), (6, 1), (8, 1), (3, 3), (12, 1), (16, 1)]);
}

#[test]
fn the_shelves_are_the_versions_and_those_that_cost_little() {
    let (pool, peers) = (library(4), [vec![extent(200, 0..9)]]);
    assert_eq!(shelves(&steps(&pool, [0, 200], &peers)), [[2, 1, 0]]);
    assert_eq!(shelves(&steps(&pool, [200], &peers)), [[1, 0]]);
    let dear = pool_of(4, &[&[8 * MIB; 20][..], &[MIB; 100], &[5000; 3000]].concat(), &[]);
    assert_eq!(shelves(&steps(&dear, [0], &[])), [[2, 0, 3]]);
}

#[test]
fn shelves_beyond_one_requests_limits_take_several_scans_each_with_room_for_every_peer() {
    let pool = pool_of(4, &[vec![8 * MIB; 5 * 2047], vec![5000; 18 * 2047]].concat(), &[]);
    let records = (0..23).map(|shelf| shelf * 2047);
    let peers = [vec![extent(0, 0..6 * PAGE)], vec![extent(4 * 2047, 0..4 * PAGE)]];
    let steps = steps(&pool, records, &peers);
    assert_eq!(Vec::from_iter(shelves(&steps).iter().map(Vec::len)), [4, 16, 3]);
    let shapes = Vec::from_iter(steps.into_iter().map(|step| shape(vec![step])));
    assert_eq!(shapes, [(3, 1), (2, 1), (1, 1)]);
}

#[test]
fn any_read_that_a_peer_covers_takes_the_same_steps_and_every_read_fits_its_steps() {
    let rng = &mut ChaCha8Rng::seed_from_u64(3);
    for _ in 0..400 {
        let mut len = |most| rng.random_range(1..=most);
        let lens = [PAGE, MIB, 8 * MIB].map(|most| vec![most; len(40) as usize]).concat();
        let lens = Vec::from_iter(lens.into_iter().map(len));
        let pool = pool_of(*[1, 4, 7].choose(rng).unwrap(), &lens, &[]);
        let way = *[None, Some(Way::Pir), Some(Way::Rlwe), Some(Way::Shelf)].choose(rng).unwrap();
        let route = *[Route::Pages, Route::Pages, Route::Records].choose(rng).unwrap();
        let listed = Vec::from_iter((0..lens.len()).filter(|&at| at == 0 || rng.random()));
        let (planner, recipe) = (Planner::new(&pool, way), recipe(listed.iter().copied().map(fid)));

        // Some of these overlap, are empty or backwards, or lie outside the version.
        let mut list = || {
            let (count, most) = (rng.random_range(0..8), 1 << rng.random_range(10..21));
            Vec::from_iter((0..count).map(|_| {
                let at = rng.random_range(0..lens.len());
                let start = rng.random_range(0..lens[at] + 1000);
                extent(at, start..(start + rng.random_range(0..most)).saturating_sub(100))
            }))
        };
        let (peers, stranger) = (Vec::from_iter((0..6).map(|_| list())), list());
        let steps_that_fit = |wanted: &[Extent]| {
            let Plan { steps, wanted: parts, .. } =
                plan_extents(&Cover::default(), &planner, &[&pool], &recipe, wanted, &peers, route)
                    .unwrap();
            for step in steps.iter().flatten() {
                let Step::Scan(scan) = step else { continue };
                let picks =
                    planner.database(&scan.shelves).picks(scan, &parts).into_iter().flatten();
                let picked = picks.map(|pick| (parts[pick.wanted].record.leaf.fid, pick.page));
                let is_here = |&at: &usize| {
                    scan.shelves.contains(&pool.place(recipe.owner, fid(at)).unwrap().shelf)
                };
                let mut needed = BTreeSet::new();
                for at in listed.iter().copied().filter(is_here) {
                    for Extent { record, range } in wanted.iter().filter(|it| it.record == fid(at))
                    {
                        let bytes = range.start..range.end.min(lens[at]);
                        let ends = bytes.clone().step_by(4096).chain(bytes.max());
                        needed
                            .extend(ends.map(|it| (*record, (it / scan.shape.page_len) as usize)));
                    }
                }
                assert_eq!(BTreeSet::from_iter(picked), needed);
            }
            steps.unwrap()
        };
        let dummy = steps_that_fit(&[]);
        for peer in &peers {
            let subset = Vec::from_iter(peer.iter().filter(|_| rng.random()).cloned());
            assert_eq!([steps_that_fit(peer), steps_that_fit(&subset)], [&dummy[..]; 2]);
        }
        assert_eq!(shelves(&steps_that_fit(&stranger)), shelves(&dummy));
    }
}

#[test]
fn older_miners_are_asked_on_every_shelf_for_as_many_records_as_any_peer_has_there() {
    let (pool, recipe) = (library(4), recipe([0, 1, 2, 130, 200, 201].map(fid)));
    let peers = [
        vec![extent(0, 0..9), extent(0, MIB..2 * MIB), extent(1, 0..9)],
        vec![extent(200, 0..9), extent(2, 0..9)],
    ];
    let planner = Planner::new(&pool, Some(Way::Pir));
    let plan =
        plan_extents(&Cover::default(), &planner, &[&pool], &recipe, &[], &peers, Route::Records)
            .unwrap();
    let shapes = Vec::from_iter(plan.steps.unwrap().into_iter().map(|step| shape(vec![step])));
    assert_eq!(shapes, [(1, 1), (1, 1), (1, 2)]);
}

#[test]
fn reads_that_share_a_fetch_fit_it_and_only_their_number_shows() {
    let rng = &mut ChaCha8Rng::seed_from_u64(4);
    for _ in 0..100 {
        let pool = pool_of(*[1, 4].choose(rng).unwrap(), &[8 * MIB; 20], &[]);
        let (planner, recipe) = (Planner::new(&pool, Some(Way::Pir)), recipe((0..20).map(fid)));
        let (reads, len) = (rng.random_range(2..9), rng.random_range(1..4 * PAGE));
        let mut somewhere = || {
            let start = rng.random_range(0..7 * MIB);
            extent(rng.random_range(0..20), start..start + len)
        };
        let peers =
            Vec::from_iter((0..30).map(|at| vec![somewhere(), somewhere()][at % 2..].to_vec()));
        let shared = |_| {
            let wanted = Vec::from_iter(peers.choose_multiple(rng, reads).flatten().cloned());
            let cover = Cover::shared(Some(Way::Pir), reads);
            let plan =
                plan_extents(&cover, &planner, &[&pool], &recipe, &wanted, &peers, Route::Pages);
            let Plan { steps: Some(steps), wanted, .. } = plan.unwrap() else { panic!() };
            assert!(planner.fetches(&steps, &wanted));
            steps
        };
        let all = Vec::from_iter((0..20).map(shared));
        assert!(all.iter().all(|steps| *steps == all[0]));
    }
}
