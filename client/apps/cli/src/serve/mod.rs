//! The HTTP API and the page of `tacet serve`. `client/apps/web/openapi.json` describes the routes.

mod content;
mod extract;
mod failure;
mod files;
mod gateway;
mod guard;
mod history;
mod network;
mod page;
mod pins;
mod range;
mod sending;
mod upload;

pub use guard::Token;
pub use pins::{PinRequests, Service, Upstream};

use axum::{
    Router,
    http::StatusCode,
    middleware::{from_fn, from_fn_with_state},
    routing::{get, post},
};
use failure::Failure;
use hyper::server::conn::http1;
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use serde_json::Value;
use std::{convert::Infallible, path::PathBuf, sync::Arc, time::Duration};
use tacet_sdk::{Client, Keys};
use tokio::net::TcpListener;

/// How long to wait for sockets to close when there are too many.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

pub struct App {
    client: Client,
    keys: Keys,
    home: PathBuf,
    last_ranged: content::LastRanged,
    pins: Service,
    recent_pins: gateway::Recent,
}

impl App {
    pub fn new(client: Client, keys: Keys, home: PathBuf, pins: Service) -> Arc<Self> {
        let (last_ranged, recent_pins) = Default::default();
        Arc::new(Self { client, keys, home, last_ranged, pins, recent_pins })
    }
}

type Shared = axum::extract::State<Arc<App>>;
type Reply<T = Value> = Result<axum::Json<T>, Failure>;

pub async fn run(app: Arc<App>, listener: TcpListener, token: Token) -> Infallible {
    tokio::spawn(pins::work(app.clone()));
    listen(listener, router(app, token)).await
}

fn router(app: Arc<App>, token: Token) -> Router {
    let no_route = |status, code| {
        Failure::new(status, code, "this is not in the API\n/openapi.json lists its routes.")
    };
    Router::new()
        .route("/v1/status", get(network::status))
        .route("/v1/pools", get(network::pools))
        .route("/v1/miners", get(network::miners))
        .route("/v1/files", get(files::list))
        .route("/v1/files/{*name}", get(content::get).put(files::put).delete(files::delete))
        .route("/v1/renewals/{*name}", post(files::renew))
        .route("/v1/log/{*name}", get(history::log))
        .route("/v1/links/{*name}", get(history::link))
        .route("/v1/diff", get(history::diff))
        .route("/v1/cars", post(pins::upload))
        .route_layer(from_fn_with_state(token.clone(), guard::require_token))
        .merge(pins::router(token))
        .route("/ipfs/{*path}", get(gateway::get).layer(from_fn(guard::refuse_other_sites)))
        .merge(page::router())
        .fallback(async move || no_route(StatusCode::NOT_FOUND, "no_route"))
        .method_not_allowed_fallback(async move || {
            no_route(StatusCode::METHOD_NOT_ALLOWED, "no_route")
        })
        .layer(from_fn(guard::keep_to_own_origin))
        .with_state(app)
}

async fn listen(listener: TcpListener, router: Router) -> Infallible {
    loop {
        let Ok((socket, _)) = listener.accept().await else {
            tokio::time::sleep(ACCEPT_PAUSE).await;
            continue;
        };
        let service = TowerToHyperService::new(router.clone());
        // With a timer, hyper closes a connection that sends no request for 30 s.
        let mut server = http1::Builder::new();
        tokio::spawn(
            server.timer(TokioTimer::new()).serve_connection(TokioIo::new(socket), service),
        );
    }
}

fn random_hex() -> Result<String, tacet_sdk::Error> {
    let mut bytes = [0; 16];
    let failed = |error: getrandom::Error| std::io::Error::other(error.to_string());
    getrandom::fill(&mut bytes)
        .map_err(|error| tacet_sdk::Error::io("get randomness", failed(error)))?;
    Ok(hex::encode(bytes))
}
