//! The checksums that SDKs send with an object, and expect back.

use crc_fast::CrcAlgorithm;
use hyper::{HeaderMap, header::HeaderValue};
use s3s::{
    S3Result,
    crypto::{self, Checksum as Hash, Md5},
    dto::{self, ChecksumAlgorithm, ChecksumType},
    s3_error,
};
use tacet_sdk::buckets::{Algorithm, Checksum, Metadata, Part};

/// Each with its name, and the header that carries it.
const ALGORITHMS: [(Algorithm, &str, &str); 5] = [
    (Algorithm::Crc32, "CRC32", "x-amz-checksum-crc32"),
    (Algorithm::Crc32c, "CRC32C", "x-amz-checksum-crc32c"),
    (Algorithm::Crc64Nvme, "CRC64NVME", "x-amz-checksum-crc64nvme"),
    (Algorithm::Sha1, "SHA1", "x-amz-checksum-sha1"),
    (Algorithm::Sha256, "SHA256", "x-amz-checksum-sha256"),
];

/// Fills in the field for a [`dto::Checksum`]'s algorithm, in any of S3's answers that has them.
macro_rules! with_checksum {
    ($answer:expr, $checksum:expr) => {{
        let (mut answer, checksum) = ($answer, $checksum);
        answer.checksum_crc32 = checksum.checksum_crc32;
        answer.checksum_crc32c = checksum.checksum_crc32c;
        answer.checksum_crc64nvme = checksum.checksum_crc64nvme;
        answer.checksum_sha1 = checksum.checksum_sha1;
        answer.checksum_sha256 = checksum.checksum_sha256;
        answer
    }};
}
pub(crate) use with_checksum;

/// A checksum that is being taken.
pub enum Hasher {
    Crc(crc_fast::Digest, usize),
    Sha1(crypto::Sha1),
    Sha256(crypto::Sha256),
}

/// A CRC's kind and length.
fn crc(algorithm: Algorithm) -> Option<(CrcAlgorithm, usize)> {
    match algorithm {
        Algorithm::Crc32 => Some((CrcAlgorithm::Crc32IsoHdlc, 4)),
        Algorithm::Crc32c => Some((CrcAlgorithm::Crc32Iscsi, 4)),
        Algorithm::Crc64Nvme => Some((CrcAlgorithm::Crc64Nvme, 8)),
        Algorithm::Sha1 | Algorithm::Sha256 => None,
    }
}

impl Hasher {
    pub fn new(algorithm: Algorithm) -> Self {
        match crc(algorithm) {
            Some((kind, len)) => Self::Crc(crc_fast::Digest::new(kind), len),
            None if algorithm == Algorithm::Sha1 => Self::Sha1(Hash::new()),
            None => Self::Sha256(Hash::new()),
        }
    }

    pub fn update(&mut self, bytes: &[u8]) {
        match self {
            Self::Crc(digest, _) => digest.update(bytes),
            Self::Sha1(hash) => hash.update(bytes),
            Self::Sha256(hash) => hash.update(bytes),
        }
    }

    pub fn finish(self) -> Vec<u8> {
        match self {
            Self::Crc(digest, len) => digest.finalize().to_be_bytes()[8 - len..].into(),
            Self::Sha1(hash) => hash.finalize().into(),
            Self::Sha256(hash) => hash.finalize().into(),
        }
    }
}

/// The algorithm that a request names, or whose checksum it has or announces.
pub fn chosen(headers: &HeaderMap) -> S3Result<Option<Algorithm>> {
    let text = |name| headers.get(name).map(|it| it.to_str().unwrap_or("?"));
    let named = text("x-amz-sdk-checksum-algorithm").or(text("x-amz-checksum-algorithm"));
    let trailer = text("x-amz-trailer");
    let is = |typed: Option<&str>, own| typed.is_some_and(|it| it.trim().eq_ignore_ascii_case(own));
    let mut all = ALGORITHMS.iter().filter(|(_, name, header)| {
        is(named, name) || is(trailer, header) || headers.contains_key(*header)
    });
    match (all.next(), all.next()) {
        (Some(_), Some(_)) => Err(s3_error!(InvalidRequest, "a request has one kind of checksum")),
        (None, _) if named.or(trailer).is_some() => Err(s3_error!(
            NotImplemented,
            "this gateway has CRC32, CRC32C, CRC64NVME, SHA1 and SHA256"
        )),
        (only, _) => Ok(only.map(|it| it.0)),
    }
}

/// Whether a multipart upload's checksum is to be of its parts' checksums.
pub fn is_composite(algorithm: Algorithm, asked: Option<&ChecksumType>) -> S3Result<bool> {
    let can_be_composite = algorithm != Algorithm::Crc64Nvme;
    match asked.map(ChecksumType::as_str) {
        None => Ok(can_be_composite),
        Some(ChecksumType::COMPOSITE) if can_be_composite => Ok(true),
        Some(ChecksumType::FULL_OBJECT) if crc(algorithm).is_some() => Ok(false),
        Some(_) => Err(s3_error!(InvalidRequest, "this checksum cannot be of this type")),
    }
}

