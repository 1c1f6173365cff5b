//! Benchmarks of `pallet_records`.

use super::{pools::*, stored_records::*, *};
use crate::{Records, config::AuditPeriod};
use frame_benchmarking::v2::*;
use frame_support::{BoundedVec, ensure, traits::Hooks, weights::Weight};
use pallet_miners::{Bounties, Pools};
use pallet_records::{
    Agenda, Call, CronTask, Customers, Deadlines, DueTasks, Fills, LostPools, Queues, Shelves,
    SpentBefore, SpentEnds, SpentLog, Tasks, Unaudited, WeightInfo,
};
use tacet_aca::{CAPACITY, Forest};
use tacet_core::{
    Leaf, Order, PoolId, Proof, Seat, SizeClass, Task, Term,
    limits::{MAX_BATCH_PROOFS, MAX_ORDER_RECORDS, MAX_SHELVES_PER_CLASS},
    signed::{Batch, Receipt},
};

const TERM: Term = Term { blocks: EXPIRES, max_price: PRICE };

/// Logs deleted records whose receipts have expired.
fn spend(count: u32) {
    for n in 0..count {
        let record = (PoolId(0), Account([0; 32]), fid(n));
        SpentBefore::<Runtime>::insert(record, THEN);
        SpentLog::<Runtime>::insert(u64::from(n), (record, THEN));
    }
    SpentEnds::<Runtime>::put((0, u64::from(count)));
}

/// Proofs for records of different owners and shelves, each with the longest witness and on a full
/// page. The last member of the rotation gives them, so every other is passed over.
fn batch(count: u32, deletes: bool) -> Checked<(PoolId, Encoded)> {
    let (pool, members) = full_pool()?;
    let refused = |_| "the forest refused a change";
    // One forest stands for every shelf. Its 1,024th leaf opens the last tree.
    let mut forest = Forest::default();
    for n in 0..=u32::from(CAPACITY / 2) {
        forest.upload(leaf(Account([0; 32]), n)).map_err(refused)?;
    }
    forest.delete(DEEP).map_err(refused)?;

    let mut fills = alloc::vec![CAPACITY; MAX_SHELVES_PER_CLASS as usize];
    let mut proofs = Vec::new();
    for (serial, n) in (0..).zip((0..count).rev()) {
        let (leaf, shelf) = (leaf(funded("owner", n), n), shelf(n));
        let (vacant, added) = (forest.state(), forest.upload(leaf).map_err(refused)?);
        let (taken, removed) = (forest.state(), forest.delete(DEEP).map_err(refused)?);
        let (state, task, proof) = if deletes {
            (taken, Task::Delete(leaf), Proof::Delete(removed))
        } else {
            fills[shelf.rank()] -= 1;
            (vacant, Task::Upload(leaf), Proof::Upload(added))
        };
        store(pool, leaf, shelf, EXPIRES)?;
        fill_page(pool, shelf, DEEP, leaf)?;
        Shelves::<Runtime>::insert(pool, shelf, state);
        Tasks::<Runtime>::insert((pool, serial), task);
        proofs.push(proof);
    }
    Fills::<Runtime>::insert((pool, SizeClass::Large), BoundedVec::truncate_from(fills));
    Queues::<Runtime>::mutate(pool, |queue| queue.end = count.into());
    spend(count);
    let prover = members.last().ok_or("the pool is empty")?;
    let (payload, signature) = payload(prover, Batch { first: 0, proofs })?;
    Ok((pool, Encoded::new(Call::prove { duty: payload, signature })))
}

/// One task whose deadline has passed, on a shelf that it fills or finds full.
fn overdue(deletes: bool) -> Checked<PoolId> {
    let ((pool, _), owner, shelf) = (full_pool()?, funded("owner", 0), shelf(0));
    let (mut forest, own) = (Forest::default(), leaf(owner, CAPACITY.into()));
    let others = (1..CAPACITY).map(|n| leaf(owner, n.into()));
    for leaf in others.chain(deletes.then_some(own)) {
        forest.upload(leaf).map_err(|_| "the forest refused a leaf")?;
    }
    fill_index(pool, shelf, forest.leaves())?;
    Shelves::<Runtime>::insert(pool, shelf, forest.state());
    let mut fills = alloc::vec![CAPACITY; MAX_SHELVES_PER_CLASS as usize];
    fills[shelf.rank()] -= u16::from(!deletes);
    Fills::<Runtime>::insert((pool, SizeClass::Large), BoundedVec::truncate_from(fills));
    store(pool, own, shelf, EXPIRES)?;
    Tasks::<Runtime>::insert(
        (pool, 0),
        if deletes { Task::Delete(own) } else { Task::Upload(own) },
    );
    Queues::<Runtime>::mutate(pool, |queue| queue.end = 1);
    DueTasks::<Runtime>::insert(pool, 1);
    Deadlines::<Runtime>::insert(THEN.to_be_bytes(), pool, ());
    System::reset_events();
    Ok(pool)
}

