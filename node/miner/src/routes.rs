//! The HTTP routes of `tacet-wire`.

use crate::{
    Miner,
    body::RequestBody,
    queue::Peer,
    server::{Server, holding},
};
use axum::{
    Router,
    body::Body,
    extract::{Path, State},
    http::HeaderMap,
    response::{IntoResponse, Response},
    routing::{get, post, put},
};
use codec::Encode;
use hex::FromHex;
use std::sync::Arc;
use tacet_core::Hash;
use tacet_wire::{ReceiptRequest, Refusal, introduction_in};

/// Returns a function that makes the router for one client's connection.
pub fn router(miner: Arc<Miner>) -> impl Fn(Peer) -> Router {
    type Reply = Result<Body, Refused>;
    let renew = async |State(server): State<Server>, headers: HeaderMap| -> Reply {
        Ok(server.renew(receipt_request(&headers)?).await?)
    };
    let upload = async |State(server): State<Server>, headers: HeaderMap, body| -> Reply {
        let mut body = RequestBody::new(body);
        let reply = server.upload(receipt_request(&headers)?, &mut body).await;
        body.drain().await;
        Ok(reply?)
    };
    let query = async |State(server): State<Server>, Path(root), body| -> Reply {
        let mut body = RequestBody::new(body);
        let reply = server.records(parse_root(root)?, &mut body).await;
        body.drain().await;
        Ok(reply?)
    };
    let pages = async |State(server): State<Server>, body| -> Reply {
        let mut body = RequestBody::new(body);
        let reply = server.pages(&mut body, None).await;
        body.drain().await;
        Ok(reply?)
    };
    let stamped = async |State(server): State<Server>, body| -> Reply {
        let mut body = RequestBody::new(body);
        let reply = server.stamped(&mut body).await;
        body.drain().await;
        Ok(reply?)
    };
    let issue = async |State(server): State<Server>, body| -> Reply {
        Ok(server.miner.issue(server.peer, &mut RequestBody::new(body)).await?.into())
    };
    let health = async |State(server): State<Server>| -> Reply {
        Ok(crate::blocking(move || server.miner.health()).await?.encode().into())
    };
    let download = async |State(server): State<Server>, Path(root)| -> Reply {
        Ok(server.download(parse_root(root)?).await?)
    };
    let tagged_record =
        async |State(server): State<Server>, Path((root, index)), headers: HeaderMap| -> Reply {
            Ok(server.tagged_record(parse_root(root)?, index, introduction_in(&headers)).await?)
        };
    let rows = async |State(server): State<Server>, body| -> Reply {
        let (answers, place) =
            server.miner.answer_rows(server.peer, &mut RequestBody::new(body)).await?;
        Ok(holding(answers, place).into())
    };
    let relayed = async |State(server): State<Server>, body| -> Reply {
        Ok(server.relayed(RequestBody::new(body)).await?)
    };
    let audit = async |State(server): State<Server>, body| -> Reply {
        Ok(server.responder.answer(server.peer, &mut RequestBody::new(body)).await?.into())
    };
    let matrix = async |State(server): State<Server>, body| -> Reply {
        Ok(server.responder.multiply(server.peer, &mut RequestBody::new(body)).await?.into())
    };
    let check = async |State(server): State<Server>, body| -> Reply {
        Ok(server.checks.answer(server.miner, &mut RequestBody::new(body)).await?.into())
    };
    let routes = Router::new()
        .route("/v1/receipts", post(renew))
        .route("/v1/records", put(upload))
        .route("/v1/shelves/{root}", get(download).post(query))
        .route("/v1/shelves/{root}/{index}", get(tagged_record))
        .route("/v1/rows", post(rows))
        .route("/v1/audits", post(audit))
        .route("/v1/matrix", post(matrix))
        .route("/v1/checks", post(check))
        .route("/v1/sealed", post(relayed))
        .route("/v2/health", get(health))
        .route("/v2/pages", post(pages))
        .route("/v2/stamped", post(stamped))
        .route("/v2/stamps", post(issue))
        .fallback(async || Refused(Refusal::Unsupported));
    let server = Server::new(miner);
    move |peer| routes.clone().with_state(server.for_peer(peer))
}

struct Refused(Refusal);

impl From<Refusal> for Refused {
    fn from(refusal: Refusal) -> Self {
        Self(refusal)
    }
}

impl IntoResponse for Refused {
    fn into_response(self) -> Response {
        (self.0.status(), self.0.encode()).into_response()
    }
}

fn receipt_request(headers: &HeaderMap) -> Result<ReceiptRequest, Refusal> {
    ReceiptRequest::from_headers(headers).ok_or(Refusal::Malformed)
}

fn parse_root(hex: String) -> Result<Hash, Refusal> {
    Hash::from_hex(hex).map_err(|_| Refusal::Malformed)
}
