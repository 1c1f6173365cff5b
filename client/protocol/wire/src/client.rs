//! Asking things of a miner. Every wait has an end, and every reply a length known beforehand.

use crate::{
    AuditRequest, Health, MAX_CHECK_LEN, MatrixRequest, MinerError, POWERS_PART_LEN, REPLY_TIMEOUT,
    Reading, ReceiptRequest, Refusal, RowsRequest, SCAN_TIMEOUT,
    headers::INTRODUCTION,
    reply::{Reply, within},
    tags_len, tls, transfer_time,
};
use bytes::Bytes;
use codec::{Decode, DecodeAll, Encode};
use http::{Method, Request, StatusCode, header::HOST, request::Builder};
use http_body_util::Full;
use hyper::client::conn::http1;
use hyper_util::rt::TokioIo;
use std::{io, time::Duration};
use tacet_core::{
    Hash, Index, MinerKey,
    profile::Introduction,
    signed::{MinerPayload, Signature},
    stamp::Epoch,
    watch::{Check, SignedProof},
};
use tokio::{net::TcpStream, task::JoinHandle};

/// The slowest that a miner may read its records for a matrix audit or a collection, in bytes a second.
const SLOWEST_DISK: u64 = 20_000_000;

/// A connection to one miner.
pub struct Connection {
    sender: http1::SendRequest<Full<Bytes>>,
    driver: JoinHandle<hyper::Result<()>>,
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.driver.abort();
    }
}

impl Connection {
    /// Checks, within `limit`, that the holder of `key` is at the other end.
    pub(crate) async fn over(
        stream: TcpStream,
        key: MinerKey,
        limit: Duration,
    ) -> Result<Self, MinerError> {
        let connect = async {
            stream.set_nodelay(true).map_err(|_| MinerError::Broken)?;
            let stream = tls::secure(stream, key).await.map_err(|error| match error.kind() {
                io::ErrorKind::InvalidData => MinerError::WrongKey,
                _ => MinerError::Broken,
            })?;
            let (sender, driver) = http1::handshake(TokioIo::new(stream)).await?;
            Ok(Self { sender, driver: tokio::spawn(driver) })
        };
        within(limit, connect).await
    }

    /// Asks for a receipt for bytes sent earlier. [`Refusal::NotSent`] and
    /// [`Refusal::NoPowers`] mean that they are welcome.
    pub async fn renew(&mut self, request: &ReceiptRequest) -> Result<Signature, MinerError> {
        self.receipt(head(Method::POST, "/v1/receipts"), request, Bytes::new()).await
    }

    /// Sends a tagged record, and returns its receipt.
    pub async fn upload(
        &mut self,
        request: &ReceiptRequest,
        body: Bytes,
    ) -> Result<Signature, MinerError> {
        self.receipt(head(Method::PUT, "/v1/records"), request, body).await
    }

    /// Starts a read. The miner may pause for `idle_timeout` at a time.
    pub async fn read(
        &mut self,
        reading: Reading,
        body: Bytes,
        idle_timeout: Duration,
    ) -> Result<Reply, MinerError> {
        let head = match reading {
            Reading::Pages => head(Method::POST, "/v2/pages"),
            Reading::Stamped => head(Method::POST, "/v2/stamped"),
            Reading::Records(root) => head(Method::POST, &shelf_path(&root)),
            Reading::Shelf(root) => head(Method::GET, &shelf_path(&root)),
        };
        Ok(self.send(head, body, idle_timeout).await?.with_idle_timeout(idle_timeout))
    }

    /// Fetches a record of `len` bytes with its tags and powers, unchecked. The miner sees which.
    pub async fn tagged_record(
        &mut self,
        root: &Hash,
        index: Index,
        len: u32,
        member: Option<(Introduction, Signature)>,
    ) -> Result<Vec<u8>, MinerError> {
        let mut head = head(Method::GET, &format!("{}/{index}", shelf_path(root)));
        if let Some(member) = member {
            head = head.header(INTRODUCTION, hex::encode(member.encode()));
        }
        self.send(head, Bytes::new(), REPLY_TIMEOUT)
            .await?
            .rest(len as usize + tags_len(len) + POWERS_PART_LEN)
            .await
    }

    /// Shows `blinded` stamps that have been paid for, and returns the answer of `len` bytes, unchecked.
    pub async fn issue(
        &mut self,
        epoch: Epoch,
        blinded: &[u8],
        len: usize,
    ) -> Result<Vec<u8>, MinerError> {
        let (head, body) = (head(Method::POST, "/v2/stamps"), [&epoch.encode(), blinded].concat());
        self.send(head, body.into(), SCAN_TIMEOUT).await?.rest(len).await
    }

