//! `GetObjectAttributes`, by which SDKs read the checksums of an object's parts.

use crate::{
    Gateway,
    checksums::{self, with_checksum},
    conditions::{etag, timestamp},
    listings::page_len,
};
use s3s::{HttpResponse, S3Response, S3Result, dto::*};
use tacet_sdk::buckets::{self, Metadata};

/// Marks its answer, in which S3 writes the ETag without the quotes that `s3s` gives it everywhere.
#[derive(Clone)]
struct BareETag;

pub fn answer(output: GetObjectAttributesOutput) -> S3Response<GetObjectAttributesOutput> {
    let mut response = S3Response::new(output);
    response.extensions.insert(BareETag);
    response
}

/// Takes those quotes out of a response that is so marked.
pub fn unquote(response: &mut HttpResponse) {
    if let Some(xml) = response.extensions().get::<BareETag>().and(response.body().bytes()) {
        let xml = String::from_utf8_lossy(&xml).replace("<ETag>\"", "<ETag>");
        *response.body_mut() = xml.replace("\"</ETag>", "</ETag>").into();
    }
}

impl Gateway {
    pub(crate) async fn object_attributes(
        &self,
        input: GetObjectAttributesInput,
    ) -> S3Result<GetObjectAttributesOutput> {
        let (_, object) = self.object(&input.bucket, &input.key).await?;
        let (metadata, limit) = (object.metadata(), page_len(input.max_parts)?);
        let is_asked = |name| {
            input
                .object_attributes
                .iter()
                .flat_map(|it| it.as_str().split(','))
                .any(|it| it.trim() == name)
        };
        let has_parts = is_asked("ObjectParts") && !metadata.parts.is_empty();
        Ok(GetObjectAttributesOutput {
            checksum: (is_asked("Checksum") && metadata.checksum.is_some())
                .then(|| checksums::of_object(&metadata)),
            e_tag: etag(&metadata).filter(|_| is_asked("ETag")),
            last_modified: timestamp(object.modified()),
            object_parts: has_parts
                .then(|| parts(&metadata, input.part_number_marker.unwrap_or(0), limit)),
            object_size: is_asked("ObjectSize").then(|| object.size().cast_signed()),
            storage_class: is_asked("StorageClass")
                .then(|| StorageClass::from_static(StorageClass::STANDARD)),
            ..Default::default()
        })
    }
}

fn parts(metadata: &Metadata, after: i32, limit: usize) -> GetObjectAttributesParts {
    let describe = |(number, part): (i32, &buckets::Part)| {
        let (part_number, size) = (Some(number), Some(part.size.cast_signed()));
        with_checksum!(
            ObjectPart { part_number, size, ..Default::default() },
            checksums::of_part(metadata, part)
        )
    };
    let mut rest = (1..).zip(&metadata.parts).skip_while(|&(number, _)| number <= after);
    let parts = Vec::from_iter(rest.by_ref().take(limit).map(describe));
    GetObjectAttributesParts {
        is_truncated: Some(rest.next().is_some()),
        max_parts: limit.try_into().ok(),
        part_number_marker: Some(after),
        next_part_number_marker: parts.last().and_then(|part| part.part_number),
        total_parts_count: metadata.parts.len().try_into().ok(),
        parts: Some(parts),
    }
}
