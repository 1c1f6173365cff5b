//! Reading objects. Only their bytes need miners.

use crate::{
    Gateway,
    checksums::{self, with_checksum},
    conditions::{Preconditions, etag, timestamp},
    headers,
};
use bytes::Bytes;
use futures::{Stream, StreamExt, stream};
use hyper::{HeaderMap, header};
use s3s::{S3Error, S3Request, S3Response, S3Result, dto::*, s3_error};
use std::{ops, sync::Arc};
use tacet_sdk::buckets::{Bucket, Failure, Metadata, Object};

/// An object that a GET or a HEAD has found, and what is asked of it.
struct Found {
    bucket: Arc<Bucket>,
    object: Object,
    range: ops::Range<u64>,
    content_range: Option<String>,
    parts_count: Option<i32>,
    e_tag: Option<ETag>,
    checksum: Checksum,
    headers: HeaderMap,
}

/// Finds what a GET or a HEAD asks for, and returns it with the head of the answer. Both have the same
/// fields, in types of their own.
macro_rules! head {
    ($gateway:expr, $request:expr, $output:ident) => {{
        let (input, query) = (&$request.input, $request.uri.query().unwrap_or_default());
        let conditions = Preconditions {
            if_match: &input.if_match,
            if_none_match: &input.if_none_match,
            if_modified_since: &input.if_modified_since,
            if_unmodified_since: &input.if_unmodified_since,
        };
        let part = (input.range, input.part_number);
        let mut found = $gateway.find(&input.bucket, &input.key, conditions, part).await?;
        headers::override_by(query, &mut found.headers)?;
        let checksum =
            input.checksum_mode.as_ref().map(|_| found.checksum.clone()).unwrap_or_default();
        let output = $output {
            accept_ranges: Some("bytes".into()),
            content_length: Some((found.range.end - found.range.start).cast_signed()),
            content_range: found.content_range.take(),
            e_tag: found.e_tag.take(),
            last_modified: timestamp(found.object.modified()),
            parts_count: found.parts_count,
            checksum_type: checksum.checksum_type.clone(),
            ..Default::default()
        };
        (found, with_checksum!(output, checksum))
    }};
}

impl Gateway {
    pub(crate) async fn head_object(
        &self,
        request: S3Request<HeadObjectInput>,
    ) -> S3Result<S3Response<HeadObjectOutput>> {
        let (found, output) = head!(self, request, HeadObjectOutput);
        Ok(S3Response::with_headers(output, found.headers))
    }

    /// The first piece is read before the head is sent, so that a failure can still be the status.
    pub(crate) async fn get_object(
        self: &Arc<Self>,
        request: S3Request<GetObjectInput>,
    ) -> S3Result<S3Response<GetObjectOutput>> {
        let (Found { bucket, object, range, headers, .. }, mut output) =
            head!(self, request, GetObjectOutput);
        let mut rest = Box::pin(self.read(&bucket, object, range));
        let first = rest.next().await.transpose()?;
        output.body = Some(StreamingBlob::wrap(stream::iter(first.map(Ok)).chain(rest)));
        Ok(S3Response::with_headers(output, headers))
    }

    /// A `range` of an object, read privately.
    pub(crate) fn read(
        self: &Arc<Self>,
        bucket: &Arc<Bucket>,
        object: Object,
        range: ops::Range<u64>,
    ) -> impl Stream<Item = S3Result<Bytes>> + Send + Sync + use<> {
        let (gateway, mut reading) = (self.clone(), bucket.read(object, range));
        stream::poll_fn(move |context| reading.poll_recv(context).map_err(|it| gateway.refusal(it)))
    }

    pub(crate) async fn object(&self, bucket: &str, key: &str) -> S3Result<(Arc<Bucket>, Object)> {
        let (bucket, view) = self.open(bucket).await?;
        Ok((bucket, view.object(key).ok_or_else(|| self.refusal(Failure::NoSuchKey))?))
    }

    async fn find(
        &self,
        bucket: &str,
        key: &str,
        conditions: Preconditions<'_>,
        part: (Option<Range>, Option<i32>),
    ) -> S3Result<Found> {
        let (bucket, object) = self.object(bucket, key).await?;
        let (metadata, size) = (object.metadata(), object.size());
        if !conditions.is_news(&object, &metadata)? {
            return Err(not_modified(&metadata));
        }
        let (range, checksum) = match part {
            (None, None) => (0..size, checksums::of_object(&metadata)),
            (Some(range), None) => (
                range.check(size).ok().filter(|_| size > 0).ok_or_else(|| beyond(size))?,
                Checksum::default(),
            ),
            (None, Some(number)) => part_of(&metadata, size, number)?,
            _ => {
                return Err(s3_error!(
                    InvalidRequest,
                    "ask for a range or for a part, and not for both"
                ));
            }
        };
        let is_partial = part != (None, None) && !range.is_empty();
        Ok(Found {
            content_range: is_partial
                .then(|| format!("bytes {}-{}/{size}", range.start, range.end - 1)),
            parts_count: part
                .1
                .and(metadata.parts.len().try_into().ok())
                .filter(|&count| count > 0),
            e_tag: etag(&metadata),
            headers: headers::restore(&metadata.headers, key),
            bucket,
            object,
            range,
            checksum,
        })
    }
}

/// The bytes of one part, and its checksum. An object that was put whole is its own first.
fn part_of(metadata: &Metadata, size: u64, number: i32) -> S3Result<(ops::Range<u64>, Checksum)> {
    if metadata.parts.is_empty() && number == 1 {
        return Ok((0..size, checksums::of_object(metadata)));
    }
    let all =
        usize::try_from(number).ok().and_then(|number| metadata.parts.get(..number)?.split_last());
    let (part, before) = all.ok_or(s3_error!(InvalidPart, "this object has no such part"))?;
    let start = before.iter().map(|it| it.size).fold(0, u64::saturating_add).min(size);
    Ok((start..size.min(start.saturating_add(part.size)), checksums::of_part(metadata, part)))
}

fn not_modified(metadata: &Metadata) -> S3Error {
    with_header(s3_error!(NotModified), header::ETAG, format!("\"{}\"", metadata.etag()))
}

fn beyond(size: u64) -> S3Error {
    let error = s3_error!(InvalidRange, "this object has {size} bytes");
    with_header(error, header::CONTENT_RANGE, format!("bytes */{size}"))
}

fn with_header(mut error: S3Error, name: header::HeaderName, value: String) -> S3Error {
    let xml = (header::CONTENT_TYPE, header::HeaderValue::from_static("application/xml"));
    error.set_headers(
        value.try_into().map(|value| (name, value)).into_iter().chain([xml]).collect(),
    );
    error
}
