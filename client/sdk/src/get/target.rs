//! Working out, from the local catalogue alone, which file the user means.

use crate::{
    Address, Error, Keys, Name,
    catalogue::{Catalogue, Entry, PoolView, Shelved},
};
use tacet_core::Fid;
use tacet_seal::FileKey;

/// What is to be read.
pub struct Found<'a> {
    pub name: Name,
    pub pool: &'a PoolView,
    /// In the order of the content.
    pub records: Vec<Shelved>,
    /// The key, if it is private.
    pub key: Option<FileKey>,
    /// What the whole content must hash to, if it is public.
    pub fid: Option<Fid>,
    /// Whether a file has just these records, so that the table already counts this read.
    pub is_whole_file: bool,
}

/// A name is tried as it stands before it is taken apart, so `logo@2x.png` and `a/b` are names.
pub fn resolve<'a>(
    catalogue: &'a Catalogue,
    keys: Option<&Keys>,
    target: &Name,
) -> Result<Found<'a>, Error> {
    let typed = target.as_bytes();
    if let Some(entry) = by_name(catalogue, keys, typed) {
        return open(entry, keys);
    }
    if let Some((name, version)) = split_version(typed)
        && let Some(entry) = by_name(catalogue, keys, name)
    {
        return match version {
            1 => open(entry, keys),
            _ => Err(Error::UnknownVersion { name: entry.name, version }),
        };
    }
    match parse::<Fid>(typed) {
        Some(fid) => by_fid(catalogue, fid, target),
        None if keys.is_none() || split_owner(typed).is_some() => {
            Err(Error::UnknownPublic(target.clone()))
        }
        None => Err(Error::UnknownName(target.clone())),
    }
}

fn by_name<'a>(catalogue: &'a Catalogue, keys: Option<&Keys>, typed: &[u8]) -> Option<Entry<'a>> {
    let own = keys.and_then(|own| catalogue.find(keys, own.account(), typed));
    own.or_else(|| split_owner(typed).and_then(|(owner, name)| catalogue.find(keys, owner.0, name)))
}

fn by_fid<'a>(catalogue: &'a Catalogue, fid: Fid, target: &Name) -> Result<Found<'a>, Error> {
    let name = Name::new(fid.to_string())?;
    // Whoever published it first is read from, so that nobody can draw a file's readers to a pool
    // of their own by copying it. The chain vouches for a record's FID, so those claims come first.
    let claims = catalogue.entries(None).filter(|entry| entry.public_fid() == Some(fid));
    let readable = claims.filter(|entry| entry.pool.records_of(entry.file).is_some());
    let oldest = readable.min_by_key(|entry| (entry.file.records != [fid], entry.file.created));
    if oldest.as_ref().is_none_or(|entry| entry.file.records != [fid])
        && let Some((pool, record)) =
            catalogue.0.iter().find_map(|pool| Some((pool, pool.record(fid)?)))
    {
        let is_whole_file = pool.files.values().any(|file| file.records == [fid]);
        return Ok(Found {
            name,
            pool,
            records: vec![record],
            key: None,
            fid: None,
            is_whole_file,
        });
    }
    let entry = oldest.ok_or_else(|| Error::UnknownPublic(target.clone()))?;
    Ok(Found { name, ..open(entry, None)? })
}

fn open<'a>(entry: Entry<'a>, keys: Option<&Keys>) -> Result<Found<'a>, Error> {
    let fid = entry.public_fid();
    let Entry { pool, file, name, .. } = entry;
    if pool.info.pool.is_lost() {
        return Err(Error::Gone(name));
    }
    let records = pool.records_of(file).ok_or_else(|| Error::NotReady(name.clone()))?;
    let key = keys.filter(|_| fid.is_none()).map(|keys| keys.sealing.file(name.as_bytes()));
    Ok(Found { name, pool, records, key, fid, is_whole_file: true })
}

fn split_owner(typed: &[u8]) -> Option<(Address, &[u8])> {
    let slash = typed.iter().position(|&byte| byte == b'/')?;
    Some((parse(&typed[..slash])?, &typed[slash + 1..]))
}

fn split_version(typed: &[u8]) -> Option<(&[u8], u32)> {
    let at = typed.iter().rposition(|&byte| byte == b'@')?;
    Some((&typed[..at], parse(&typed[at + 1..])?))
}

fn parse<T: std::str::FromStr>(typed: &[u8]) -> Option<T> {
    str::from_utf8(typed).ok()?.parse().ok()
}
