//! The IPFS Pinning Service API, and the upload of CARs for it.

mod filter;
mod requests;
mod upstream;
mod worker;

pub use requests::PinRequests;
pub use upstream::Upstream;
pub use worker::work;

use crate::{
    App, Failure, Reply, Shared,
    extract::{NoParams, Params},
    guard::{self, header_text},
    spending::{Spender, Spent},
    upload::Upload,
};
use axum::{
    Json, Router,
    body::{Body, to_bytes},
    extract::Path,
    http::{HeaderMap, StatusCode, header},
    middleware::{from_fn_with_state, map_response},
    response::{IntoResponse, Response},
    routing::get,
};
use filter::Filter;
use requests::{PinObject, Request, State};
use serde_json::{Value, json};
use std::{collections::HashMap, sync::Arc};
use tacet_common::json;
use tacet_sdk::{Pin, Source};

/// The longest pin object.
const MAX_BODY_LEN: usize = 64 << 10;

pub fn router(token: guard::Token) -> Router<Arc<App>> {
    Router::new()
        .route("/pins", get(list).post(add))
        .route("/pins/{id}", get(show).post(replace).delete(remove))
        .route_layer(from_fn_with_state(token, guard::require_token))
        .layer(map_response(reshape_failure))
}

/// Rewrites a failure in the shape that the Pinning Service API specifies.
async fn reshape_failure(mut response: Response) -> Response {
    let Some(failure) = response.extensions_mut().remove::<Failure>() else { return response };
    let error = json!({ "reason": failure.code.to_uppercase(), "details": failure.message });
    response.headers_mut().remove(header::CONTENT_LENGTH);
    (response.into_parts().0, Json(json!({ "error": error }))).into_response()
}

/// Pins each root of the body, and returns once that is finalized.
pub async fn upload(app: Shared, params: Params, body: Body) -> Spent {
    let (car, spender) = (Source::stream(Upload::new(body)?), Spender::new(&app, params)?);
    let _turn = app.uploads.turn().await?;
    let pinning =
        spender.client.import_car(&app.account()?.keys, car, None, app.settings.pin_options).await;
    app.account()?.pin_requests.retry_waiting();
    spender
        .reply(pinning.map(|it| (StatusCode::CREATED, json::pins(&it.pins, it.unreachable))))
        .await
}

async fn list(app: Shared, params: Params, headers: HeaderMap) -> Reply {
    let (filter, mut all) = (Filter::new(params)?, app.pin_statuses().await?);
    all.retain(|one| filter.admits(&one.request, one.status));
    let shown = all.iter().rev().take(filter.limit).map(|one| one.json(&app, &headers));
    Ok(Json(json!({ "count": all.len(), "results": shown.collect::<Value>() })))
}

async fn show(app: Shared, _: NoParams, Path(id): Path<String>, headers: HeaderMap) -> Reply {
    Ok(Json(app.pin_status(&id).await?.json(&app, &headers)))
}

async fn add(
    app: Shared,
    _: NoParams,
    headers: HeaderMap,
    body: Body,
) -> Result<Response, Failure> {
    let request = app.account()?.pin_requests.add(pin_object(body).await?, None)?;
    Ok(accepted(&app, request, &headers))
}

async fn replace(
    app: Shared,
    _: NoParams,
    Path(id): Path<String>,
    headers: HeaderMap,
    body: Body,
) -> Result<Response, Failure> {
    let pin = pin_object(body).await?;
    app.pin_status(&id).await?;
    Ok(accepted(&app, app.account()?.pin_requests.add(pin, Some(&id))?, &headers))
}

async fn remove(app: Shared, _: NoParams, Path(id): Path<String>) -> Result<StatusCode, Failure> {
    app.pin_status(&id).await?;
    app.account()?.pin_requests.change(&id, |_| Some(State::Removed))?;
    Ok(StatusCode::ACCEPTED)
}

