//! A pool whose node and miners answer in this process.

use super::Listed;
use crate::{
    catalogue::{Catalogue, Coverage, PoolView, Shelf},
    chain::to_hex,
    fake::{self, Chain},
};
use bytes::Bytes;
use codec::Decode;
use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};
use std::{cell::RefCell, collections::BTreeMap, ops::Range, rc::Rc};
use tacet_aca::{Forest, State};
use tacet_core::{Fid, Hash, MinerId, PoolId, api};
use tacet_pir::{rlwe, shamir};
use tacet_wire::{MinerError, PirScheme, Reading, Refusal, Shape};

/// What a miner does with its right answer, given how many requests it has had before.
pub type Conduct = fn(MinerId, usize, Reading, Vec<u8>) -> Option<Result<Vec<u8>, MinerError>>;

pub const HONEST: Conduct = |_, _, _, answer| Some(Ok(answer));

/// That of the first release.
pub const OLDER: Conduct = |_, _, reading, answer| {
    Some(if reading == Reading::Pages { Err(Refusal::Unsupported.into()) } else { Ok(answer) })
};

/// Each request's miner, route and length, and its shape if it has one.
pub type Transcript = Vec<(MinerId, Reading, usize, Option<Shape>)>;

pub struct Pool {
    pub records: Vec<Vec<u8>>,
    pub fids: Vec<Fid>,
    pub catalogue: Catalogue,
}

impl Pool {
    /// Pools whose `lens` begin alike have the same first records.
    pub fn new(seats: u32, lens: impl IntoIterator<Item = usize>) -> Self {
        Self::with_versions(seats, lens, &[])
    }

