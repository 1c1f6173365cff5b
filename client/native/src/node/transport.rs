//! Opening a WebSocket by a route. The RPC library would resolve names, and follow redirects, around a proxy.

use super::prompt::Prompt;
use hyper_rustls::ConfigBuilderExt;
use rustls::{ClientConfig, pki_types::ServerName};
use std::{io, sync::Arc, time::Duration};
use subxt::{
    ext::jsonrpsee::{
        client_transport::ws::{Url, WsTransportClientBuilder},
        core::client::Client,
    },
    rpcs::RpcClient,
};
use tacet_wire::Route;
use tokio::{
    io::{AsyncRead, AsyncWrite},
    time::timeout,
};
use tokio_rustls::TlsConnector;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// A request on it fails once it has gone unanswered for `patience`.
pub async fn dial(url: &Url, route: &Route, patience: Duration) -> io::Result<RpcClient> {
    let host = url.host_str().unwrap_or_default();
    let open = async {
        let stream = route.connect(host, url.port_or_known_default().unwrap_or_default()).await?;
        let stream = Prompt::new(stream)?;
        if url.scheme() == "ws" {
            return handshake(url, stream, patience).await;
        }
        let name = ServerName::try_from(host.trim_matches(['[', ']']).to_owned())
            .map_err(io::Error::other)?;
        handshake(url, tls()?.connect(name, stream).await?, patience).await
    };
    let opened = timeout(route.patience(CONNECT_TIMEOUT), open).await;
    opened.map_err(|_| io::Error::other("it did not answer in time"))?
}

async fn handshake(
    url: &Url,
    stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
    patience: Duration,
) -> io::Result<RpcClient> {
    let opened = WsTransportClientBuilder::default().build_with_stream(url.clone(), stream).await;
    let (sender, receiver) = opened.map_err(io::Error::other)?;
    Ok(RpcClient::new(
        Client::builder().request_timeout(patience).build_with_tokio(sender, receiver),
    ))
}

/// Each connection has its own, so that no resumed session links two.
#[allow(deprecated, reason = "ring has no post-quantum key exchange")]
fn tls() -> io::Result<TlsConnector> {
    let config =
        ClientConfig::builder_with_provider(rustls::crypto::ring::default_provider().into());
    let config = config.with_safe_default_protocol_versions().map_err(io::Error::other)?;
    Ok(Arc::new(config.with_native_roots()?.with_no_client_auth()).into())
}
