//! A running `tacet s3`.

use super::{Process, User, http, wait_for};
use serde_json::Value;
use std::{
    fs,
    path::PathBuf,
    process::{Command, Output},
};

pub struct Gateway {
    pub url: String,
    pub process: Process,
    access_key: String,
    secret_key: String,
    log: PathBuf,
}

/// What curl has got. Its status is 0 if it got no answer, or only a part of one.
pub struct Answer {
    pub status: u16,
    pub body: Vec<u8>,
}

impl Answer {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into()
    }
}

impl Gateway {
    /// One with keys of its own making.
    pub fn start(user: &User, options: &[&str]) -> Self {
        let log = user.path("s3.log");
        let mut command = user.command([&["--json", "s3", "--port", "0"], options].concat());
        command.env_remove("TACET_S3_ACCESS_KEY").env_remove("TACET_S3_SECRET_KEY");
        let process = Process::logging_to(&mut command, &log);
        // Warnings may come before it, and after.
        let said: Value = wait_for("it listens", || {
            let text = fs::read_to_string(&log).ok()?;
            serde_json::from_str(text.get(text.find('{')?..=text.find('}')?)?).ok()
        });
        let [url, access_key, secret_key] =
            ["url", "access_key", "secret_key"].map(|it| said[it].as_str().unwrap().into());
        Self { url, process, access_key, secret_key, log }
    }

    /// What a line of bash prints, in which the usual tools are set up for this gateway. It must succeed.
    #[track_caller]
    pub fn shell(&self, user: &User, line: &str) -> String {
        let Self { url, access_key, secret_key, .. } = self;
        let Output { status, stdout, stderr } = user.shell(&format!(
            "unset ${{!AWS_*}}
            export HOME=$PWD XDG_CACHE_HOME=$PWD/cache XDG_CONFIG_HOME=$PWD/config S3={url} AWS_ENDPOINT_URL={url}
            export AWS_ACCESS_KEY_ID={access_key} AWS_SECRET_ACCESS_KEY={secret_key} AWS_DEFAULT_REGION=us-east-1
            export RCLONE_S3_PROVIDER=Other RCLONE_S3_ENV_AUTH=true RCLONE_S3_ENDPOINT={url}
            {line}"
        ));
        assert!(status.success(), "{line}\n{}\n{}", String::from_utf8_lossy(&stderr), self.log());
        String::from_utf8(stdout).unwrap()
    }

    /// A signed request. Its `options` are curl's.
    pub fn send(&self, method: &str, path: &str, options: &[&str], body: &[u8]) -> Answer {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, body).unwrap();
        let mut curl = Command::new("curl");
        curl.args([
            "--silent",
            "--noproxy",
            "*",
            "--write-out",
            "%{stderr}%{http_code}",
            "--request",
            method,
        ]);
        curl.args(["--aws-sigv4", "aws:amz:us-east-1:s3"]);
        if !options.iter().any(|it| it.starts_with("x-amz-content-sha256")) {
            curl.args(["--header", "x-amz-content-sha256: UNSIGNED-PAYLOAD"]);
        }
        curl.args(["--user", &format!("{}:{}", self.access_key, self.secret_key)]);
        if method == "PUT" || method == "POST" {
            curl.arg("--data-binary").arg(format!("@{}", file.path().display()));
        }
        let output = curl.args(options).arg(format!("{}/{path}", self.url)).output().unwrap();
        let status = str::from_utf8(&output.stderr).unwrap().parse().unwrap();
        Answer { status: if output.status.success() { status } else { 0 }, body: output.stdout }
    }

    /// Makes a bucket, or an object.
    #[track_caller]
    pub fn put(&self, path: &str, body: &[u8]) {
        let answer = self.send("PUT", path, &[], body);
        assert_eq!(answer.status, 200, "{}", answer.text());
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> Vec<u8> {
        let answer = self.send("GET", path, &[], b"");
        assert_eq!(answer.status, 200, "{path}: {}", answer.text());
        answer.body
    }

    /// The first thousand of a bucket.
    #[track_caller]
    pub fn keys(&self, bucket: &str) -> Vec<String> {
        elements(&String::from_utf8(self.get(bucket)).unwrap(), "Key")
    }

    pub fn metric(&self, name: &str) -> Option<f64> {
        let text = String::from_utf8(http(&self.url, "GET /metrics", &[], b"").body).unwrap();
        text.lines().find_map(|line| line.strip_prefix(&format!("tacet_s3_{name} "))?.parse().ok())
    }

    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }
}

/// The text of each element with this name.
pub fn elements(xml: &str, name: &str) -> Vec<String> {
    xml.split(&format!("<{name}>")).skip(1).map(|it| it.split('<').next().unwrap().into()).collect()
}
