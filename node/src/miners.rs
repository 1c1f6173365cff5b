//! Which miners a node hosts, and how.

use crate::chain_spec;
use sc_service::{Configuration, Error};
use std::{net::SocketAddr, path::PathBuf};
use tacet_core::{Endpoint, MinerId};
use tacet_keys::{Identity, KeyFileError};
use tacet_miner::{Bucket, Config, MemoryBudget, Metrics};

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Miners")]
pub struct MinerArgs {
    /// Host the miner whose folder this is. `tacet miner register` makes one. May be repeated.
    #[arg(long = "miner", value_name = "DIR")]
    dirs: Vec<PathBuf>,

    /// Where a miner listens: once for each --miner, in the same order. Without it, a miner picks
    /// a port on loopback and announces it on chain.
    #[arg(long = "miner-listen", value_name = "IP:PORT")]
    #[arg(value_parser = tacet_text::parse::<SocketAddr>)]
    addresses: Vec<SocketAddr>,

    /// Where others reach a miner, for its address notice: once for each --miner. By default where
    /// it listens, or for 0.0.0.0 that port of the host that the chain has.
    #[arg(long = "miner-endpoint", value_name = "HOST:PORT")]
    endpoints: Vec<Endpoint>,

    /// Keep records in S3, below a prefix of each miner's own, and use its folder as a cache. The
    /// AWS_* variables give the credentials, the region and the server.
    #[arg(long = "miner-bucket", value_name = "s3://BUCKET[/PREFIX]")]
    bucket: Option<String>,

    /// How much of its bucket each miner keeps on the local disk.
    #[arg(long = "miner-cache", value_name = "MiB", default_value_t = 32 << 10, requires = "bucket")]
    #[arg(value_parser = tacet_text::parse::<u64>)]
    cache: u64,

    /// Give the `dev` or `local` chain this many more solo pools, each with an operator of its own.
    /// They are miners 5 and up. It changes the genesis, so every start and every node needs the same.
    #[arg(long = "extra-solo-pools", value_name = "N", default_value_t = 0)]
    #[arg(value_parser = clap::value_parser!(u32).range(..=64))]
    pub extra_pools: u32,

    /// Host one of the miners of the `dev` or `local` chain, in BASE_PATH/miners/NUMBER. May be
    /// repeated. Without it, --dev hosts them all.
    #[arg(long = "dev-miner", value_name = "NUMBER")]
    development: Vec<MinerId>,

    /// The memory that solo pools' miners may fill, in all, to answer faster. By default, half of
    /// the machine's.
    #[arg(long = "miner-memory", value_name = "MiB")]
    #[arg(value_parser = tacet_text::parse::<usize>)]
    memory: Option<usize>,

    /// The part of each miner's scanning time that reads without stamps get, while stamped ones wait too.
    #[arg(long = "miner-free-share", value_name = "PERCENT", default_value_t = 25)]
    #[arg(value_parser = clap::value_parser!(u8).range(1..100))]
    free_percent: u8,
}

impl MinerArgs {
    pub fn configs(&self, node: &Configuration, is_dev: bool) -> Result<Vec<Config>, Error> {
        for (flag, count) in [("listen", self.addresses.len()), ("endpoint", self.endpoints.len())]
        {
            if ![0, self.dirs.len()].contains(&count) {
                return Err(
                    format!("give --miner-{flag} once for each --miner, or not at all").into()
                );
            }
        }
        let every = chain_spec::development_miners(self.extra_pools);
        let known = |id| chain_spec::has_known_keys(&*node.chain_spec) && every.contains(id);
        if !self.development.iter().all(known) {
            let last = every.len() - 1;
            return Err(format!(
                "--dev-miner takes 0 to {last}, on the `dev` and `local` chains only"
            )
            .into());
        }
        let memory = self.memory.map_or_else(MemoryBudget::half_of_machine, |mebibytes| {
            MemoryBudget::new(mebibytes.saturating_mul(1 << 20))
        });
        let metrics = node.prometheus_registry().map(Metrics::register).transpose()?;
        let config = |dir, identity: Identity| Config {
            dir,
            bucket: self.bucket_of(&identity),
            identity,
            listen: None,
            endpoint: None,
            memory: memory.clone(),
            free_percent: self.free_percent,
            metrics: metrics.clone(),
        };

        let all = is_dev && self.development.is_empty();
        let development = if all { &every } else { &self.development };
        let folder = node.base_path.path().join("miners");
        let mut configs: Vec<_> = development
            .iter()
            .map(|&id| config(folder.join(id.to_string()), Identity::development(id)))
            .collect();
        for (at, dir) in self.dirs.iter().enumerate() {
            let identity = Identity::load(dir).map_err(|error| match error {
                KeyFileError::Missing(_) => {
                    format!("{error}; `tacet miner register --dir DIR` makes it")
                }
                _ => error.to_string(),
            })?;
            let (listen, endpoint) =
                (self.addresses.get(at).copied(), self.endpoints.get(at).cloned());
            configs.push(Config { listen, endpoint, ..config(dir.clone(), identity) });
        }
        Ok(configs)
    }

    fn bucket_of(&self, identity: &Identity) -> Option<Bucket> {
        let (base, key) =
            (tacet_text::tidy(self.bucket.as_ref()?).trim_end_matches('/'), identity.key());
        let base =
            tacet_text::after("s3://", base).map_or(base.to_owned(), |rest| format!("s3://{rest}"));
        let url = format!("{base}/{}", &sp_core::bytes::to_hex(&key.0, false)[2..]);
        Some(Bucket { url, cache_len: self.cache.saturating_mul(1 << 20) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::{Args, Command};

    #[test]
    fn there_are_64_extra_pools_at_most() {
        let parses = |count| {
            let command = MinerArgs::augment_args(Command::new("node"));
            command.try_get_matches_from(["node", "--extra-solo-pools", count]).is_ok()
        };
        assert_eq!(["64", "65"].map(parses), [true, false]);
    }
}
