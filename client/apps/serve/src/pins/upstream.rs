//! The trustless gateway that the user has named. It is the only address that a pin request can
//! make this process dial, so redirects are not followed.

use crate::upload::Upload;
use axum::{
    body::{Body, Bytes},
    http::{Request, StatusCode, Uri, header},
};
use http_body_util::Empty;
use hyper_rustls::HttpsConnectorBuilder;
use hyper_util::{client::legacy::Client, rt::TokioExecutor};
use std::{io, str::FromStr, sync::Arc, time::Duration};
use tacet_sdk::{Cid, Error, Source};

/// How long a gateway may look for a root.
const TIMEOUT: Duration = Duration::from_secs(120);

/// A gateway's address, with no slash at the end.
#[derive(Clone)]
pub struct Upstream(String);

impl FromStr for Upstream {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let base = tacet_text::tidy(text).trim_end_matches('/').trim_end_matches("/ipfs");
        let is_web =
            |uri: &Uri| matches!(uri.scheme_str(), Some("http" | "https")) && uri.query().is_none();
        let is_usable = base.parse().is_ok_and(|uri| is_web(&uri));
        is_usable
            .then(|| Self(base.into()))
            .ok_or("a gateway is an address such as http://127.0.0.1:8080")
    }
}

impl Upstream {
    /// Starts to fetch all that is below `cid`. None of it has been checked.
    pub(crate) async fn car_of(&self, cid: &Cid) -> Result<Source, Error> {
        let failed = |error| Error::io(format!("fetch {cid} from the gateway {}", self.0), error);
        let reply = tokio::time::timeout(TIMEOUT, self.fetch(cid)).await;
        Ok(Source::stream(Upload::new(reply.map_err(io::Error::from).flatten().map_err(failed)?)?))
    }

    async fn fetch(&self, cid: &Cid) -> io::Result<Body> {
        let request = Request::get(format!("{}/ipfs/{cid}?format=car&dag-scope=all", self.0));
        let request = request.header(header::ACCEPT, "application/vnd.ipld.car; version=1");
        let request = request.body(Empty::<Bytes>::new()).map_err(io::Error::other)?;
        let connector = self.tls()?.https_or_http().enable_http1().build();
        let reply = Client::builder(TokioExecutor::new()).build(connector).request(request).await;
        let reply = reply.map_err(|error| io::Error::other(causes(&error)))?;
        match reply.status() {
            StatusCode::OK => Ok(Body::new(reply.into_body())),
            status if status.is_redirection() => {
                Err(io::Error::other("it redirects, and redirects are not followed"))
            }
            status => Err(io::Error::other(format!("it answered {status}"))),
        }
    }

    #[allow(deprecated, reason = "ring has no post-quantum key exchange, and pins are public")]
    fn tls(&self) -> io::Result<HttpsConnectorBuilder<hyper_rustls::builderstates::WantsSchemes>> {
        let (builder, provider) =
            (HttpsConnectorBuilder::new(), Arc::new(rustls::crypto::ring::default_provider()));
        if !self.0.to_ascii_lowercase().starts_with("http:") {
            return builder.with_provider_and_native_roots(provider);
        }
        // Plain HTTP must work on a machine that has no certificates.
        let config = rustls::ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions();
        let config = config
            .map_err(io::Error::other)?
            .with_root_certificates(rustls::RootCertStore::empty());
        Ok(builder.with_tls_config(config.with_no_client_auth()))
    }
}

fn causes(error: &(dyn std::error::Error + 'static)) -> String {
    let chain = std::iter::successors(Some(error), |error| error.source());
    chain.map(ToString::to_string).collect::<Vec<_>>().join(": ")
}
