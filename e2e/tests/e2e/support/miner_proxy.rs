//! Stands where a development miner's endpoint points, with that miner's well-known key. It sees
//! what the miner sees once TLS is undone, and can make the miner lie or stall.

use super::{ASYNC, Chain, User};
use bytes::Bytes;
use codec::{Decode, Encode};
use http_body_util::{BodyExt, Full};
use hyper::{Method, Request, Response, body::Incoming, service::service_fn};
use hyper_util::rt::TokioIo;
use parking_lot::Mutex;
use std::{sync::Arc, time::Duration};
use tacet_core::{Hash, Miner, MinerId, api};
use tacet_keys::Identity;
use tacet_wire::{AuditRequest, Refusal, RowsRequest, Shape, answer_statement, tls};
use tokio::net::{TcpListener, TcpStream};

const OPERATORS: [&str; 5] = ["//Ferdie", "//Bob", "//Charlie", "//Dave", "//Eve"];
const SIGNATURE_LEN: usize = 64;

/// One request as the miner got it.
#[derive(Clone, Debug)]
pub struct Exchange {
    /// The method, path and headers.
    pub head: String,
    pub body: Bytes,
}

impl Exchange {
    /// The shape and roots of a request for pages, and its queries.
    pub fn pages(&self) -> Option<(Shape, Vec<Hash>, Bytes)> {
        let rest = &mut self.head.starts_with("POST /v2/pages").then_some(&self.body[..])?;
        let (shape, count) = <(Shape, u8)>::decode(rest).ok()?;
        let roots = (0..count).map(|_| Hash::decode(rest).unwrap()).collect();
        Some((shape, roots, self.body.slice_ref(rest)))
    }
}

/// How the miner misbehaves. It signs its wrong answers, unless the signature is what it spoils.
#[derive(Clone, Debug, Default)]
pub enum Tamper {
    #[default]
    Honest,
    /// Changes the queries before the scan.
    Queries(fn(&mut Vec<u8>)),
    /// Changes the queries for a collection's rows.
    Rows(fn(&mut Vec<u8>)),
    /// Changes answers, shelves and records on their way out.
    Replies(fn(&mut Vec<u8>)),
    /// Answers from an earlier state of the shelf.
    Root(Hash),
    /// Changes its first answer, and is honest from then on.
    FirstReply(fn(&mut Vec<u8>)),
    /// Knows no pages, as in the first release.
    NoPages,
    /// Holds requests for pages until it is told to behave otherwise, and then has lost their shelves.
    Forget,
    /// Flips the last bit of each encrypted reply.
    Envelopes,
    /// Answers challenges from a skip list that lacks its last update.
    StaleList,
    /// Answers each challenge with the proof that it gave last.
    Replay,
    /// Flips a bit in the next proof, and in every tenth after it.
    EveryTenthProof,
    /// Marks each proof as of the next format.
    LaterProof,
    /// Holds each proof back for this long.
    Delay(Duration),
    Signature,
    Stall,
    /// Breaks the connection once it has heard a request.
    HangUp,
}

#[derive(Clone)]
pub struct MinerProxy(Arc<State>);

struct State {
    miner: Miner,
    genesis: Hash,
    tamper: Mutex<Tamper>,
    heard: Mutex<Vec<Exchange>>,
    /// How many proofs it has given in its present manner, and the last.
    proofs: Mutex<(usize, Vec<u8>)>,
}

type Failure = Box<dyn std::error::Error + Send + Sync>;

impl MinerProxy {
    pub fn before(url: &str, miner: u32) -> Self {
        let chain = Chain::at(url);
        let (tamper, heard, proofs) = Default::default();
        let state = Arc::new(State {
            miner: chain.view(api::miners(MinerId(miner))).remove(0),
            genesis: chain.genesis(),
            tamper,
            heard,
            proofs,
        });
        // The miner would take 127.0.0.1 for an old address of its own, and announce its real one again.
        // A name will not do either: a client that takes a second to resolve it dials the miner itself.
        let listener = ASYNC.block_on(TcpListener::bind("127.0.0.2:0")).unwrap();
        let endpoint = listener.local_addr().unwrap().to_string();
        ASYNC.spawn(serve(listener, state.clone()));
        let extra = format!("//Operator//{miner}");
        let operator = User::new(url, Some(OPERATORS.get(miner as usize).unwrap_or(&&extra[..])));
        operator.json(["miner", "update", &miner.to_string(), "--endpoint", &endpoint]);
        Self(state)
    }

    pub fn behave(&self, tamper: Tamper) {
        (*self.0.tamper.lock(), self.0.proofs.lock().0) = (tamper, 0);
    }

    /// The requests since the last call.
    pub fn take(&self) -> Vec<Exchange> {
        std::mem::take(&mut self.0.heard.lock())
    }
}