pub struct Pallet<T>(PhantomData<T>);

#[benchmarks]
mod benchmarks {
    use super::*;

    #[benchmark]
    fn order(r: Linear<1, MAX_ORDER_RECORDS>) -> Result<(), BenchmarkError> {
        let ((pool, members), owner, key) = (full_pool()?, funded("owner", 0), audit_key()?);
        let quorum = Pools::<Runtime>::get(pool).ok_or("no such pool")?.quorum();
        let mut orders = Vec::new();
        for n in 0..r {
            let leaf = Leaf { key: key.id(), ..leaf(owner, n) };
            let receipt = Receipt { pool, leaf, expires: NOW };
            let signers = members.iter().skip(members.len() - quorum);
            let receipts = signers.map(|miner| Ok((miner.id, sign(miner.key, &receipt)?)));
            let receipts = receipts.collect::<Checked<_>>()?;
            orders.push(Order { fid: leaf.fid, len: leaf.len, expires: NOW, receipts });
        }
        let orders = BoundedVec::truncate_from(orders);
        let call = Encoded::new(Call::order { pool, key, term: TERM, orders });
        #[block]
        {
            call.dispatch(by(owner))?;
        }
        ensure!(queued(pool) == u64::from(r), "not all were ordered");
        Ok(())
    }

    #[benchmark]
    fn adopt(r: Linear<1, MAX_ORDER_RECORDS>) -> Result<(), BenchmarkError> {
        let ((pool, _), from, owner) = (full_pool()?, funded("owner", 0), funded("owner", 1));
        // Each has an audit key of its own, and is filed under that key's real id.
        for number in 0..r {
            let mut key = audit_key()?;
            key.w[..4].copy_from_slice(&number.to_le_bytes());
            store(pool, Leaf { key: key.id(), ..leaf(from, number) }, shelf(number), EXPIRES)?;
            Customers::<Runtime>::mutate((pool, from, key.id()), |customer| {
                customer.iter_mut().for_each(|customer| customer.key = key);
            });
        }
        let call = Encoded::new(Call::adopt { pool, from, term: TERM, fids: bounded(r, fid)? });
        #[block]
        {
            call.dispatch(by(owner))?;
        }
        ensure!(queued(pool) == u64::from(r), "not all were adopted");
        Ok(())
    }

    #[benchmark]
    fn delete(r: Linear<1, MAX_ORDER_RECORDS>) -> Result<(), BenchmarkError> {
        let ((pool, _), owner) = (full_pool()?, funded("owner", 0));
        scatter(pool, owner, r)?;
        let call = Encoded::new(Call::delete { pool, fids: bounded(r, fid)? });
        #[block]
        {
            call.dispatch(by(owner))?;
        }
        ensure!(queued(pool) == u64::from(r), "not all are being deleted");
        Ok(())
    }

    #[benchmark]
    fn prove(p: Linear<1, MAX_BATCH_PROOFS>) -> Result<(), BenchmarkError> {
        let (pool, call) = batch(p, false)?;
        #[block]
        {
            call.dispatch_authorized()?;
        }
        ensure!(queued(pool) == 0, "tasks are left");
        Ok(())
    }

    #[benchmark]
    fn prove_when_deleting(p: Linear<1, MAX_BATCH_PROOFS>) -> Result<(), BenchmarkError> {
        let (pool, call) = batch(p, true)?;
        #[block]
        {
            call.dispatch_authorized()?;
        }
        ensure!(queued(pool) == 0, "tasks are left");
        ensure!(SpentEnds::<Runtime>::get().0 == u64::from(p), "spent receipts are left");
        Ok(())
    }

    #[benchmark]
    fn authorize_prove(p: Linear<1, MAX_BATCH_PROOFS>) -> Result<(), BenchmarkError> {
        let (_, call) = batch(p, false)?;
        #[block]
        {
            call.authorize()?;
        }
        Ok(())
    }

    #[benchmark]
    fn authorize_prove_when_deleting(p: Linear<1, MAX_BATCH_PROOFS>) -> Result<(), BenchmarkError> {
        let (_, call) = batch(p, true)?;
        #[block]
        {
            call.authorize()?;
        }
        Ok(())
    }

    #[benchmark]
    fn renew(r: Linear<1, MAX_ORDER_RECORDS>) -> Result<(), BenchmarkError> {
        let ((pool, _), owner) = (full_pool()?, funded("owner", 0));
        scatter(pool, owner, r)?;
        let call = Encoded::new(Call::renew { pool, term: TERM, fids: bounded(r, fid)? });
        #[block]
        {
            call.dispatch(by(owner))?;
        }
        let expiry = Records::expiry((pool, owner, fid(r - 1)));
        ensure!(expiry == Some(NOW + TERM.blocks), "the term is unchanged");
        Ok(())
    }

