//! The page's files. They hold no secret, so they need no token.

use axum::{Router, http::header, routing::get};

/// The page may run only its own scripts and reach only its own server, and cannot turn text into
/// markup. So a hostile file name cannot steal the token.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; \
                      connect-src 'self'; base-uri 'none'; form-action 'none'; \
                      frame-ancestors 'none'; require-trusted-types-for 'script'";

macro_rules! embed {
    ($($path:literal),* $(,)?) => { [$(($path, include_str!(concat!("../web/", $path)))),*] };
}

const FILES: &[(&str, &str)] = &embed![
    "index.html",
    "icon.svg",
    "openapi.json",
    "style.css",
    "src/actions.js",
    "src/api.js",
    "src/choosing.js",
    "src/diff.js",
    "src/dom.js",
    "src/file.js",
    "src/files.js",
    "src/folder.js",
    "src/format.js",
    "src/graph.js",
    "src/history.js",
    "src/main.js",
    "src/network.js",
    "src/paged.js",
    "src/plan.js",
    "src/problems.js",
    "src/pulse.js",
    "src/read.js",
    "src/route.js",
    "src/row.js",
    "src/store.js",
    "src/tar.js",
    "src/token.js",
    "src/version.js",
    "src/work.js",
];

pub fn router<S: Clone + Send + Sync + 'static>() -> Router<S> {
    FILES.iter().fold(Router::new(), |router, &(path, text)| {
        let kind = match path.rsplit('.').next() {
            Some("html") => "text/html; charset=utf-8",
            Some("css") => "text/css; charset=utf-8",
            Some("js") => "text/javascript; charset=utf-8",
            Some("svg") => "image/svg+xml",
            _ => "application/json",
        };
        let headers = [(header::CONTENT_TYPE, kind), (header::CONTENT_SECURITY_POLICY, POLICY)];
        router.route(&format!("/{}", path.trim_end_matches("index.html")), get((headers, text)))
    })
}
