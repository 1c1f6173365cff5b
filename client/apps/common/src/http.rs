//! What the servers on loopback have in common.

use std::time::Duration;
use tokio::net::{TcpListener, TcpStream};

/// The hosts that mean this machine.
pub const LOOPBACK_NAMES: [&str; 3] = ["127.0.0.1", "localhost", "[::1]"];

/// The pause after a failed `accept`, which lets sockets close when file descriptors have run out.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// The next connection.
pub async fn accept(listener: &TcpListener) -> TcpStream {
    loop {
        if let Ok((socket, _)) = listener.accept().await {
            // Otherwise a short body would wait for its head to be acknowledged.
            let _ = socket.set_nodelay(true);
            return socket;
        }
        tokio::time::sleep(ACCEPT_PAUSE).await;
    }
}

/// A `Host` header in small letters, and without its port, since a tunnel may change that.
pub fn host_name(header: &str) -> String {
    let with_port = header.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok());
    with_port.map_or(header, |(name, _)| name).to_ascii_lowercase()
}
