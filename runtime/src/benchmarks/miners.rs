//! Benchmarks of `pallet_miners`.

use super::{pools::*, *};
use crate::Miners;
use frame_benchmarking::v2::*;
use frame_support::ensure;
use pallet_miners::{Call, Consents, Notices, Offers};
use tacet_core::{
    MinerId, Price,
    limits::{MAX_SEATS, MAX_TERM},
};

fn announcement() -> Checked<(MinerId, Encoded)> {
    let (_, members) = full_pool()?;
    let (payload, signature) = payload(&members[0], longest_endpoint("b")?)?;
    Ok((payload.miner, Encoded::new(Call::announce { duty: payload, signature })))
}

pub struct Pallet<T>(PhantomData<T>);

#[benchmarks]
mod benchmarks {
    use super::*;

    #[benchmark]
    fn register() -> Result<(), BenchmarkError> {
        let ((operator, key, proof), endpoint) = (applicant()?, Some(longest_endpoint("a")?));
        let (capacity, price, stake, solo) = (CAPACITY, PRICE, STAKE, true);
        let call =
            Encoded::new(Call::register { key, proof, endpoint, capacity, price, stake, solo });
        #[block]
        {
            call.dispatch(by(operator))?;
        }
        ensure!(stored(MinerId(0))?.pool.is_some(), "the miner has no pool");
        Ok(())
    }

    #[benchmark]
    fn update() -> Result<(), BenchmarkError> {
        let miner = full_pool()?.1.remove(0);
        let call = Encoded::new(Call::update {
            miner: miner.id,
            endpoint: Some(longest_endpoint("b")?),
            capacity: Some(1),
            price: Some(Price(1)),
        });
        #[block]
        {
            call.dispatch(by(miner.operator))?;
        }
        ensure!(stored(miner.id)?.capacity == 1, "the miner is unchanged");
        Ok(())
    }

    #[benchmark]
    fn deregister() -> Result<(), BenchmarkError> {
        let miner = full_pool()?.1.remove(0);
        Miners::leave_pool(by(miner.operator), miner.id)?;
        let call = Encoded::new(Call::deregister { miner: miner.id });
        #[block]
        {
            call.dispatch(by(miner.operator))?;
        }
        ensure!(stored(miner.id).is_err(), "the miner is still there");
        Ok(())
    }

    #[benchmark]
    fn create_pool() -> Result<(), BenchmarkError> {
        let founder = registered(MAX_SEATS)?.remove(0);
        let members = bounded(MAX_SEATS, MinerId)?;
        let call = Encoded::new(Call::create_pool { founder: founder.id, members });
        #[block]
        {
            call.dispatch(by(founder.operator))?;
        }
        ensure!(stored(founder.id)?.pool.is_some(), "the founder has no seat");
        Ok(())
    }

    // The others have voted a member out of an empty pool, so its seat passes at once.
    #[benchmark]
    fn join_pool() -> Result<(), BenchmarkError> {
        let ((pool, members), newcomer) = (full_pool()?, registered(1)?.remove(0));
        pallet_miners::Suspended::<Runtime>::insert(members[0].id, THEN);
        for member in &members[1..] {
            Miners::replace(by(member.operator), member.id, members[0].id, newcomer.id)?;
        }
        let call = Encoded::new(Call::join_pool { miner: newcomer.id, pool });
        #[block]
        {
            call.dispatch(by(newcomer.operator))?;
        }
        ensure!(stored(newcomer.id)?.pool == Some(pool), "the newcomer has no seat");
        Ok(())
    }

    // For a member that sits already, the others' consents are counted.
    #[benchmark]
    fn admit() -> Result<(), BenchmarkError> {
        let mut members = full_pool()?.1;
        let (member, newcomer) = (members.remove(0), members[0].id);
        let call = Encoded::new(Call::admit { member: member.id, newcomer });
        #[block]
        {
            call.dispatch(by(member.operator))?;
        }
        ensure!(Consents::<Runtime>::get(member.id) == Some(newcomer), "there is no consent");
        Ok(())
    }

