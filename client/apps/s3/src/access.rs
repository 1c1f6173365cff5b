//! Who is answered, and which requests are.

use hyper::{HeaderMap, Method, header};
use s3s::{
    S3Result,
    access::{S3Access, S3AccessContext},
    host::{S3Host, VirtualHost},
    s3_error,
};
use tacet_common::http::{self, host_name};
use tacet_sdk::{Error, buckets::random_bytes};

/// A shorter secret could be guessed from one presigned URL.
const MIN_SECRET_LEN: usize = 8;

/// The beginnings of the headers that ask for what a bucket does not have. To ignore one would let a client
/// believe that an object is locked, shared or under its own key.
const UNKNOWN_HEADERS: [&str; 9] = [
    "x-amz-server-side-encryption",
    "x-amz-copy-source-server-side-encryption",
    "x-amz-object-lock-",
    "x-amz-grant-",
    "x-amz-website-redirect-location",
    "x-amz-write-offset-bytes",
    "x-amz-checksum-xxhash",
    "x-amz-checksum-sha512",
    "x-amz-checksum-md5",
];

/// Headers that may only have these values.
const FIXED_HEADERS: [(&str, &[&str]); 4] = [
    ("x-amz-acl", &["", "private", "bucket-owner-read", "bucket-owner-full-control"]),
    ("x-amz-storage-class", &["", "STANDARD"]),
    ("x-amz-bucket-object-lock-enabled", &["false", "False"]),
    ("x-amz-tagging", &[""]),
];

/// The keys that requests are signed with.
pub struct Credentials {
    /// The one that requests show.
    pub access_key: String,
    /// The one that they do not.
    pub secret_key: String,
}

impl Credentials {
    /// Those that the user has typed.
    pub fn new(access_key: &str, secret_key: &str) -> Result<Self, &'static str> {
        let [access_key, secret_key] =
            [access_key, secret_key].map(|it| tacet_text::tidy(it).to_owned());
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._".contains(&byte);
        if access_key.is_empty() || !access_key.bytes().all(is_plain) {
            return Err("an access key has letters, digits and -._ only");
        } else if secret_key.len() < MIN_SECRET_LEN {
            return Err("a secret key has 8 characters or more; `openssl rand -hex 20` makes one");
        }
        Ok(Self { access_key, secret_key })
    }

    /// New ones, as long as Amazon's.
    pub fn random() -> Result<Self, Error> {
        let (access, secret) = (random_bytes::<10>()?, random_bytes::<20>()?);
        Ok(Self { access_key: hex::encode_upper(access), secret_key: hex::encode(secret) })
    }
}

/// Refuses a request that is not signed, or that asks for what is not built.
pub struct Access;

#[async_trait::async_trait]
impl S3Access for Access {
    async fn check(&self, request: &mut S3AccessContext<'_>) -> S3Result<()> {
        if request.credentials().is_none() {
            return Err(s3_error!(
                AccessDenied,
                "sign this with the keys that `tacet s3` was given, or printed"
            ));
        }
        let (headers, query) =
            (request.headers(), parameters(request.uri().query().unwrap_or_default()));
        if let Some(name) = unsigned_header(headers, &query) {
            return Err(s3_error!(AccessDenied, "the signature does not cover the header {name}"));
        } else if query.iter().any(|(name, value)| name == "versionid" && value != "null") {
            return Err(crate::failure::no_versions());
        }
        match unknown_header(headers)
            .or_else(|| unknown_in_write(request.s3_op().name(), headers, &query))
        {
            Some(name) => Err(s3_error!(
                NotImplemented,
                "this gateway does not do what {name} asks here. Leave that out"
            )),
            None => Ok(()),
        }
    }
}

/// A query's names in small letters, each with its value.
fn parameters(query: &str) -> Vec<(String, String)> {
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let pairs = http::parameters(query);
    pairs
        .map(|(name, value)| (text(&name).to_lowercase(), text(&value.unwrap_or_default())))
        .collect()
}

/// `s3s` lets these pass. With one, a presigned upload would be a copy of any object.
fn unsigned_header<'a>(headers: &'a HeaderMap, query: &[(String, String)]) -> Option<&'a str> {
    let in_query =
        query.iter().filter(|(name, _)| name == "x-amz-signedheaders").map(|it| it.1.as_str());
    let in_header = headers.get_all(header::AUTHORIZATION).iter().filter_map(|value| {
        str::from_utf8(value.as_bytes()).ok()?.split_once("SignedHeaders=")?.1.split(',').next()
    });
    // Signature V2 has no list, and covers them all.
    let lists = Vec::from_iter(in_query.chain(in_header));
    let is_signed =
        |name: &str| lists.iter().all(|list| list.split(';').any(|it| it.trim() == name));
    let mut names = headers.keys().map(header::HeaderName::as_str);
    names.find(|name| {
        name.starts_with("x-amz-") && *name != "x-amz-content-sha256" && !is_signed(name)
    })
}

/// `s3s` takes any PUT or DELETE that it does not know for a plain one, which would lose the object.
fn unknown_in_write<'a>(
    operation: &str,
    headers: &HeaderMap,
    query: &'a [(String, String)],
) -> Option<&'a str> {
    let conditions: &[&str] = match operation {
        "PutObject" | "CopyObject" => &["if-modified-since", "if-unmodified-since"],
        "DeleteObject" | "DeleteBucket" => {
            &["if-modified-since", "if-unmodified-since", "if-none-match"]
        }
        _ => return None,
    };
    let is_plain = |name: &str| {
        ["x-amz-", "content-"].iter().any(|start| name.starts_with(start))
            || ["x-id", "versionid", "awsaccesskeyid", "signature", "expires", "cache-control"]
                .contains(&name)
    };
    let condition = conditions.iter().copied().find(|&name| headers.contains_key(name));
    condition.or(query.iter().map(|it| it.0.as_str()).find(|name| !is_plain(name)))
}

fn unknown_header(headers: &HeaderMap) -> Option<&str> {
    let is_unknown = |name: &str, value: &[u8]| {
        let is_other = |values: &[&str]| values.iter().all(|it| it.as_bytes() != value);
        UNKNOWN_HEADERS.iter().any(|start| name.starts_with(start))
            || FIXED_HEADERS.iter().any(|(fixed, values)| name == *fixed && is_other(values))
    };
    headers
        .iter()
        .find(|(name, value)| is_unknown(name.as_str(), value.as_bytes()))
        .map(|it| it.0.as_str())
}

/// `s3s` would hold all of a form's file in memory, before it asked whether forms are taken.
pub fn refuse_form<B>(request: &hyper::Request<B>) -> S3Result<()> {
    let is_form = |value: &header::HeaderValue| {
        value.as_bytes().to_ascii_lowercase().starts_with(b"multipart/form-data")
    };
    if request.method() == Method::POST
        && request.headers().get_all(header::CONTENT_TYPE).iter().any(is_form)
    {
        return Err(s3_error!(NotImplemented, "this gateway takes no forms. Use a presigned PUT"));
    }
    Ok(())
}

/// Takes `BUCKET.localhost` to name that bucket. At any other host, the path does.
pub struct Hosts;

impl S3Host for Hosts {
    fn parse_host_header<'a>(&'a self, host: &'a str) -> S3Result<VirtualHost<'a>> {
        Ok(match host_name(host).strip_suffix(".localhost") {
            Some(bucket) => VirtualHost::new("localhost").with_bucket(bucket.to_owned()),
            None => VirtualHost::new(host),
        })
    }
}
