//! Capacity that clients share, and that no one client can use up.

use parking_lot::Mutex;
use std::{collections::HashMap, net::IpAddr, sync::Arc};
use tacet_wire::Refusal;

/// A client, known only by its IP address since readers sign nothing. An IPv6 /64 counts as one
/// client. The default value stands for the miner itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Peer(u128);

impl From<IpAddr> for Peer {
    fn from(address: IpAddr) -> Self {
        Self(match address.to_canonical() {
            IpAddr::V4(address) => address.to_ipv6_mapped().to_bits(),
            IpAddr::V6(address) => address.to_bits() >> 64 << 64,
        })
    }
}

pub struct Queue {
    capacity: usize,
    held: Mutex<HashMap<Peer, usize>>,
}

/// A share of a queue's capacity, held until this is dropped.
pub struct Permit {
    queue: Arc<Queue>,
    pub peer: Peer,
    size: usize,
}

impl Queue {
    pub fn new(capacity: usize) -> Arc<Self> {
        Arc::new(Self { capacity, held: Mutex::default() })
    }

    pub fn used(&self) -> usize {
        self.held.lock().values().sum()
    }

    /// A client's first permit only has to fit. It gets more only if that leaves at least as much
    /// free as it then holds.
    pub fn enter(self: &Arc<Self>, peer: Peer, size: usize) -> Result<Permit, Refusal> {
        let mut held = self.held.lock();
        let free = self.capacity - held.values().sum::<usize>();
        let left = free.checked_sub(size).ok_or(Refusal::Busy)?;
        if held.get(&peer).is_some_and(|own| own + size > left) {
            return Err(Refusal::Busy);
        }
        *held.entry(peer).or_default() += size;
        Ok(Permit { queue: self.clone(), peer, size })
    }
}

impl Permit {
    pub fn is_for(&self, queue: &Arc<Queue>) -> bool {
        Arc::ptr_eq(&self.queue, queue)
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        self.queue.held.lock().retain(|peer, own| {
            *own -= if *peer == self.peer { self.size } else { 0 };
            *own > 0
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_client_gets_half_of_what_the_others_have_left() {
        let queue = Queue::new(32);
        let take_all = |address: &str| {
            let peer = address.parse::<IpAddr>().unwrap().into();
            Vec::from_iter(std::iter::from_fn(|| queue.enter(peer, 1).ok()))
        };
        let addresses = ["10.0.0.1", "::ffff:10.0.0.1", "2001:db8::1", "2001:db8::2", "10.0.0.2"];
        let permits = addresses.map(take_all);
        assert_eq!(permits.each_ref().map(Vec::len), [16, 0, 8, 0, 4]);
        assert!(
            queue.enter(Peer::default(), 5).is_err() && queue.enter(Peer::default(), 4).is_ok()
        );
        drop(permits);
        assert_eq!((queue.used(), queue.held.lock().len()), (0, 0));
    }
}
