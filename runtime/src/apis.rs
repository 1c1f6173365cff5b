//! What the node, and clients through it, can ask of the runtime.

use crate::{
    config::{AuditPeriod, EPOCH_SLOTS, SlotMillis},
    *,
};
use alloc::vec::Vec;
use frame_support::{
    genesis_builder_helper,
    traits::{
        OnRuntimeUpgrade,
        fungible::{Inspect, InspectHold},
        tokens::{Fortitude, Preservation},
    },
    weights::Weight,
};
use pallet_miners::{PAYLOAD_PRIORITY, Registry};
use pallet_transaction_payment_rpc_runtime_api::{FeeDetails, RuntimeDispatchInfo};
use sp_consensus_babe as babe;
use sp_consensus_grandpa as grandpa;
use sp_core::{H256, OpaqueMetadata, crypto::KeyTypeId};
use sp_genesis_builder::PresetId;
use sp_inherents::{CheckInherentsResult, InherentData};
use sp_runtime::{
    AccountId32, ApplyExtrinsicResult, ExtrinsicInclusionMode,
    traits::Block as BlockT,
    transaction_validity::{TransactionSource, TransactionValidity},
};
use tacet_core::{
    Account, Backlog, Balance, BlockNumber, Entry, Fid, FileHead, FileId, Index, Leaf, Miner,
    MinerId, MinerKey, PageDigest, PagePart, Parameters, PoolId, PoolInfo, PoolQuote, RecordStatus,
    ShelfId, Shelved, StorageEvent, VersionId,
    audit::{Dispute, Standing},
    directory::{Chunk, Register, Totals},
    fault::{Fault, Suspension},
    limits::LIST_PAGE_LEN,
    profile::{DueRead, OpenSample, Profile},
    stamp::{Epoch, Issue, Request},
    watch::DueCheck,
};

fn profile(miner: MinerId) -> Profile {
    let mut profile = Profile::default();
    profile.offer = pallet_miners::Offers::<Runtime>::get(miner);
    profile.leaves_at = pallet_miners::Notices::<Runtime>::get(miner).map(|notice| notice.ends);
    profile.unvested = pallet_miners::Awards::<Runtime>::get(miner).map_or(0, |award| award.left);
    profile.chunks = Miners::miner(miner).and_then(|it| it.pool).map_or(0, Records::population);
    Audits::add_reports(miner, &mut profile);
    profile
}

