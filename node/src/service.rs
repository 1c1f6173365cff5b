//! Wires Substrate's client, network and consensus together, and starts the miners.

use crate::{
    discovery::Discovery,
    executor::{self, Executor},
    host::{Host, Provers},
    proofs::Witness,
    rpc, slots,
};
use pallet_audits::HostedMinersExt;
use sc_client_api::{Backend, HeaderBackend};
use sc_consensus::LongestChain;
use sc_consensus_babe::{self as babe, BabeLink};
use sc_consensus_grandpa as grandpa;
use sc_network::{NetworkBackend, config::FullNetworkConfiguration};
use sc_service::{ChainType, Configuration, Error, TaskManager, WarpSyncConfig};
use sc_telemetry::{Telemetry, TelemetryWorker};
use sc_transaction_pool_api::OffchainTransactionPoolFactory;
use sp_consensus_babe::{
    Slot,
    inherents::{BabeCreateInherentDataProviders, InherentDataProvider},
};
use sp_core::H256;
use sp_timestamp::Timestamp;
use std::{sync::Arc, time::Duration};
use tacet_runtime::{OpaqueBlock as Block, RuntimeApi};

pub type Client = sc_service::TFullClient<Block, RuntimeApi, Executor>;
pub type TransactionPool = sc_transaction_pool::TransactionPoolHandle<Block, Client>;

/// A proof of finality is kept at least once in this many blocks, for nodes that sync.
const JUSTIFICATION_PERIOD: u32 = 512;

/// Above the runtime's own limit. The proposer's default would cut off the room for audit responses.
const MAX_BLOCK_LEN: usize = 5 << 20;

