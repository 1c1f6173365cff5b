//! Sending a file in content format 2, of which only what is asked for is read.
//!
//! A player asks for `bytes=0-` and takes a little of that. RFC 9110 would allow a shorter range in
//! reply, but `curl -C` would take it for the rest of the file. So such a range is promised whole, and
//! read in windows as the client takes it. Their lengths double, so their number shows the miners no
//! more than the class of one read of them all would.

use crate::{
    App, Failure,
    file_body::unwritable,
    head::{Head, etag},
    range::Asked,
};
use axum::{body::Body, response::Response};
use futures::{Stream, StreamExt, TryStreamExt, stream};
use std::{
    io::{self, BufWriter, Read},
    sync::Arc,
    time::Instant,
};
use tacet_sdk::{Error, FirstRead, FramedFile, Window};
use tokio::{sync::mpsc, task::spawn_blocking};

pub async fn respond(
    app: &Arc<App>,
    file: FramedFile,
    read: FirstRead<'_>,
    asked: Option<&Asked>,
) -> Result<Response, Failure> {
    let (name, len, etag) = (file.name.clone(), file.size(), etag(&file.digest));
    let range = asked.and_then(|asked| asked.within(len, &etag));
    let open_ended = range.clone().filter(|_| asked.is_some_and(Asked::is_open_ended));
    let mut windows = open_ended.into_iter().flat_map(|range| Window::all(range, u64::MAX));
    let only = Window { fetched: range.clone().unwrap_or(0..len), padding: 0 };
    let first = windows.next().unwrap_or(only);

    let fetched = read.fetch(&file, first.fetched).await;
    let rest = follow(app.clone(), file, windows.collect(), fetched.is_err());
    let (bytes, report) = fetched?;
    let bodies = stream::iter([Ok(keep(app, bytes, first.padding).await?)]).chain(rest);
    let body = Body::from_stream(bodies.map_ok(Body::into_data_stream).try_flatten());
    Ok(Head { name, is_tar: false, len, etag, report }.respond(range, body))
}

/// Reads each window once the client has begun on the one before. After a read has failed, the rest
/// follow with nobody waiting, or a miner could spoil some bytes and see whose reads end there.
fn follow(
    app: Arc<App>,
    file: FramedFile,
    windows: Vec<Window>,
    mut has_failed: bool,
) -> impl Stream<Item = Result<Body, axum::Error>> {
    let (sender, mut receiver) = mpsc::channel(1);
    tokio::spawn(async move {
        for Window { fetched, padding } in windows {
            let place = if has_failed { None } else { Some(sender.reserve().await.ok()?) };
            let _turn = app.reads.turn().await.ok()?;
            app.downloads.make_room(Instant::now()).ok()?;
            let body = async { keep(&app, file.fetch(fetched).await?, padding).await }.await;
            has_failed |= body.is_err();
            if let Some(place) = place {
                place.send(body.map_err(axum::Error::new));
            }
        }
        Some(())
    });
    // If it ends early, the body falls short of its stated length, and the connection is closed.
    stream::poll_fn(move |context| receiver.poll_recv(context))
}

/// A body of what follows the padding, from a temporary file.
async fn keep(
    app: &App,
    mut bytes: impl Read + Send + 'static,
    padding: u64,
) -> Result<Body, Error> {
    let home = app.settings.home.clone();
    let copy = move || {
        let mut file = BufWriter::with_capacity(256 << 10, tempfile::tempfile_in(home)?);
        let len = io::copy(&mut bytes, &mut file)?;
        Ok((file.into_inner()?, len))
    };
    let copied: io::Result<_> =
        spawn_blocking(copy).await.unwrap_or_else(|error| Err(error.into()));
    let (file, len) = copied.map_err(unwritable)?;
    Ok(app.downloads.body_of(file.into(), padding..len))
}
