//! Keeps other sites, other users of this machine, and stored content away from the account.

use crate::Failure;
use axum::{
    extract::{Request, State},
    http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header},
    middleware::Next,
    response::{IntoResponse, Response},
};
use std::sync::Arc;
use tacet_common::http::{LOOPBACK_NAMES, host_name};

const MIN_TOKEN_LEN: usize = 16;

/// These keep a stored file from running as a page. A response may set its own instead.
const DEFAULT_HEADERS: [(&str, &str); 5] = [
    ("content-security-policy", "sandbox; default-src 'none'; frame-ancestors 'none'"),
    ("x-content-type-options", "nosniff"),
    ("cross-origin-resource-policy", "same-origin"),
    ("referrer-policy", "no-referrer"),
    ("cache-control", "no-store"),
];

/// A bearer token. It is never a cookie, which browsers would send to every local port.
#[derive(Clone)]
pub struct Token(Arc<str>);

impl Token {
    /// Refuses one that is short enough to guess, or that a header or a URL cannot carry.
    pub fn new(typed: &str) -> Result<Self, &'static str> {
        let text = tacet_text::tidy(typed);
        let is_plain = text.bytes().all(|c| c.is_ascii_alphanumeric() || b"-._~+/=".contains(&c));
        (is_plain && text.len() >= MIN_TOKEN_LEN).then(|| Self(text.into())).ok_or(
            "a token has 16 or more letters, digits and -._~+/=; leave it out for a random one",
        )
    }

    /// A new one of 128 bits.
    pub fn random() -> Result<Self, tacet_sdk::Error> {
        Ok(Self(crate::random_hex()?.into()))
    }

    /// Its text.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    fn is_in(&self, headers: &HeaderMap) -> bool {
        let bearer =
            header_text(headers, header::AUTHORIZATION).and_then(|value| value.split_once(' '));
        // Timing must not reveal the token, and BLAKE3's hashes compare in constant time.
        let hash = |token: &str| blake3::hash(token.trim().as_bytes());
        bearer.is_some_and(|(scheme, token)| {
            scheme.eq_ignore_ascii_case("bearer") && hash(token) == hash(&self.0)
        })
    }
}

pub async fn require_token(State(token): State<Token>, request: Request, next: Next) -> Response {
    if token.is_in(request.headers()) {
        return next.run(request).await;
    }
    let message = "the token is missing or wrong\n\
                   Send `Authorization: Bearer TOKEN`, with the one that `tacet serve` printed.";
    let failure = Failure::new(StatusCode::UNAUTHORIZED, "unauthorized", message);
    ([(header::WWW_AUTHENTICATE, "Bearer")], failure).into_response()
}

pub async fn keep_to_own_origin(request: Request, next: Next) -> Response {
    let mut response = if is_own_origin(request.headers()) {
        next.run(request).await
    } else {
        foreign().into_response()
    };
    for (name, value) in DEFAULT_HEADERS {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}

/// Guards a route that needs no token. Another site's `<img>` sends no `Origin`, and could learn
/// what is pinned by timing the reply.
pub async fn refuse_other_sites(request: Request, next: Next) -> Response {
    match request.headers().get("sec-fetch-site") {
        Some(site) if site != "same-origin" && site != "none" => foreign().into_response(),
        _ => next.run(request).await,
    }
}

fn foreign() -> Failure {
    let message = "this request names another host, or comes from another site\n\
                   Use the address that `tacet serve` printed.";
    Failure::new(StatusCode::FORBIDDEN, "forbidden", message)
}

/// Stops DNS rebinding: a site that points its name at this machine still sends that name as `Host`.
fn is_own_origin(headers: &HeaderMap) -> bool {
    let host = header_text(headers, header::HOST).unwrap_or_default().to_ascii_lowercase();
    let own = format!("http://{host}");
    LOOPBACK_NAMES.contains(&host_name(&host).as_str())
        && headers.get_all(header::ORIGIN).iter().all(|origin| *origin == own)
}

pub fn header_text(headers: &HeaderMap, name: HeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}