sp_api::impl_runtime_apis! {
    impl tacet_core::api::TacetApi<Block> for Runtime {
        fn miners(from: MinerId) -> Vec<Miner> {
            Miners::miners_from(from)
        }

        fn miner(miner: MinerId) -> Option<Miner> {
            Miners::miner(miner)
        }

        fn miner_with_key(key: MinerKey) -> Option<Miner> {
            Miners::miner_with_key(key)
        }

        fn pools(from: PoolId) -> Vec<PoolInfo> {
            Miners::pools_from(from)
        }

        fn pool(pool: PoolId) -> Option<PoolInfo> {
            Miners::info(pool)
        }

        fn shelves(pool: PoolId) -> Vec<(ShelfId, tacet_aca::State)> {
            Records::shelves(pool)
        }

        fn shelf_index(pool: PoolId, shelf: ShelfId) -> Vec<(Index, Leaf)> {
            Records::shelf_index(pool, shelf)
        }

        fn backlog(pool: PoolId) -> Backlog {
            Records::backlog(pool)
        }

        fn records(pool: PoolId, records: Vec<(Account, Fid)>) -> Vec<RecordStatus> {
            let records = records.into_iter().take(LIST_PAGE_LEN);
            records.map(|(owner, fid)| Records::status((pool, owner, fid))).collect()
        }

        fn expiries(pool: PoolId, records: Vec<(Account, Fid)>) -> Vec<Option<BlockNumber>> {
            let records = records.into_iter().take(LIST_PAGE_LEN);
            records.map(|(owner, fid)| Records::expiry((pool, owner, fid))).collect()
        }

        fn table(pool: PoolId) -> Vec<PageDigest> {
            Versions::table(pool)
        }

        fn table_page(pool: PoolId, from: u32) -> PagePart {
            Versions::table_page(pool, from)
        }

        fn files(owner: Account, after: Option<tacet_core::Hash>) -> Vec<FileHead> {
            Versions::files(owner, after)
        }

        fn versions(file: FileId, from: u32) -> Option<(Vec<tacet_core::Version>, Option<u32>)> {
            Versions::versions(file, from)
        }

        fn recovery_plan(version: VersionId) -> Option<Vec<tacet_core::Version>> {
            Versions::recovery_plan(version)
        }

        fn moving_to(file: FileId) -> Option<PoolId> {
            pallet_versions::Moves::<Runtime>::get(file).map(|copy| copy.pool)
        }

        fn storage_events() -> Vec<(Account, StorageEvent)> {
            events::storage_events()
        }

        fn quote(pool: PoolId, bytes: u64, blocks: BlockNumber) -> Option<PoolQuote> {
            Records::quote(pool, bytes, blocks)
        }

        fn funds(account: Account) -> (Balance, Balance) {
            let account = account.0.into();
            let free =
                Balances::reducible_balance(&account, Preservation::Preserve, Fortitude::Polite);
            (free, Balances::total_balance_on_hold(&account))
        }

        fn standing(miner: MinerId) -> Standing {
            pallet_audits::Standings::<Runtime>::get(miner)
        }

        fn standings(miners: Vec<MinerId>) -> Vec<Standing> {
            let miners = miners.into_iter().take(LIST_PAGE_LEN);
            miners.map(pallet_audits::Standings::<Runtime>::get).collect()
        }

        fn disputes(pool: PoolId) -> Vec<(MinerId, Dispute)> {
            Audits::disputes(pool)
        }

        fn due_check(verifier: MinerId, seed: tacet_core::Hash) -> Option<DueCheck> {
            Audits::due_check(verifier, seed)
        }

        fn parameters() -> Parameters {
            Parameters {
                slot_millis: SlotMillis::get(),
                audit_period: AuditPeriod::get(),
                grace_periods: pallet_audits::GracePeriods::<Runtime>::get(),
                min_stake: MIN_STAKE,
                difficulty: pallet_miners::Difficulty::<Runtime>::get(),
            }
        }
    }

    impl tacet_core::api::faults::TacetFaultsApi<Block> for Runtime {
        fn faults(pool: PoolId, after: Option<(Account, Fid)>) -> Vec<Fault> {
            Records::faults(pool, after)
        }

        fn suspensions(miners: Vec<MinerId>) -> Vec<Option<Suspension>> {
            let suspension = |miner| {
                let since = pallet_miners::Suspended::<Runtime>::get(miner)?;
                Some(Suspension::new(since, pallet_audits::Deferred::<Runtime>::get(miner)))
            };
            miners.into_iter().take(LIST_PAGE_LEN).map(suspension).collect()
        }

        fn term_grace() -> BlockNumber {
            pallet_records::TermGrace::<Runtime>::get()
        }

        fn fault_events() -> Vec<tacet_core::fault::FaultEvent> {
            events::fault_events()
        }
    }

    impl tacet_core::api::directory::TacetDirectoryApi<Block> for Runtime {
        fn totals() -> Option<Totals> {
            Versions::totals()
        }

        fn roots(registers: Vec<Register>) -> Vec<Option<tacet_core::Hash>> {
            registers.into_iter().take(LIST_PAGE_LEN).map(Versions::root).collect()
        }

        fn rows(registers: Vec<(Register, Vec<[u8; 4]>)>) -> Vec<Vec<Chunk>> {
            Versions::changed_rows(registers)
        }

        fn loads(pool: PoolId, page: u32) -> Vec<u64> {
            pallet_versions::Loads::<Runtime>::get((pool, page)).into()
        }

        fn entries(pool: PoolId, numbers: Vec<u32>) -> Vec<Entry> {
            Versions::entries(pool, numbers)
        }

        fn places(pool: PoolId, records: Vec<(Account, Fid)>) -> Vec<Option<Shelved>> {
            let records = records.into_iter().take(LIST_PAGE_LEN);
            records.map(|(owner, fid)| Records::place(pool, owner, fid)).collect()
        }

        fn places_of(pool: PoolId, owner: Account, after: Option<Fid>) -> Vec<(Fid, Option<Shelved>)> {
            Records::places_of(pool, owner, after)
        }

        fn states(pool: PoolId, shelves: Vec<ShelfId>) -> Vec<Option<tacet_aca::State>> {
            let shelves = shelves.into_iter().take(LIST_PAGE_LEN);
            shelves.map(|shelf| pallet_records::Shelves::<Runtime>::get(pool, shelf)).collect()
        }
    }

    impl tacet_core::api::pay::TacetPayApi<Block> for Runtime {
        fn profiles(miners: Vec<MinerId>) -> Vec<Profile> {
            miners.into_iter().take(LIST_PAGE_LEN).map(profile).collect()
        }

        fn issues(epoch: Epoch, miners: Vec<MinerId>) -> Vec<Option<Issue>> {
            let miners = miners.into_iter().take(LIST_PAGE_LEN);
            miners.map(|miner| pallet_stamps::Issues::<Runtime>::get(epoch, miner)).collect()
        }

        fn crowded(epoch: Epoch, after: Option<MinerId>) -> Vec<(MinerId, u32)> {
            Stamps::crowded(epoch, after)
        }

        fn are_bought(epoch: Epoch, count: u32, requests: Vec<Request>) -> Vec<bool> {
            let is_bought = |it| pallet_stamps::Purchases::<Runtime>::contains_key(epoch, (it, count));
            requests.into_iter().take(LIST_PAGE_LEN).map(is_bought).collect()
        }

        fn due_read(verifier: MinerId, seed: tacet_core::Hash) -> Option<DueRead> {
            Audits::due_read(verifier, seed)
        }

        fn open_samples(pool: PoolId) -> Vec<OpenSample> {
            Audits::open_samples(pool)
        }
    }

    impl sp_api::Core<Block> for Runtime {
        fn version() -> sp_version::RuntimeVersion {
            VERSION
        }

        fn execute_block(block: <Block as BlockT>::LazyBlock) {
            Executive::execute_block(block);
        }

        fn initialize_block(header: &Header) -> ExtrinsicInclusionMode {
            Executive::initialize_block(header)
        }
    }

    impl sp_api::Metadata<Block> for Runtime {
        fn metadata() -> OpaqueMetadata {
            OpaqueMetadata::new(Runtime::metadata().into())
        }

        fn metadata_at_version(version: u32) -> Option<OpaqueMetadata> {
            Runtime::metadata_at_version(version)
        }

        fn metadata_versions() -> Vec<u32> {
            Runtime::metadata_versions()
        }
    }

    impl sp_block_builder::BlockBuilder<Block> for Runtime {
        fn apply_extrinsic(extrinsic: <Block as BlockT>::Extrinsic) -> ApplyExtrinsicResult {
            Executive::apply_extrinsic(extrinsic)
        }

        fn finalize_block() -> <Block as BlockT>::Header {
            Executive::finalize_block()
        }

        fn inherent_extrinsics(data: InherentData) -> Vec<<Block as BlockT>::Extrinsic> {
            data.create_extrinsics()
        }

        fn check_inherents(
            block: <Block as BlockT>::LazyBlock,
            data: InherentData,
        ) -> CheckInherentsResult {
            data.check_extrinsics(&block)
        }
    }

    impl sp_transaction_pool::runtime_api::TaggedTransactionQueue<Block> for Runtime {
        fn validate_transaction(
            source: TransactionSource,
            transaction: <Block as BlockT>::Extrinsic,
            block: <Block as BlockT>::Hash,
        ) -> TransactionValidity {
            // No tip can buy the place of an audit response.
            let most = if transaction.is_signed() { PAYLOAD_PRIORITY - 1 } else { u64::MAX };
            let mut valid = Executive::validate_transaction(source, transaction, block)?;
            valid.priority = valid.priority.min(most);
            Ok(valid)
        }
    }

    impl sp_offchain::OffchainWorkerApi<Block> for Runtime {
        fn offchain_worker(header: &<Block as BlockT>::Header) {
            Executive::offchain_worker(header);
        }
    }

    impl sp_session::SessionKeys<Block> for Runtime {
        fn generate_session_keys(
            owner: Vec<u8>,
            seed: Option<Vec<u8>>,
        ) -> sp_session::OpaqueGeneratedSessionKeys {
            SessionKeys::generate(&owner, seed).into()
        }

        fn decode_session_keys(encoded: Vec<u8>) -> Option<Vec<(Vec<u8>, KeyTypeId)>> {
            SessionKeys::decode_into_raw_public_keys(&encoded)
        }
    }

    impl sp_consensus_babe::BabeApi<Block> for Runtime {
        fn configuration() -> babe::BabeConfiguration {
            let epoch = Babe::epoch_config().unwrap_or(BABE_EPOCH);
            babe::BabeConfiguration {
                slot_duration: SlotMillis::get(),
                epoch_length: EPOCH_SLOTS,
                c: epoch.c,
                authorities: Babe::authorities().to_vec(),
                randomness: Babe::randomness(),
                allowed_slots: epoch.allowed_slots,
            }
        }

        fn current_epoch_start() -> babe::Slot {
            Babe::current_epoch_start()
        }

        fn current_epoch() -> babe::Epoch {
            Babe::current_epoch()
        }

        fn next_epoch() -> babe::Epoch {
            Babe::next_epoch()
        }

        fn generate_key_ownership_proof(
            _slot: babe::Slot,
            _authority: babe::AuthorityId,
        ) -> Option<babe::OpaqueKeyOwnershipProof> {
            None
        }

        fn submit_report_equivocation_unsigned_extrinsic(
            _equivocation: babe::EquivocationProof<Header>,
            _ownership: babe::OpaqueKeyOwnershipProof,
        ) -> Option<()> {
            None
        }
    }

    impl sp_consensus_grandpa::GrandpaApi<Block> for Runtime {
        fn grandpa_authorities() -> grandpa::AuthorityList {
            Grandpa::grandpa_authorities()
        }

        fn current_set_id() -> grandpa::SetId {
            Grandpa::current_set_id()
        }

        fn generate_key_ownership_proof(
            _set: grandpa::SetId,
            _authority: grandpa::AuthorityId,
        ) -> Option<grandpa::OpaqueKeyOwnershipProof> {
            None
        }

        fn submit_report_equivocation_unsigned_extrinsic(
            _equivocation: grandpa::EquivocationProof<H256, BlockNumber>,
            _ownership: grandpa::OpaqueKeyOwnershipProof,
        ) -> Option<()> {
            None
        }
    }

    impl frame_system_rpc_runtime_api::AccountNonceApi<Block, AccountId32, u32> for Runtime {
        fn account_nonce(account: AccountId32) -> u32 {
            System::account_nonce(account)
        }
    }

    impl pallet_transaction_payment_rpc_runtime_api::TransactionPaymentApi<Block, Balance>
        for Runtime
    {
        fn query_info(
            transaction: <Block as BlockT>::Extrinsic,
            len: u32,
        ) -> RuntimeDispatchInfo<Balance> {
            TransactionPayment::query_info(transaction, len)
        }

        fn query_fee_details(
            transaction: <Block as BlockT>::Extrinsic,
            len: u32,
        ) -> FeeDetails<Balance> {
            TransactionPayment::query_fee_details(transaction, len)
        }

        fn query_weight_to_fee(weight: Weight) -> Balance {
            TransactionPayment::weight_to_fee(weight)
        }

        fn query_length_to_fee(len: u32) -> Balance {
            TransactionPayment::length_to_fee(len)
        }
    }

    #[cfg(feature = "runtime-benchmarks")]
    impl frame_benchmarking::Benchmark<Block> for Runtime {
        fn benchmark_metadata(
            extra: bool,
        ) -> (Vec<frame_benchmarking::BenchmarkList>, Vec<frame_support::traits::StorageInfo>) {
            benchmarks::list(extra)
        }

        fn dispatch_benchmark(
            config: frame_benchmarking::BenchmarkConfig,
        ) -> Result<Vec<frame_benchmarking::BenchmarkBatch>, alloc::string::String> {
            benchmarks::run(&config)
        }
    }

    #[cfg(feature = "try-runtime")]
    impl frame_try_runtime::TryRuntime<Block> for Runtime {
        fn on_runtime_upgrade(checks: frame_try_runtime::UpgradeCheckSelect) -> (Weight, Weight) {
            // The API has no way to report a failure but this.
            let weight = Executive::try_runtime_upgrade(checks).expect("the upgrade passes its checks");
            (weight, config::BlockWeights::get().max_block)
        }

        fn execute_block(
            block: <Block as BlockT>::LazyBlock,
            state_root_check: bool,
            signature_check: bool,
            select: frame_try_runtime::TryStateSelect,
        ) -> Weight {
            Executive::try_execute_block(block, state_root_check, signature_check, select)
                .expect("the block passes its checks")
        }
    }

    impl sp_genesis_builder::GenesisBuilder<Block> for Runtime {
        fn build_state(json: Vec<u8>) -> sp_genesis_builder::Result {
            layout::StateLayout::on_runtime_upgrade();
            genesis_builder_helper::build_state::<RuntimeGenesisConfig>(json)
        }

        fn get_preset(id: &Option<PresetId>) -> Option<Vec<u8>> {
            genesis_builder_helper::get_preset::<RuntimeGenesisConfig>(id, |_| None)
        }

        fn preset_names() -> Vec<PresetId> {
            Vec::new()
        }
    }
}
