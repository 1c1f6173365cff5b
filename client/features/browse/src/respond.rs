//! Answering a request as a static web server would.

use crate::{
    Body, Edition, Failure, Site,
    folder::Found,
    markup::{MAX_PAGE_LEN, disarm},
    media_type::{self, HTML, PDF, TEXT},
    notices::{encoded, listing, notice},
};
use alloc::{
    format,
    rc::Rc,
    string::{String, ToString},
    vec,
    vec::Vec,
};
use percent_encoding::percent_decode_str;
use serde::Deserialize;
use tacet_engine::{ByteRange, Printable};
use tacet_tree::path;

const INDEX_PAGES: [&[u8]; 2] = [b"index.html", b"index.htm"];
const NOT_FOUND_PAGE: &[u8] = b"404.html";

/// For what the miners did not give. Clients do not retry it, which would show that it was wanted.
const FAILED_DEPENDENCY: u16 = 424;

/// What matters of an HTTP request.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Request {
    /// In capitals.
    pub method: String,
    /// From the site's top, as the URL spells it, with its query.
    pub path: String,
    /// What a browser wants it for, as `Sec-Fetch-Dest` says. Other clients do not say.
    pub destination: Option<String>,
    /// Its `Range` header.
    pub range: Option<String>,
    /// Its `If-Range` header.
    pub if_range: Option<String>,
    /// Its `If-None-Match` header.
    pub if_none_match: Option<String>,
}

/// An HTTP response.
pub struct Response {
    /// Its status.
    pub status: u16,
    /// Its headers, whose values are ASCII.
    pub headers: Vec<(&'static str, String)>,
    /// Its bytes.
    pub body: Body,
}

impl Request {
    /// Whether a browser will show it as a page.
    fn is_document(&self) -> bool {
        let destinations = ["document", "iframe", "frame", "embed", "object"];
        self.destination.as_deref().is_some_and(|it| destinations.contains(&it))
    }

    /// Whether it stands for a click. Any of another client's does, unless it is for a range.
    fn is_view(&self) -> bool {
        self.destination.as_ref().map_or(self.range.is_none(), |it| it == "document")
    }

    fn has(&self, etag: &str) -> bool {
        let mut known = self.if_none_match.iter().flat_map(|list| list.split(',')).map(str::trim);
        known.any(|it| it == "*" || it.strip_prefix("W/").unwrap_or(it) == etag)
    }
}

impl Response {
    fn new(status: u16, headers: Vec<(&'static str, String)>) -> Self {
        Self { status, headers, body: Body::default() }
    }

    fn with_body(mut self, media_type: &str, len: u64, body: Body) -> Self {
        let is_utf8 = self.status != 206 && media_type::needs_charset(media_type, body.first());
        let charset = if is_utf8 { "; charset=utf-8" } else { "" };
        self.headers.push(("content-type", format!("{media_type}{charset}")));
        self.headers.push(("content-length", len.to_string()));
        Self { body, ..self }
    }

    fn with_page(self, page: impl Into<Vec<u8>>) -> Self {
        let page = page.into();
        self.with_body(HTML, page.len() as u64, page.into())
    }
}

impl Site {
    /// The answer to a request. What is missing or fails is answered too, with a page that says so.
    pub async fn respond(&self, request: &Request) -> Response {
        if !["GET", "HEAD"].contains(&request.method.as_str()) {
            let mut response = self.refuse(405, "This site can only be read.", None);
            response.headers.push(("allow", "GET, HEAD".into()));
            return response;
        }
        let mut response = match self.route(request).await {
            Ok(response) => self.finish(response),
            Err(failure) => self.refuse(FAILED_DEPENDENCY, &failure.0, None),
        };
        if request.method == "HEAD" {
            response.body = Body::default();
        }
        response
    }

    /// A page that gives the `cause`, and perhaps a link with its words.
    pub fn refuse(&self, status: u16, cause: &str, link: Option<(&str, &str)>) -> Response {
        let page = notice("This cannot be shown", cause, link);
        self.finish(Response::new(status, Vec::new()).with_page(page))
    }

    fn finish(&self, mut response: Response) -> Response {
        // A browser must ask each time, or it would miss a new version. Private bytes stay off its disk.
        let control = if self.status().public { "private, no-cache" } else { "no-store" };
        response.headers.push(("cache-control", control.into()));
        response.headers.extend(self.policy.headers());
        response
    }

