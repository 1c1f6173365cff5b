//! Changes that outlive their requests, and are made once however often they are asked for.
//!
//! A request with an `Idempotency-Key` is carried out apart from its connection. The same key later gets
//! the same outcome.

use crate::{
    Failure, Reply, Shared,
    extract::{Named, NoParams},
    guard::header_text,
};
use axum::{
    Json,
    body::{Body, Bytes, to_bytes},
    extract::Request,
    http::{HeaderName, StatusCode},
    middleware::Next,
    response::{IntoResponse, Response},
};
use http_body_util::BodyExt;
use hyper::body::Frame;
use parking_lot::Mutex;
use percent_encoding::percent_decode_str;
use serde_json::{Value, json};
use std::{collections::VecDeque, sync::Arc};
use tokio::sync::{Semaphore, oneshot, watch};

const KEY: HeaderName = HeaderName::from_static("idempotency-key");
const LABEL: HeaderName = HeaderName::from_static("tacet-label");

/// The others wait for as long as it takes. It leaves room for uploads that have no key.
const AT_A_TIME: usize = 12;

const MAX_KEY_LEN: usize = 128;
const MAX_LABEL_LEN: usize = 4096;

/// How many are remembered. The oldest that has ended makes way.
const MAX_JOBS: usize = 4096;

/// The status and JSON of a reply.
type Outcome = (StatusCode, Value);

/// What has been asked for with a key.
pub struct Work {
    /// The oldest first.
    jobs: Mutex<VecDeque<Job>>,
    turns: Semaphore,
}

impl Default for Work {
    fn default() -> Self {
        Self { jobs: Mutex::default(), turns: Semaphore::new(AT_A_TIME) }
    }
}

#[derive(Clone)]
struct Job {
    key: String,
    /// Its method and URI.
    request: String,
    label: String,
    /// Of as much of its body as has been read.
    body: Arc<Mutex<blake3::Hasher>>,
    outcome: watch::Receiver<Option<Outcome>>,
}

impl Job {
    fn of(request: &Request, outcome: watch::Receiver<Option<Outcome>>) -> Result<Self, Failure> {
        let header = |name| header_text(request.headers(), name).unwrap_or_default();
        let (key, label) = (header(KEY).trim_matches('"'), header(LABEL));
        if !(1..=MAX_KEY_LEN).contains(&key.len()) || label.len() > MAX_LABEL_LEN {
            return Err(Failure::bad_request(format!(
                "an Idempotency-Key has 1 to {MAX_KEY_LEN} ASCII characters, and a Tacet-Label at most {MAX_LABEL_LEN}"
            )));
        }
        let label = percent_decode_str(label).decode_utf8_lossy().into();
        let request = format!("{} {}", request.method(), request.uri());
        Ok(Self { key: key.into(), request, label, body: Arc::default(), outcome })
    }

    /// Whether the server was too busy to begin it.
    fn was_turned_away(&self) -> bool {
        self.outcome.borrow().as_ref().is_some_and(|(_, reply)| reply["error"]["code"] == "busy")
    }

    fn is_running(&self) -> bool {
        self.outcome.borrow().is_none()
    }

    /// A reply's records are left out, since a large file has thousands.
    fn json(&self) -> Value {
        let outcome = self.outcome.borrow();
        let (state, reply) = match &*outcome {
            None => ("running", &Value::Null),
            Some((status, reply)) => (if status.is_success() { "done" } else { "failed" }, reply),
        };
        json!({
            "key": self.key, "request": self.request, "label": self.label, "state": state,
            "error": reply["error"], "version": reply["version"], "unchanged": reply["unchanged"],
            "cost": reply["cost"], "warnings": reply.get("warnings").unwrap_or(&json!([])),
        })
    }

    async fn until_ended(&mut self) -> Outcome {
        let outcome = self.outcome.wait_for(Option::is_some).await.ok().and_then(|it| it.clone());
        outcome.unwrap_or_else(broken)
    }

