//! A miner's place on the network.

use crate::limits::MAX_ENDPOINT_LEN;
use alloc::string::String;
use codec::{Decode, DecodeWithMemTracking, Encode, Input, MaxEncodedLen};
use core::{fmt, net::Ipv6Addr};
use scale_info::TypeInfo;

/// Where a miner listens: `host:port`. Decoding checks it, so it is always safe to print.
#[derive(Clone, Debug, PartialEq, Eq, Encode, TypeInfo)]
pub struct Endpoint(String);

/// The text is not an endpoint.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("an endpoint is HOST:PORT, such as miner.example.org:9955 or [2001:db8::1]:9955")]
pub struct EndpointError;

impl Endpoint {
    /// The endpoint as `host:port`.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    fn check(text: &str) -> Option<()> {
        let (host, port) = text.rsplit_once(':')?;
        let plain = |byte: u8| byte.is_ascii_alphanumeric() || b".-_".contains(&byte);
        let host_is_sound = match host.strip_prefix('[') {
            Some(rest) => rest.strip_suffix(']')?.parse::<Ipv6Addr>().is_ok(),
            None => !host.is_empty() && host.bytes().all(plain),
        };
        // One port has one spelling, so that endpoints can be compared as text.
        let port_is_sound = !port.starts_with(['+', '0']) && port.parse::<u16>().is_ok();
        (host_is_sound && port_is_sound && text.len() <= MAX_ENDPOINT_LEN).then_some(())
    }
}

#[cfg(feature = "from-str")]
impl core::str::FromStr for Endpoint {
    type Err = EndpointError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = tacet_text::tidy(text);
        let text = tacet_text::after("https://", text).unwrap_or(text).trim_end_matches('/');
        Self::check(text).map(|()| Self(text.to_ascii_lowercase())).ok_or(EndpointError)
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Decode for Endpoint {
    fn decode<I: Input>(input: &mut I) -> Result<Self, codec::Error> {
        let text = String::decode(input)?;
        Self::check(&text).ok_or("an endpoint is HOST:PORT")?;
        Ok(Self(text))
    }
}

impl DecodeWithMemTracking for Endpoint {}

impl MaxEncodedLen for Endpoint {
    fn max_encoded_len() -> usize {
        2 + MAX_ENDPOINT_LEN
    }
}

#[cfg(all(test, feature = "from-str"))]
mod tests {
    use super::*;

    #[test]
    fn endpoints_parse_as_people_type_them() {
        for (typed, meant) in [
            (" Miner.Example.org:9955\r\n", "miner.example.org:9955"),
            ("https://127.0.0.1:1/", "127.0.0.1:1"),
            ("\u{feff}HTTPS://a.b:1\u{200b}", "a.b:1"),
            ("[::1]:9955", "[::1]:9955"),
        ] {
            assert_eq!(typed.parse::<Endpoint>().unwrap().as_str(), meant);
        }
    }

    #[test]
    fn malformed_endpoints_neither_parse_nor_decode() {
        let long = format!("{}:1", "a".repeat(MAX_ENDPOINT_LEN));
        for text in
            ["", "host", ":1", "host:0", "a:+1", "a:01", "host:65536", "::1:5", "a\x1b[2J:1", &long]
        {
            assert_eq!(text.parse::<Endpoint>(), Err(EndpointError), "{text}");
            assert!(Endpoint::decode(&mut &text.encode()[..]).is_err(), "{text}");
        }
    }
}
