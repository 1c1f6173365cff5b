//! The command line.

use crate::{chain_spec, keys, miners::MinerArgs, service};
use sc_cli::SubstrateCli;
use sc_network::{
    Litep2pNetworkBackend, NetworkWorker,
    config::{NetworkBackendType, TransportConfig},
};
use sc_service::{ChainSpec, Configuration};
use sp_core::{Pair, bytes::to_hex, crypto::DEV_PHRASE, ed25519};
use tacet_wire::Dialer;

const EXAMPLES: &str = "\
Examples:
  tacet-node --dev                           a chain of its own, with five miners, on loopback
  tacet-node --dev --base-path ./chain       the same, kept from run to run
  tacet-node --dev --extra-solo-pools 6      with six more miners, as collections need
  tacet-node --chain spec.json --miner ./m1 --miner-listen 0.0.0.0:9955
                                             follow a network, and host a registered miner";

/// A node of the Tacet chain, and the host of any number of miners.
#[derive(Debug, clap::Parser)]
#[command(after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,

    #[command(flatten)]
    run: sc_cli::RunCmd,

    /// Do not carry browsers' encrypted requests to miners.
    #[arg(long)]
    no_relay: bool,

    /// Dial miners at loopback, private and link-local addresses too. The `dev` and `local` chains
    /// always do.
    #[arg(long)]
    allow_private_addresses: bool,

    #[command(flatten)]
    miners: MinerArgs,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// Make, inspect and insert keys.
    #[command(subcommand, mut_subcommands(keys::check_secrets))]
    Key(sc_cli::KeySubcommand),

    /// Print a chain spec.
    BuildSpec(sc_cli::BuildSpecCmd),

    /// Remove the chain's database. Miners' folders stay.
    PurgeChain(sc_cli::PurgeChainCmd),
}

impl SubstrateCli for Cli {
    fn impl_name() -> String {
        "Tacet".into()
    }

    fn impl_version() -> String {
        env!("CARGO_PKG_VERSION").into()
    }

    fn description() -> String {
        env!("CARGO_PKG_DESCRIPTION").into()
    }

    fn author() -> String {
        "the Tacet authors".into()
    }

    fn support_url() -> String {
        "the Tacet project's issue tracker".into()
    }

    fn copyright_start_year() -> i32 {
        2026
    }

    fn load_spec(&self, id: &str) -> Result<Box<dyn ChainSpec>, String> {
        Ok(Box::new(chain_spec::load(id, self.miners.extra_pools, self.command.is_none())?))
    }
}

pub fn run() -> Result<(), Box<dyn std::error::Error>> {
    let cli = Cli::try_from_iter(std::env::args_os()).unwrap_or_else(|error| keys::refuse(&error));
    match &cli.command {
        Some(Command::Key(command)) => command.run(&cli)?,
        Some(Command::BuildSpec(command)) => {
            let runner = cli.create_runner(command)?;
            runner.sync_run(|config| command.run(config.chain_spec, config.network))?;
        }
        Some(Command::PurgeChain(command)) => {
            cli.create_runner(command)?.sync_run(|config| command.run(config.database))?;
        }
        None => cli.create_runner(&cli.run)?.run_node_until_exit(|mut config| async {
            keep_development_on_loopback(&cli, &mut config);
            config.dev_key_seed = config.dev_key_seed.map(with_development_seed);
            let miners = cli.miners.configs(&config, cli.run.shared_params.dev)?;
            let start = match config.network.network_backend {
                NetworkBackendType::Libp2p => service::start::<NetworkWorker<_, _>>,
                NetworkBackendType::Litep2p => service::start::<Litep2pNetworkBackend>,
            };
            let mut dialer = Dialer::default();
            if cli.allow_private_addresses || chain_spec::has_known_keys(&*config.chain_spec) {
                dialer = dialer.allowing_private();
            }
            start(config, miners, dialer, !cli.no_relay)
        })?,
    }
    Ok(())
}

/// Substrate listens for peers on every interface. A chain whose keys everyone knows should not.
fn keep_development_on_loopback(cli: &Cli, config: &mut Configuration) {
    let params = &cli.run.network_params;
    if chain_spec::has_known_keys(&*config.chain_spec) && params.listen_addr.is_empty() {
        let address = format!("/ip4/127.0.0.1/tcp/{}", params.port.unwrap_or(0));
        config.network.listen_addresses = address.parse().into_iter().collect();
        if let TransportConfig::Normal { enable_mdns, .. } = &mut config.network.transport {
            *enable_mdns = false;
        }
    }
}

/// Puts the seed of the development phrase in front of a path such as `//Alice`. The keys are the
/// same, but the keystore no longer runs PBKDF2 on the phrase for every signature.
fn with_development_seed(suri: String) -> String {
    match ed25519::Pair::from_phrase(DEV_PHRASE, None) {
        Ok((_, seed)) if suri.starts_with('/') => to_hex(&seed, false) + &suri,
        _ => suri,
    }
}
