//! What runs the runtime's Wasm.

use crate::{chain_spec::has_known_keys, recent::MAX_OWN_CALLS};
use sc_executor::{DEFAULT_HEAP_ALLOC_STRATEGY, HeapAllocStrategy, WasmExecutor};
use sc_service::Configuration;
use std::{env, path::PathBuf};

pub type Executor = WasmExecutor<(sp_io::SubstrateHostFunctions, pallet_audits::HostFunctions)>;

/// Substrate's usual executor. On a development chain it also caches the compiled runtime on disk.
pub fn new(config: &Configuration) -> Executor {
    let settings = &config.executor;
    let pages = settings.default_heap_pages.and_then(|pages| pages.try_into().ok());
    let heap = pages.map_or(DEFAULT_HEAP_ALLOC_STRATEGY, |extra_pages| HeapAllocStrategy::Static {
        extra_pages,
    });
    let builder = Executor::builder()
        .with_execution_method(settings.wasm_method)
        .with_onchain_heap_alloc_strategy(heap)
        .with_offchain_heap_alloc_strategy(heap)
        .with_max_runtime_instances(settings.max_runtime_instances + MAX_OWN_CALLS)
        .with_runtime_cache_size(settings.runtime_cache_size);
    match cache_folder().filter(|_| has_known_keys(&*config.chain_spec)) {
        Some(folder) => builder.with_cache_path(folder).build(),
        None => builder.build(),
    }
}

/// The user's cache folder. The base path would not do, since it is new for each run of `--dev`.
fn cache_folder() -> Option<PathBuf> {
    let named = env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    Some(named.or_else(|| Some(env::home_dir()?.join(".cache")))?.join("tacet/runtimes"))
}