async fn serve(listener: TcpListener, state: Arc<State>) {
    let acceptor = tls::acceptor(Identity::development(state.miner.id).seed()).unwrap();
    while let Ok((client, _)) = listener.accept().await {
        let (accept, state) = (acceptor.accept(client), state.clone());
        tokio::spawn(async move {
            let service = service_fn(move |request| relay(request, state.clone()));
            let server = hyper::server::conn::http1::Builder::new();
            Ok::<_, Failure>(server.serve_connection(TokioIo::new(accept.await?), service).await?)
        });
    }
}

fn refuse(refusal: Refusal) -> Result<Response<Full<Bytes>>, Failure> {
    Ok(Response::builder().status(refusal.status()).body(Full::new(refusal.encode().into()))?)
}

async fn relay(
    request: Request<Incoming>,
    state: Arc<State>,
) -> Result<Response<Full<Bytes>>, Failure> {
    let (mut head, body) = request.into_parts();
    let body = body.collect().await?.to_bytes();
    let line = format!("{} {} {:?}", head.method, head.uri, head.headers);
    // Other miners' checks are not noted, because they have nothing to do with the reader.
    let exchange = Exchange { head: line, body: body.clone() };
    let pages = exchange.pages();
    if head.uri.path() != "/v1/checks" {
        state.heard.lock().push(exchange);
    }

    let tamper = state.tamper.lock().clone();
    let root = head.uri.path().strip_prefix("/v1/shelves/").map(|rest| rest[..64].to_owned());
    let is_query = root.is_some() && head.method == Method::POST;
    let is_audit = ["/v1/audits", "/v1/matrix"].contains(&head.uri.path());
    let mut forwarded = body.to_vec();
    match (&tamper, &pages) {
        (Tamper::NoPages, Some(_)) => return refuse(Refusal::Unsupported),
        (Tamper::Forget, Some(_)) => {
            while matches!(*state.tamper.lock(), Tamper::Forget) {
                tokio::time::sleep(Duration::from_millis(50)).await;
            }
            return refuse(Refusal::UnknownRoot);
        }
        (Tamper::Queries(change), Some((shape, roots, queries))) => {
            let mut queries = queries.to_vec();
            change(&mut queries);
            forwarded = shape.request(roots, &queries);
        }
        (Tamper::Root(old), Some((shape, _, queries))) => {
            forwarded = shape.request(&[*old], queries)
        }
        (Tamper::FirstReply(_), Some(_)) => *state.tamper.lock() = Tamper::Honest,
        _ => {}
    }
    match &tamper {
        Tamper::HangUp => return Err("it hangs up".into()),
        Tamper::Stall => std::future::pending().await,
        Tamper::Rows(change) if head.uri.path() == "/v1/rows" => {
            let mut request = RowsRequest::decode(&mut &body[..])?;
            change(&mut request.queries);
            forwarded = request.encode();
        }
        Tamper::Delay(time) if is_audit => tokio::time::sleep(*time).await,
        Tamper::StaleList if is_audit => {
            let mut request = AuditRequest::decode(&mut &body[..])?;
            request.subjects[0].updates.pop();
            forwarded = request.encode();
            head.headers.remove("content-length");
        }
        _ => {}
    }

    let miner = TcpStream::connect(state.miner.endpoint.as_ref().unwrap().as_str()).await?;
    let miner = TokioIo::new(tls::secure(miner, state.miner.key).await?);
    let (mut sender, connection) = hyper::client::conn::http1::handshake(miner).await?;
    tokio::spawn(connection);
    let reply =
        sender.send_request(Request::from_parts(head, Full::new(Bytes::from(forwarded)))).await?;
    let status = reply.status();
    let mut reply = reply.into_body().collect().await?.to_bytes().to_vec();

    if let (Tamper::Envelopes, Some(last)) = (&tamper, reply.last_mut()) {
        *last ^= 1;
    }
    if is_audit && status.is_success() {
        let (count, last) = &mut *state.proofs.lock();
        *count += 1;
        let middle = reply.len() / 2;
        match tamper {
            Tamper::Replay => reply.clone_from(last),
            Tamper::LaterProof => reply[size_of::<u32>()] += 1,
            Tamper::EveryTenthProof if *count % 10 == 1 => reply[middle] ^= 1,
            _ => last.clone_from(&reply),
        }
    }
    if let (Tamper::Replies(change) | Tamper::FirstReply(change), Some(_)) = (&tamper, &pages) {
        change(&mut reply);
    }
    if let Some(root) = root.filter(|_| status.is_success()) {
        let mut payload = reply.split_off(if is_query { SIGNATURE_LEN } else { 0 });
        if let Tamper::Replies(change) = tamper {
            change(&mut payload);
        }
        if is_query {
            let statement =
                answer_statement(hex::decode(root)?.try_into().unwrap(), &body, &payload);
            reply = Identity::development(state.miner.id).sign(&statement, &state.genesis).into();
            reply[0] ^= u8::from(matches!(tamper, Tamper::Signature));
        }
        reply.extend(payload);
    }
    Ok(Response::builder().status(status).body(Full::new(reply.into()))?)
}