async fn pin_object(body: Body) -> Result<PinObject, Failure> {
    let too_long = |_| {
        let message = format!("a pin object has {MAX_BODY_LEN} bytes at most\nShorten its meta.");
        Failure::new(StatusCode::PAYLOAD_TOO_LARGE, "too_large", message)
    };
    PinObject::parse(&to_bytes(body, MAX_BODY_LEN).await.map_err(too_long)?).map_err(|cause| {
        Failure::bad_request(format!(
            "this is not a pin object: {cause}\nSend {{\"cid\": \"bafy...\"}}."
        ))
    })
}

fn accepted(app: &App, request: Request, headers: &HeaderMap) -> Response {
    (StatusCode::ACCEPTED, Json(PinStatus::new(request, None).json(app, headers))).into_response()
}

/// A request, and what has become of it.
struct PinStatus {
    request: Request,
    status: &'static str,
    info: Value,
}

impl PinStatus {
    /// Whether it is pinned is taken from the chain, and not from the request's saved state.
    fn new(request: Request, on_chain: Option<&Pin>) -> Self {
        let details = |text: &str| json!({ "status_details": text });
        let (status, info) = match (&request.state, on_chain) {
            (State::Pinning, _) => ("pinning", json!({})),
            (_, Some(pin)) => ("pinned", json!({ "dag_size": pin.size.to_string() })),
            (State::Waiting, _) => {
                ("queued", details("It waits for its blocks: POST a CAR to /v1/cars."))
            }
            (State::Failed(cause), _) => ("failed", details(cause)),
            (State::Pinned, _) => ("failed", details("It was removed, or its term ran out.")),
            _ => {
                ("queued", request.retry.as_ref().map_or(json!({}), |retry| details(&retry.cause)))
            }
        };
        Self { request, status, info }
    }

    fn json(&self, app: &App, headers: &HeaderMap) -> Value {
        let Request { id, pin, created, .. } = &self.request;
        let created = chrono::DateTime::from_timestamp_millis(*created).unwrap_or_default();
        json!({
            "requestid": id, "status": self.status, "pin": pin, "info": self.info,
            "created": created.to_rfc3339_opts(chrono::SecondsFormat::Millis, true),
            "delegates": [delegate(app, headers)],
        })
    }
}

/// This server's gateway. Clients insist on a peer id, though nothing here speaks libp2p.
fn delegate(app: &App, headers: &HeaderMap) -> String {
    let port =
        header_text(headers, header::HOST).and_then(|host| host.rsplit_once(':')?.1.parse().ok());
    let hash = blake3::hash(
        app.keys().map(|keys| keys.address().to_string()).unwrap_or_default().as_bytes(),
    );
    let peer = bs58::encode([&[0x12, 0x20], &hash.as_bytes()[..]].concat()).into_string();
    format!("/ip4/127.0.0.1/tcp/{}/http/p2p/{peer}", port.unwrap_or(80u16))
}

impl App {
    /// Every live request, the oldest first. One is made for each pin that has none.
    async fn pin_statuses(&self) -> Result<Vec<PinStatus>, Failure> {
        // The requests are read before the chain. Otherwise a pin that completes in between would
        // be reported as removed.
        let mut requests = self.account()?.pin_requests.all();
        let on_chain = self.client.pins(&self.account()?.keys).await?;
        let adopted = self.account()?.pin_requests.adopt(&on_chain, &requests)?;
        requests.extend(adopted);
        requests.retain(|request| request.state.is_live());
        requests.sort_by_key(|request| request.created);
        let on_chain: HashMap<_, _> = on_chain.iter().map(|pin| (pin.cid, pin)).collect();
        let with_status = |request: Request| {
            let pin = on_chain.get(&request.pin.root()).copied();
            PinStatus::new(request, pin)
        };
        Ok(requests.into_iter().map(with_status).collect())
    }

    async fn pin_status(&self, id: &str) -> Result<PinStatus, Failure> {
        let found = self.pin_statuses().await?.into_iter().find(|one| one.request.id == id);
        found.ok_or_else(|| {
            Failure::not_found("there is no such pin request\nGET /pins lists them.")
        })
    }
}
