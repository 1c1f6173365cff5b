//! The web server of `tacet site`. What it answers is up to `tacet-browse`, and whom it answers is here.
//!
//! This crate is internal.

use futures::{future::join, stream};
use http_body_util::StreamBody;
use hyper::{
    HeaderMap,
    body::{Body as HttpBody, Bytes, Frame},
    header::{self, HeaderName, HeaderValue},
    server::conn::http1,
    service::service_fn,
};
use hyper_util::rt::{TokioIo, TokioTimer};
use std::{cell::Cell, convert::Infallible, rc::Rc};
use tacet_common::http::{LOOPBACK_NAMES, accept, host_name};
use tacet_sdk::site::{self, Body, Failure, Pace, Request, Response, Site};
use tokio::{net::TcpListener, task::LocalSet};

/// The ports that sites take by default. They lie below those that the system hands out.
const PORTS: std::ops::Range<u16> = 20_000..30_000;

/// One site's server.
pub struct Server {
    site: Site,
    /// The host that only this site has.
    own_host: String,
    /// Whether a browser has been told to forget what an earlier server on this port had it keep.
    has_cleared: Cell<bool>,
}

impl Server {
    /// The one for `site`.
    pub fn new(site: Site) -> Self {
        // Browsers take any such name to mean this machine, and ask no DNS server.
        let own_host = format!("{}.localhost", hex::encode(&site.status().identity.0[..16]));
        Self { site, own_host, has_cleared: false.into() }
    }

    /// The host under which its cookies and storage are apart from every other site's.
    pub fn own_host(&self) -> &str {
        &self.own_host
    }

    /// The port that it likes best. It is the same each time, so bookmarks last.
    pub fn usual_port(&self) -> u16 {
        let [.., high, low] = self.site.status().identity.0;
        PORTS.start + u16::from_be_bytes([high, low]) % (PORTS.end - PORTS.start)
    }

    /// Answers requests until the process ends.
    pub async fn serve(self, listener: TcpListener, pace: Pace) -> Infallible {
        let (server, mut http) = (Rc::new(self), http1::Builder::new());
        // With a timer, hyper closes a connection that sends no request for 30 s.
        http.timer(TokioTimer::new());
        let accepting = async {
            loop {
                let (socket, server) = (accept(&listener).await, server.clone());
                let service = service_fn(move |request| {
                    let server = server.clone();
                    async move { to_http(server.respond(&request).await) }
                });
                tokio::task::spawn_local(http.serve_connection(TokioIo::new(socket), service));
            }
        };
        let (never, _): (_, Infallible) =
            LocalSet::new().run_until(join(site::run(&server.site, pace), accepting)).await;
        never
    }

    async fn respond<B>(&self, request: &hyper::Request<B>) -> Response {
        let (site, text) = (&self.site, |name| text_of(request.headers(), name));
        let path = request.uri().path_and_query().map_or("/", |it| it.as_str());
        // A site that points its name at this machine still sends that name.
        let host = host_name(&text(header::HOST).unwrap_or_default());
        if host != self.own_host && !LOOPBACK_NAMES.contains(&host.as_str()) {
            let cause = "This request names another host. Use the address that tacet site printed.";
            return site.refuse(403, cause, None);
        }
        // Another site could tell which pages have been read by timing them, or have some read.
        let from = text(HeaderName::from_static("sec-fetch-site"));
        if from.is_some_and(|from| from != "same-origin" && from != "none") {
            let (cause, here) = ("Another site has asked for this page.", format!("/.{path}"));
            return site.refuse(403, cause, Some((&here, "Open it")));
        }
        // One would go on answering in this server's place, with no policy.
        if request.headers().contains_key("service-worker") {
            return site.refuse(403, "A site cannot install a service worker.", None);
        }

        let asked = Request {
            method: request.method().to_string(),
            path: path.into(),
            destination: text(HeaderName::from_static("sec-fetch-dest")),
            range: text(header::RANGE),
            if_range: text(header::IF_RANGE),
            if_none_match: text(header::IF_NONE_MATCH),
        };
        let mut response = site.respond(&asked).await;
        let is_page = asked.destination.as_deref() == Some("document");
        if is_page && host != self.own_host && !self.has_cleared.replace(true) {
            response.headers.push(("clear-site-data", "\"storage\"".into()));
        }
        // At any other host, a later server on this port would be given these bytes for its own.
        if host == self.own_host && site.status().public && is_lasting(&asked, &response) {
            response.headers.retain(|&(name, _)| name != "cache-control");
            response.headers.push(("cache-control", "private, max-age=3600".into()));
        }
        response
    }
}

/// Whether a browser may use a response for a while without asking again, which saves a fifth of a page's
/// time. Site generators put a hash in the names of files that never change, and fonts hardly do.
fn is_lasting(request: &Request, response: &Response) -> bool {
    let is_hash = |word: &str| {
        let has = |kind: fn(&u8) -> bool| word.bytes().filter(kind).count();
        word.len() >= 8
            && has(u8::is_ascii_hexdigit) == word.len()
            && (1..word.len()).contains(&has(u8::is_ascii_digit))
    };
    let name = request.path.split('?').next().and_then(|path| path.rsplit('/').next());
    [200, 304].contains(&response.status)
        && match request.destination.as_deref() {
            Some("font") => true,
            Some("script" | "style" | "image") => {
                name.is_some_and(|it| it.split(['-', '.']).any(is_hash))
            }
            _ => false,
        }
}

fn text_of(headers: &HeaderMap, name: HeaderName) -> Option<String> {
    headers.get(name).map(|value| String::from_utf8_lossy(value.as_bytes()).into())
}

/// A body that fails falls short of its stated length, and its connection is closed.
fn to_http(
    Response { status, headers, body }: Response,
) -> hyper::http::Result<hyper::Response<impl HttpBody<Data = Bytes, Error = Failure>>> {
    let next = async |mut body: Body| Some((body.next().await?.map(Frame::data), body));
    let mut response = hyper::Response::builder().status(status);
    for (name, value) in headers {
        response = response.header(name, HeaderValue::try_from(value)?);
    }
    response.body(StreamBody::new(stream::unfold(body, next)))
}