    // `replace` has the same weight. Every other member's consent is there to be counted.
    #[benchmark]
    fn admit_when_replacing() -> Result<(), BenchmarkError> {
        let members = full_pool()?.1;
        let (member, outgoing, newcomer) = (&members[0], members[1].id, members[2].id);
        for other in &members[3..] {
            Miners::replace(by(other.operator), other.id, outgoing, newcomer)?;
        }
        let call = Encoded::new(Call::replace { member: member.id, outgoing, newcomer });
        #[block]
        {
            call.dispatch(by(member.operator))?;
        }
        ensure!(Consents::<Runtime>::get(member.id) == Some(newcomer), "there is no consent");
        Ok(())
    }

    // An empty pool lets its member go at once.
    #[benchmark]
    fn leave_pool() -> Result<(), BenchmarkError> {
        let miner = full_pool()?.1.remove(0);
        audits::fill_history(miner.id);
        let call = Encoded::new(Call::leave_pool { miner: miner.id });
        #[block]
        {
            call.dispatch(by(miner.operator))?;
        }
        ensure!(stored(miner.id)?.pool.is_none(), "the miner kept its seat");
        Ok(())
    }

    #[benchmark]
    fn set_offer() -> Result<(), BenchmarkError> {
        let miner = full_pool()?.1.remove(0);
        let (longest_term, stamp_price) = (Some(MAX_TERM), Some(1));
        let call = Encoded::new(Call::set_offer { miner: miner.id, longest_term, stamp_price });
        #[block]
        {
            call.dispatch(by(miner.operator))?;
        }
        ensure!(Offers::<Runtime>::get(miner.id).stamp_price == 1, "the offer is unchanged");
        Ok(())
    }

    #[benchmark]
    fn give_notice() -> Result<(), BenchmarkError> {
        let (pool, mut members) = full_pool()?;
        stored_records::scatter(pool, funded("owner", 0), 1)?;
        let miner = members.remove(0);
        let call = Encoded::new(Call::give_notice { miner: miner.id });
        #[block]
        {
            call.dispatch(by(miner.operator))?;
        }
        ensure!(Notices::<Runtime>::contains_key(miner.id), "there is no notice");
        Ok(())
    }

    #[benchmark]
    fn give_notice_when_empty() -> Result<(), BenchmarkError> {
        let miner = full_pool()?.1.remove(0);
        audits::fill_history(miner.id);
        let call = Encoded::new(Call::give_notice { miner: miner.id });
        #[block]
        {
            call.dispatch(by(miner.operator))?;
        }
        ensure!(stored(miner.id)?.pool.is_none(), "the miner kept its seat");
        Ok(())
    }

    #[benchmark]
    fn announce() -> Result<(), BenchmarkError> {
        let (miner, call) = announcement()?;
        #[block]
        {
            call.dispatch_authorized()?;
        }
        ensure!(stored(miner)?.moved_at == NOW, "the miner has not moved");
        Ok(())
    }

    #[benchmark]
    fn set_difficulty() -> Result<(), BenchmarkError> {
        let call = Encoded::new(Call::set_difficulty { difficulty: 1 });
        #[block]
        {
            call.dispatch(crate::RuntimeOrigin::root())?;
        }
        ensure!(pallet_miners::Difficulty::<Runtime>::get() == 1, "the puzzle is unchanged");
        Ok(())
    }

    // Lowering it, which asks the pool and the audits.
    #[benchmark]
    fn set_stake() -> Result<(), BenchmarkError> {
        let miner = full_pool()?.1.remove(0);
        audits::fill_history(miner.id);
        let call = Encoded::new(Call::set_stake { miner: miner.id, stake: STAKE / 2 });
        #[block]
        {
            call.dispatch(by(miner.operator))?;
        }
        ensure!(stored(miner.id)?.stake == STAKE / 2, "the stake is unchanged");
        Ok(())
    }

    #[benchmark]
    fn authorize_announce() -> Result<(), BenchmarkError> {
        let (_, call) = announcement()?;
        #[block]
        {
            call.authorize()?;
        }
        Ok(())
    }
}
