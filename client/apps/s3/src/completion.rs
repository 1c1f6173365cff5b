//! Making an object of an upload's parts.

use crate::{
    Gateway,
    checksums::{self, with_checksum},
    conditions::{self, etag},
    multipart::MAX_PARTS,
    uploads::{self, Description},
};
use hyper::HeaderMap;
use s3s::{S3Error, S3ErrorCode, S3Request, S3Result, dto::*, s3_error};
use std::{
    collections::HashMap,
    sync::{Arc, Weak},
    time::Duration,
};
use tacet_common::http::escape_path;
use tacet_sdk::buckets::{self, Action, Edit, Metadata};
use tokio::{
    sync::{Mutex, OwnedMutexGuard},
    time::timeout,
};

/// The least bytes in each part but the last.
const MIN_PART_LEN: u64 = 5 << 20;

/// A completion that takes longer sends its head, and then spaces until it has an outcome. Clients give up
/// after a minute of silence.
const SILENCE: Duration = Duration::from_secs(20);

/// The uploads that are being completed or aborted. A second such request waits for the first one's outcome.
#[derive(Default)]
pub struct Endings(parking_lot::Mutex<HashMap<String, Weak<Mutex<()>>>>);

impl Endings {
    pub async fn turn(&self, id: &str) -> OwnedMutexGuard<()> {
        let own = {
            let mut all = self.0.lock();
            all.retain(|_, it| it.strong_count() > 0);
            let own = all.get(id).and_then(Weak::upgrade).unwrap_or_default();
            all.insert(id.into(), Arc::downgrade(&own));
            own
        };
        own.lock_owned().await
    }
}

impl Gateway {
    pub(crate) async fn complete_upload(
        self: &Arc<Self>,
        S3Request { input, headers, .. }: S3Request<CompleteMultipartUploadInput>,
    ) -> S3Result<CompleteMultipartUploadOutput> {
        let gateway = self.clone();
        let mut task = tokio::spawn(async move { gateway.complete(input, headers).await });
        let flat = |joined: Result<_, _>| joined.map_err(S3Error::internal_error).flatten();
        match timeout(SILENCE, &mut task).await {
            Ok(joined) => flat(joined),
            Err(_) => {
                let future = Some(Box::pin(async move { flat(task.await) }) as _);
                Ok(CompleteMultipartUploadOutput { future, ..Default::default() })
            }
        }
    }

    async fn complete(
        &self,
        input: CompleteMultipartUploadInput,
        headers: HeaderMap,
    ) -> S3Result<CompleteMultipartUploadOutput> {
        let listed =
            listed_parts(input.multipart_upload.and_then(|it| it.parts).unwrap_or_default())?;
        let _turn = self.endings.turn(&input.upload_id).await;
        let upload = match self.upload(&input.bucket, &input.key, &input.upload_id).await {
            // A client that has missed the answer asks again.
            Err(error) if *error.code() == S3ErrorCode::NoSuchUpload => {
                let made = self
                    .object(&input.bucket, &input.key)
                    .await
                    .map(|(_, object)| object.metadata());
                let made = made
                    .ok()
                    .filter(|it| Some(it.md5) == md5_of(&listed) && it.parts.len() == listed.len());
                return Ok(answer(input.bucket, input.key, &made.ok_or(error)?));
            }
            upload => upload?,
        };
        let (own, numbers) =
            (upload.clone(), Vec::from_iter(listed.iter().filter_map(|it| it.part_number)));
        let (parts, joined) =
            self.on_disk(move |_| own.join(&numbers)).await?.ok_or_else(wrong_part)?;
        let metadata = assemble(&upload.description, &listed, &parts, &headers)?;
        let size: u64 = parts.iter().map(|part| part.size).sum();
        if input.mpu_object_size.is_some_and(|claimed| claimed != size.cast_signed()) {
            return Err(s3_error!(
                InvalidRequest,
                "these parts have {size} bytes, and the request says otherwise"
            ));
        }

        let (bucket, condition) = (self.bucket(&input.bucket)?, conditions::of_write(&headers));
        bucket.foresee(&input.key, &condition).await.map_err(|failure| self.refusal(failure))?;
        let staged =
            bucket.stage(Arc::new(joined), size).await.map_err(|failure| self.refusal(failure))?;
        let answer = answer(input.bucket, input.key.clone(), &metadata);
        self.write(
            &bucket,
            Edit { key: input.key, condition, action: Action::Put(staged, metadata) },
        )
        .await?;
        // The object is stored all the same, and a failure is logged.
        let _ = self.on_disk(move |_| upload.remove()).await;
        Ok(answer)
    }
}

