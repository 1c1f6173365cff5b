//! Finding a miner's port. Addresses come from strangers, so not every one is dialled.

use crate::{Connection, MinerError};
use std::{
    collections::BTreeMap,
    io,
    net::{IpAddr, Ipv4Addr, SocketAddr},
    sync::{Arc, PoisonError, RwLock},
    time::Duration,
};
use tacet_core::{Endpoint, Miner, MinerId};
use tokio::{
    net::{TcpStream, lookup_host},
    time::timeout,
};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// How long the endpoint on chain is waited for when the miner has named another.
const HEAD_START: Duration = Duration::from_secs(1);

/// Opens connections to miners. By default it dials only addresses of the public internet. Its clones
/// share what it knows.
#[derive(Clone, Debug, Default)]
pub struct Dialer {
    allows_private: bool,
    moved: Arc<RwLock<BTreeMap<MinerId, Endpoint>>>,
}

impl Dialer {
    /// Makes it dial private addresses too.
    pub fn allowing_private(self) -> Self {
        Self { allows_private: true, ..self }
    }

    /// Replaces what it knows of miners that say they listen elsewhere than the chain has it.
    pub fn set_moved(&self, moved: BTreeMap<MinerId, Endpoint>) {
        *self.moved.write().unwrap_or_else(PoisonError::into_inner) = moved;
    }

    /// The miners that have moved, and where they say they listen.
    pub fn moved(&self) -> Vec<(MinerId, Endpoint)> {
        let moved = self.moved.read().unwrap_or_else(PoisonError::into_inner);
        moved.iter().map(|(&miner, endpoint)| (miner, endpoint.clone())).collect()
    }

    /// Connects to `miner` at its endpoint on chain, or else where it has moved to.
    pub async fn open(&self, miner: &Miner) -> Result<Connection, MinerError> {
        let moved =
            self.moved.read().unwrap_or_else(PoisonError::into_inner).get(&miner.id).cloned();
        let Some(on_chain) = &miner.endpoint else {
            let moved =
                self.resolve(&moved.ok_or(MinerError::NoEndpoint)?, CONNECT_TIMEOUT).await?;
            return moved.open(miner, CONNECT_TIMEOUT).await;
        };
        // An address from a notice that may not be dialled is ignored, so that its error does not
        // hide why the endpoint on chain failed.
        let moved = match &moved {
            Some(moved) => self.resolve(moved, HEAD_START).await.ok(),
            None => None,
        };
        let limit = if moved.is_some() { HEAD_START } else { CONNECT_TIMEOUT };
        let first = async { self.resolve(on_chain, limit).await?.open(miner, limit).await };
        match (first.await, moved) {
            (Err(_), Some(moved)) => moved.open(miner, CONNECT_TIMEOUT).await,
            (outcome, _) => outcome,
        }
    }

    async fn resolve(&self, endpoint: &Endpoint, limit: Duration) -> Result<Resolved, MinerError> {
        let found = reach(endpoint, limit, lookup_host(endpoint.as_str())).await?;
        let allowed: Vec<_> =
            found.filter(|address| self.allows_private || is_public(address.ip())).collect();
        if allowed.is_empty() {
            return Err(MinerError::Private(endpoint.to_string()));
        }
        Ok(Resolved(endpoint.clone(), allowed))
    }
}

/// An endpoint and its allowed addresses. A name is resolved only once, so that DNS cannot swap in
/// a private address after the check.
struct Resolved(Endpoint, Vec<SocketAddr>);

impl Resolved {
    async fn open(self, miner: &Miner, limit: Duration) -> Result<Connection, MinerError> {
        let stream = reach(&self.0, limit, TcpStream::connect(&self.1[..])).await?;
        Connection::over(stream, miner.key, CONNECT_TIMEOUT).await
    }
}

async fn reach<T>(
    endpoint: &Endpoint,
    limit: Duration,
    step: impl Future<Output = io::Result<T>>,
) -> Result<T, MinerError> {
    let outcome = timeout(limit, step).await.map_err(|_| MinerError::TimedOut(limit))?;
    outcome.map_err(|error| MinerError::Unreachable(format!("{endpoint}: {error}")))
}

fn is_public(address: IpAddr) -> bool {
    let carried = |high: u16, low: u16| Ipv4Addr::from_bits(u32::from(high) << 16 | u32::from(low));
    match address.to_canonical() {
        IpAddr::V4(address) => is_public_v4(address),
        IpAddr::V6(address) => match address.segments() {
            // NAT64 and 6to4 lead to the IPv4 address that they carry.
            [0x64, 0xff9b, 0, 0, 0, 0, high, low] | [0x2002, high, low, ..] => {
                is_public_v4(carried(high, low))
            }
            // Teredo and other protocols' own ranges, and documentation.
            [0x2001, ..0x200 | 0xdb8, ..] => false,
            [first, ..] => (0x2000..0x4000).contains(&first),
        },
    }
}

fn is_public_v4(address: Ipv4Addr) -> bool {
    // "This network", carriers' NAT, protocols' own range, benchmarking, multicast and the reserve.
    let is_special = matches!(
        address.octets(),
        [0 | 224.., ..] | [100, 64..128, ..] | [192, 0, 0, _] | [198, 18 | 19, ..]
    );
    let is_local = address.is_private() || address.is_loopback() || address.is_link_local();
    !(is_special || is_local || address.is_documentation())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_spelling_of_an_inner_address_counts_as_public() {
        let inner = "0.0.0.0 0.1.2.3 10.0.0.1 100.64.0.1 127.0.0.1 169.254.0.1 172.31.0.1 192.0.0.1 \
            192.168.0.1 198.19.0.1 203.0.113.1 224.0.0.1 255.255.255.255 :: ::1 ::127.0.0.1 \
            ::ffff:10.0.0.1 64:ff9b::a00:1 64:ff9b:1::1 2001::1 2001:db8::1 2002:a00:1:: fc00::1 \
            fd00::1 fe80::1 fec0::1 ff02::1";
        let public = "1.2.3.4 100.128.0.1 172.32.0.1 223.1.1.1 ::ffff:1.2.3.4 64:ff9b::102:304 \
            2001:200::1 2002:102:304:: 2a00::1";
        for (addresses, verdict) in [(inner, false), (public, true)] {
            for address in addresses.split_whitespace() {
                assert_eq!(is_public(address.parse().unwrap()), verdict, "{address}");
            }
        }
    }
}
