//! Calling the runtime's `Benchmark` API, on a state that counts reads and writes.

use crate::Result;
use codec::{Decode, Encode};
use frame_benchmarking::{
    BenchmarkBatch, BenchmarkConfig, BenchmarkList, BenchmarkParameter, BenchmarkResult,
};
use frame_support::sp_runtime::traits::BlakeTwo256;
use sc_client_db::BenchmarkingState;
use sc_executor::{WasmExecutor, sp_wasm_interface::ExtendedHostFunctions};
use sp_core::traits::{CallContext, RuntimeCode, WrappedRuntimeCode};
use sp_externalities::Extensions;
use sp_keystore::{KeystoreExt, testing::MemoryKeystore};
use sp_state_machine::{OverlayedChanges, StateMachine};

type HostFunctions = ExtendedHostFunctions<
    (
        sp_io::SubstrateHostFunctions,
        frame_benchmarking::benchmarking::HostFunctions,
        pallet_audits::HostFunctions,
    ),
    clock::benchmarking::HostFunctions,
>;

#[allow(dead_code, reason = "only the runtime calls it")]
mod clock {
    use rustix::time::{ClockId, clock_gettime};
    use sp_runtime_interface::{pass_by::AllocateAndReturnPointer, runtime_interface};
    use std::time::Duration;

    /// Stands in for FRAME's wall clock, which would count the turns of other programs too.
    #[runtime_interface]
    pub trait Benchmarking {
        fn current_time() -> AllocateAndReturnPointer<[u8; 16], 16> {
            let spent = Duration::try_from(clock_gettime(ClockId::ThreadCPUTime));
            spent.unwrap_or_default().as_nanos().to_le_bytes()
        }
    }
}

/// A runtime, and what it needs around it.
pub struct Host {
    executor: WasmExecutor<HostFunctions>,
    code: WrappedRuntimeCode<'static>,
}

impl Host {
    pub fn new(wasm: Vec<u8>) -> Self {
        Self { executor: WasmExecutor::builder().build(), code: WrappedRuntimeCode(wasm.into()) }
    }

    /// Each pallet's benchmarks.
    pub fn list(&self) -> Result<Vec<BenchmarkList>> {
        // The list of storage items that follows is left undecoded.
        self.call("Benchmark_benchmark_metadata", &false)
    }

    /// Sets up, runs and verifies one benchmark, `repeats` times.
    pub fn run(
        &self,
        pallet: &BenchmarkList,
        benchmark: &[u8],
        components: Vec<(BenchmarkParameter, u32)>,
        repeats: u32,
    ) -> Result<Vec<BenchmarkResult>> {
        let config = BenchmarkConfig {
            pallet: pallet.pallet.clone(),
            instance: pallet.instance.clone(),
            benchmark: benchmark.to_vec(),
            selected_components: components,
            verify: true,
            internal_repeats: repeats,
        };
        let batches: std::result::Result<Vec<BenchmarkBatch>, String> =
            self.call("Benchmark_dispatch_benchmark", &config)?;
        Ok(batches?.into_iter().flat_map(|batch| batch.results).collect())
    }

    fn call<Output: Decode>(&self, method: &str, input: &impl Encode) -> Result<Output> {
        let state = BenchmarkingState::<BlakeTwo256>::new(Default::default(), None, false, true)?;
        let mut extensions = Extensions::new();
        extensions.register(KeystoreExt::new(MemoryKeystore::new()));
        // The hash only keys the executor's cache, which sees no other code.
        let code = RuntimeCode { code_fetcher: &self.code, heap_pages: None, hash: vec![0] };
        let output = StateMachine::new(
            &state,
            &mut OverlayedChanges::default(),
            &self.executor,
            method,
            &input.encode(),
            &mut extensions,
            &code,
            CallContext::Offchain,
        )
        .execute()
        .map_err(|error| error.to_string())?;
        Ok(Output::decode(&mut &output[..])?)
    }
}
