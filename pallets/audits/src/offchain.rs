//! The off-chain worker, and the host functions through which it reaches the node's miners.

// The macros generate undocumented items, and the `unsafe` that crosses from Wasm to the host.
#![allow(missing_docs, unsafe_code, clippy::undocumented_unsafe_blocks)]

use crate::{Call, Challenges, Config, Pallet};
use alloc::vec::Vec;
use frame_system::offchain::SubmitTransaction;
use pallet_miners::{Registry, now};
#[cfg(feature = "std")]
use sp_externalities::ExternalitiesExt;
use sp_runtime_interface::{
    pass_by::{AllocateAndReturnByCodec, PassFatPointerAndDecode},
    runtime_interface,
};
use tacet_core::{
    MinerId,
    audit::{Assignment, SignedResponse},
};

/// The miners that a node hosts. Their records, keys and cores are outside the Wasm executor.
#[cfg(feature = "std")]
pub trait HostedMiners: Send + Sync {
    /// Those that sit in a pool.
    fn seated(&self) -> Vec<MinerId>;

    /// The miner's signed response, if it can make one.
    fn respond(&self, assignment: &Assignment) -> Option<SignedResponse>;
}

#[cfg(feature = "std")]
sp_externalities::decl_extension! {
    /// Hands a node's miners to its off-chain workers.
    pub struct HostedMinersExt(alloc::sync::Arc<dyn HostedMiners>);
}

#[runtime_interface]
pub trait Hosted {
    fn seated(&mut self) -> AllocateAndReturnByCodec<Vec<MinerId>> {
        self.extension::<HostedMinersExt>().map(|miners| miners.seated()).unwrap_or_default()
    }

    fn respond(
        &mut self,
        assignment: PassFatPointerAndDecode<Assignment>,
    ) -> AllocateAndReturnByCodec<Option<SignedResponse>> {
        self.extension::<HostedMinersExt>().and_then(|miners| miners.respond(&assignment))
    }
}

impl<T: Config> Pallet<T> {
    /// What `miner` has to prove, as of this block.
    pub fn assignment(miner: MinerId) -> Option<Assignment> {
        let challenge = Challenges::<T>::get(miner)?;
        let deleted = Self::excused(miner, T::Miners::pool_of(miner)?.id, &challenge);
        Some(Assignment { miner, block: now::<T>(), challenge, deleted })
    }

    /// Runs on every new best block, so a response that is dropped or reorged out is sent again.
    pub(crate) fn answer_for_hosted_miners() {
        let assignments = hosted::seated().into_iter().filter_map(Self::assignment);
        for (payload, signature) in assignments.filter_map(hosted::respond) {
            let transaction =
                T::create_authorized_transaction(Call::respond { duty: payload, signature }.into());
            // The next block brings another try.
            let _ = SubmitTransaction::<T, Call<T>>::submit_transaction(transaction);
        }
    }
}