pub fn start<Network: NetworkBackend<Block, H256>>(
    config: Configuration,
    miners: Vec<tacet_miner::Config>,
    dialer: tacet_wire::Dialer,
    relays: bool,
) -> Result<TaskManager, Error> {
    let (telemetry_worker, mut telemetry) = telemetry(&config)?.unzip();
    let telemetry_handle = telemetry.as_ref().map(Telemetry::handle);
    let (client, backend, keys, mut tasks) =
        sc_service::new_full_parts::<Block, RuntimeApi, Executor>(
            &config,
            telemetry_handle.clone(),
            executor::new(&config),
            vec![Arc::new(grandpa::GrandpaPruningFilter)],
        )?;
    let (client, essential) = (Arc::new(client), tasks.spawn_essential_handle());
    // Miners are opened before the network starts. The network panics if the node exits early,
    // which could hide why a miner failed.
    let genesis = client.info().genesis_hash.0;
    let miners = miners.into_iter().map(|miner| tacet_miner::Opened::new(miner, &genesis));
    let miners = miners.collect::<Result<Vec<_>, _>>().map_err(|error| error.to_string())?;
    if let Some(worker) = telemetry_worker {
        tasks.spawn_handle().spawn("telemetry", None, worker.run());
    }
    let registry = config.prometheus_registry().cloned();
    let select_chain = LongestChain::new(backend.clone());
    let is_validator = config.role.is_authority();
    let pool =
        sc_transaction_pool::Builder::new(essential.clone(), client.clone(), is_validator.into())
            .with_options(config.transaction_pool.clone())
            .with_prometheus(registry.as_ref());
    let pool = Arc::new(pool.build());
    let offchain_pool = OffchainTransactionPoolFactory::new(pool.clone());

    let (grandpa_import, grandpa_link) = grandpa::block_import(
        client.clone(),
        JUSTIFICATION_PERIOD,
        &client,
        select_chain.clone(),
        telemetry_handle.clone(),
    )?;
    let babe_config = babe::configuration(&*client)?;
    let slot = babe_config.slot_duration();
    slots::forget_stale_headers(&*client, Slot::from_timestamp(Timestamp::current(), slot))?;
    let inherents: BabeCreateInherentDataProviders<Block> = Arc::new(move |_, ()| async move {
        let time = sp_timestamp::InherentDataProvider::from_system_time();
        Ok((InherentDataProvider::from_timestamp_and_slot_duration(*time, slot), time))
    });
    let (block_import, babe_link): (_, BabeLink<Block>) = babe::block_import(
        babe_config,
        grandpa_import.clone(),
        client.clone(),
        inherents.clone(),
        select_chain.clone(),
        offchain_pool.clone(),
    )?;
    let (import_queue, babe_worker) = babe::import_queue(babe::ImportQueueParams {
        link: babe_link.clone(),
        block_import: block_import.clone(),
        justification_import: Some(Box::new(grandpa_import)),
        client: client.clone(),
        slot_duration: slot,
        spawner: &essential,
        registry: registry.as_ref(),
        telemetry: telemetry_handle.clone(),
    })?;
    // BABE's worker is an essential task that ends when its last handle is dropped.
    tasks.keep_alive(babe_worker);

    let mut net_config =
        FullNetworkConfiguration::<_, _, Network>::new(&config.network, registry.clone());
    // Substrate waits for three peers, and a development chain has one.
    if config.chain_spec.chain_type() == ChainType::Development {
        net_config.network_config.min_peers_to_start_warp_sync = Some(1);
    }
    let metrics = Network::register_notification_metrics(registry.as_ref());
    let protocol_name =
        grandpa::protocol_standard_name(&client.info().genesis_hash, &config.chain_spec);
    let (grandpa_protocol, notification_service) = grandpa::grandpa_peers_set_config::<_, Network>(
        protocol_name.clone(),
        metrics.clone(),
        net_config.peer_store_handle(),
    );
    // Advertising GRANDPA without running it would make every connection fail.
    if !config.disable_grandpa {
        net_config.add_notification_protocol(grandpa_protocol);
    }
    let voters = grandpa_link.shared_authority_set().clone();
    let warp =
        grandpa::warp_proof::NetworkProvider::new(backend.clone(), voters.clone(), Vec::new());
    let (network, system_rpc_tx, tx_handler_controller, sync, _bitswap) =
        sc_service::build_network(sc_service::BuildNetworkParams {
            config: &config,
            net_config,
            client: client.clone(),
            transaction_pool: pool.clone(),
            spawn_handle: tasks.spawn_handle(),
            spawn_essential_handle: essential.clone(),
            import_queue,
            block_announce_validator_builder: None,
            warp_sync_config: Some(WarpSyncConfig::WithProvider(Arc::new(warp))),
            block_relay: None,
            metrics,
            gap_sync_body_policy: None,
        })?;

    let discovery = Arc::new(Discovery::new(network.clone(), genesis, dialer));
    // Miners start before the RPC port opens, so that the first client can already reach them.
    let host = Arc::new(Host {
        client: client.clone(),
        pool: pool.clone(),
        sync: sync.clone(),
        answers: Default::default(),
        discovery: discovery.clone(),
    });
    tasks.spawn_handle().spawn("discovery", Some("miners"), discovery.run(host.clone()));
    let mut provers = Vec::new();
    for miner in miners {
        let (prover, work) = miner.start(host.clone());
        essential.spawn("miner", Some("miners"), work);
        provers.push(prover);
    }
    // Substrate runs off-chain workers on validators alone. A miner's node needs them either way.
    if !provers.is_empty() {
        let provers = Arc::new(Provers(provers));
        let workers = sc_offchain::OffchainWorkers::new(sc_offchain::OffchainWorkerOptions {
            runtime_api_provider: client.clone(),
            keystore: None,
            offchain_db: backend.offchain_storage(),
            transaction_pool: Some(offchain_pool.clone()),
            network_provider: Arc::new(network.clone()),
            is_validator,
            enable_http_requests: false,
            custom_extensions: move |_| vec![Box::new(HostedMinersExt(provers.clone())) as _],
        })?;
        let work = workers.run(client.clone(), tasks.spawn_handle());
        essential.spawn("offchain-workers", Some("miners"), work);
    }

    let (role, name) = (config.role, config.network.node_name.clone());
    let (force_authoring, disable_grandpa) = (config.force_authoring, config.disable_grandpa);
    let chain_type = config.chain_spec.chain_type();
    let witness = Witness::new(client.clone(), voters, &*config.chain_spec);
    let rpc = rpc::module(host, witness, relays, &tasks)?;
    // This also makes a development node's keys, which GRANDPA looks for only as a round starts.
    sc_service::spawn_tasks(sc_service::SpawnTasksParams {
        config,
        client: client.clone(),
        backend,
        task_manager: &mut tasks,
        keystore: keys.keystore(),
        transaction_pool: pool.clone(),
        rpc_builder: Box::new(move |_| Ok(rpc.clone())),
        network: network.clone(),
        system_rpc_tx,
        tx_handler_controller,
        sync_service: sync.clone(),
        telemetry: telemetry.as_mut(),
        tracing_execute_block: None,
    })?;

    if is_validator {
        let mut proposer = sc_basic_authorship::ProposerFactory::new(
            tasks.spawn_handle(),
            client.clone(),
            pool.clone(),
            registry.as_ref(),
            telemetry_handle.clone(),
        );
        proposer.set_default_block_size_limit(MAX_BLOCK_LEN);
        let authoring = babe::start_babe(babe::BabeParams {
            keystore: keys.keystore(),
            client: client.clone(),
            select_chain,
            env: proposer,
            block_import,
            sync_oracle: sync.clone(),
            justification_sync_link: sync.clone(),
            create_inherent_data_providers: inherents,
            force_authoring,
            backoff_authoring_blocks: None::<()>,
            babe_link,
            block_proposal_slot_portion: babe::SlotProportion::new(2.0 / 3.0),
            max_block_proposal_slot_portion: None,
            telemetry: telemetry_handle.clone(),
        })?;
        essential.spawn_blocking("babe", Some("block-authoring"), authoring);
    }

    if !disable_grandpa {
        // A lone validator makes no forks, so it need not let two blocks pass before it votes. Nor need it
        // give others' votes time to arrive, for which each round waits four times over.
        let (voting_rule, gossip_millis) = match chain_type {
            ChainType::Development => (grandpa::VotingRulesBuilder::new(), 50),
            _ => (grandpa::VotingRulesBuilder::default(), 333),
        };
        let voter = grandpa::run_grandpa_voter(grandpa::GrandpaParams {
            config: grandpa::Config {
                gossip_duration: (slot.as_duration() / 10)
                    .min(Duration::from_millis(gossip_millis)),
                justification_generation_period: JUSTIFICATION_PERIOD,
                observer_enabled: false,
                local_role: role,
                name: Some(name),
                keystore: is_validator.then(|| keys.keystore()),
                telemetry: telemetry_handle.clone(),
                protocol_name,
            },
            link: grandpa_link,
            network,
            sync,
            notification_service,
            voting_rule: voting_rule.build(),
            prometheus_registry: registry,
            shared_voter_state: grandpa::SharedVoterState::empty(),
            telemetry: telemetry_handle,
            offchain_tx_pool_factory: offchain_pool,
        })?;
        essential.spawn_blocking("grandpa", None, voter);
    }

    tasks.keep_alive(telemetry);
    Ok(tasks)
}

/// Telemetry is off unless the chain spec or the operator names an endpoint.
fn telemetry(config: &Configuration) -> Result<Option<(TelemetryWorker, Telemetry)>, Error> {
    let endpoints = config.telemetry_endpoints.clone().filter(|endpoints| !endpoints.is_empty());
    let Some(endpoints) = endpoints else { return Ok(None) };
    let worker = TelemetryWorker::new(16)?;
    let telemetry = worker.handle().new_telemetry(endpoints);
    Ok(Some((worker, telemetry)))
}
