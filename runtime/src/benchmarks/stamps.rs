//! Benchmarks of `pallet_stamps`.

use super::{pools::*, stored_records::fid, *};
use crate::Stamps;
use frame_benchmarking::v2::*;
use frame_support::{ensure, traits::Hooks};
use pallet_stamps::{Call, Issues, Purchases, WeightInfo};
use tacet_core::{
    Balance, MinerId,
    limits::MAX_SEATS,
    stamp::{Epoch, Issue, KeyNotice, MAX_PURCHASE},
};

const EPOCH: Epoch = Epoch(0);
const ISSUE: Issue = Issue { key: [2; 49], buyers: 0, sold: 0 };

fn notice() -> Checked<(MinerId, Encoded)> {
    let notice = KeyNotice { epoch: EPOCH, key: ISSUE.key };
    let (payload, signature) = payload(&full_pool()?.1[0], notice)?;
    Ok((payload.miner, Encoded::new(Call::announce { payload, signature })))
}

pub struct Pallet<T>(PhantomData<T>);

#[benchmarks]
mod benchmarks {
    use super::*;

    #[benchmark]
    fn announce() -> Result<(), BenchmarkError> {
        let (miner, call) = notice()?;
        #[block]
        {
            call.dispatch_authorized()?;
        }
        ensure!(Issues::<Runtime>::contains_key(EPOCH, miner), "there is no key");
        Ok(())
    }

    #[benchmark]
    fn authorize_announce() -> Result<(), BenchmarkError> {
        let (_, call) = notice()?;
        #[block]
        {
            call.authorize()?;
        }
        Ok(())
    }

    // The buyer is new to every miner.
    #[benchmark]
    fn buy(m: Linear<1, MAX_SEATS>) -> Result<(), BenchmarkError> {
        let ((pool, members), buyer) = (full_pool()?, funded("owner", 0));
        for member in &members {
            Issues::<Runtime>::insert(EPOCH, member.id, ISSUE);
            audits::fill_history(member.id);
        }
        let requests = bounded(m, |n| (members[n as usize].id, fid(n).0))?;
        let (epoch, count, max_price) = (EPOCH, MAX_PURCHASE, Balance::MAX);
        let call = Encoded::new(Call::buy { pool, epoch, count, max_price, requests });
        #[block]
        {
            call.dispatch(by(buyer))?;
        }
        ensure!(Purchases::<Runtime>::iter().count() == m as usize, "not all were bought");
        Ok(())
    }

    // Keys go last, so the other two maps are looked at first.
    #[benchmark]
    fn forget() -> Result<(), BenchmarkError> {
        (0..2).for_each(|n| Issues::<Runtime>::insert(EPOCH, MinerId(n), ISSUE));
        System::set_block_number(EPOCH.void_at());
        let one = <Runtime as pallet_stamps::Config>::WeightInfo::forget();
        #[block]
        {
            Stamps::on_idle(EPOCH.void_at(), one);
        }
        ensure!(Issues::<Runtime>::iter().count() == 1, "not exactly one was forgotten");
        Ok(())
    }
}
