//! One file's versions, opened with the keys that a reader has.

#![allow(clippy::cast_possible_truncation, reason = "derived `Encode` casts variant indexes")]

use crate::{
    Day, Name,
    catalogue::{Filed, LookupError, PoolView, Shelved},
    kind::FileKind,
    roots,
    target::parse_id,
};
use alloc::{string::ToString, vec::Vec};
use codec::{Decode, DecodeAll, Encode};
use tacet_core::{
    Account, Body, Details, Encoding, Fid, Kind, Label, Note, Piece, PoolId, Version, VersionId,
    limits::{MAX_FILE_RECORDS, MAX_RECORD_LEN},
    recovery_plan,
};
use tacet_encryption::{AccountKey, FileKey, NoteKey, RecordKey};

/// The longest content in format 1: as much as the most records hold.
pub const MAX_CONTENT_LEN: u64 = MAX_FILE_RECORDS as u64 * MAX_RECORD_LEN as u64;

/// The longest message of a version, in bytes.
pub const MAX_MESSAGE_LEN: usize = 1024;

/// How the message begins of each version that an S3 gateway has written.
pub const GATEWAY_MESSAGE: &str = "tacet s3: ";

/// The record that starts a piece in content format 2. Its one byte is that number, so a release that
/// knows only format 1 says that it is too old.
pub const FRAMES_MARK: [u8; 1] = [tacet_frames::FORMAT];

/// A version's records as those of its index and those of its frames, if it is in format 2. Anybody can
/// tell them apart. A fork may have several pieces of each kind, and then only the first are told.
pub fn split_at_frames(body: &Body) -> Option<(&[Fid], &[Fid])> {
    let mark = Fid::of(&FRAMES_MARK);
    let is_plain = |piece: &Piece| piece.encoding == Encoding::Plain;
    // Only a piece that is stored as it is can end in the same byte.
    if matches!(&body.note, Note::Public(details) if details.pieces.iter().any(is_plain)) {
        return None;
    }
    Some(body.records.split_at(body.records.iter().position(|&fid| fid == mark)?))
}

const TOO_MANY: &str = "it needs more bases or records than a version may";

/// What lets an owner find and read its private files.
#[derive(Clone)]
pub struct ReadingKeys {
    /// The owner.
    pub account: Account,
    /// What its names, notes and records are encrypted under. A wallet shows no such key.
    pub encryption: Option<AccountKey>,
}

/// Which of a file's notes can be read.
#[derive(Clone, Copy, Encode, Decode)]
pub enum Access {
    /// Those that are not encrypted.
    #[codec(index = 0)]
    Public,
    /// All of them.
    #[codec(index = 1)]
    File(FileKey),
    /// One version's, and through it its bases'.
    #[codec(index = 2)]
    Version(u32, NoteKey),
}

/// A file, as one reader sees it.
#[derive(Clone)]
pub struct History {
    /// Where it is stored.
    pub pool: PoolId,
    /// What the reader knows it as.
    pub name: Name,
    /// Its versions.
    pub filed: Filed,
    /// Which of them can be read.
    pub access: Access,
}

/// What a note says. A private one is this, encoded and encrypted.
#[derive(Encode, Decode)]
struct Opened {
    details: Details,
    /// One for each piece of a private version.
    keys: Vec<RecordKey>,
    base_key: Option<NoteKey>,
}

/// One piece, with all that is needed to apply it.
#[derive(Clone)]
pub struct Layer {
    /// Its records, in order.
    pub records: Vec<Fid>,
    /// How they are read.
    pub encoding: Encoding,
    /// The length of the content that it makes.
    pub size: u64,
    /// What opens them, unless they are public.
    pub key: Option<RecordKey>,
    /// The version whose content that is, if it is one of the file's.
    pub makes: Option<u32>,
}

impl Layer {
    /// Whether it is the mark and packs, which turn the index beneath it into content.
    pub fn holds_frames(&self) -> bool {
        self.encoding == Encoding::Increment && self.records.first() == Some(&Fid::of(&FRAMES_MARK))
    }
}

