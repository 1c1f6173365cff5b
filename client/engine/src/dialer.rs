//! The way to miners for a host that has sockets.

use crate::Miners;
use alloc::vec::Vec;
use bytes::Bytes;
use core::time::Duration;
use tacet_core::{Hash, Index, Miner, signed::Signature};
use tacet_wire::{Connection, Dialer, MinerError, Reading, ReceiptRequest, Reply};

impl Miners for Dialer {
    type Connection = Connection;
    type Download = Reply;

    async fn connect(&self, miner: &Miner) -> Result<Self::Connection, MinerError> {
        self.open(miner).await
    }

    async fn connect_as_owner(&self, miner: &Miner) -> Result<Self::Connection, MinerError> {
        self.open_as_owner(miner).await
    }

    async fn read(
        connection: &mut Self::Connection,
        reading: Reading,
        body: Bytes,
        patience: Duration,
    ) -> Result<Reply, MinerError> {
        connection.read(reading, body, patience).await
    }

    async fn finish(download: &mut Reply) -> Result<(), MinerError> {
        download.rest(0).await.map(drop)
    }

    async fn take(download: &mut Reply, len: usize) -> Result<Vec<u8>, MinerError> {
        download.take(len).await
    }

    async fn record(
        connection: &mut Self::Connection,
        root: &Hash,
        index: Index,
        len: u32,
    ) -> Result<Vec<u8>, MinerError> {
        let mut tagged = connection.tagged_record(root, index, len, None).await?;
        tagged.truncate(len as usize);
        Ok(tagged)
    }

    async fn receipt(
        connection: &mut Self::Connection,
        request: &ReceiptRequest,
        upload: Option<Bytes>,
    ) -> Result<Signature, MinerError> {
        match upload {
            Some(body) => connection.upload(request, body).await,
            None => connection.renew(request).await,
        }
    }
}
