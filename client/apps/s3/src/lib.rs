//! The gateway of `tacet s3`. `s3s` checks signatures and speaks S3's XML, `tacet-buckets` stores and reads,
//! and what S3's requests mean is here.
//!
//! This crate is internal.

mod access;
mod attributes;
mod buckets;
mod checksums;
mod completion;
mod conditions;
mod copies;
mod downloads;
mod failure;
mod headers;
mod intake;
mod ledger;
mod listings;
mod log;
mod metrics;
mod multipart;
mod objects;
mod service;
mod upkeep;
mod uploads;

pub use access::Credentials;
pub use upkeep::Policy;

use hyper::{body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use ledger::Ledger;
use log::Log;
use metrics::Metrics;
use s3s::{
    HttpResponse, S3Result,
    auth::SimpleAuth,
    service::{S3Service, S3ServiceBuilder},
};
use std::{convert::Infallible, path::PathBuf, sync::Arc};
use tacet_sdk::{
    Client, Error, Keys, PutOptions, Way,
    buckets::{Bucket, BucketName, Buckets},
};
use tokio::net::TcpListener;
use uploads::Uploads;

/// How many threads its runtime should have for blocking work, none of which waits for a client. The
/// allocator keeps some of what each has freed, so one for each request would take gigabytes.
pub const BLOCKING_THREADS: usize = 4;

/// How a gateway is set up.
pub struct Settings {
    /// The home folder.
    pub home: PathBuf,
    /// The pool and term of a new bucket.
    pub terms: PutOptions,
    /// How objects are read.
    pub way: Option<Way>,
    /// What it does unasked.
    pub policy: Policy,
}

/// One account's gateway.
pub struct Gateway {
    client: Client,
    keys: Keys,
    home: PathBuf,
    policy: Policy,
    buckets: Buckets,
    uploads: Uploads,
    endings: completion::Endings,
    ledger: Ledger,
    metrics: Metrics,
    log: Log,
}

impl Gateway {
    /// The one for `keys`' account.
    pub fn new(client: Client, keys: Keys, settings: Settings) -> Result<Self, Error> {
        let Settings { home, terms, way, policy } = settings;
        let own = home.join("s3-v1").join(format!(
            "{}-{}",
            hex::encode(&client.genesis()[..8]),
            keys.address()
        ));
        let unwritable = |error| Error::io(format!("write to {own:?}"), error);
        let (uploads, ledger) =
            (Uploads::new(&own).map_err(unwritable)?, Ledger::new(&own).map_err(unwritable)?);
        let (buckets, (endings, metrics, log)) =
            (client.buckets(&keys, terms, way)?, Default::default());
        Ok(Self { client, keys, home, policy, buckets, uploads, endings, ledger, metrics, log })
    }

    /// Answers those who sign with `credentials`, and looks after the account, until the process ends.
    pub async fn serve(self, listener: TcpListener, credentials: Credentials) -> Infallible {
        let gateway = Arc::new(self);
        tokio::spawn(gateway.clone().keep_up());
        let mut s3 = S3ServiceBuilder::new(service::Service(gateway.clone()));
        s3.set_auth(SimpleAuth::from_single(credentials.access_key, credentials.secret_key));
        s3.set_access(access::Access);
        s3.set_host(access::Hosts);
        let (s3, mut http) = (s3.build(), http1::Builder::new());
        // With a timer, hyper closes a connection that sends no request for 30 s.
        http.timer(TokioTimer::new()).max_headers(headers::MAX_COUNT);
        loop {
            let socket = TokioIo::new(tacet_common::http::accept(&listener).await);
            let (gateway, s3) = (gateway.clone(), s3.clone());
            let service = service_fn(move |request| gateway.clone().respond(s3.clone(), request));
            tokio::spawn(http.serve_connection(socket, service));
        }
    }

    async fn respond(
        self: Arc<Self>,
        s3: S3Service,
        request: hyper::Request<Incoming>,
    ) -> Result<HttpResponse, Box<dyn std::error::Error + Send + Sync>> {
        if metrics::is_scrape(&request) {
            return self.scrape();
        }
        let mut response = match access::refuse_form(&request) {
            Ok(()) => s3.call(request.map(Into::into)).await?,
            Err(refusal) => refusal.to_http_response()?,
        };
        attributes::unquote(&mut response);
        self.metrics.count(response.status());
        Ok(failure::with_request_id(response))
    }

    fn bucket(&self, name: &str) -> S3Result<Arc<Bucket>> {
        Ok(self.buckets.get(BucketName::new(name).or(Err(s3s::s3_error!(InvalidBucketName)))?))
    }
}

/// Now, in Unix seconds.
fn now() -> i64 {
    time::OffsetDateTime::from(std::time::SystemTime::now()).unix_timestamp()
}
