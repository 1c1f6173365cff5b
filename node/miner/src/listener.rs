//! The miner's port: TLS, and the limits that keep slow or idle clients from holding it.

use crate::{
    Config, Error,
    pace::{IDLE_TIMEOUT, Pace},
    queue::{Peer, Queue},
};
use axum::Router;
use hyper::server::conn::http1;
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use std::{
    fs, io,
    net::{Ipv4Addr, SocketAddr},
    pin::Pin,
    task::{Context, Poll},
    time::Duration,
};
use tacet_wire::tls::{self, TlsAcceptor};
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::{TcpListener, TcpStream},
    time::{sleep, timeout},
};

const MAX_CONNECTIONS: usize = 512;

pub struct Listener {
    socket: TcpListener,
    pub address: SocketAddr,
    tls: TlsAcceptor,
}

impl Listener {
    pub fn bind(config: &Config) -> Result<Self, Error> {
        let loopback = |port| SocketAddr::from((Ipv4Addr::LOCALHOST, port));
        let port_file = config.dir.join("port");
        let bind = || {
            let socket = match config.listen {
                Some(address) => std::net::TcpListener::bind(address)?,
                None => {
                    // Reusing the last port lets clients carry on across a restart.
                    let last = fs::read_to_string(&port_file).ok();
                    let last = last.and_then(|port| port.trim().parse().ok()).unwrap_or(0);
                    let socket = std::net::TcpListener::bind(&[loopback(last), loopback(0)][..])?;
                    // Losing this file costs one announcement at most.
                    let _ = fs::write(&port_file, format!("{}\n", socket.local_addr()?.port()));
                    socket
                }
            };
            socket.set_nonblocking(true)?;
            let address = socket.local_addr()?;
            tracing::info!("The miner in {} listens on {address}", config.dir.display());
            let (socket, tls) =
                (TcpListener::from_std(socket)?, tls::acceptor(config.identity.seed())?);
            Ok(Self { socket, address, tls })
        };
        bind().map_err(|error| Error::Listen(config.listen.unwrap_or(loopback(0)), error))
    }

    pub async fn serve(&self, router: impl Fn(Peer) -> Router) {
        let permits = Queue::new(MAX_CONNECTIONS);
        loop {
            match self.socket.accept().await {
                Ok((stream, from)) => {
                    let peer = from.ip().into();
                    let Ok(permit) = permits.enter(peer, 1) else { continue };
                    let connection = serve_client(stream, self.tls.clone(), router(peer));
                    tokio::spawn(async move { (connection.await, drop(permit)) });
                }
                Err(error) => {
                    tracing::warn!("cannot accept a connection: {error}");
                    sleep(Duration::from_secs(1)).await;
                }
            }
        }
    }
}

async fn serve_client(stream: TcpStream, tls: TlsAcceptor, router: Router) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let stream =
        timeout(IDLE_TIMEOUT, tls.accept(PacedStream { stream, pace: Pace::default() })).await??;
    http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(IDLE_TIMEOUT)
        .serve_connection(TokioIo::new(stream), TowerToHyperService::new(router))
        .await
        .map_err(io::Error::other)
}

/// A stream whose writes fail once the other end reads too slowly.
struct PacedStream {
    stream: TcpStream,
    pace: Pace,
}

impl AsyncRead for PacedStream {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(cx, buffer)
    }
}

impl AsyncWrite for PacedStream {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.stream).poll_write(cx, bytes);
        let written = self.pace.poll(cx, written, |written| *written.as_ref().unwrap_or(&0));
        written.map(|written| written.unwrap_or_else(|| Err(io::ErrorKind::TimedOut.into())))
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(cx)
    }
}
