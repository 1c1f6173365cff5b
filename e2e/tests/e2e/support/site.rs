//! A running `tacet site`.

use super::{Process, Response, User, http, wait_for};
use serde_json::Value;
use std::fs::{self, File};

pub struct Site {
    /// What it printed.
    pub said: Value,
    process: Process,
}

impl Site {
    pub fn start(reader: &User, args: &[&str]) -> Self {
        let log = tempfile::NamedTempFile::new().unwrap();
        let mut command = reader.command([&["--json", "site"], args].concat());
        command.args(["--port", "0"].iter().filter(|_| !args.contains(&"--port")));
        let mut process = Process(command.stdout(File::create(&log).unwrap()).spawn().unwrap());
        let said = wait_for("it listens", || {
            assert!(process.0.try_wait().unwrap().is_none(), "tacet site has ended");
            serde_json::from_slice(&fs::read(&log).ok()?).ok()
        });
        Self { said, process }
    }

    /// The address for browsers.
    pub fn page(&self) -> &str {
        self.said["page"].as_str().unwrap()
    }

    pub fn send(&self, line: &str, headers: &[&str]) -> Response {
        http(self.said["url"].as_str().unwrap(), line, headers, b"")
    }

    /// The body at a path that must be there.
    #[track_caller]
    pub fn get(&self, path: &str) -> Vec<u8> {
        let response = self.send(&format!("GET {path}"), &[]);
        assert_eq!(response.status, 200, "{}", String::from_utf8_lossy(&response.body));
        response.body
    }

    pub fn stop(mut self) {
        self.process.kill();
    }
}
