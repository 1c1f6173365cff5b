//! `object_store`, for callers that block.

use crate::Error;
use futures::TryStreamExt;
use object_store::{
    ClientConfigKey, ObjectStore, ObjectStoreExt, PutPayload, RetryConfig,
    aws::{AmazonS3Builder, AmazonS3ConfigKey},
    local::LocalFileSystem,
    path::Path as Key,
    prefix::PrefixStore,
};
use std::{
    collections::HashMap,
    env, io,
    path::Path,
    sync::{Arc, LazyLock, mpsc},
    time::Duration,
};
use tokio::{
    runtime::{Builder, Runtime},
    time::timeout,
};

/// How long a bucket may take over a request, retries included, beside the time for its bytes. An
/// uploader waits 20 s, and should hear why.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(10);

/// After this long a request is sent again, since `object_store` waits on a silent socket.
const FIRST_TRY: Duration = Duration::from_secs(4);

/// The slowest that a bucket may move an object, in bytes a second.
const SLOWEST: u64 = 256 << 10;

/// Each of these sets tells `object_store` where to get credentials. With none whole, it would ask
/// whatever answers at the address of EC2's metadata service.
const CREDENTIAL_SOURCES: [&[&str]; 5] = [
    &["AWS_ACCESS_KEY_ID"],
    &["AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_ROLE_ARN"],
    &["AWS_CONTAINER_CREDENTIALS_RELATIVE_URI"],
    &["AWS_CONTAINER_CREDENTIALS_FULL_URI", "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE"],
    &["AWS_METADATA_ENDPOINT"],
];

/// The store has its own runtime, so that a caller can block on it from any thread.
static RUNTIME: LazyLock<io::Result<Runtime>> = LazyLock::new(|| {
    Builder::new_multi_thread().worker_threads(2).thread_name("store").enable_all().build()
});

pub struct Objects {
    store: Arc<dyn ObjectStore>,
    /// The folder or the URL, for messages.
    place: String,
    is_remote: bool,
}

impl Objects {
    pub fn in_folder(dir: &Path) -> Result<Self, Error> {
        let place = dir.display().to_string();
        let store =
            LocalFileSystem::new_with_prefix(dir).map_err(|error| failure(&place, error))?;
        Ok(Self { store: Arc::new(store.with_fsync(true)), place, is_remote: false })
    }

    /// `url` is `s3://BUCKET/PREFIX`. All else comes from the `AWS_*` variables.
    #[allow(deprecated, reason = "ring has no post-quantum key exchange, and the node links it")]
    pub fn in_bucket(url: &str) -> Result<Self, Error> {
        let parts = url.strip_prefix("s3://").and_then(|rest| rest.split_once('/'));
        let parts = parts.and_then(|(bucket, prefix)| Some((bucket, Key::parse(prefix).ok()?)));
        let (bucket, prefix) = parts
            .filter(|(bucket, _)| !bucket.is_empty() && !bucket.contains('@'))
            .ok_or(Error::BadBucket)?;
        let is_set = |name: &&str| env::var(name).is_ok();
        if !CREDENTIAL_SOURCES.iter().any(|source| source.iter().all(is_set)) {
            return Err(Error::NoCredentials);
        }
        // It fails only if the process has a provider already.
        let _ = rustls::crypto::ring::default_provider().install_default();
        let retry = RetryConfig {
            max_retries: 2,
            retry_timeout: REQUEST_TIMEOUT,
            ..RetryConfig::default()
        };
        let builder = AmazonS3Builder::from_env().with_bucket_name(bucket).with_retry(retry);
        // Objects go one at a time, and some providers lack the request that deletes many.
        let builder = builder.with_disable_bulk_delete(true);
        // Its own limit of 30 s is less than a full record may take.
        let builder =
            builder.with_config(AmazonS3ConfigKey::Client(ClientConfigKey::Timeout), "1h");
        let store = PrefixStore::new(builder.build().map_err(|error| failure(url, error))?, prefix);
        Ok(Self { store: Arc::new(store), place: url.into(), is_remote: true })
    }

