//! A real S3 server, s3rver, behind a relay that can fail in the middle of a request.

use super::{ASYNC, Process, files_in, repository, wait_for};
use parking_lot::Mutex;
use std::{fs, io, path::PathBuf, process::Command, sync::Arc};
use tempfile::TempDir;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
};

/// A fault strikes once a connection has sent this much, which only a record is long enough for.
const MIDWAY: usize = 200_000;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Fault {
    #[default]
    None,
    Cut,
    Stall,
    StallOnce,
}

pub struct S3 {
    url: String,
    fault: Arc<Mutex<Fault>>,
    dir: TempDir,
    _server: Process,
}

impl S3 {
    /// It has one bucket, `miners`.
    pub fn start() -> Self {
        let (dir, mut command) = (tempfile::tempdir().unwrap(), Command::new("node"));
        command
            .arg(repository().join("node_modules/s3rver/bin/s3rver.js"))
            .arg("-d")
            .arg(dir.path().join("data"));
        command.args(["-a", "127.0.0.1", "-p", "0", "-s", "--configure-bucket", "miners"]);
        let (log, fault) = (dir.path().join("log"), Arc::<Mutex<Fault>>::default());
        let server = Process::logging_to(&mut command, &log);
        let address = wait_for("s3rver listens", || {
            Some(
                fs::read_to_string(&log)
                    .ok()?
                    .split_once("listening on ")?
                    .1
                    .split_once('\n')?
                    .0
                    .to_owned(),
            )
        });
        let (listener, shared) =
            (ASYNC.block_on(TcpListener::bind("127.0.0.1:0")).unwrap(), fault.clone());
        let url = format!("http://{}", listener.local_addr().unwrap());
        ASYNC.spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                tokio::spawn(relay(client, address.clone(), shared.clone()));
            }
        });
        Self { url, fault, dir, _server: server }
    }

    pub fn variables(&self) -> Vec<(&'static str, String)> {
        let fixed = [
            ("AWS_ACCESS_KEY_ID", "S3RVER"),
            ("AWS_SECRET_ACCESS_KEY", "S3RVER"),
            ("AWS_ALLOW_HTTP", "true"),
        ];
        fixed
            .into_iter()
            .chain([("AWS_ENDPOINT", &self.url[..])])
            .map(|(name, value)| (name, value.into()))
            .collect()
    }

    pub fn inject(&self, fault: Fault) {
        *self.fault.lock() = fault;
    }

    /// The files in which the server keeps records.
    pub fn records(&self) -> Vec<PathBuf> {
        let mut files = files_in(&self.dir.path().join("data"));
        files.retain(|path| {
            path.parent().unwrap().ends_with("records")
                && path.to_string_lossy().ends_with("_object")
        });
        files
    }
}

async fn relay(client: TcpStream, server: String, fault: Arc<Mutex<Fault>>) -> io::Result<()> {
    let ((mut requests, mut to_client), (mut replies, mut to_server)) =
        (client.into_split(), TcpStream::connect(server).await?.into_split());
    let forward = async {
        let (mut buffer, mut sent) = (vec![0; 16 << 10], 0);
        while let len @ 1.. = requests.read(&mut buffer).await? {
            let now = *fault.lock();
            sent = if now == Fault::None { 0 } else { sent + len };
            match now {
                Fault::Cut if sent > MIDWAY => break,
                Fault::Stall if sent > MIDWAY => std::future::pending().await,
                Fault::StallOnce if sent > MIDWAY => {
                    *fault.lock() = Fault::None;
                    std::future::pending().await
                }
                _ => to_server.write_all(&buffer[..len]).await?,
            }
        }
        Ok(())
    };
    tokio::select! {
        ended = forward => ended,
        ended = tokio::io::copy(&mut replies, &mut to_client) => ended.map(drop),
    }
}
