//! The HTTP API and the page of `tacet serve`. `web/openapi.json` describes the routes.
//!
//! This crate is internal. Programs use the HTTP API, or `tacet-sdk`.

mod archive;
mod capacity;
mod content;
mod extract;
mod failure;
mod file_body;
mod files;
mod folders;
mod framed;
mod gateway;
mod guard;
mod head;
mod history;
mod network;
mod page;
mod pins;
mod range;
mod retries;
mod spending;
mod upload;
mod work;

pub use guard::Token;
pub use pins::Upstream;

use axum::{
    Router,
    http::StatusCode,
    middleware::{from_fn, from_fn_with_state},
    routing::{delete, get, post},
};
use capacity::Capacity;
use failure::Failure;
use hyper::server::conn::http1;
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use pins::PinRequests;
use serde_json::Value;
use std::{convert::Infallible, io, path::PathBuf, sync::Arc};
use tacet_sdk::{Client, Keys, PinOptions};
use tokio::net::TcpListener;

/// Why the server cannot start.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum StartError {
    #[error("another `tacet serve` is running for this account and home folder")]
    AlreadyServed,

    #[error(
        "cannot read the pin request {0:?}: {1}\n\
         Upgrade tacet if a later release wrote it. Otherwise move it away, which loses no pin."
    )]
    PinRequest(PathBuf, #[source] io::Error),

    /// The folder of pin requests cannot be used.
    #[error(transparent)]
    Folder(#[from] tacet_sdk::Error),
}

/// What a server is started with.
pub struct Settings {
    /// The folder for pin requests and temporary files.
    pub home: PathBuf,
    /// What requests must carry.
    pub token: Token,
    /// The gateway that the blocks of pin requests are fetched from.
    pub upstream: Option<Upstream>,
    /// The pool and the term of new pins.
    pub pin_options: PinOptions,
}

struct Account {
    keys: Keys,
    pin_requests: PinRequests,
}

/// The server of one account, or of a reader who has none.
pub struct App {
    client: Client,
    account: Option<Account>,
    settings: Settings,
    work: work::Work,
    range_cache: content::RangeCache,
    dag_cache: gateway::DagCache,
    uploads: Capacity,
    reads: Capacity,
    downloads: file_body::Downloads,
}

type Shared = axum::extract::State<Arc<App>>;
type Reply<T = Value> = Result<axum::Json<T>, Failure>;

impl App {
    /// Loads and locks the account's pin requests on this chain.
    pub fn new(client: Client, keys: Option<Keys>, settings: Settings) -> Result<Self, StartError> {
        let chain = settings.home.join("pins-v1").join(hex::encode(&client.genesis()[..8]));
        let open = |keys: Keys| {
            let pin_requests = PinRequests::open(chain.join(keys.address().to_string()));
            pin_requests.map(|pin_requests| Account { keys, pin_requests })
        };
        let account = keys.map(open).transpose()?;
        let (work, range_cache, dag_cache, downloads) = Default::default();
        let [uploads, reads] = ["uploads", "reads"].map(Capacity::of);
        Ok(Self {
            client,
            account,
            settings,
            work,
            range_cache,
            dag_cache,
            uploads,
            reads,
            downloads,
        })
    }

    fn keys(&self) -> Option<&Keys> {
        self.account.as_ref().map(|account| &account.keys)
    }

    fn account(&self) -> Result<&Account, Failure> {
        let message = "this server has no account, so it only reads links and public files\n\
                       Make one with `tacet account new`, and start it again.";
        self.account
            .as_ref()
            .ok_or_else(|| Failure::new(StatusCode::FORBIDDEN, "no_account", message))
    }

    /// Answers requests, and carries out pin requests, until the process ends.
    pub async fn serve(self, listener: TcpListener) -> Infallible {
        let app = Arc::new(self);
        tokio::spawn(pins::work(app.clone()));
        let service = TowerToHyperService::new(router(app));
        let mut server = http1::Builder::new();
        // With a timer, hyper closes a connection that sends no request for 30 s.
        server.timer(TokioTimer::new());
        loop {
            let socket = TokioIo::new(tacet_common::http::accept(&listener).await);
            tokio::spawn(server.serve_connection(socket, service.clone()));
        }
    }
}

fn router(app: Arc<App>) -> Router {
    let token = app.settings.token.clone();
    let retries = from_fn_with_state(Arc::<retries::Failures>::default(), retries::absorb);
    let no_route = |status| {
        Failure::new(status, "no_route", "this is not in the API\n/openapi.json lists its routes.")
    };
    Router::new()
        .route("/v1/status", get(network::status))
        .route("/v1/pools", get(network::pools))
        .route("/v1/miners", get(network::miners))
        .route("/v1/files", get(files::list))
        .route(
            "/v1/files/{*name}",
            get(content::get).put(files::put).patch(files::patch).delete(files::delete),
        )
        .route("/v1/renewals/{*name}", post(files::renew))
        .route("/v1/log/{*name}", get(history::log))
        .route("/v1/links/{*name}", get(history::link))
        .route("/v1/diff", get(history::diff))
        .route("/v1/entries/{*name}", get(folders::entries))
        .route("/v1/crowds/{*name}", get(folders::crowd))
        .route("/v1/cars", post(pins::upload))
        .route_layer(retries.clone())
        .route_layer(from_fn_with_state(app.clone(), work::track))
        .route("/v1/work", get(work::list))
        .route("/v1/work/{*key}", delete(work::forget))
        .route_layer(from_fn_with_state(token.clone(), guard::require_token))
        .merge(pins::router(token))
        .route(
            "/ipfs/{*path}",
            get(gateway::get).route_layer(retries).layer(from_fn(guard::refuse_other_sites)),
        )
        .merge(page::router())
        .fallback(async move || no_route(StatusCode::NOT_FOUND))
        .method_not_allowed_fallback(async move || no_route(StatusCode::METHOD_NOT_ALLOWED))
        .layer(from_fn(guard::keep_to_own_origin))
        .with_state(app)
}

fn random_hex() -> Result<String, tacet_sdk::Error> {
    let mut bytes = [0; 16];
    let failed = |error: getrandom::Error| io::Error::other(error.to_string());
    getrandom::fill(&mut bytes)
        .map_err(|error| tacet_sdk::Error::io("get randomness", failed(error)))?;
    Ok(hex::encode(bytes))
}