    async fn route(&self, request: &Request) -> Result<Response, Failure> {
        let (typed, query) =
            request.path.split_at(request.path.find('?').unwrap_or(request.path.len()));
        let path = Vec::from_iter(percent_decode_str(typed));
        let name = path::last_name(&path);
        let view = request.is_view().then(|| self.pager.begin_view());
        let edition = self.edition().await?;
        let (folder, found) = (&edition.folder, edition.folder.find(&path));

        // The view is the page that a redirect leads to.
        if matches!(found, Some(Found::Folder(_))) && !name.is_empty() {
            let query = query.replace(|letter: char| !letter.is_ascii_graphic(), "");
            let location = format!("./{}/{query}", encoded(name));
            return Ok(Response::new(302, vec![("location", location)]));
        }
        view.into_iter().for_each(|view| self.pager.show(view));
        let (status, name, file) = match found {
            Some(Found::File(file)) => (200, name, file),
            Some(Found::Folder(top)) => {
                let index = |name| Some((name, folder.file(&path::join(&top, name))?));
                let Some((name, file)) = INDEX_PAGES.into_iter().find_map(index) else {
                    return Ok(self.list(&edition, &top, query));
                };
                (200, name, file)
            }
            None => {
                let page = folder.file(&[&path[..], b".html"].concat()).map(|file| (200, file));
                let Some((status, file)) =
                    page.or_else(|| Some((404, folder.file(NOT_FOUND_PAGE)?)))
                else {
                    let text = format!("This site has nothing at {}", Printable(&path));
                    return Ok(Response::new(404, Vec::new()).with_page(notice(
                        "Not found",
                        &text,
                        None,
                    )));
                };
                (status, NOT_FOUND_PAGE, file)
            }
        };
        // What pulls in a missing picture shows no page, so fetching one would only lengthen the burst.
        if status == 404 && request.destination.is_some() && !request.is_document() {
            return Ok(Response::new(404, Vec::new()));
        }
        self.send(request, status, edition, name, file).await
    }

    fn list(&self, edition: &Edition, top: &[u8], query: &str) -> Response {
        let skipped = query.strip_prefix("?from=").and_then(|it| it.parse().ok()).unwrap_or(0);
        let title = format!("{}/{}", self.status().name, Printable(top));
        let page = listing(&title, top.is_empty(), &edition.folder.children(top), skipped);
        Response::new(200, Vec::new()).with_page(page)
    }

    async fn send(
        &self,
        request: &Request,
        status: u16,
        edition: Rc<Edition>,
        name: &[u8],
        file: usize,
    ) -> Result<Response, Failure> {
        let (size, mut named) = (edition.folder.0[file].size, media_type::by_name(name));
        if request.is_document() && !self.policy.scripts {
            named = named.map(media_type::without_xml);
        }
        let is_page = request.is_document() && named == Some(HTML);
        // A browser's copy of the stored bytes must never stand in for the disarmed ones.
        let form = match self.policy.scripts {
            false if request.is_document() => "-still",
            _ if is_page => "-page",
            _ => "",
        };
        let etag = format!("\"{}{form}\"", hex::encode(&edition.content.tag(file).0[..16]));
        let mut response = Response::new(status, vec![("vary", "sec-fetch-dest".into())]);
        // Chromium shows no PDF in a sandboxed frame.
        if self.policy.is_framed && named == Some(PDF) {
            response.headers.push(("content-disposition", "attachment".into()));
        }
        if status == 200 {
            response.headers.extend([("etag", etag.clone()), ("accept-ranges", "bytes".into())]);
            if request.has(&etag) {
                return Ok(Response { status: 304, ..response });
            }
        }

        let is_void = request.if_range.as_ref().is_some_and(|known| *known != etag);
        let asked = request.range.as_deref().filter(|_| status == 200 && !is_void && !is_page);
        let range = asked.and_then(ByteRange::of_header).map(|range| range.within(size));
        match &range {
            None => {}
            Some(range) if range.is_empty() => {
                response.headers.push(("content-range", format!("bytes */{size}")));
                return Ok(Response { status: 416, ..response });
            }
            Some(range) => {
                let within = format!("bytes {}-{}/{size}", range.start, range.end - 1);
                response.headers.push(("content-range", within));
                response.status = 206;
            }
        }
        let range = range.unwrap_or(0..size);
        let body = Body::open(edition, self.pager.clone(), file, range.clone()).await?;
        let media_type = match named {
            Some(_) if is_page && size <= MAX_PAGE_LEN => {
                return Ok(response.with_page(disarm(body.collect().await?, self.policy)));
            }
            Some(_) if is_page => TEXT,
            Some(named) => named,
            None => media_type::by_content(if response.status == 206 { &[] } else { body.first() }),
        };
        Ok(response.with_body(media_type, range.end - range.start, body))
    }
}
