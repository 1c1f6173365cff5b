//! A running `tacet serve`.

use super::{Process, Response, User, assert_says, http, wait_for};
use serde_json::Value;
use std::fs;

pub struct Server {
    pub url: String,
    pub token: String,
    pub openapi: Value,
    _process: Process,
}

impl Server {
    pub fn start(user: &User, options: &[&str]) -> Self {
        let log = user.path("serve.log");
        let process = Process::logging_to(
            &mut user.command([&["--json", "serve", "--port", "0"], options].concat()),
            &log,
        );
        // Warnings may come first.
        let said: Value = wait_for("it listens", || {
            let text = fs::read_to_string(&log).ok()?;
            serde_json::from_str(&text[text.find('{')?..]).ok()
        });
        let [url, token] = ["url", "token"].map(|field| said[field].as_str().unwrap().to_owned());
        let openapi = http(&url, "GET /openapi.json", &[], b"").json();
        Self { url, token, openapi, _process: process }
    }

    /// Whatever JSON comes back must be as the OpenAPI description says.
    #[track_caller]
    pub fn send(&self, line: &str, headers: &[&str], body: &[u8]) -> Response {
        let bearer = format!("authorization: Bearer {}", self.token);
        let response = http(&self.url, line, &[headers, &[&bearer]].concat(), body);
        if response.headers["content-type"] == "application/json" {
            let (method, path) = line.split('?').next().unwrap().split_once(' ').unwrap();
            let mut parts: Vec<_> = path.splitn(4, '/').collect();
            parts.iter_mut().skip(3).for_each(|name| *name = "{name}");
            let described =
                &self.openapi["paths"][parts.join("/")][method.to_lowercase()]["responses"];
            let described =
                described.get(response.status.to_string()).unwrap_or(&described["default"]);
            let schema = &self.follow(described)["content"]["application/json"]["schema"];
            assert!(self.fits(&response.json(), schema), "{line} gave {}", response.json());
        }
        response
    }

    #[track_caller]
    pub fn json(&self, line: &str, body: &[u8]) -> Value {
        let response = self.send(line, &[], body);
        assert!(response.status < 300, "{line} gave {}", response.json());
        response.json()
    }

    #[track_caller]
    pub fn refuses(&self, line: &str, headers: &[&str], status: u16, says: &str) {
        let response = self.send(line, headers, b"");
        assert_eq!(response.status, status, "{line}");
        assert_says(response.json()["error"]["message"].as_str().unwrap(), &[says]);
    }

    fn follow<'a>(&'a self, node: &'a Value) -> &'a Value {
        node["$ref"].as_str().map_or(node, |path| self.openapi.pointer(&path[1..]).unwrap())
    }

    fn fits(&self, value: &Value, schema: &Value) -> bool {
        let schema = self.follow(schema);
        if let Some(choices) = schema["anyOf"].as_array() {
            return choices.iter().any(|choice| self.fits(value, choice));
        }
        let is = |kind: &str| schema["type"].to_string().contains(kind);
        match value {
            Value::Null => is("null"),
            Value::Bool(_) => is("boolean"),
            Value::Number(number) => is("number") || is("integer") && number.is_u64(),
            Value::String(_) => {
                is("string") && schema["enum"].as_array().is_none_or(|all| all.contains(value))
            }
            Value::Array(items) => {
                is("array") && items.iter().all(|item| self.fits(item, &schema["items"]))
            }
            Value::Object(fields) => {
                let has = |name: &Value| fields.contains_key(name.as_str().unwrap());
                schema["required"].as_array().is_some_and(|names| names.iter().all(has))
                    && fields
                        .iter()
                        .all(|(name, field)| self.fits(field, &schema["properties"][name]))
            }
        }
    }
}
