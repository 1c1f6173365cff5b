//! The headers that are kept with an object, and given back as they came.

use hyper::{
    HeaderMap,
    header::{self, HeaderName, HeaderValue},
};
use s3s::{S3Result, s3_error};
use tacet_common::http::parameters;
use tacet_sdk::buckets::media_type_by_name;

/// The most headers in a request.
pub const MAX_COUNT: usize = 1000;

/// The most bytes of those that are kept. S3 has 2 KiB for user metadata, and 8 for all.
const MAX_LEN: usize = 8 << 10;

const DEFAULT_TYPE: &str = "binary/octet-stream";

const KEPT: [HeaderName; 6] = [
    header::CACHE_CONTROL,
    header::CONTENT_DISPOSITION,
    header::CONTENT_ENCODING,
    header::CONTENT_LANGUAGE,
    header::CONTENT_TYPE,
    header::EXPIRES,
];

pub type Kept = Vec<(String, Vec<u8>)>;

/// Those of a request that belong to its object.
pub fn keep(headers: &HeaderMap) -> S3Result<Kept> {
    let mut kept = Kept::new();
    for (name, value) in headers {
        let value = match *name {
            header::CONTENT_ENCODING => without_chunking(value.as_bytes()),
            _ => Some(value.as_bytes().into()),
        };
        if is_kept(name) {
            kept.extend(value.map(|value| (name.to_string(), value)));
        }
    }
    if !headers.contains_key(header::CONTENT_TYPE) {
        kept.push((header::CONTENT_TYPE.to_string(), DEFAULT_TYPE.into()));
    }
    kept.sort();
    if kept.iter().map(|(name, value)| name.len() + value.len()).sum::<usize>() > MAX_LEN {
        return Err(s3_error!(MetadataTooLarge, "an object's metadata has at most 8 KiB"));
    }
    Ok(kept)
}

fn is_kept(name: &HeaderName) -> bool {
    KEPT.contains(name) || name.as_str().starts_with("x-amz-meta-")
}

/// `aws-chunked` says how the request was sent, and not how the object is encoded.
fn without_chunking(encodings: &[u8]) -> Option<Vec<u8>> {
    let own = encodings.split(|&byte| byte == b',').filter(|it| it.trim_ascii() != b"aws-chunked");
    Some(Vec::from_iter(own).join(&b',').trim_ascii().to_vec()).filter(|it| !it.is_empty())
}

/// Those of a response. A file that was put has none, and gets its type from its name.
pub fn restore(kept: &Kept, key: &str) -> HeaderMap {
    let parsed = kept.iter().filter_map(|(name, value)| {
        Some((HeaderName::try_from(name).ok()?, HeaderValue::from_bytes(value).ok()?))
    });
    let mut headers =
        HeaderMap::from_iter(parsed.filter(|(name, _)| is_kept(name)).take(MAX_COUNT));
    let guessed = media_type_by_name(key.as_bytes()).unwrap_or(DEFAULT_TYPE);
    headers.entry(header::CONTENT_TYPE).or_insert(HeaderValue::from_static(guessed));
    headers
}

/// Puts in what a request's `response-*` parameters ask for, as a presigned download's do.
pub fn override_by(query: &str, headers: &mut HeaderMap) -> S3Result<()> {
    take_from(query, "response-", headers)
}

/// Adds the headers that a presigned upload has in its query.
pub fn add_presigned(query: &str, headers: &mut HeaderMap) -> S3Result<()> {
    take_from(query, "", headers)
}

fn take_from(query: &str, prefix: &str, headers: &mut HeaderMap) -> S3Result<()> {
    for (name, value) in parameters(query).take(MAX_COUNT) {
        let name =
            name.strip_prefix(prefix.as_bytes()).and_then(|it| HeaderName::from_bytes(it).ok());
        if let Some((name, value)) = name.filter(is_kept).zip(value) {
            let invalid = |_| s3_error!(InvalidArgument, "no header can have this {prefix}{name}");
            let value = HeaderValue::from_bytes(&value).map_err(invalid)?;
            headers.insert(name, value);
        }
    }
    Ok(())
}
