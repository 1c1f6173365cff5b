//! What a file is, by the end of its name.

pub const HTML: &str = "text/html";
pub const TEXT: &str = "text/plain";
pub const PDF: &str = "application/pdf";
const XHTML: &str = "application/xhtml+xml";
const SVG: &str = "image/svg+xml";
const XML: &str = "application/xml";

/// Source code and notes are plain text, which browsers show, and do not download.
const TYPES: &[(&str, &str)] = &[
    (HTML, "html htm"),
    (XHTML, "xhtml"),
    (SVG, "svg"),
    (XML, "xml xsl rss atom opf"),
    (TEXT, "txt text md markdown rst log csv tsv srt toml yaml yml ini conf tex diff patch"),
    (TEXT, "rs c h cpp hpp go java py rb sh lock"),
    ("text/css", "css"),
    ("text/javascript", "js mjs cjs"),
    ("text/vtt", "vtt"),
    ("application/json", "json map"),
    ("application/manifest+json", "webmanifest"),
    ("application/wasm", "wasm"),
    (PDF, "pdf"),
    ("application/epub+zip", "epub"),
    ("application/zip", "zip"),
    ("application/gzip", "gz tgz"),
    ("application/vnd.apple.mpegurl", "m3u8"),
    ("application/dash+xml", "mpd"),
    ("image/png", "png"),
    ("image/apng", "apng"),
    ("image/jpeg", "jpg jpeg"),
    ("image/gif", "gif"),
    ("image/webp", "webp"),
    ("image/avif", "avif"),
    ("image/jxl", "jxl"),
    ("image/bmp", "bmp"),
    ("image/tiff", "tif tiff"),
    ("image/x-icon", "ico"),
    ("font/woff2", "woff2"),
    ("font/woff", "woff"),
    ("font/ttf", "ttf"),
    ("font/otf", "otf"),
    ("video/mp4", "mp4 m4v m4s mov"),
    ("video/webm", "webm"),
    ("video/x-matroska", "mkv"),
    ("video/ogg", "ogv"),
    ("video/mp2t", "ts"),
    ("audio/mpeg", "mp3"),
    ("audio/mp4", "m4a m4b"),
    ("audio/aac", "aac"),
    ("audio/ogg", "ogg oga opus"),
    ("audio/flac", "flac"),
    ("audio/wav", "wav"),
];

/// The type of a file whose name does not tell, and whose bytes begin with `head`. It is never a page.
pub fn by_content(head: &[u8]) -> &'static str {
    match head {
        [_, ..] if !head.contains(&0) && is_utf8(head) => TEXT,
        _ => "application/octet-stream",
    }
}

/// The type that the extension of a file's name stands for.
pub fn by_name(name: &[u8]) -> Option<&'static str> {
    let extension = &name[name.iter().rposition(|&byte| byte == b'.')? + 1..];
    let has = |all: &str| all.split(' ').any(|it| it.as_bytes().eq_ignore_ascii_case(extension));
    TYPES.iter().find(|(_, all)| has(all)).map(|&(media_type, _)| media_type)
}

/// The type as which a browser is given a document when no script may run. XML can spell a tag in ways
/// that [`disarm`](crate::markup::disarm) would not see, and HTML's parser also draws SVG.
pub fn without_xml(media_type: &'static str) -> &'static str {
    match media_type {
        XHTML | SVG => HTML,
        _ if media_type.ends_with("xml") => TEXT,
        _ => media_type,
    }
}

/// Whether text that begins with `head` is to be called UTF-8. A browser would otherwise take it for an
/// older encoding, and one that is called so cannot name its own.
pub fn needs_charset(media_type: &str, head: &[u8]) -> bool {
    let start = &head[..head.len().min(1024)];
    let names_its_own = || start.windows(7).any(|it| it.eq_ignore_ascii_case(b"charset"));
    media_type.starts_with("text/") && is_utf8(head) && (media_type == TEXT || !names_its_own())
}

/// Its last character may be cut short.
fn is_utf8(head: &[u8]) -> bool {
    str::from_utf8(head).err().is_none_or(|error| error.error_len().is_none())
}