/// How to rebuild one content.
#[derive(Clone)]
pub struct Recipe {
    /// The file's name, for messages.
    pub name: Name,
    /// Where its records are.
    pub pool: PoolId,
    /// Whose they are.
    pub owner: Account,
    /// What its owner says of it.
    pub details: Details,
    /// In the order in which they apply.
    pub layers: Vec<Layer>,
}

impl Recipe {
    /// The records of all its layers.
    pub fn records(&self) -> Vec<Fid> {
        self.layers.iter().flat_map(|layer| layer.records.iter().copied()).collect()
    }

    /// Where the records stand that a read of all of it needs. The mark's one byte is known, and all of an
    /// owner's files share it, so its loss must cost nothing.
    pub fn needs(&self, pool: &PoolView) -> Result<Vec<Shelved>, LookupError> {
        let (mut places, mark) =
            (self.places(pool)?, self.is_framed().then(|| Fid::of(&FRAMES_MARK)));
        places.retain(|record| Some(record.leaf.fid) != mark);
        Ok(places)
    }

    /// Whether it makes a directory tree.
    pub fn is_tree(&self) -> bool {
        self.details.kind == Kind::Tree
    }

    /// The length of what it makes.
    pub fn size(&self) -> u64 {
        self.layers.last().map_or(0, |layer| layer.size)
    }

    /// Whether it is in content format 2.
    pub fn is_framed(&self) -> bool {
        self.layers.last().is_some_and(Layer::holds_frames)
    }

    /// In that format, the layers that make its index.
    pub fn index_layers(&self) -> impl Iterator<Item = &Layer> {
        self.layers.iter().filter(|layer| !layer.holds_frames())
    }

    /// In that format, what its chunks were cut and named with, unless it is public.
    pub fn chunk_key(&self) -> Option<RecordKey> {
        self.layers.last()?.key
    }

    /// In that format, a recipe of only its index.
    pub fn of_index(&self) -> Self {
        Self { layers: self.index_layers().cloned().collect(), ..self.clone() }
    }

    /// The bytes of its records, or of the longest that one of its layers makes if that is more.
    pub fn room(&self, pool: &PoolView) -> Result<u64, LookupError> {
        let stored = self.places(pool)?.iter().map(|record| u64::from(record.leaf.len)).sum();
        Ok(self.layers.iter().map(|layer| layer.size).fold(stored, u64::max))
    }

    /// What only this version has, under this name and as it is stored now.
    pub fn fingerprint(&self, version: Option<u32>) -> Fid {
        let Self { name, owner, details, .. } = self;
        Fid::of(&(name.as_bytes(), version, owner, details, self.records()).encode())
    }

    /// Whether its records hold its content as it is, so that a miner can read that.
    pub fn is_plain(&self) -> bool {
        matches!(&self.layers[..], [only] if only.encoding == Encoding::Plain && only.key.is_none())
    }

    /// Where its records stand.
    pub fn places(&self, pool: &PoolView) -> Result<Vec<Shelved>, LookupError> {
        if pool.info.pool.is_lost() {
            return Err(LookupError::Gone(self.name.clone()));
        }
        let places = self.records().into_iter().map(|fid| pool.place(self.owner, fid));
        places.collect::<Option<_>>().ok_or_else(|| LookupError::NotReady(self.name.clone()))
    }
}

impl History {
    /// A public file, or a private one of `keys`' account.
    pub fn open(pool: PoolId, filed: &Filed, keys: Option<&ReadingKeys>) -> Option<Self> {
        let (name, access) = match &filed.file.label {
            Label::Public { name } => (name.clone(), Access::Public),
            Label::Private { sealed_name } => {
                let own =
                    keys.filter(|keys| keys.account == filed.file.owner)?.encryption.as_ref()?;
                (own.decrypt_name(sealed_name).ok()?, Access::File(roots::file_key(own, filed)))
            }
        };
        Some(Self { pool, name: Name::new(name).ok()?, filed: filed.clone(), access })
    }

    /// Whether `typed` is its id, or its name: exactly, or as `tacet ls` shows it.
    pub fn is_called(&self, typed: &[u8]) -> bool {
        parse_id(typed) == Some(self.filed.file.id)
            || self.name.as_bytes() == typed
            || self.name.to_string().as_bytes() == typed
    }

