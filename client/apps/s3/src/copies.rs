//! Copying objects. Within a bucket, a copy shares its source's bytes. Each bucket has keys of its own, so
//! one from another is read and stored again.

use crate::{
    Gateway,
    checksums::{self, with_checksum},
    conditions::{self, Preconditions, etag, timestamp, unmet},
    failure::no_versions,
    headers,
    intake::Intake,
};
use futures::StreamExt;
use s3s::{S3Request, S3Result, dto::*, s3_error};
use std::{ops, sync::Arc};
use tacet_sdk::buckets::{Action, Algorithm, Bucket, Edit, Metadata, Object};

/// Finds the source of either kind of copy, if it meets the request's conditions.
macro_rules! source {
    ($gateway:expr, $input:expr) => {{
        let conditions = Preconditions {
            if_match: &$input.copy_source_if_match,
            if_none_match: &$input.copy_source_if_none_match,
            if_modified_since: &$input.copy_source_if_modified_since,
            if_unmodified_since: &$input.copy_source_if_unmodified_since,
        };
        $gateway.source(&$input.copy_source, conditions).await?
    }};
}

impl Gateway {
    pub(crate) async fn copy_object(
        self: &Arc<Self>,
        request: S3Request<CopyObjectInput>,
    ) -> S3Result<CopyObjectOutput> {
        let S3Request { input, headers, .. } = request;
        let (bucket, condition) = (self.bucket(&input.bucket)?, conditions::of_write(&headers));
        bucket.foresee(&input.key, &condition).await.map_err(|failure| self.refusal(failure))?;
        let (from, source) = source!(self, input);
        let (old, is_within) = (source.metadata(), Arc::ptr_eq(&from, &bucket));
        let own = old.checksum.as_ref().map(|it| it.algorithm);
        let algorithm = checksums::chosen(&headers)?.or(own);
        let headers = match input.metadata_directive.as_ref().map(MetadataDirective::as_str) {
            Some(MetadataDirective::REPLACE) => headers::keep(&headers)?,
            None | Some(MetadataDirective::COPY)
                if is_within && source.key() == input.key && algorithm == own =>
            {
                return Err(s3_error!(
                    InvalidRequest,
                    "a copy of an object onto itself must replace its metadata"
                ));
            }
            None | Some(MetadataDirective::COPY) => old.headers.clone(),
            Some(_) => {
                return Err(s3_error!(InvalidArgument, "a metadata directive is COPY or REPLACE"));
            }
        };
        let (staged, metadata) = if is_within && algorithm == own {
            (Bucket::stage_copy(&source), Metadata { headers, ..old })
        } else {
            let whole = 0..source.size();
            self.stage(&bucket, self.intake(&from, source, whole, algorithm)?, headers).await?
        };
        let (e_tag, checksum) = (etag(&metadata), checksums::of_object(&metadata));
        let time = self
            .write(
                &bucket,
                Edit { key: input.key, condition, action: Action::Put(staged, metadata) },
            )
            .await?;
        let (last_modified, checksum_type) = (timestamp(time), checksum.checksum_type.clone());
        let result = CopyObjectResult { e_tag, last_modified, checksum_type, ..Default::default() };
        Ok(CopyObjectOutput {
            copy_object_result: Some(with_checksum!(result, checksum)),
            ..Default::default()
        })
    }

    /// The part is read, since its ETag is its MD5. What its bucket has already is not stored again.
    pub(crate) async fn upload_part_copy(
        self: &Arc<Self>,
        input: UploadPartCopyInput,
    ) -> S3Result<UploadPartCopyOutput> {
        let upload = self.upload(&input.bucket, &input.key, &input.upload_id).await?;
        let (from, source) = source!(self, input);
        let range = range_of(input.copy_source_range.as_deref(), source.size())?;
        let part = self
            .keep_part(upload, input.part_number, self.intake(&from, source, range, None)?)
            .await?;
        let result = CopyPartResult {
            e_tag: part.etag(),
            last_modified: timestamp(part.time),
            ..Default::default()
        };
        let result = with_checksum!(result, checksums::shown(part.checksum.as_ref(), 0));
        Ok(UploadPartCopyOutput { copy_part_result: Some(result), ..Default::default() })
    }

    async fn source(
        &self,
        source: &CopySource,
        conditions: Preconditions<'_>,
    ) -> S3Result<(Arc<Bucket>, Object)> {
        let CopySource::Bucket { bucket, key, version_id } = source else {
            return Err(s3_error!(NotImplemented, "a copy's source is BUCKET/KEY"));
        };
        if version_id.as_deref().is_some_and(|id| id != "null") {
            return Err(no_versions());
        }
        let (bucket, object) = self.object(bucket, key).await?;
        if conditions.is_news(&object, &object.metadata())? {
            Ok((bucket, object))
        } else {
            Err(unmet())
        }
    }

    /// Nothing is read until the first bytes are asked for.
    fn intake(
        self: &Arc<Self>,
        bucket: &Arc<Bucket>,
        object: Object,
        range: ops::Range<u64>,
        algorithm: Option<Algorithm>,
    ) -> S3Result<Intake> {
        let (gateway, bucket, len) = (self.clone(), bucket.clone(), range.end - range.start);
        let bytes = futures::stream::once(async move { gateway.read(&bucket, object, range) });
        Intake::new(bytes.flatten().boxed(), Some(len), algorithm)
    }
}

/// Unlike a read's range, a copy's has both ends, and those lie within the object.
fn range_of(typed: Option<&str>, size: u64) -> S3Result<ops::Range<u64>> {
    match typed.map(Range::parse) {
        None => Ok(0..size),
        Some(Ok(Range::Int { first, last: Some(last) })) if last < size => Ok(first..last + 1),
        Some(Ok(Range::Int { last: Some(_), .. })) => {
            Err(s3_error!(InvalidRange, "the source has {size} bytes"))
        }
        Some(_) => Err(s3_error!(InvalidArgument, "a copy's range is bytes=FIRST-LAST")),
    }
}