    /// Returns once the object is durable. It is whole or absent, whatever happens.
    pub fn put(&self, name: &str, bytes: &[u8]) -> Result<(), Error> {
        let payload = PutPayload::from(bytes.to_vec());
        self.run(name, bytes.len() as u64, async move |store, key| {
            store.put(&key, payload).await.map(drop)
        })
    }

    /// An object, if it is there with the length that it should have.
    pub fn get(&self, name: &str, len: u64) -> Result<Option<bytes::Bytes>, Error> {
        self.run(name, len, async move |store, key| match found(store.get(&key).await)? {
            Some(object) if object.meta.size == len => object.bytes().await.map(Some),
            _ => Ok(None),
        })
    }

    pub fn exists(&self, name: &str) -> Result<bool, Error> {
        self.run(name, 0, async move |store, key| Ok(found(store.head(&key).await)?.is_some()))
    }

    pub fn delete(&self, name: &str) -> Result<(), Error> {
        self.run(name, 0, async move |store, key| found(store.delete(&key).await).map(drop))
    }

    /// Every object's name and length.
    pub fn list(&self) -> Result<HashMap<String, u64>, Error> {
        let mut listing =
            self.store.list(None).map_ok(|meta| (meta.location.to_string(), meta.size));
        let work = async move {
            let mut all = HashMap::new();
            while let Some((name, len)) = timeout(REQUEST_TIMEOUT, listing.try_next()).await?? {
                all.insert(name, len);
            }
            Ok(all)
        };
        wait(work).map_err(|source| self.error_at("", source))
    }

    /// `work` may be done twice.
    fn run<T: Send + 'static, Work>(
        &self,
        name: &str,
        len: u64,
        work: impl FnOnce(Arc<dyn ObjectStore>, Key) -> Work + Clone,
    ) -> Result<T, Error>
    where
        Work: Future<Output = object_store::Result<T>> + Send + 'static,
    {
        let [first, second] =
            [work.clone(), work].map(|work| work(self.store.clone(), name.into()));
        let transfer =
            if self.is_remote { Duration::from_secs(len / SLOWEST) } else { Duration::MAX };
        let tries = async move {
            match timeout(transfer.saturating_add(FIRST_TRY), first).await {
                Ok(outcome) => outcome.map_err(as_io),
                Err(_) => timeout(REQUEST_TIMEOUT - FIRST_TRY, second).await?.map_err(as_io),
            }
        };
        wait(tries).map_err(|source| self.error_at(name, source))
    }

    /// An object's path or URL.
    pub fn place_of(&self, name: &str) -> String {
        format!("{}/{name}", self.place)
    }

    fn error_at(&self, name: &str, source: io::Error) -> Error {
        let path = self.place_of(name);
        if self.is_remote {
            Error::Bucket(path, source)
        } else {
            Error::Io { path: path.into(), source }
        }
    }
}

fn wait<T: Send + 'static>(
    work: impl Future<Output = io::Result<T>> + Send + 'static,
) -> io::Result<T> {
    let (sender, outcome) = mpsc::channel();
    let runtime = RUNTIME.as_ref().map_err(|error| io::Error::from(error.kind()))?;
    runtime.spawn(async move { drop(sender.send(work.await)) });
    outcome.recv().map_err(io::Error::other)?
}

fn found<T>(result: object_store::Result<T>) -> object_store::Result<Option<T>> {
    match result {
        Err(object_store::Error::NotFound { .. }) => Ok(None),
        other => other.map(Some),
    }
}

/// Keeps the system's own kind of error, by which a full disk is known.
fn as_io(error: object_store::Error) -> io::Error {
    let first: &(dyn std::error::Error + 'static) = &error;
    let mut causes = std::iter::successors(Some(first), |cause| cause.source());
    let kind = causes.find_map(|cause| cause.downcast_ref::<io::Error>()).map(io::Error::kind);
    io::Error::new(kind.unwrap_or(io::ErrorKind::Other), error)
}

fn failure(place: &str, error: object_store::Error) -> Error {
    Error::Io { path: place.into(), source: as_io(error) }
}