    /// Asks how the miner is set up.
    pub async fn health(&mut self) -> Result<Health, MinerError> {
        let mut reply =
            self.send(head(Method::GET, "/v2/health"), Bytes::new(), REPLY_TIMEOUT).await?;
        let bytes = reply.rest(<Health as codec::MaxEncodedLen>::max_encoded_len()).await?;
        codec::Decode::decode(&mut &bytes[..]).map_err(|_| MinerError::WrongReply)
    }

    /// Asks for XORs of a collection's rows, and returns `len` bytes of answers, unchecked.
    pub async fn rows(&mut self, request: &RowsRequest, len: usize) -> Result<Vec<u8>, MinerError> {
        let wait = REPLY_TIMEOUT + Duration::from_secs(request.bytes() / SLOWEST_DISK);
        self.send(head(Method::POST, "/v1/rows"), request.encode().into(), wait)
            .await?
            .rest(len)
            .await
    }

    /// Sends a challenge, and returns a proof of at most `max_len` bytes, unchecked.
    pub async fn audit(
        &mut self,
        request: &AuditRequest,
        max_len: usize,
    ) -> Result<Vec<u8>, MinerError> {
        let head = head(Method::POST, "/v1/audits");
        let mut reply = self.send(head, request.encode().into(), SCAN_TIMEOUT).await?;
        let len = u32::decode(&mut &reply.take(size_of::<u32>()).await?[..]).ok();
        let len = len.map(|len| len as usize).filter(|&len| len <= max_len);
        reply.rest(len.ok_or(MinerError::WrongReply)?).await
    }

    /// Sends a matrix audit's challenge, and returns its answer of `len` bytes, unchecked.
    pub async fn matrix(
        &mut self,
        request: &MatrixRequest,
        len: usize,
    ) -> Result<Vec<u8>, MinerError> {
        let wait = SCAN_TIMEOUT + Duration::from_secs(request.bytes() / SLOWEST_DISK);
        self.send(head(Method::POST, "/v1/matrix"), request.encode().into(), wait)
            .await?
            .rest(len)
            .await
    }

    /// Sends a verifier's check, and returns what the miner gives for each part, unchecked.
    pub async fn check(
        &mut self,
        payload: &MinerPayload<Check>,
        signature: &Signature,
    ) -> Result<Vec<Option<SignedProof>>, MinerError> {
        let (head, body) = (head(Method::POST, "/v1/checks"), (payload, signature).encode());
        let reply = self.send(head, body.into(), REPLY_TIMEOUT).await?.up_to(MAX_CHECK_LEN).await?;
        DecodeAll::decode_all(&mut &reply[..]).map_err(|_| MinerError::WrongReply)
    }

    /// Passes on somebody's encrypted request, and starts to download the encrypted reply.
    pub async fn relay(&mut self, envelope: Bytes) -> Result<Reply, MinerError> {
        let reply = self.send(head(Method::POST, "/v1/sealed"), envelope, SCAN_TIMEOUT).await?;
        Ok(reply.with_idle_timeout(SCAN_TIMEOUT))
    }

    async fn receipt(
        &mut self,
        head: Builder,
        request: &ReceiptRequest,
        body: Bytes,
    ) -> Result<Signature, MinerError> {
        let head = head.header(ReceiptRequest::HEADER, hex::encode(request.encode()));
        self.send(head, body, REPLY_TIMEOUT).await?.signature().await
    }

    async fn send(
        &mut self,
        head: Builder,
        body: Bytes,
        wait: Duration,
    ) -> Result<Reply, MinerError> {
        let limit = wait + transfer_time(body.len());
        let request = head.body(Full::new(body)).map_err(|_| MinerError::Broken)?;
        let exchange = async {
            self.sender.ready().await?;
            Ok(self.sender.send_request(request).await?)
        };
        let (head, body) = within(limit, exchange).await?.into_parts();
        let mut reply = Reply::new(body);
        if head.status == StatusCode::OK {
            return Ok(reply);
        }
        Err(reply.rest(1).await.map_or(Refusal::Failed, |code| Refusal::from_body(&code)).into())
    }
}

fn head(method: Method, path: &str) -> Builder {
    Request::builder().method(method).uri(path).header(HOST, "miner")
}

fn shelf_path(root: &Hash) -> String {
    format!("/v1/shelves/{}", hex::encode(root))
}