    /// Whether `typed` is its id, or its name to the byte.
    pub fn is_exactly(&self, typed: &Name) -> bool {
        self.name == *typed || parse_id(typed.as_bytes()) == Some(self.filed.file.id)
    }

    /// What its name says that it is.
    pub fn kind(&self) -> FileKind<'_> {
        FileKind::decode(self.name.as_bytes(), self.is_public())
    }

    /// Whose file it is.
    pub fn owner(&self) -> Account {
        self.filed.file.owner
    }

    /// Whether it is stored unencrypted.
    pub fn is_public(&self) -> bool {
        matches!(self.filed.file.label, Label::Public { .. })
    }

    /// The id that version `number` has, or will have.
    pub fn id(&self, number: u32) -> VersionId {
        VersionId { file: self.filed.file.id, number }
    }

    /// The number of the newest version, or 0 for a file that is yet to be made.
    pub fn latest(&self) -> u32 {
        self.filed.versions.keys().next_back().copied().unwrap_or(0)
    }

    /// The version with this number.
    pub fn version(&self, number: u32) -> Result<&Version, LookupError> {
        self.filed.versions.get(&number).ok_or_else(|| LookupError::UnknownVersion {
            name: self.name.clone(),
            version: number,
            oldest: self.filed.versions.keys().next().copied().unwrap_or(0),
            latest: self.latest(),
        })
    }

    /// The last version before any whose time is later than `day`. A rebased commit keeps its early
    /// time, and must not bring in what came before it. A note that cannot be read is an error,
    /// since passing over it could give another version than was meant.
    pub(crate) fn newest_by(&self, day: Day) -> Result<u32, LookupError> {
        if !day.exists() {
            return Err(LookupError::BadDay(day));
        }
        let (mut newest, mut earliest) = (None, day);
        for &number in self.filed.versions.keys() {
            match Day::of(self.details(number)?.time) {
                made if made <= day => newest = Some(number),
                made => {
                    earliest = made;
                    break;
                }
            }
        }
        newest.ok_or_else(|| LookupError::TooEarly { name: self.name.clone(), day, earliest })
    }

    /// What a version's note says.
    pub fn details(&self, number: u32) -> Result<Details, LookupError> {
        Ok(self.read_note(self.version(number)?, self.note_key(number))?.details)
    }

    /// Whether an S3 gateway has written this version.
    pub fn is_by_gateway(&self, number: u32) -> bool {
        self.details(number).is_ok_and(|it| it.message.starts_with(GATEWAY_MESSAGE.as_bytes()))
    }

    /// Every version whose note can be read, the newest first.
    pub fn all_details(&self) -> impl Iterator<Item = (u32, Details)> {
        let numbers = self.filed.versions.keys().rev();
        numbers.filter_map(|&number| Some((number, self.details(number).ok()?)))
    }

    /// The key of a private version's note, if the reader has it.
    pub(crate) fn note_key(&self, number: u32) -> Option<NoteKey> {
        match self.access {
            Access::Public => None,
            Access::File(key) => Some(key.note(number)),
            Access::Version(only, key) => (only == number).then_some(key),
        }
    }

    /// The versions that one is recovered from, the oldest first.
    fn plan(&self, number: u32) -> Result<Vec<&Version>, LookupError> {
        self.version(number)?;
        recovery_plan(number, |number| self.filed.versions.get(&number))
            .ok_or_else(|| self.malformed(TOO_MANY))
    }

    /// The records that the newest version needs.
    pub fn newest_records(&self) -> Result<Vec<Fid>, LookupError> {
        let plan = self.plan(self.latest())?;
        let listed = Vec::from_iter(plan.iter().flat_map(|version| version.body.records.clone()));
        let all = self.filed.sheets.unfold_within(&listed, 0);
        all.ok_or_else(|| self.malformed(TOO_MANY))
    }

    /// How to rebuild a version.
    pub fn recipe(&self, number: u32) -> Result<Recipe, LookupError> {
        let (mut key, mut layers, mut count) = (self.note_key(number), Vec::new(), 0);
        for version in self.plan(number)?.into_iter().rev() {
            let opened = self.read_note(version, key)?;
            for mut layer in self.layers(version, &opened)?.into_iter().rev() {
                if layer.holds_frames() {
                    let records = self.filed.sheets.unfold_within(&layer.records, count);
                    layer.records = records.ok_or_else(|| self.malformed(TOO_MANY))?;
                }
                count += layer.records.len();
                layers.push(layer);
            }
            key = opened.base_key;
        }
        layers.reverse();
        let (name, details) = (self.name.clone(), self.details(number)?);
        Ok(Recipe { name, pool: self.pool, owner: self.owner(), details, layers })
    }

    /// The body with which version `number` is made of `layers`. As many of them as make one of the
    /// file's versions are left to that base. `details.pieces` is filled in.
    pub fn body(&self, number: u32, layers: &[Layer], mut details: Details) -> Body {
        let below = layers.split_last().map_or(layers, |(_, below)| below);
        let last_base = below.iter().rposition(|layer| layer.makes.is_some());
        let base = last_base.and_then(|at| below[at].makes);
        let own = &layers[last_base.map_or(0, |at| at + 1)..];
        let piece = |layer @ &Layer { encoding, size, .. }: &Layer| Piece {
            records: self.listed(layer).len().try_into().unwrap_or(u32::MAX),
            encoding,
            size,
        };
        details.pieces = own.iter().map(piece).collect();
        let note = match self.note_key(number) {
            None => Note::Public(details),
            Some(key) => {
                let keys = own.iter().filter_map(|layer| layer.key).collect();
                let base_key = base.and_then(|base| self.note_key(base));
                let note = Opened { details, keys, base_key }.encode();
                Note::Private(match layers.last().is_some_and(Layer::holds_frames) {
                    true => key.encrypt_framed(&note),
                    false => key.encrypt(&note),
                })
            }
        };
        Body { base, records: own.iter().flat_map(|layer| self.listed(layer)).collect(), note }
    }

    /// Those of a layer's records that a version lists itself, and not on a sheet.
    pub(crate) fn listed(&self, layer: &Layer) -> Vec<Fid> {
        match layer.holds_frames() {
            true => self.filed.sheets.fold(&layer.records),
            false => layer.records.clone(),
        }
    }

    fn read_note(&self, version: &Version, key: Option<NoteKey>) -> Result<Opened, LookupError> {
        match (&version.body.note, key) {
            (Note::Public(details), _) if self.is_public() => {
                Ok(Opened { details: details.clone(), keys: Vec::new(), base_key: None })
            }
            (Note::Private(encrypted), Some(key)) => {
                let note = key
                    .decrypt(encrypted)
                    .map_err(|why| LookupError::Undecryptable(self.name.clone(), why))?;
                Opened::decode_all(&mut &note[..])
                    .map_err(|_| self.malformed("its note is garbled"))
            }
            (Note::Private(_), None) if !self.is_public() => {
                Err(LookupError::NotShared(self.name.clone()))
            }
            _ => Err(self.malformed("its name and its note are not both public or both private")),
        }
    }

    fn layers(&self, version: &Version, opened: &Opened) -> Result<Vec<Layer>, LookupError> {
        let (pieces, mut records) = (&opened.details.pieces, &version.body.records[..]);
        let mismatch = || self.malformed("its note does not match its records");
        let mut layers = Vec::new();
        for (at, &Piece { records: count, encoding, size }) in pieces.iter().enumerate() {
            let own = records.split_off(..count as usize).filter(|own| !own.is_empty());
            let (records, key) = (own.ok_or_else(mismatch)?.to_vec(), opened.keys.get(at).copied());
            let makes = (at + 1 == pieces.len()).then_some(version.id.number);
            let layer = Layer { records, encoding, size, key, makes };
            // An index is held to its own limit, and the size of its content to the index.
            if (size > MAX_CONTENT_LEN && !layer.holds_frames())
                || key.is_none() != self.is_public()
            {
                return Err(mismatch());
            }
            layers.push(layer);
        }
        if records.is_empty() && !layers.is_empty() { Ok(layers) } else { Err(mismatch()) }
    }

    fn malformed(&self, cause: &str) -> LookupError {
        LookupError::Malformed { name: self.name.clone(), cause: cause.into() }
    }
}

/// The length of a version's content.
pub fn size_of(details: &Details) -> u64 {
    details.pieces.last().map_or(0, |piece| piece.size)
}
