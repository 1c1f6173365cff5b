//! Taking in an object's bytes, or a part's, and checking them against what the request says.

use crate::{
    Gateway,
    checksums::{self, Hasher},
};
use bytes::Bytes;
use futures::{StreamExt, stream::BoxStream};
use hyper::HeaderMap;
use s3s::{
    S3Result, TrailingHeaders,
    crypto::{Checksum as _, Md5},
    dto::StreamingBlob,
    s3_error,
};
use std::{
    io::{self, Write},
    sync::Arc,
    time::Duration,
};
use tacet_sdk::buckets::{Algorithm, Body, Checksum, nameless_file};
use tokio::{task::spawn_blocking, time::timeout};

/// The most bytes in one request, as in S3.
pub const MAX_LEN: u64 = 5 << 30;

/// An object of up to so many bytes waits in memory.
const MAX_IN_MEMORY: u64 = 64 << 10;

/// How much is hashed and written at a time, while the next arrives.
const STRIDE: usize = 512 << 10;

/// For how long a client may send nothing.
const PATIENCE: Duration = Duration::from_secs(300);

/// Bytes that are about to arrive.
pub struct Intake {
    bytes: BoxStream<'static, S3Result<Bytes>>,
    len: Option<u64>,
    /// The checksum to take.
    pub algorithm: Option<Algorithm>,
    md5: Option<[u8; 16]>,
    headers: HeaderMap,
    /// What must follow the bytes, if the request has said that its checksum does.
    trailers: Option<Option<TrailingHeaders>>,
}

/// Bytes that have.
pub struct Taken {
    pub size: u64,
    pub md5: [u8; 16],
    pub checksum: Option<Checksum>,
}

struct Sink<W> {
    to: W,
    md5: Md5,
    hasher: Option<Hasher>,
}

impl<W: Write> Sink<W> {
    fn take(mut self, pieces: Vec<Bytes>) -> io::Result<Self> {
        for piece in pieces {
            self.md5.update(&piece);
            self.hasher.iter_mut().for_each(|hasher| hasher.update(&piece));
            self.to.write_all(&piece)?;
        }
        Ok(self)
    }
}

impl Intake {
    /// A request's body.
    pub fn of_request(
        body: Option<StreamingBlob>,
        len: Option<i64>,
        headers: &HeaderMap,
        trailers: Option<TrailingHeaders>,
    ) -> S3Result<Self> {
        let decode = |text: &[u8]| base64_simd::STANDARD.decode_to_vec(text).ok()?.try_into().ok();
        let md5 = headers
            .get("content-md5")
            .map(|it| decode(it.as_bytes()).ok_or(s3_error!(InvalidDigest)));
        let broken = |cause| {
            s3_error!(IncompleteBody, "the body is cut short, or is not what was signed: {cause}")
        };
        let bytes = futures::stream::iter(body).flatten().map(move |piece| piece.map_err(broken));
        let len = len.map(u64::try_from).transpose().or(Err(s3_error!(InvalidArgument)))?;
        let trailers = headers.contains_key("x-amz-trailer").then_some(trailers);
        let (md5, own) =
            (md5.transpose()?, Self::new(bytes.boxed(), len, checksums::chosen(headers)?)?);
        Ok(Self { md5, headers: headers.clone(), trailers, ..own })
    }

    /// Bytes of which nothing is claimed but their length.
    pub fn new(
        bytes: BoxStream<'static, S3Result<Bytes>>,
        len: Option<u64>,
        algorithm: Option<Algorithm>,
    ) -> S3Result<Self> {
        check_len(len.unwrap_or(0))?;
        Ok(Self { bytes, len, algorithm, md5: None, headers: HeaderMap::new(), trailers: None })
    }

    /// Keeps them until they are stored.
    pub async fn keep(self, gateway: &Gateway) -> S3Result<(Taken, Arc<dyn Body>)> {
        if self.len.is_some_and(|len| len <= MAX_IN_MEMORY) {
            return self
                .write(gateway, Vec::new())
                .await
                .map(|(taken, it)| (taken, Arc::new(it) as _));
        }
        let file = nameless_file(&gateway.home).map_err(|error| gateway.no_room(error))?;
        self.write(gateway, file).await.map(|(taken, file)| (taken, Arc::new(file) as _))
    }

    /// Writes them `to` something, and gives that back.
    pub async fn write<W: Write + Send + 'static>(
        mut self,
        gateway: &Gateway,
        to: W,
    ) -> S3Result<(Taken, W)> {
        let sink = Sink { to, md5: Md5::new(), hasher: self.algorithm.map(Hasher::new) };
        let (mut writing, mut size) = (spawn_blocking(|| Ok(sink)), 0);
        let sink = loop {
            let pieces = self.next().await?;
            size += pieces.iter().map(|piece| piece.len() as u64).sum::<u64>();
            check_len(size)?;
            let sink = writing
                .await
                .map_err(io::Error::from)
                .flatten()
                .map_err(|it| gateway.no_room(it))?;
            if pieces.is_empty() || self.len.is_some_and(|len| size > len) {
                break sink;
            }
            writing = spawn_blocking(move || sink.take(pieces));
        };
        let checksum = self.algorithm.zip(sink.hasher);
        let checksum = checksum.map(|(algorithm, it)| Checksum {
            algorithm,
            is_composite: false,
            value: it.finish(),
        });
        let taken = Taken { size, md5: sink.md5.finalize(), checksum };
        self.check(&taken).map(|()| (taken, sink.to))
    }

    /// About a stride, or nothing at the end.
    async fn next(&mut self) -> S3Result<Vec<Bytes>> {
        let (mut pieces, mut len) = (Vec::new(), 0);
        while len < STRIDE {
            let next =
                timeout(PATIENCE, self.bytes.next()).await.or(Err(s3_error!(RequestTimeout)))?;
            let Some(piece) = next.transpose()? else {
                self.bytes = futures::stream::empty().boxed();
                break;
            };
            len += piece.len();
            pieces.push(piece);
        }
        Ok(pieces)
    }

    fn check(&self, taken: &Taken) -> S3Result<()> {
        if self.len.is_some_and(|len| len != taken.size) {
            return Err(s3_error!(
                IncompleteBody,
                "the body has another length than the request says"
            ));
        } else if self.md5.is_some_and(|md5| md5 != taken.md5) {
            return Err(s3_error!(BadDigest, "these bytes have another MD5 than the request says"));
        }
        let Some(checksum) = &taken.checksum else { return Ok(()) };
        checksums::check_claim(&self.headers, checksum, 0)?;
        let Some(trailers) = &self.trailers else { return Ok(()) };
        match trailers.as_ref().and_then(TrailingHeaders::take) {
            Some(trailers) if checksums::is_claimed(&trailers, checksum.algorithm) => {
                checksums::check_claim(&trailers, checksum, 0)
            }
            _ => Err(s3_error!(IncompleteBody, "the checksum that was to follow the body did not")),
        }
    }
}

fn check_len(len: u64) -> S3Result<()> {
    match len <= MAX_LEN {
        true => Ok(()),
        false => Err(s3_error!(
            EntityTooLarge,
            "one request takes at most 5 GiB. Use a multipart upload"
        )),
    }
}
