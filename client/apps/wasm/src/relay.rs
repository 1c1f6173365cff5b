//! Reaching miners through the node, which carries envelopes that it cannot open.

use crate::{
    bridge::{Thrown, ask, now, tell},
    messages::{Notice, Question},
};
use alloc::{
    string::{String, ToString},
    vec::Vec,
};
use bytes::Bytes;
use codec::Encode;
use core::{mem, time::Duration};
use tacet_core::{Miner, MinerId, MinerKey, signed::Signature};
use tacet_engine::{Miners, Printable};
use tacet_envelope::ReplyDecryptor;
use tacet_wire::{
    Call, MinerError, REPLY_TIMEOUT, Reading, ReceiptRequest, Refusal, transfer_time,
};

/// The JSON-RPC error of a node that carries as many envelopes as it will.
const NODE_BUSY: i32 = 9004;

/// That of a node that has forgotten an exchange, as it does when it restarts.
const NO_EXCHANGE: i32 = 9006;

/// That of a miner that could not open an envelope, or does not know what it asks for.
const NOT_UNDERSTOOD: i32 = 9008;

pub struct Relayed;

/// Whom envelopes are for.
#[derive(Clone, Copy)]
pub struct Addressee(MinerId, MinerKey);

impl Miners for Relayed {
    type Connection = Addressee;
    type Download = Reply;

    async fn connect(&self, miner: &Miner) -> Result<Addressee, MinerError> {
        miner.endpoint.as_ref().ok_or(MinerError::NoEndpoint)?;
        Ok(Addressee(miner.id, miner.key))
    }

    async fn read(
        miner: &mut Addressee,
        reading: Reading,
        body: Bytes,
        patience: Duration,
    ) -> Result<Reply, MinerError> {
        miner.call(&reading.into(), &body, patience).await
    }

    async fn finish(reply: &mut Reply) -> Result<(), MinerError> {
        reply.rest(0).await.map(drop)
    }

    async fn take(reply: &mut Reply, len: usize) -> Result<Vec<u8>, MinerError> {
        reply.take(len).await
    }

    async fn receipt(
        miner: &mut Addressee,
        request: &ReceiptRequest,
        upload: Option<Bytes>,
    ) -> Result<Signature, MinerError> {
        let call = if upload.is_some() { Call::Upload } else { Call::Renew }(request.clone());
        miner.call(&call, &upload.unwrap_or_default(), REPLY_TIMEOUT).await?.signature().await
    }
}

impl Addressee {
    /// Sends a call and its body. The miner may pause for `patience` at a time.
    async fn call(self, call: &Call, body: &[u8], patience: Duration) -> Result<Reply, MinerError> {
        let Self(miner, MinerKey(key)) = self;
        let (message, mut entropy) = ([&call.encode(), body].concat(), [0; 32]);
        getrandom::fill(&mut entropy)
            .map_err(|error| MinerError::Unreachable(error.to_string()))?;
        let (envelope, opener) =
            tacet_envelope::encrypt(&key, entropy, &message).map_err(|_| MinerError::WrongKey)?;

        let relay = ask(&Question::Send { miner }, &envelope).await.map_err(not_relayed)?;
        let mut reply = Reply {
            relay: String::from_utf8_lossy(&relay).into(),
            opener: Some(opener),
            opened: Vec::new(),
            taken: 0,
            patience,
            allowance: patience + transfer_time(envelope.len()),
        };
        if reply.take(1).await? == [0] {
            return Ok(reply);
        }
        Err(reply.rest(1).await.map_or(Refusal::Failed, |code| Refusal::from_body(&code)).into())
    }
}

/// A miner's reply, read a known length at a time.
pub struct Reply {
    relay: String,
    /// There is none once the last page has come.
    opener: Option<ReplyDecryptor>,
    opened: Vec<u8>,
    /// How much of `opened` has been read.
    taken: usize,
    /// The longest pause.
    patience: Duration,
    /// The time left for the whole, which each byte asked for adds to.
    allowance: Duration,
}

impl Reply {
    async fn signature(&mut self) -> Result<Signature, MinerError> {
        self.take(size_of::<Signature>()).await?.try_into().map_err(|_| MinerError::WrongReply)
    }

    async fn take(&mut self, len: usize) -> Result<Vec<u8>, MinerError> {
        self.fill(len).await?;
        let bytes = self.opened[self.taken..].get(..len).ok_or(MinerError::WrongReply)?.to_vec();
        self.taken += len;
        Ok(bytes)
    }

    /// The last `len` bytes: a reply that goes on after them is wrong.
    async fn rest(&mut self, len: usize) -> Result<Vec<u8>, MinerError> {
        self.fill(len + 1).await?;
        self.opened.drain(..mem::take(&mut self.taken));
        Some(mem::take(&mut self.opened))
            .filter(|rest| rest.len() == len)
            .ok_or(MinerError::WrongReply)
    }

    /// Receives pages until `len` bytes are unread, or the reply has ended.
    async fn fill(&mut self, len: usize) -> Result<(), MinerError> {
        // The limit on the whole stops a miner from holding the reader with a trickle.
        let (limit, start) = (self.allowance + transfer_time(len), now());
        let mut heard = start;
        while self.opener.is_some() && self.opened.len() - self.taken < len {
            if now().saturating_sub(start) > limit {
                return Err(MinerError::TimedOut(limit));
            }
            self.opened.drain(..mem::take(&mut self.taken));
            self.opened.reserve(len - self.opened.len());
            if self.receive_page().await? {
                heard = now();
            } else if now().saturating_sub(heard) > self.patience {
                return Err(MinerError::TimedOut(self.patience));
            }
        }
        self.allowance = limit.saturating_sub(now().saturating_sub(start));
        Ok(())
    }

    /// Whether the node had anything from the miner.
    async fn receive_page(&mut self) -> Result<bool, MinerError> {
        let receive = Question::Receive { relay: &self.relay };
        let mut page = ask(&receive, &[]).await.map_err(not_relayed)?;
        let is_last = page.pop() == Some(1);
        // The node could have changed the page, so the miner is not called a liar if it does not decrypt.
        let forged = |_| MinerError::WrongKey;
        if let Some(opener) = &mut self.opener {
            opener.push(&page, &mut self.opened).map_err(forged)?;
        }
        if let Some(opener) = self.opener.take_if(|_| is_last) {
            opener.finish(&mut self.opened).map_err(forged)?;
        }
        Ok(is_last || !page.is_empty())
    }
}

impl Drop for Reply {
    fn drop(&mut self) {
        tell(&Notice::Close { relay: &self.relay }, &[]);
    }
}

fn not_relayed(Thrown { code, message }: Thrown) -> MinerError {
    match code {
        Some(NODE_BUSY) => Refusal::Busy.into(),
        // With no code, it is the socket to the node that broke.
        None | Some(NO_EXCHANGE) => MinerError::Broken,
        Some(NOT_UNDERSTOOD) => Refusal::Unsupported.into(),
        _ => MinerError::Unreachable(Printable(message.as_bytes()).to_string()),
    }
}
