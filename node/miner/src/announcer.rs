//! Telling others where the miner listens: on chain if nothing is there, and always in the DHT.

use crate::{Config, Miner};
use std::net::SocketAddr;
use tacet_core::{
    BlockNumber, Endpoint,
    limits::ADDRESS_LIFE,
    signed::{AddressNotice, MinerPayload},
};
use tacet_node_api::Submission;

/// The most blocks between two notices, so that a few may be lost before the last expires.
const LONGEST_WAIT: BlockNumber = ADDRESS_LIFE / 4;

pub struct Announcer {
    socket: SocketAddr,
    /// What its operator says that others should dial.
    stated: Option<Endpoint>,
    /// Whether the miner picked its port, and not its operator.
    is_picked: bool,
    /// Whether the endpoint in the finalized block is up to date.
    is_announced: bool,
    /// The block of its next notice, and the wait after that. The waits start short, since a node
    /// that has just started has few peers.
    next_notice: (BlockNumber, BlockNumber),
}

impl Announcer {
    pub fn new(socket: SocketAddr, config: &Config) -> Self {
        let (stated, is_picked) = (config.endpoint.clone(), config.listen.is_none());
        Self { socket, stated, is_picked, is_announced: false, next_notice: (0, 1) }
    }

    /// Publishes a notice if one is due in `block`, and returns what the chain must be told.
    pub(crate) fn announce(
        &mut self,
        miner: &Miner,
        me: &tacet_core::Miner,
        block: BlockNumber,
    ) -> Option<Submission> {
        if let Some(endpoint) = self.due_notice(me.endpoint.as_ref(), block) {
            let expires = block.saturating_add(ADDRESS_LIFE);
            let notice = AddressNotice { key: me.key, endpoint, expires };
            let signature = miner.identity.sign(&notice, &miner.genesis);
            miner.chain.publish(notice, signature);
        }
        let work = self.to_announce(me.endpoint.as_ref()).filter(|_| !self.is_announced)?;
        let payload = MinerPayload { miner: me.id, block, work };
        let signature = miner.identity.sign(&payload, &miner.genesis);
        Some(Submission::Announce(payload, signature))
    }

    /// Stops announcing once the registration in a finalized block is up to date.
    pub fn note_finalized(&mut self, me: &tacet_core::Miner) {
        self.is_announced |= self.to_announce(me.endpoint.as_ref()).is_none();
    }

    /// The endpoint to announce. It never replaces one that an operator has set on chain.
    fn to_announce(&self, on_chain: Option<&Endpoint>) -> Option<Endpoint> {
        let is_stale =
            |endpoint: &Endpoint| self.is_picked && endpoint.as_str().starts_with("127.0.0.1:");
        self.own(None).filter(|own| on_chain.is_none_or(|old| old != own && is_stale(old)))
    }

    /// The endpoint for a new notice, if one is due in `block`.
    fn due_notice(&mut self, on_chain: Option<&Endpoint>, block: BlockNumber) -> Option<Endpoint> {
        let ((due, wait), own) = (self.next_notice, self.own(on_chain)?);
        (block >= due).then(|| {
            self.next_notice = (block.saturating_add(wait), LONGEST_WAIT.min(2 * wait));
            own
        })
    }

    /// A miner that listens on every interface takes its host from the chain.
    fn own(&self, on_chain: Option<&Endpoint>) -> Option<Endpoint> {
        let text = match &self.stated {
            Some(stated) => stated.to_string(),
            None if self.socket.ip().is_unspecified() => {
                format!("{}:{}", on_chain?.as_str().rsplit_once(':')?.0, self.socket.port())
            }
            None => self.socket.to_string(),
        };
        text.parse().ok()
    }
}
