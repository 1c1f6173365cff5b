//! What the servers on loopback have in common.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use std::time::Duration;
use tokio::net::{TcpListener, TcpStream};

/// The hosts that mean this machine.
pub const LOOPBACK_NAMES: [&str; 3] = ["127.0.0.1", "localhost", "[::1]"];

/// The pause after a failed `accept`, which lets sockets close when file descriptors have run out.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// All but RFC 3986's unreserved characters.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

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

/// A name as any URL or header can carry it.
pub fn escape(name: &[u8]) -> String {
    percent_encode(name, ESCAPED).to_string()
}

/// The same for a path, which keeps its slashes.
pub fn escape_path(path: &[u8]) -> String {
    Vec::from_iter(path.split(|&byte| byte == b'/').map(escape)).join("/")
}

/// The names in a query string, each with its value if it has one. Neither need be UTF-8.
pub fn parameters(query: &str) -> impl Iterator<Item = (Vec<u8>, Option<Vec<u8>>)> {
    let decode = |text: &str| Vec::from_iter(percent_decode_str(&text.replace('+', " ")));
    query.split('&').filter(|pair| !pair.is_empty()).map(move |pair| match pair.split_once('=') {
        Some((name, value)) => (decode(name), Some(decode(value))),
        None => (decode(pair), None),
    })
}