    // Each record is of another pool, and its owner is new to a line that has others in it.
    #[benchmark]
    fn cron(s: Linear<0, 60>) -> Result<(), BenchmarkError> {
        let (model, due) = (Pools::<Runtime>::get(full_pool()?.0), THEN + AuditPeriod::get());
        for n in 0..s {
            let (pool, leaf) = (PoolId(n), leaf(funded("owner", n), n));
            Pools::<Runtime>::set(pool, model.clone());
            list_shelves(pool, |_| CAPACITY.into())?;
            store(pool, leaf, shelf(0), EXPIRES)?;
            fill_page(pool, shelf(0), DEEP, leaf)?;
            Unaudited::<Runtime>::insert(key(pool, leaf), PRICE.pay(1 << 7, EXPIRES));
            (0..2).for_each(|other| Records::join_rota(pool, Account([other; 32])));
            Records::schedule(due, CronTask::Audit, key(pool, leaf));
        }
        System::reset_events();
        #[block]
        {
            Records::on_initialize(NOW);
        }
        ensure!(Unaudited::<Runtime>::iter().next().is_none(), "not all are audited");
        Ok(())
    }

    // Expiries that share neither a pool nor an owner, and that each settle with every seat.
    #[benchmark]
    fn end(s: Linear<0, 60>) -> Result<(), BenchmarkError> {
        System::set_block_number(NOW);
        for n in 0..s {
            let (pool, _) = full_pool()?;
            list_shelves(pool, |_| CAPACITY.into())?;
            audits::put_in_doubt(pool)?;
            store(pool, leaf(funded("owner", n), n), shelf(0), NOW)?;
        }
        System::reset_events();
        #[block]
        {
            Records::on_initialize(NOW);
        }
        ensure!((0..s).all(|n| queued(PoolId(n)) == 1), "not all have expired");
        Ok(())
    }

    // Tasks of storage version 1, each of another pool.
    #[benchmark]
    fn cron_when_migrating(s: Linear<0, 60>) -> Result<(), BenchmarkError> {
        let model = Pools::<Runtime>::get(full_pool()?.0);
        for n in 0..s {
            let (pool, leaf) = (PoolId(n), leaf(funded("owner", n), n));
            Pools::<Runtime>::set(pool, model.clone());
            store(pool, leaf, shelf(0), EXPIRES)?;
            (0..2).for_each(|other| Records::join_rota(pool, Account([other; 32])));
            Agenda::<Runtime>::insert(EXPIRES, (CronTask::Expire, key(pool, leaf)), ());
        }
        #[block]
        {
            Records::on_initialize(NOW);
        }
        ensure!(Agenda::<Runtime>::iter().next().is_none(), "not all have moved");
        Ok(())
    }

    #[benchmark]
    fn end_when_writing_off(s: Linear<1, 32>) -> Result<(), BenchmarkError> {
        let (pool, _) = full_pool()?;
        list_shelves(pool, |_| CAPACITY.into())?;
        for n in 0..s {
            let leaf = leaf(funded("owner", n), n);
            store(pool, leaf, shelf(n), EXPIRES)?;
            fill_page(pool, shelf(n), DEEP, leaf)?;
        }
        Pools::<Runtime>::mutate_extant(pool, |pool| pool.seats.fill(Seat::Claimable));
        Bounties::<Runtime>::insert(pool, STAKE / 2);
        LostPools::<Runtime>::insert(pool, ());
        System::reset_events();
        #[block]
        {
            Records::on_initialize(NOW);
        }
        ensure!(Bounties::<Runtime>::get(pool) == 0, "not all were compensated");
        Ok(())
    }

    #[benchmark]
    fn do_overdue() -> Result<(), BenchmarkError> {
        let pool = overdue(false)?;
        #[block]
        {
            Records::on_idle(NOW, <() as WeightInfo>::do_overdue());
        }
        ensure!(queued(pool) == 0, "the task is left");
        Ok(())
    }

    #[benchmark]
    fn do_overdue_when_deleting() -> Result<(), BenchmarkError> {
        let pool = overdue(true)?;
        #[block]
        {
            Records::on_idle(NOW, <() as WeightInfo>::do_overdue());
        }
        ensure!(queued(pool) == 0, "the task is left");
        Ok(())
    }

    #[benchmark]
    fn forget_spent() -> Result<(), BenchmarkError> {
        System::set_block_number(NOW);
        spend(2);
        let one: Weight = <Runtime as pallet_records::Config>::WeightInfo::forget_spent();
        #[block]
        {
            Records::on_idle(NOW, one);
        }
        ensure!(SpentEnds::<Runtime>::get() == (1, 2), "not exactly one was forgotten");
        Ok(())
    }
}
