use super::*;
use crate::{
    Owner, attachments,
    catalogue::{Catalogue, Shelf},
    fake::{self, ME},
    history::{Layer, ReadingKeys},
    kind::{FileKind, Role},
    placement::SoundMiners,
    put::details,
};
use std::{collections::BTreeMap, time::Duration};
use tacet_core::{Encoding, Entry, Kind, Leaf, Parameters, Seat, ShelfId};

const KEYS: ReadingKeys = ReadingKeys { account: ME, encryption: None };
const NOW: BlockNumber = 200;
const EXPIRES: BlockNumber = 1000;
const DAY: Duration = Duration::from_secs(24 * 3600);

/// A record of one chunk.
const RECORD: Leaf = Leaf { owner: ME, fid: Fid([7; 32]), len: 100, key: [0; 32] };
const ONE_CHUNK: Footprint = Footprint { records: 1, bytes: 100, chunks: 1 };

fn name(text: impl Into<Vec<u8>>) -> Name {
    Name::new(text).unwrap()
}

fn public() -> PutOptions {
    PutOptions { public: true, ..PutOptions::default() }
}

/// The table's entries for a public file of [`RECORD`].
fn file(called: &Name) -> Vec<Entry> {
    let mut draft = Draft::new(&KEYS, called, true).unwrap();
    let layer = Layer {
        records: vec![RECORD.fid],
        encoding: Encoding::Plain,
        size: 100,
        key: None,
        makes: None,
    };
    let details = details(&fake::Chain::new(|_, _| None), Kind::Bytes, RECORD.fid, "").unwrap();
    draft.append(&[layer], details, None);
    let filed = draft.history.filed;
    filed.versions.into_values().map(Entry::Version).chain([Entry::File(filed.file)]).collect()
}

/// A pool that has [`RECORD`], and these entries.
fn holding(info: PoolInfo, entries: Vec<Entry>) -> PoolView {
    let shelf = Shelf { root: [0; 32], leaves: [(1, RECORD)].into() };
    PoolView::new(info, [(ShelfId(0), shelf)].into(), entries)
}

fn empty(info: PoolInfo) -> PoolView {
    PoolView::new(info, BTreeMap::new(), [])
}

/// Blocks take a second, and every miner is sound.
fn snapshot(pools: Vec<PoolView>) -> Snapshot {
    let parameters = Parameters {
        slot_millis: 1000,
        audit_period: 1,
        grace_periods: 1,
        min_stake: 0,
        difficulty: 0,
    };
    Snapshot {
        taken: 0,
        sound: SoundMiners(
            pools
                .iter()
                .flat_map(|view| view.info.pool.members())
                .map(|id| (id, Default::default()))
                .collect(),
        ),
        catalogue: Catalogue { pools, ..Catalogue::default() },
        head: fake::block(NOW.try_into().unwrap()),
        parameters,
        owner: ME,
        expiries: [(RECORD.fid, EXPIRES)].into(),
        lost: [].into(),
    }
}

/// Pool 0 is solo, asks 3 for a chunk and a block, and has the public file `notes`.
fn with_notes() -> Snapshot {
    snapshot(vec![holding(fake::pool(0, 1, 3), file(&name("notes")))])
}

fn draft(snapshot: &Snapshot, called: &str, options: &PutOptions) -> Result<Draft, PlanError> {
    snapshot.draft(&KEYS, &name(called), options)
}

fn plan(snapshot: &Snapshot, called: &str, options: &PutOptions) -> Result<Plan, PlanError> {
    Plan::within(
        BlockNumber::MAX,
        snapshot,
        &draft(snapshot, called, options).unwrap(),
        PoolId(0),
        ONE_CHUNK,
        options,
    )
}

fn chosen(snapshot: &Snapshot, replicas: Option<u32>) -> Option<u32> {
    let options = PutOptions { replicas, ..public() };
    let draft = draft(snapshot, "new", &options).unwrap();
    Plan::choose_pool(snapshot, &draft, RECORD.fid, ONE_CHUNK, &options).ok().map(|pool| pool.0)
}

#[test]
fn a_new_file_is_kept_for_a_year_unless_another_term_is_asked() {
    for (options, blocks) in
        [(public(), 365 * 86_400), (PutOptions { keep: Some(DAY), ..public() }, 86_400)]
    {
        let plan = plan(&with_notes(), "new", &options).unwrap();
        assert_eq!((plan.term.blocks, plan.term.max_price.0), (blocks, 3));
    }
    let never = PutOptions { keep: Some(Duration::ZERO), ..public() };
    assert!(matches!(plan(&with_notes(), "new", &never), Err(PlanError::BadTerm { .. })));
}

#[test]
fn a_version_shares_its_files_term_which_only_keep_lengthens() {
    let shorter = PutOptions { keep: Some(Duration::from_secs(5)), ..public() };
    for options in [public(), shorter] {
        let plan = plan(&with_notes(), "notes", &options).unwrap();
        assert_eq!((plan.term.blocks, plan.renewals.fids), (EXPIRES - NOW, vec![]));
    }
    let plan = plan(&with_notes(), "notes", &PutOptions { keep: Some(DAY), ..public() }).unwrap();
    assert_eq!((plan.term.blocks, &plan.renewals.fids[..]), (86_400, &[RECORD.fid][..]));
}

#[test]
fn a_file_that_is_stored_again_in_its_grace_is_kept_as_a_new_one_would_be() {
    let notes = draft(&with_notes(), "notes", &public()).unwrap();
    assert_eq!(notes.keep(EXPIRES - 1, None), None);
    assert_eq!(notes.keep(EXPIRES, None), Some(DEFAULT_TERM));
    assert_eq!(notes.keep(EXPIRES, Some(DAY)), Some(DAY));
}