    /// The same with one file of these versions, which its node does not tell of.
    pub fn with_versions(
        seats: u32,
        lens: impl IntoIterator<Item = usize>,
        versions: &[Listed<'_>],
    ) -> Self {
        Self::with_files(seats, lens, &[versions])
    }

    /// The same with several files.
    pub fn with_files(
        seats: u32,
        lens: impl IntoIterator<Item = usize>,
        files: &[&[Listed<'_>]],
    ) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let mut records = Vec::from_iter(lens.into_iter().map(|len| vec![0; len]));
        records.iter_mut().for_each(|record| rng.fill_bytes(record));
        let fids = Vec::from_iter(records.iter().map(|it| Fid::of(it)));
        let lens = records.iter().map(|it| u32::try_from(it.len()).unwrap());
        let owned = Vec::from_iter(fids.iter().zip(lens).map(|(&fid, len)| (fake::ME, fid, len)));
        let files = Vec::from_iter(files.iter().map(|&versions| (fake::ME, versions)));
        let mut pool = super::shared_pool(seats, &owned, &files);
        pool.shelves.values_mut().for_each(|shelf| shelf.root = state(shelf).root());
        let (coverage, pools) = (Coverage::Pool(PoolId(0)), vec![pool]);
        Self { records, fids, catalogue: Catalogue { coverage, pools, ..Catalogue::default() } }
    }

    /// The same once these records are deleted. Its node can no longer answer a sync.
    pub fn without(mut self, gone: &[usize]) -> Self {
        let PoolView { info, mut shelves, files, .. } = self.catalogue.pools.remove(0);
        for shelf in shelves.values_mut() {
            shelf.leaves.retain(|_, leaf| gone.iter().all(|&at| self.fids[at] != leaf.fid));
        }
        let mut pool = PoolView::new(info, shelves, []);
        pool.files = files;
        self.catalogue.pools.push(pool);
        self
    }

    /// What a record has of `range`.
    pub fn bytes(&self, at: usize, range: &Range<u32>) -> Vec<u8> {
        self.records[at]
            .iter()
            .take(range.end as usize)
            .skip(range.start as usize)
            .copied()
            .collect()
    }

    /// Runs `read` against this pool, and gives what its miners heard.
    pub fn serve<T>(
        &self,
        conduct: Conduct,
        read: impl AsyncFnOnce(&Chain) -> T,
    ) -> (T, Transcript) {
        let view = &self.catalogue.pools[0];
        let by_fid = BTreeMap::from_iter(self.fids.iter().zip(&self.records));
        let shelves = BTreeMap::from_iter(view.shelves.values().map(|Shelf { root, leaves }| {
            let records = Vec::from_iter(leaves.values().map(|leaf| by_fid[&leaf.fid].clone()));
            (*root, (records, PirScheme::for_records(view.info.pool.faults(), leaves).unwrap()))
        }));
        let (transcript, mut host) = (Rc::new(RefCell::new(Transcript::new())), self.node());
        let heard = transcript.clone();
        host.miners = Rc::new(move |miner, reading, body| {
            let before = heard.borrow().iter().filter(|request| request.0 == miner).count();
            let shape = Shape::decode(&mut &body[..]).ok().filter(|_| reading == Reading::Pages);
            heard.borrow_mut().push((miner, reading, body.len(), shape));
            match answer(&shelves, reading, &body) {
                Some(answer) => conduct(miner, before, reading, answer),
                None => Some(Err(Refusal::UnknownRoot.into())),
            }
        });
        (fake::run(read(&host)), transcript.take())
    }

    /// It answers a sync, with an empty table.
    fn node(&self) -> Chain {
        fn reply<T: codec::Encode>(view: api::View<T>, answer: T) -> ([Value; 2], Option<Value>) {
            ([json!(view.method), json!(to_hex(&view.args))], fake::encoded(answer))
        }
        let (view, id) = (&self.catalogue.pools[0], PoolId(0));
        let states = view.shelves.iter().map(|(&id, shelf)| (id, state(shelf)));
        let mut replies = vec![
            reply(api::pool(id), Some(view.info.clone())),
            reply(api::shelves(id), states.collect()),
            reply(api::table(id), Vec::new()),
        ];
        for (&shelf, Shelf { leaves, .. }) in &view.shelves {
            replies.push(reply(api::shelf_index(id, shelf), leaves.clone().into_iter().collect()));
        }
        Chain::new(move |_, params| {
            replies.iter().find(|(call, _)| call[0] == params[0] && call[1] == params[1])?.1.clone()
        })
    }
}

fn state(shelf: &Shelf) -> State {
    let mut forest = Forest::default();
    for &leaf in shelf.leaves.values() {
        forest.upload(leaf).unwrap();
    }
    forest.state()
}

/// The protocol's answer, worked out the slow and plain way, if the shelves are known.
fn answer(
    shelves: &BTreeMap<Hash, (Vec<Vec<u8>>, PirScheme)>,
    reading: Reading,
    body: &Bytes,
) -> Option<Vec<u8>> {
    let lane = |scheme: PirScheme, mut slots: Vec<&[u8]>, queries: &[u8]| {
        slots.resize(scheme.slots(), &[]);
        let queries = Vec::from_iter(queries.chunks(scheme.query_len()));
        let answers = match scheme {
            PirScheme::Shamir { width, .. } => shamir::answer(width, &slots, &queries),
            PirScheme::Rlwe(layout) => rlwe::answer(
                layout,
                &Vec::from_iter(slots.into_iter().map(rlwe::Row::Plain)),
                &queries,
            ),
        };
        answers.unwrap().concat()
    };
    Some(match reading {
        Reading::Shelf(root) => shelves.get(&root)?.0.concat(),
        Reading::Records(root) => {
            let (records, scheme) = shelves.get(&root)?;
            [vec![0; 64], lane(*scheme, records.iter().map(Vec::as_slice).collect(), body)].concat()
        }
        Reading::Stamped => return None,
        Reading::Pages => {
            let rest = &mut &body[..];
            let Ok((shape, count)) = <(Shape, u8)>::decode(rest) else { return Some(Vec::new()) };
            let roots = Vec::from_iter((0..count).map(|_| Hash::decode(rest).unwrap()));
            let named = roots.iter().map(|root| shelves.get(root)).collect::<Option<Vec<_>>>()?;
            let records = || named.iter().flat_map(|(records, _)| records);
            let pages = Vec::from_iter(records().flat_map(|it| it.chunks(shape.page_len as usize)));
            let longest = records().map(Vec::len).max().unwrap().try_into().unwrap();
            let (scheme, lanes) =
                (shape.scheme(pages.len(), longest).unwrap(), shape.lanes as usize);
            assert!(shape.rounds as usize <= scheme.max_rounds(lanes));
            assert_eq!(rest.len(), lanes * shape.rounds as usize * scheme.query_len());
            let each = rest.chunks(rest.len() / lanes).enumerate().map(|(number, queries)| {
                lane(scheme, pages.iter().skip(number).step_by(lanes).copied().collect(), queries)
            });
            Vec::from_iter(each).concat()
        }
    })
}