fn wrong_part() -> S3Error {
    s3_error!(InvalidPart, "a listed part was not uploaded, or has another ETag or checksum")
}

/// In their order. Of a number that is listed twice in a row, the later counts.
fn listed_parts(mut listed: Vec<CompletedPart>) -> S3Result<Vec<CompletedPart>> {
    if listed.is_empty() || listed.iter().any(|it| it.part_number.is_none()) {
        return Err(s3_error!(MalformedXML, "list the parts, each with its number and its ETag"));
    } else if !listed.is_sorted_by_key(|it| it.part_number) {
        return Err(s3_error!(InvalidPartOrder, "list the parts by their numbers"));
    } else if listed.iter().any(|it| !(Some(1)..=Some(MAX_PARTS)).contains(&it.part_number)) {
        return Err(wrong_part());
    }
    listed.reverse();
    listed.dedup_by_key(|it| it.part_number);
    listed.reverse();
    Ok(listed)
}

/// The MD5 of the object that has the listed parts.
fn md5_of(listed: &[CompletedPart]) -> Option<[u8; 16]> {
    let own =
        |part: &CompletedPart| hex::decode(part.e_tag.as_ref()?.value()).ok()?.try_into().ok();
    Some(checksums::md5_of_parts(listed.iter().map(own).collect::<Option<Vec<_>>>()?))
}

/// The metadata of the object, if its `parts` are as they are `listed` and as the `headers` claim.
fn assemble(
    description: &Description,
    listed: &[CompletedPart],
    parts: &[uploads::Part],
    headers: &HeaderMap,
) -> S3Result<Metadata> {
    let md5 = checksums::md5_of_parts(parts.iter().map(|part| part.md5));
    if Some(md5) != md5_of(listed)
        || !listed.iter().zip(parts).all(|(listed, part)| agrees(listed, part))
    {
        return Err(wrong_part());
    } else if parts.iter().rev().skip(1).any(|part| part.size < MIN_PART_LEN) {
        return Err(s3_error!(EntityTooSmall, "each part but the last has at least 5 MiB"));
    }
    let kind = match (description.checksum, checksums::chosen(headers)?) {
        (None, Some(claimed)) => {
            let asked = headers
                .get("x-amz-checksum-type")
                .map(|it| checksums::type_of(it == ChecksumType::COMPOSITE));
            Some((claimed, checksums::is_composite(claimed, asked.as_ref())?))
        }
        (Some((own, _)), Some(claimed)) if own != claimed => return Err(other_checksum()),
        (own, _) => own,
    };
    let keep = |part: &uploads::Part| {
        let checksum = match (kind, &part.checksum) {
            (None, _) => Vec::new(),
            (Some((algorithm, _)), Some(own)) if own.algorithm == algorithm => own.value.clone(),
            _ => return Err(other_checksum()),
        };
        Ok(buckets::Part { size: part.size, checksum })
    };
    let parts = parts.iter().map(keep).collect::<S3Result<Vec<_>>>()?;
    let checksum =
        kind.map(|(algorithm, is_composite)| checksums::of_parts(algorithm, is_composite, &parts));
    checksum.iter().try_for_each(|it| checksums::check_claim(headers, it, parts.len()))?;
    Ok(Metadata { md5, parts, checksum, headers: description.headers.clone() })
}

fn other_checksum() -> S3Error {
    s3_error!(InvalidRequest, "this upload's parts have another kind of checksum, or none")
}

/// Whether a part has each checksum that is listed for it.
fn agrees(listed: &CompletedPart, part: &uploads::Part) -> bool {
    let claimed = with_checksum!(Checksum::default(), listed.clone());
    let own = Checksum { checksum_type: None, ..checksums::shown(part.checksum.as_ref(), 0) };
    claimed == own || claimed == Checksum::default()
}

fn answer(bucket: String, key: String, metadata: &Metadata) -> CompleteMultipartUploadOutput {
    let checksum = checksums::of_object(metadata);
    let answer = CompleteMultipartUploadOutput {
        location: Some(format!("/{bucket}/{}", escape_path(key.as_bytes()))),
        bucket: Some(bucket),
        key: Some(key),
        e_tag: etag(metadata),
        checksum_type: checksum.checksum_type.clone(),
        ..Default::default()
    };
    with_checksum!(answer, checksum)
}
