//! Pin requests, each in a file of the home folder. Losing them loses names and meta, and no pin.

use crate::{Failure, StartError};
use axum::http::StatusCode;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use std::{
    collections::{BTreeMap, HashSet},
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
    time::{SystemTime, UNIX_EPOCH},
};
use tacet_sdk::{Cid, Error, Pin, as_v1, make_private_folder, parse_cid};
use tokio::{sync::Notify, time::Instant};

const MAX_REQUESTS: usize = 100_000;

// The Pinning Service API sets these three limits.
const MAX_NAME_CHARS: usize = 255;
const MAX_ORIGINS: usize = 20;
const MAX_META: usize = 1000;

/// What a client asks to have pinned. Its origins are kept, and never dialled.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct PinObject {
    pub cid: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    #[serde(default, deserialize_with = "or_empty", skip_serializing_if = "Vec::is_empty")]
    origins: Vec<String>,
    #[serde(default, deserialize_with = "or_empty", skip_serializing_if = "BTreeMap::is_empty")]
    pub meta: BTreeMap<String, String>,
}

fn or_empty<'a, D: serde::Deserializer<'a>, T: Default + Deserialize<'a>>(
    from: D,
) -> Result<T, D::Error> {
    Ok(Option::deserialize(from)?.unwrap_or_default())
}

impl PinObject {
    pub fn parse(json: &[u8]) -> Result<Self, String> {
        let json = json.strip_prefix("\u{feff}".as_bytes()).unwrap_or(json);
        let mut pin: Self = serde_json::from_slice(json).map_err(|error| error.to_string())?;
        let cid = parse_cid(&pin.cid).map_err(|error| error.to_string())?.to_string();
        // The API allows no more, but kubo sends all of its addresses.
        pin.origins.truncate(MAX_ORIGINS);
        if pin.name.as_ref().is_some_and(|name| name.chars().count() > MAX_NAME_CHARS) {
            Err(format!("a name has {MAX_NAME_CHARS} characters at most"))
        } else if pin.meta.len() > MAX_META {
            Err(format!("it has {MAX_META} entries of meta at most"))
        } else {
            Ok(Self { cid, ..pin })
        }
    }

    /// Its CID as the client gave it. `parse` has checked it.
    pub fn given(&self) -> Cid {
        self.cid.parse().unwrap_or_default()
    }

    /// Its CID in version 1, by which pins are listed.
    pub fn root(&self) -> Cid {
        as_v1(&self.given())
    }
}

/// A field that a later release has added is refused, since the next save would drop it.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Request {
    pub id: String,
    /// In Unix milliseconds. No two have the same, since lists are paged by it.
    pub created: i64,
    pub pin: PinObject,
    pub state: State,
    /// Set while it is queued after a fault that may pass.
    #[serde(skip)]
    pub retry: Option<Retry>,
}

#[derive(Clone)]
pub struct Retry {
    /// How many tries have failed.
    pub failures: u32,
    pub not_before: Instant,
    pub cause: String,
}

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    Queued,
    Pinning,
    /// No pin has its blocks and there is no gateway, so it waits for a CAR.
    Waiting,
    Pinned,
    Failed(String),
    /// Its content stays until the request with this id is done, which may need the blocks.
    Replaced(String),
    Removed,
}

impl State {
    pub fn is_live(&self) -> bool {
        !matches!(self, Self::Replaced(_) | Self::Removed)
    }
}

type Requests = BTreeMap<i64, Request>;

pub struct PinRequests {
    folder: PathBuf,
    requests: Mutex<Requests>,
    pub changed: Notify,
    /// Two servers would each carry out every request, and undo each other's changes.
    _lock: fs::File,
}

impl PinRequests {
    /// Requests that were pinning or waiting are queued again.
    pub fn open(folder: PathBuf) -> Result<Self, StartError> {
        let unusable = |error| unwritable(&folder, error);
        make_private_folder(&folder).map_err(unusable)?;
        let lock = fs::File::create(folder.join("lock")).map_err(unusable)?;
        lock.try_lock().map_err(|error| match error {
            fs::TryLockError::WouldBlock => StartError::AlreadyServed,
            fs::TryLockError::Error(error) => unusable(error).into(),
        })?;
        let mut requests = Requests::new();
        for entry in fs::read_dir(&folder).map_err(unusable)? {
            let path = entry.map_err(unusable)?.path();
            if path.extension().is_some_and(|extension| extension == "json") {
                let read = fs::read(&path).and_then(|bytes| Ok(serde_json::from_slice(&bytes)?));
                let mut request: Request =
                    read.map_err(|error| StartError::PinRequest(path, error))?;
                if matches!(request.state, State::Pinning | State::Waiting) {
                    request.state = State::Queued;
                }
                request.created = first_free(&requests, request.created);
                requests.insert(request.created, request);
            }
        }
        Ok(Self { folder, requests: requests.into(), changed: Notify::new(), _lock: lock })
    }

    /// The oldest first.
    pub fn all(&self) -> Vec<Request> {
        self.requests.lock().values().cloned().collect()
    }