    /// Refuses another body, which would be taken for stored. Only a change that has ended has read all its own.
    async fn check_repeat(&mut self, mut body: Body) -> Result<(), Failure> {
        let mut hasher = blake3::Hasher::new();
        while let Some(frame) = body.frame().await {
            let frame = frame.map_err(|_| Failure::bad_request("the body was cut short"))?;
            hasher.update(frame.data_ref().map_or(&[], |data| data));
        }
        let is_done = self.until_ended().await.0.is_success();
        let is_same = self.body.lock().finalize() == hasher.finalize();
        if is_done && !is_same { Err(reused()) } else { Ok(()) }
    }
}

fn reused() -> Failure {
    Failure::bad_request("this Idempotency-Key was given with another request\nMake a new one.")
}

impl Work {
    /// Adds `job`, unless an earlier one has its key.
    fn admit(&self, job: &Job) -> Result<Option<Job>, Failure> {
        let mut all = self.jobs.lock();
        all.retain(|it| it.key != job.key || !it.was_turned_away());
        if let Some(earlier) = all.iter().find(|it| it.key == job.key) {
            let is_same = earlier.request == job.request;
            return is_same.then(|| Some(earlier.clone())).ok_or_else(reused);
        }
        if all.len() >= MAX_JOBS {
            let ended = all.iter().position(|it| !it.is_running());
            all.remove(ended.ok_or_else(|| Failure::busy(MAX_JOBS, "changes"))?);
        }
        all.push_back(job.clone());
        Ok(None)
    }

    fn forget(&self, key: &[u8]) -> Option<Job> {
        let mut all = self.jobs.lock();
        let at = all.iter().position(|it| it.key.as_bytes() == key && !it.is_running())?;
        all.remove(at)
    }
}

pub async fn track(app: Shared, request: Request, next: Next) -> Result<Response, Failure> {
    if request.method().is_safe() || !request.headers().contains_key(KEY) {
        return Ok(next.run(request).await);
    }
    let prefers = header_text(request.headers(), HeaderName::from_static("prefer"));
    let is_async = prefers.is_some_and(|it| it.contains("respond-async"));
    let (settle, outcome) = watch::channel(None);
    let mut job = Job::of(&request, outcome)?;
    if let Some(earlier) = app.work.admit(&job)? {
        job = earlier;
        job.check_repeat(request.into_body()).await?;
    } else {
        // The sender is dropped with the body, once that has been read or refused.
        let (taking, taken) = oneshot::channel::<()>();
        let held = (taking, job.body.clone());
        let hash = move |frame: &Frame<Bytes>| {
            let (_taking, hasher) = &held;
            hasher.lock().update(frame.data_ref().map_or(&[], |data| data));
        };
        let request = request.map(|body| Body::new(body.inspect_frame(hash)));
        let running = tokio::spawn(async move {
            let _turn = app.work.turns.acquire().await;
            outcome_of(next.run(request).await).await
        });
        tokio::spawn(async move {
            settle.send_replace(Some(running.await.ok().flatten().unwrap_or_else(broken)));
        });
        let _ = taken.await;
    }
    Ok(match is_async {
        true => (StatusCode::ACCEPTED, Json(job.json())).into_response(),
        false => {
            let (status, json) = job.until_ended().await;
            (status, Json(json)).into_response()
        }
    })
}

async fn outcome_of(response: Response) -> Option<Outcome> {
    let status = response.status();
    let bytes = to_bytes(response.into_body(), usize::MAX).await.ok()?;
    Some((status, serde_json::from_slice(&bytes).ok()?))
}

fn broken() -> Outcome {
    let message = "the server broke off this change\nLook at the file before you try again.";
    (StatusCode::BAD_GATEWAY, json!({ "error": { "code": "outcome_unknown", "message": message } }))
}

pub async fn list(app: Shared, _: NoParams) -> Reply {
    Ok(Json(app.work.jobs.lock().iter().map(Job::json).collect()))
}

pub async fn forget(app: Shared, _: NoParams, Named(key): Named) -> Reply {
    let job = app.work.forget(key.as_bytes());
    let unknown = || Failure::not_found("no change with this key has ended\n/v1/work lists them.");
    Ok(Json(job.ok_or_else(unknown)?.json()))
}
