//! Writing and deleting objects.

use crate::{
    Gateway,
    checksums::{self, with_checksum},
    conditions::{self, etag, seconds},
    failure::no_versions,
    headers::{self, Kept},
    intake::{Intake, Taken},
};
use s3s::{S3Request, S3Result, dto::*, s3_error};
use std::sync::Arc;
use tacet_sdk::buckets::{Action, Bucket, Condition, Edit, Metadata, Staged};

/// The most keys that one request deletes.
const MAX_DELETIONS: usize = 1000;

impl Gateway {
    pub(crate) async fn put_object(
        &self,
        request: S3Request<PutObjectInput>,
    ) -> S3Result<PutObjectOutput> {
        let S3Request { input, mut headers, uri, trailing_headers, .. } = request;
        headers::add_presigned(uri.query().unwrap_or_default(), &mut headers)?;
        let (bucket, kept) = (self.bucket(&input.bucket)?, headers::keep(&headers)?);
        let intake =
            Intake::of_request(input.body, input.content_length, &headers, trailing_headers)?;
        let condition = conditions::of_write(&headers);
        bucket.foresee(&input.key, &condition).await.map_err(|failure| self.refusal(failure))?;
        let (staged, metadata) = self.stage(&bucket, intake, kept).await?;
        let (e_tag, checksum) = (etag(&metadata), checksums::of_object(&metadata));
        self.write(
            &bucket,
            Edit { key: input.key, condition, action: Action::Put(staged, metadata) },
        )
        .await?;
        let checksum_type = checksum.checksum_type.clone();
        Ok(with_checksum!(PutObjectOutput { e_tag, checksum_type, ..Default::default() }, checksum))
    }

    /// Takes in an object that is to have these `headers`.
    pub(crate) async fn stage(
        &self,
        bucket: &Bucket,
        intake: Intake,
        headers: Kept,
    ) -> S3Result<(Staged, Metadata)> {
        let (Taken { size, md5, checksum }, body) = intake.keep(self).await?;
        let staged = bucket.stage(body, size).await.map_err(|failure| self.refusal(failure))?;
        Ok((staged, Metadata { md5, parts: Vec::new(), checksum, headers }))
    }

    /// Makes one write, and returns its time once it is finalized.
    pub(crate) async fn write(&self, bucket: &Arc<Bucket>, edit: Edit) -> S3Result<i64> {
        let written = bucket.write(vec![edit]).await;
        let time = written
            .and_then(|it| it.outcomes.into_iter().collect::<Result<(), _>>().map(|()| it.time));
        time.map_err(|failure| self.refusal(failure))
    }

    pub(crate) async fn delete_object(&self, input: DeleteObjectInput) -> S3Result<()> {
        let etag = input.if_match.and_then(ETagCondition::into_etag);
        let edit =
            deletion(input.key, etag, input.if_match_size, input.if_match_last_modified_time);
        self.write(&self.bucket(&input.bucket)?, edit).await.map(drop)
    }

    pub(crate) async fn delete_objects(
        &self,
        input: DeleteObjectsInput,
    ) -> S3Result<DeleteObjectsOutput> {
        let Delete { objects, quiet } = input.delete;
        if objects.len() > MAX_DELETIONS {
            return Err(s3_error!(
                MalformedXML,
                "one request deletes at most {MAX_DELETIONS} keys"
            ));
        } else if objects.iter().any(|it| it.version_id.as_ref().is_some_and(|id| id != "null")) {
            return Err(no_versions());
        }
        let keys = Vec::from_iter(objects.iter().map(|it| it.key.clone()));
        let edits = objects
            .into_iter()
            .map(|it| deletion(it.key, it.e_tag, it.size, it.last_modified_time));
        let written = self.bucket(&input.bucket)?.write(edits.collect()).await;
        let (mut deleted, mut errors) = (Vec::new(), Vec::new());
        for (key, outcome) in
            keys.into_iter().map(Some).zip(written.map_err(|it| self.refusal(it))?.outcomes)
        {
            match outcome.map_err(|failure| self.refusal(failure)) {
                Ok(()) if quiet == Some(true) => {}
                Ok(()) => deleted.push(DeletedObject { key, ..Default::default() }),
                Err(error) => {
                    let (code, message) =
                        (Some(error.code().as_str().into()), error.message().map(Into::into));
                    errors.push(Error { code, key, message, version_id: None });
                }
            }
        }
        Ok(DeleteObjectsOutput {
            deleted: Some(deleted),
            errors: Some(errors),
            ..Default::default()
        })
    }
}

fn deletion(
    key: String,
    etag: Option<ETag>,
    size: Option<i64>,
    modified: Option<Timestamp>,
) -> Edit {
    let condition = Condition {
        if_match: etag.map(ETag::into_value),
        if_none_match: None,
        size: size.map(i64::cast_unsigned),
        modified: modified.as_ref().map(seconds),
    };
    Edit { key, condition, action: Action::Delete }
}