    /// Queues a request, in place of the one with the id `old`.
    pub fn add(&self, pin: PinObject, old: Option<&str>) -> Result<Request, Failure> {
        let mut requests = self.requests.lock();
        if requests.len() >= MAX_REQUESTS {
            let message = format!("there are {MAX_REQUESTS} pin requests, the most\nDelete some.");
            return Err(Failure::new(StatusCode::INSUFFICIENT_STORAGE, "no_room", message));
        }
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_millis();
        let created = first_free(&requests, now.try_into().unwrap_or(0));
        let request =
            Request { id: crate::random_hex()?, created, pin, state: State::Queued, retry: None };
        self.save(&mut requests, request.clone())?;
        let is_old = |one: &&Request| {
            old.is_some_and(|old| one.id == old || one.state == State::Replaced(old.into()))
        };
        for one in requests.values().filter(is_old).cloned().collect::<Vec<_>>() {
            self.save(
                &mut requests,
                Request { state: State::Replaced(request.id.clone()), ..one },
            )?;
        }
        Ok(request)
    }

    /// Makes a request for each pin that has none now, and had none in `earlier`.
    pub fn adopt(&self, pins: &[Pin], earlier: &[Request]) -> Result<Vec<Request>, Error> {
        let (mut requests, mut adopted) = (self.requests.lock(), Vec::new());
        let known: HashSet<_> =
            requests.values().chain(earlier).map(|one| one.pin.root()).collect();
        for pin in pins.iter().filter(|pin| !known.contains(&pin.cid)) {
            let created =
                first_free(&requests, pin.time.saturating_mul(1000).try_into().unwrap_or(0));
            let id = pin.cid.to_string();
            let pin = PinObject { cid: id.clone(), ..PinObject::default() };
            let request = Request { id, created, pin, state: State::Pinned, retry: None };
            self.save(&mut requests, request.clone())?;
            adopted.push(request);
        }
        Ok(adopted)
    }

    /// Sets a request's state to what `next` returns for the present one, unless that is `None`.
    pub fn change(
        &self,
        id: &str,
        next: impl FnOnce(&State) -> Option<State>,
    ) -> Result<(), Error> {
        let mut requests = self.requests.lock();
        let Some(request) = requests.values().find(|one| one.id == id).cloned() else {
            return Ok(());
        };
        next(&request.state)
            .map_or(Ok(()), |state| self.save(&mut requests, Request { state, ..request }))
    }

    /// Keeps a queued request from being tried for a while.
    pub fn postpone(&self, request: &Request, retry: Retry) {
        self.requests.lock().entry(request.created).and_modify(|it| it.retry = Some(retry));
    }

    /// Queues the waiting requests again, since an upload may have brought their blocks.
    pub fn retry_waiting(&self) {
        for request in self.requests.lock().values_mut().filter(|one| one.state == State::Waiting) {
            request.state = State::Queued;
        }
        self.changed.notify_one();
    }

    pub fn forget(&self, request: &Request) -> Result<(), Error> {
        match fs::remove_file(self.path(request)) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                return Err(unwritable(&self.folder, error));
            }
            _ => self.requests.lock().remove(&request.created),
        };
        Ok(())
    }

    fn save(&self, requests: &mut Requests, request: Request) -> Result<(), Error> {
        let write = || -> io::Result<()> {
            make_private_folder(&self.folder)?;
            let mut file = tempfile::NamedTempFile::new_in(&self.folder)?;
            file.write_all(&serde_json::to_vec(&request)?)?;
            file.as_file().sync_all()?;
            Ok(file.persist(self.path(&request)).map(drop)?)
        };
        write().map_err(|error| unwritable(&self.folder, error))?;
        requests.insert(request.created, request);
        self.changed.notify_one();
        Ok(())
    }

    fn path(&self, request: &Request) -> PathBuf {
        self.folder.join(format!("{}.json", blake3::hash(request.id.as_bytes())))
    }
}

fn unwritable(folder: &Path, error: io::Error) -> Error {
    Error::io(format!("keep pin requests in {folder:?}"), error)
}

fn first_free(requests: &Requests, from: i64) -> i64 {
    (from..=i64::MAX).find(|time| !requests.contains_key(time)).unwrap_or(from)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_requests_have_one_server_at_a_time() {
        let dir = tempfile::tempdir().unwrap();
        let first = PinRequests::open(dir.path().into()).unwrap();
        assert!(matches!(PinRequests::open(dir.path().into()), Err(StartError::AlreadyServed)));
        drop(first);
        assert!(PinRequests::open(dir.path().into()).is_ok());
    }

    #[test]
    fn a_newer_request_or_an_unreadable_folder_stops_the_server() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("one.json");
        let open = |rest: &str| {
            let request = format!(r#"{{"id":"a","created":1,"pin":{{"cid":"bafkqaaa"}},{rest}}}"#);
            fs::write(&path, request).unwrap();
            PinRequests::open(dir.path().into()).map(|requests| requests.all().len())
        };
        assert_eq!(open(r#""state":"pinned""#).unwrap(), 1);
        for newer in [r#""state":"paused""#, r#""state":"pinned","priority":1"#] {
            assert!(open(newer).unwrap_err().to_string().contains("Upgrade tacet"));
        }
        assert!(PinRequests::open(path).is_err());
    }

    #[test]
    fn the_request_after_the_hundred_thousandth_finds_no_room() {
        use axum::response::IntoResponse;
        let dir = tempfile::tempdir().unwrap();
        let all = PinRequests::open(dir.path().into()).unwrap();
        let (pin, state) = (PinObject::default, || State::Pinned);
        let old = |created| {
            (created, Request { id: "".into(), created, pin: pin(), state: state(), retry: None })
        };
        all.requests.lock().extend((1..100_000).map(old));
        let add = || all.add(pin(), None).err().map(|failure| failure.into_response().status());
        assert_eq!([add(), add()], [None, Some(StatusCode::INSUFFICIENT_STORAGE)]);
    }
}
