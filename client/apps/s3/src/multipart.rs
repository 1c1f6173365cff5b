//! The requests of a multipart upload. Nothing is stored or paid for until it is completed.

use crate::{
    Gateway,
    checksums::{self, with_checksum},
    conditions::timestamp,
    headers,
    intake::{Intake, Taken},
    listings::{Spelling, page_len},
    now,
    uploads::{self, Description, Upload, Uploads, if_there},
};
use s3s::{S3Error, S3Request, S3Result, dto::*, s3_error};
use std::io;
use tacet_sdk::buckets::{Listed, Query, page_of};
use tokio::task::spawn_blocking;

pub const MAX_PARTS: i32 = 10_000;

fn no_upload() -> S3Error {
    s3_error!(NoSuchUpload, "this upload has ended, or was begun with another home folder")
}

impl Gateway {
    pub(crate) async fn on_disk<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Uploads) -> io::Result<T> + Send + 'static,
    ) -> S3Result<T> {
        let uploads = self.uploads.clone();
        let outcome = spawn_blocking(move || work(&uploads)).await;
        outcome.map_err(io::Error::from).flatten().map_err(|error| self.no_room(error))
    }

    pub(crate) async fn upload(&self, bucket: &str, key: &str, id: &str) -> S3Result<Upload> {
        let id = id.to_owned();
        match self.on_disk(move |uploads| uploads.open(&id)).await? {
            Some(upload)
                if upload.description.bucket == bucket && upload.description.key == key =>
            {
                Ok(upload)
            }
            _ => Err(self.open(bucket).await.err().unwrap_or_else(no_upload)),
        }
    }

    pub(crate) async fn create_upload(
        &self,
        S3Request { input, headers, .. }: S3Request<CreateMultipartUploadInput>,
    ) -> S3Result<CreateMultipartUploadOutput> {
        self.open(&input.bucket).await?;
        let with_type = |algorithm| {
            checksums::is_composite(algorithm, input.checksum_type.as_ref())
                .map(|it| (algorithm, it))
        };
        let checksum = checksums::chosen(&headers)?.map(with_type).transpose()?;
        let (bucket, key, headers) =
            (input.bucket.clone(), input.key.clone(), headers::keep(&headers)?);
        let description = Description { bucket, key, time: now(), headers, checksum };
        Ok(CreateMultipartUploadOutput {
            upload_id: Some(self.on_disk(|uploads| uploads.create(description)).await?.id),
            bucket: Some(input.bucket),
            key: Some(input.key),
            checksum_algorithm: checksum.map(|it| checksums::name_of(it.0)),
            checksum_type: checksum.map(|it| checksums::type_of(it.1)),
            ..Default::default()
        })
    }

    pub(crate) async fn upload_part(
        &self,
        request: S3Request<UploadPartInput>,
    ) -> S3Result<UploadPartOutput> {
        let S3Request { input, headers, trailing_headers, .. } = request;
        let upload = self.upload(&input.bucket, &input.key, &input.upload_id).await?;
        let intake =
            Intake::of_request(input.body, input.content_length, &headers, trailing_headers)?;
        let part = self.keep_part(upload, input.part_number, intake).await?;
        let output = UploadPartOutput { e_tag: part.etag(), ..Default::default() };
        Ok(with_checksum!(output, checksums::shown(part.checksum.as_ref(), 0)))
    }

    pub(crate) async fn keep_part(
        &self,
        upload: Upload,
        number: i32,
        mut intake: Intake,
    ) -> S3Result<uploads::Part> {
        if !(1..=MAX_PARTS).contains(&number) {
            return Err(s3_error!(InvalidArgument, "a part's number is 1 to {MAX_PARTS}"));
        } else if let Some((own, _)) = upload.description.checksum
            && *intake.algorithm.get_or_insert(own) != own
        {
            return Err(s3_error!(
                InvalidRequest,
                "this upload was begun with another kind of checksum"
            ));
        }
        let file = if_there(upload.scratch())
            .map_err(|error| self.no_room(error))?
            .ok_or_else(no_upload)?;
        let (Taken { size, md5, checksum }, file) = intake.write(self, file).await?;
        let part = uploads::Part { number, size, md5, checksum, time: now() };
        self.on_disk(move |_| if_there(upload.keep(file, &part).map(|()| part)))
            .await?
            .ok_or_else(no_upload)
    }

    pub(crate) async fn abort_upload(&self, input: AbortMultipartUploadInput) -> S3Result<()> {
        let _turn = self.endings.turn(&input.upload_id).await;
        let upload = self.upload(&input.bucket, &input.key, &input.upload_id).await?;
        self.on_disk(move |_| upload.remove()).await
    }

    pub(crate) async fn list_parts(&self, input: ListPartsInput) -> S3Result<ListPartsOutput> {
        let upload = self.upload(&input.bucket, &input.key, &input.upload_id).await?;
        let (checksum, limit) = (upload.description.checksum, page_len(input.max_parts)?);
        let mut parts = self.on_disk(move |_| upload.parts()).await?;
        parts.retain(|part| Some(part.number) > input.part_number_marker);
        let is_truncated = Some(parts.len() > limit);
        parts.truncate(limit);
        let describe = |part: &uploads::Part| {
            let (e_tag, last_modified) = (part.etag(), timestamp(part.time));
            let (part_number, size) = (Some(part.number), Some(part.size.cast_signed()));
            let described = Part { e_tag, last_modified, part_number, size, ..Default::default() };
            with_checksum!(described, checksums::shown(part.checksum.as_ref(), 0))
        };
        Ok(ListPartsOutput {
            bucket: Some(input.bucket),
            key: Some(input.key),
            upload_id: Some(input.upload_id),
            checksum_algorithm: checksum.map(|it| checksums::name_of(it.0)),
            checksum_type: checksum.map(|it| checksums::type_of(it.1)),
            is_truncated,
            max_parts: limit.try_into().ok(),
            part_number_marker: input.part_number_marker,
            next_part_number_marker: parts.last().map(|part| part.number),
            parts: Some(parts.iter().map(describe).collect()),
            owner: self.owner(),
            storage_class: Some(StorageClass::from_static(StorageClass::STANDARD)),
            ..Default::default()
        })
    }

    pub(crate) async fn list_uploads(
        &self,
        input: ListMultipartUploadsInput,
    ) -> S3Result<ListMultipartUploadsOutput> {
        self.open(&input.bucket).await?;
        let (bucket, spelling) =
            (input.bucket.clone(), Spelling::of(input.encoding_type.as_ref())?);
        let mut all = self.on_disk(move |uploads| uploads.list(&bucket)).await?;
        let [prefix, delimiter, mut after, after_id] =
            [input.prefix, input.delimiter, input.key_marker, input.upload_id_marker]
                .map(Option::unwrap_or_default);
        let key_marker = Some(spelling.spell(&after));
        // A page can end among the uploads of one key.
        if !after_id.is_empty() {
            all.retain(|it| (&it.description.key, &it.id) > (&after, &after_id));
            after.clear();
        }
        let query = Query { prefix, delimiter, after, limit: page_len(input.max_uploads)? };
        let Listed { items, prefixes, next } =
            page_of(&all, |it| it.description.key.as_str().into(), &query);
        let last = items.last().filter(|it| Some(&it.description.key) == next.as_ref());
        let describe = |upload: &&Upload| MultipartUpload {
            key: Some(spelling.spell(&upload.description.key)),
            upload_id: Some(upload.id.clone()),
            initiated: timestamp(upload.description.time),
            initiator: self
                .owner()
                .map(|Owner { display_name, id }| Initiator { display_name, id }),
            owner: self.owner(),
            storage_class: Some(StorageClass::from_static(StorageClass::STANDARD)),
            ..Default::default()
        };
        Ok(ListMultipartUploadsOutput {
            bucket: Some(input.bucket),
            prefix: spelling.unless_empty(&query.prefix),
            delimiter: spelling.unless_empty(&query.delimiter),
            encoding_type: input.encoding_type,
            key_marker,
            upload_id_marker: Some(after_id),
            max_uploads: query.limit.try_into().ok(),
            is_truncated: Some(next.is_some()),
            next_upload_id_marker: last.map(|upload| upload.id.clone()),
            next_key_marker: next.map(|key| spelling.spell(&key)),
            common_prefixes: spelling.prefixes(&prefixes),
            uploads: Some(items.iter().map(describe).collect()),
            request_charged: None,
        })
    }
}
