//! Listing objects, which asks no miner.

use crate::{
    Gateway, checksums,
    conditions::{etag, timestamp},
};
use s3s::{S3Result, dto::*, s3_error};
use tacet_common::http::escape_path;
use tacet_sdk::buckets::{self, Listed, Query, blocking};

/// The most items on a page.
const MAX_PAGE_LEN: usize = 1000;

/// How keys are written in an answer. A client can ask for escapes, since XML cannot carry every character.
#[derive(Clone, Copy)]
pub struct Spelling {
    is_escaped: bool,
}

impl Spelling {
    pub fn of(encoding: Option<&EncodingType>) -> S3Result<Self> {
        match encoding.map(EncodingType::as_str) {
            None | Some(EncodingType::URL) => Ok(Self { is_escaped: encoding.is_some() }),
            Some(_) => Err(s3_error!(InvalidArgument, "the only encoding-type is url")),
        }
    }

    pub fn spell(self, key: &str) -> String {
        if self.is_escaped { escape_path(key.as_bytes()) } else { key.into() }
    }

    /// An empty one is left out.
    pub fn unless_empty(self, text: &str) -> Option<String> {
        (!text.is_empty()).then(|| self.spell(text))
    }

    pub fn prefixes(self, all: &[String]) -> Option<Vec<CommonPrefix>> {
        Some(all.iter().map(|it| CommonPrefix { prefix: Some(self.spell(it)) }).collect())
    }
}

/// How many items a page is to have.
pub fn page_len(asked: Option<i32>) -> S3Result<usize> {
    let len = asked.map_or(Ok(MAX_PAGE_LEN), usize::try_from);
    Ok(len
        .or(Err(s3_error!(InvalidArgument, "a page cannot have fewer than 0 items")))?
        .min(MAX_PAGE_LEN))
}

/// A prefix, a delimiter, and the key after which to begin.
fn query(texts: [Option<String>; 3], max_keys: Option<i32>) -> S3Result<Query> {
    let [prefix, delimiter, after] = texts.map(Option::unwrap_or_default);
    Ok(Query { prefix, delimiter, after, limit: page_len(max_keys)? })
}

impl Gateway {
    pub(crate) async fn list_objects(
        &self,
        input: ListObjectsInput,
    ) -> S3Result<ListObjectsOutput> {
        let query = query([input.prefix, input.delimiter, input.marker], input.max_keys)?;
        let spelling = Spelling::of(input.encoding_type.as_ref())?;
        let page = self.list(&input.bucket, &query, spelling, self.owner()).await?;
        Ok(ListObjectsOutput {
            name: Some(input.bucket),
            // Clients do not undo the escapes of this one.
            prefix: Some(query.prefix),
            marker: Some(spelling.spell(&query.after)),
            max_keys: input.max_keys.or(query.limit.try_into().ok()),
            is_truncated: Some(page.next.is_some()),
            common_prefixes: spelling.prefixes(&page.prefixes),
            contents: Some(page.items),
            delimiter: spelling.unless_empty(&query.delimiter),
            next_marker: page.next.map(|key| spelling.spell(&key)),
            encoding_type: input.encoding_type,
            request_charged: None,
        })
    }

    /// A token is the key that the last page ended with, in hex.
    pub(crate) async fn list_objects_v2(
        &self,
        input: ListObjectsV2Input,
    ) -> S3Result<ListObjectsV2Output> {
        let after = match input.continuation_token.as_ref().filter(|token| !token.is_empty()) {
            None => input.start_after.clone().unwrap_or_default(),
            Some(token) => {
                let key = hex::decode(token).ok().and_then(|key| String::from_utf8(key).ok());
                key.ok_or(s3_error!(InvalidArgument, "this continuation token is no listing's"))?
            }
        };
        let query = query([input.prefix, input.delimiter, Some(after)], input.max_keys)?;
        let spelling = Spelling::of(input.encoding_type.as_ref())?;
        let owner = self.owner().filter(|_| input.fetch_owner == Some(true));
        let page = self.list(&input.bucket, &query, spelling, owner).await?;
        Ok(ListObjectsV2Output {
            name: Some(input.bucket),
            prefix: Some(spelling.spell(&query.prefix)),
            max_keys: input.max_keys.or(query.limit.try_into().ok()),
            key_count: (page.items.len() + page.prefixes.len()).try_into().ok(),
            continuation_token: input.continuation_token,
            is_truncated: Some(page.next.is_some()),
            next_continuation_token: page.next.map(hex::encode),
            common_prefixes: spelling.prefixes(&page.prefixes),
            contents: Some(page.items),
            delimiter: spelling.unless_empty(&query.delimiter),
            encoding_type: input.encoding_type,
            start_after: input.start_after.map(|key| spelling.spell(&key)),
            request_charged: None,
        })
    }

    /// Each object is its own only version, as in an S3 bucket without versioning. Tools that empty a bucket
    /// ask for these.
    pub(crate) async fn list_versions(
        &self,
        input: ListObjectVersionsInput,
    ) -> S3Result<ListObjectVersionsOutput> {
        let query = query([input.prefix, input.delimiter, input.key_marker], input.max_keys)?;
        let (spelling, null) =
            (Spelling::of(input.encoding_type.as_ref())?, || Some("null".to_owned()));
        let page = self.list(&input.bucket, &query, spelling, self.owner()).await?;
        let version = |Object { key, size, e_tag, last_modified, owner, .. }| {
            let (version_id, is_latest) = (null(), Some(true));
            ObjectVersion {
                key,
                size,
                e_tag,
                last_modified,
                owner,
                version_id,
                is_latest,
                ..Default::default()
            }
        };
        Ok(ListObjectVersionsOutput {
            name: Some(input.bucket),
            prefix: Some(spelling.spell(&query.prefix)),
            key_marker: Some(spelling.spell(&query.after)),
            max_keys: query.limit.try_into().ok(),
            is_truncated: Some(page.next.is_some()),
            next_version_id_marker: page.next.as_ref().and(null()),
            next_key_marker: page.next.map(|key| spelling.spell(&key)),
            common_prefixes: spelling.prefixes(&page.prefixes),
            versions: Some(page.items.into_iter().map(version).collect()),
            delimiter: spelling.unless_empty(&query.delimiter),
            encoding_type: input.encoding_type,
            ..Default::default()
        })
    }

    async fn list(
        &self,
        bucket: &str,
        query: &Query,
        spelling: Spelling,
        owner: Option<Owner>,
    ) -> S3Result<Listed<Object>> {
        let ((_, view), query) = (self.open(bucket).await?, query.clone());
        let listing = blocking(move || {
            let Listed { items, prefixes, next } = view.list(&query);
            let items = items.iter().map(|it| describe(it, spelling, owner.clone())).collect();
            Ok(Listed { items, prefixes, next })
        });
        listing.await.map_err(|error| self.refusal(error))
    }
}

fn describe(object: &buckets::Object, spelling: Spelling, owner: Option<Owner>) -> Object {
    let metadata = object.metadata();
    let checksum = metadata.checksum.as_ref();
    Object {
        key: Some(spelling.spell(&object.key())),
        size: Some(object.size().cast_signed()),
        e_tag: etag(&metadata),
        last_modified: timestamp(object.modified()),
        checksum_algorithm: checksum.map(|it| vec![checksums::name_of(it.algorithm)]),
        checksum_type: checksum.map(|it| checksums::type_of(it.is_composite)),
        storage_class: Some(ObjectStorageClass::from_static(ObjectStorageClass::STANDARD)),
        owner,
        restore_status: None,
    }
}
