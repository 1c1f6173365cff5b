//! HTTP as plainly as can be, so that a test controls every byte of a request.

use serde_json::Value;
use std::{
    collections::HashMap,
    io::{Read, Write},
    net::TcpStream,
};

pub struct Response {
    pub status: u16,
    pub headers: HashMap<String, String>,
    pub body: Vec<u8>,
}

impl Response {
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap()
    }
}

/// `line` is a method and a path. `headers` come with a host and a length, unless they have their own.
pub fn http(url: &str, line: &str, headers: &[&str], body: &[u8]) -> Response {
    let address = url.split_once("://").unwrap().1;
    let usual = [format!("host: {address}"), format!("content-length: {}", body.len())];
    let is_lacking =
        |usual: &&str| !headers.iter().any(|own| own.split(':').next() == usual.split(':').next());
    let all: Vec<_> = usual
        .iter()
        .map(String::as_str)
        .filter(is_lacking)
        .chain(headers.iter().copied())
        .collect();
    let head = format!("{line} HTTP/1.1\r\nconnection: close\r\n{}\r\n\r\n", all.join("\r\n"));

    let (mut stream, mut bytes) = (TcpStream::connect(address).unwrap(), Vec::new());
    stream.set_read_timeout(Some(super::PATIENCE)).unwrap();
    // A server that refuses a request may hang up before it has all of it.
    let _ = stream.write_all(&[head.as_bytes(), body].concat());
    let _ = stream.read_to_end(&mut bytes);
    let end = bytes.windows(4).position(|window| window == b"\r\n\r\n").unwrap();
    let head = str::from_utf8(&bytes[..end]).unwrap();
    let headers = head.lines().filter_map(|line| line.split_once(':'));
    Response {
        status: head[9..12].parse().unwrap(),
        headers: headers.map(|(name, value)| (name.into(), value.trim().into())).collect(),
        body: bytes[end + 4..].into(),
    }
}