#[test]
fn a_term_is_counted_from_the_newest_block_and_no_pruned_state_is_asked_for() {
    let (mut snapshot, node) = (with_notes(), fake::Chain::new(|_, _| None));
    node.head.set(249);
    fake::run(snapshot.catch_up(node.host())).unwrap();
    assert_eq!(plan(&snapshot, "notes", &public()).unwrap().term.blocks, EXPIRES - 250);
}

#[test]
fn a_version_keeps_to_its_files_pool_and_privacy() {
    let refusal = |options| draft(&with_notes(), "notes", &options).err().unwrap();
    assert!(matches!(refusal(PutOptions::default()), PlanError::IsPublic(_)));
    for options in [
        PutOptions { pool: Some(PoolId(1)), ..public() },
        PutOptions { replicas: Some(4), ..public() },
    ] {
        assert!(matches!(refusal(options), PlanError::OtherPool { .. }));
    }
}

#[test]
fn a_file_that_has_expired_makes_way_for_a_new_one() {
    let expired = Snapshot { expiries: BTreeMap::new(), ..with_notes() };
    let new = draft(&expired, "notes", &PutOptions { pool: Some(PoolId(1)), ..public() }).unwrap();
    assert!(new.is_new() && new.replaces.is_some());
    assert!(draft(&with_notes(), "notes", &public()).unwrap().replaces.is_none());
}

#[test]
fn a_file_with_rows_takes_no_version_whatever_it_is_called() {
    for (role, is_frozen) in [(Role::Rows(0), true), (Role::Index, false)] {
        let mut entries = file(&name("notes"));
        let Some(&Entry::File(tacet_core::File { id, .. })) = entries.last() else { panic!() };
        entries.extend(file(&name(FileKind::Attachment(id, role).encode())));
        let snapshot = snapshot(vec![holding(fake::pool(0, 1, 3), entries)]);
        let file = draft(&snapshot, "notes", &public()).unwrap().history;
        assert_eq!(attachments::check_not_frozen(&snapshot.catalogue, &file).is_err(), is_frozen);
    }
}

#[test]
fn a_pool_that_is_closed_full_or_understaked_is_refused() {
    let refusal = |spoil: fn(&mut PoolInfo)| {
        let mut info = fake::pool(0, 1, 3);
        spoil(&mut info);
        plan(&snapshot(vec![empty(info)]), "new", &public()).unwrap_err()
    };
    assert!(matches!(refusal(|info| info.pool.seats[0] = Seat::Vacant), PlanError::PoolNotOpen(_)));
    assert!(matches!(
        refusal(|info| info.members[0].capacity = 99),
        PlanError::PoolFull { room: 99, needed: 100, .. }
    ));
    assert!(matches!(refusal(|info| info.members[0].stake = 1), PlanError::PoolUnderstaked(_)));
    assert!(matches!(
        refusal(|info| info.id = PoolId(1)),
        PlanError::Lookup(LookupError::UnknownPool(_))
    ));
}

#[test]
fn what_an_interrupted_put_has_ordered_draws_it_back_and_needs_no_room_again() {
    let mut full = fake::pool(0, 1, 3);
    full.members[0].capacity = 0;
    let snapshot = snapshot(vec![empty(fake::pool(1, 4, 3)), holding(full, Vec::new())]);
    assert_eq!([chosen(&snapshot, None), chosen(&snapshot, Some(4))], [Some(0), Some(1)]);
    assert!(plan(&snapshot, "new", &public()).is_ok());
}

#[test]
fn a_new_file_goes_to_a_sound_replicated_pool_unless_asked_otherwise() {
    let mut both = snapshot(vec![empty(fake::pool(0, 1, 3)), empty(fake::pool(1, 4, 3))]);
    assert_eq!(
        [None, Some(1), Some(7)].map(|seats| chosen(&both, seats)),
        [Some(1), Some(0), None]
    );
    both.sound.0.retain(|miner, _| miner.0 < 12);
    assert_eq!(chosen(&both, None), None);
    assert_eq!(chosen(&snapshot(vec![empty(fake::pool(0, 1, 3))]), None), Some(0));
}

#[test]
fn free_solo_pools_do_not_make_a_replicated_one_dear() {
    let free = (0..3).map(|id| fake::pool(id, 1, 0));
    let pools = free.chain([fake::pool(3, 4, 10)]).map(empty).collect();
    assert_eq!(chosen(&snapshot(pools), None), Some(3));
}

#[test]
fn many_pools_with_little_stake_do_not_set_the_fair_price() {
    let decoy = |id| {
        let mut info = fake::pool(id, 4, 0);
        info.members.iter_mut().for_each(|miner| (miner.stake, miner.capacity) = (1000, 0));
        info
    };
    let pools = (0..3).map(decoy).chain([fake::pool(3, 4, 10)]).map(empty).collect();
    assert_eq!(chosen(&snapshot(pools), None), Some(3));
}

#[test]
fn a_pool_in_which_one_operator_has_more_than_f_seats_is_never_chosen() {
    for (seats, held, is_chosen) in [(4, 1, true), (4, 2, false), (7, 2, true), (7, 3, false)] {
        let mut info = fake::pool(1, seats, 3);
        info.members.iter_mut().rev().take(held).for_each(|it| it.operator = Account([99; 32]));
        let both = snapshot(vec![empty(fake::pool(0, 1, 3)), empty(info)]);
        assert_eq!(chosen(&both, Some(seats)), is_chosen.then_some(1));
        assert_eq!(chosen(&both, None), Some(is_chosen.into()));
    }
}
