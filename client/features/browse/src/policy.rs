//! What a stranger's page may do in its reader's browser.

use alloc::{format, string::String, vec, vec::Vec};

/// What a site's pages are allowed, beyond showing what the site itself holds.
#[derive(Clone, Copy, Debug)]
pub struct Policy {
    /// Whether their scripts run.
    pub scripts: bool,
    /// Whether they are shown in a frame of another origin, through a service worker.
    pub is_framed: bool,
}

impl Policy {
    /// The headers of every response.
    pub fn headers(self) -> Vec<(&'static str, String)> {
        let (scripts, sandbox) = match self.scripts {
            true => ("'self' blob: 'unsafe-inline' 'unsafe-eval'", " allow-scripts allow-modals"),
            false => ("'none'", ""),
        };
        // A script could remove the service worker, and then use a frame that came with no policy.
        let (frames, workers) = match (self.scripts, self.is_framed) {
            (true, true) => ("'none'", "blob:"),
            _ => ("'self'", "'self' blob:"),
        };
        // No service worker is asked for an object.
        let objects = if self.is_framed { "'none'" } else { "'self'" };
        let ancestors = if self.is_framed { "" } else { "frame-ancestors 'self'; " };
        let policy = format!(
            "default-src 'self' data: blob:; script-src {scripts}; worker-src {workers}; \
             style-src 'self' data: blob: 'unsafe-inline'; frame-src {frames}; object-src {objects}; \
             base-uri 'self'; form-action 'self'; {ancestors}\
             sandbox allow-same-origin allow-forms allow-downloads{sandbox}"
        );
        let mut headers = vec![
            ("content-security-policy", policy),
            // Where browsers know it, this also stops WebRTC, hints, and leaving the site.
            ("connection-allowlist", "(response-origin); redirects=allow".into()),
            ("x-dns-prefetch-control", "off".into()),
            ("x-content-type-options", "nosniff".into()),
            ("referrer-policy", "same-origin".into()),
        ];
        if !self.is_framed {
            headers.push(("cross-origin-resource-policy", "same-origin".into()));
            // Or the page that opened it could count its frames, and time its loads.
            headers.push(("cross-origin-opener-policy", "same-origin".into()));
        }
        headers
    }
}
