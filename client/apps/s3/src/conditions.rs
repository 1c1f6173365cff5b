//! What a request says must hold of an object, and S3's times and ETags.

use hyper::{HeaderMap, header};
use s3s::{
    S3Error, S3Result,
    dto::{ETag, ETagCondition, Timestamp},
    s3_error,
};
use tacet_sdk::buckets::{Condition, Metadata, Object};
use time::OffsetDateTime;

/// The conditions of a read, or of a copy's source.
pub struct Preconditions<'a> {
    pub if_match: &'a Option<ETagCondition>,
    pub if_none_match: &'a Option<ETagCondition>,
    pub if_modified_since: &'a Option<Timestamp>,
    pub if_unmodified_since: &'a Option<Timestamp>,
}

impl Preconditions<'_> {
    /// Whether the client lacks the object as it is. A condition on its ETag overrules one on its time, as
    /// RFC 9110 has it.
    pub fn is_news(&self, object: &Object, metadata: &Metadata) -> S3Result<bool> {
        let matches = |condition: &ETagCondition| {
            condition.as_etag().is_none_or(|it| metadata.is_named_in(it.value()))
        };
        let modified = object.modified();
        let is_after = |time: &Timestamp| modified > seconds(time);
        let is_unchanged = self.if_unmodified_since.as_ref().is_none_or(|time| !is_after(time));
        if !self.if_match.as_ref().map_or(is_unchanged, matches) {
            return Err(unmet());
        }
        let is_newer = self.if_modified_since.as_ref().is_none_or(is_after);
        Ok(self.if_none_match.as_ref().map_or(is_newer, |it| !matches(it)))
    }
}

pub fn unmet() -> S3Error {
    s3_error!(PreconditionFailed, "the object is not as the request's condition says")
}

/// The condition of a write. It is taken from the headers, since `s3s` does not parse a copy's.
pub fn of_write(headers: &HeaderMap) -> Condition {
    let etag = |name| {
        let all = Vec::from_iter(
            headers.get_all(name).iter().map(|it| String::from_utf8_lossy(it.as_bytes())),
        );
        (!all.is_empty()).then(|| all.join(","))
    };
    Condition {
        if_match: etag(header::IF_MATCH),
        if_none_match: etag(header::IF_NONE_MATCH),
        ..Condition::default()
    }
}

pub fn etag(metadata: &Metadata) -> Option<ETag> {
    Some(ETag::Strong(metadata.etag()))
}

pub fn seconds(time: &Timestamp) -> i64 {
    OffsetDateTime::from(time.clone()).unix_timestamp()
}

/// A file's time may be beyond what S3 can write.
pub fn timestamp(seconds: i64) -> Option<Timestamp> {
    Some(
        OffsetDateTime::from_unix_timestamp(seconds.max(0))
            .unwrap_or(OffsetDateTime::UNIX_EPOCH)
            .into(),
    )
}