/// The checksum of an object, made of those of its `parts`.
pub fn of_parts(algorithm: Algorithm, is_composite: bool, parts: &[Part]) -> Checksum {
    let value = match crc(algorithm).filter(|_| !is_composite) {
        Some((kind, len)) => {
            let number =
                |bytes: &[u8]| bytes.iter().fold(0, |high, &low| high << 8 | u64::from(low));
            let append = |all, part: &Part| {
                crc_fast::checksum_combine(kind, all, number(&part.checksum), part.size)
            };
            parts.iter().filter(|part| part.size > 0).fold(0, append).to_be_bytes()[8 - len..]
                .into()
        }
        None => {
            let mut hasher = Hasher::new(algorithm);
            parts.iter().for_each(|part| hasher.update(&part.checksum));
            hasher.finish()
        }
    };
    Checksum { algorithm, is_composite, value }
}

/// The MD5 in the ETag of an object whose parts have these.
pub fn md5_of_parts(parts: impl IntoIterator<Item = [u8; 16]>) -> [u8; 16] {
    Md5::checksum(Vec::from_iter(parts).as_flattened())
}

/// Refuses a request whose `headers` claim another checksum. Some write a composite one without its count.
pub fn check_claim(headers: &HeaderMap, checksum: &Checksum, parts: usize) -> S3Result<()> {
    let (_, name, header) = entry(checksum.algorithm);
    let is_right =
        |claim: &HeaderValue| *claim == spell(checksum, parts) || *claim == base64(&checksum.value);
    match headers.get(header).is_none_or(is_right) {
        true => Ok(()),
        false => Err(s3_error!(BadDigest, "these bytes have another {name} than the request says")),
    }
}

/// Whether `headers` have a checksum of this kind.
pub fn is_claimed(headers: &HeaderMap, algorithm: Algorithm) -> bool {
    headers.contains_key(entry(algorithm).2)
}

pub fn base64(bytes: &[u8]) -> String {
    base64_simd::STANDARD.encode_to_string(bytes)
}

fn entry(algorithm: Algorithm) -> (Algorithm, &'static str, &'static str) {
    ALGORITHMS[algorithm as usize]
}

pub fn name_of(algorithm: Algorithm) -> ChecksumAlgorithm {
    ChecksumAlgorithm::from_static(entry(algorithm).1)
}

pub fn type_of(is_composite: bool) -> ChecksumType {
    ChecksumType::from_static(if is_composite {
        ChecksumType::COMPOSITE
    } else {
        ChecksumType::FULL_OBJECT
    })
}

fn spell(checksum: &Checksum, parts: usize) -> String {
    match checksum.is_composite {
        true => format!("{}-{parts}", base64(&checksum.value)),
        false => base64(&checksum.value),
    }
}

/// The checksum of an object, as S3's answers have it.
pub fn of_object(metadata: &Metadata) -> dto::Checksum {
    shown(metadata.checksum.as_ref(), metadata.parts.len())
}

/// That of one of its parts, with the type of the object's.
pub fn of_part(metadata: &Metadata, part: &Part) -> dto::Checksum {
    let own =
        |whole: &Checksum| Checksum { value: part.checksum.clone(), is_composite: false, ..*whole };
    let checksum_type = of_object(metadata).checksum_type;
    dto::Checksum { checksum_type, ..shown(metadata.checksum.as_ref().map(own).as_ref(), 0) }
}

/// The same for any checksum. A composite one is of so many `parts`.
pub fn shown(checksum: Option<&Checksum>, parts: usize) -> dto::Checksum {
    let of = |algorithm| checksum.filter(|it| it.algorithm == algorithm).map(|it| spell(it, parts));
    dto::Checksum {
        checksum_crc32: of(Algorithm::Crc32),
        checksum_crc32c: of(Algorithm::Crc32c),
        checksum_crc64nvme: of(Algorithm::Crc64Nvme),
        checksum_sha1: of(Algorithm::Sha1),
        checksum_sha256: of(Algorithm::Sha256),
        checksum_type: checksum.map(|it| type_of(it.is_composite)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(algorithm: Algorithm, bytes: &[u8]) -> Vec<u8> {
        let mut hasher = Hasher::new(algorithm);
        hasher.update(bytes);
        hasher.finish()
    }

    #[test]
    fn each_algorithm_gives_its_published_check_value() {
        let values = ["cbf43926", "e3069283", "ae8b14860a799888", "f7c3bc1d808e", "15e2b0d3c338"];
        for ((algorithm, ..), value) in ALGORITHMS.into_iter().zip(values) {
            assert_eq!(entry(algorithm).0, algorithm);
            assert!(hex::encode(of(algorithm, b"123456789")).starts_with(value), "{algorithm:?}");
        }
    }

    #[test]
    fn the_crc_of_parts_is_that_of_their_bytes_however_those_are_cut() {
        let bytes = Vec::from_iter((0..300u32).map(|at| at.pow(3).to_le_bytes()[1]));
        for (algorithm, ..) in &ALGORITHMS[..3] {
            for len in 1..=bytes.len() {
                let part = |it: &[u8]| Part { size: it.len() as u64, checksum: of(*algorithm, it) };
                let parts = Vec::from_iter(bytes.chunks(len).chain([&[][..]]).map(part));
                assert_eq!(of_parts(*algorithm, false, &parts).value, of(*algorithm, &bytes));
            }
        }
    }
}
