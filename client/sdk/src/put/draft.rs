//! A file as it will be once the versions that are being added have reached the chain.

use super::packing::{Packing, layers_to_keep};
use crate::{
    Client, Error, Keys, Name, Progress,
    blob::Blob,
    blocking,
    catalogue::{Filed, PoolView},
    chain::VersionsCall,
    content::Content,
    history::{Access, History, Layer, MAX_MESSAGE_LEN, Recipe},
    random_bytes,
};
use std::{
    collections::HashMap,
    time::{SystemTime, UNIX_EPOCH},
};
use tacet_core::{Body, Details, Fid, File, FileId, Kind, Label, PoolId, Salt, Version, VersionId};

pub struct Draft {
    pub history: History,
    /// What makes its id, until it has a version.
    salt: Option<Salt>,
    /// The length of each record that is stored, or has been sent.
    pub lens: HashMap<Fid, u32>,
    /// The newest version of each content.
    contents: HashMap<Fid, (Kind, u32)>,
}

/// What a content should be stored against.
pub enum Basis {
    /// Nothing.
    Whole,
    /// The layers that make this very content.
    Same(Vec<Layer>),
    /// Whatever this makes.
    Base(Recipe),
}

impl Draft {
    /// A file that is yet to be made. Its pool is chosen once its size is known.
    pub fn new(keys: &Keys, name: &Name, is_public: bool) -> Result<Self, Error> {
        let (owner, salt) = (keys.account(), random_bytes()?);
        let id = FileId::new(owner, &salt);
        let (label, access) = if is_public {
            (Label::Public { name: name.as_bytes().into() }, Access::Public)
        } else {
            let sealed_name = keys.reading.encryption.encrypt_name(name.as_bytes());
            (Label::Private { sealed_name }, Access::File(keys.reading.encryption.file(&id.0)))
        };
        let filed = Filed { file: File { id, owner, label, created: 0 }, versions: [].into() };
        let history = History { pool: PoolId::default(), name: name.0.clone(), filed, access };
        Ok(Self { history, salt: Some(salt), lens: HashMap::new(), contents: HashMap::new() })
    }

    pub fn of(history: History, pool: &PoolView) -> Self {
        let leaves = pool.leaves_of(&history.filed);
        let mut contents = HashMap::new();
        for (number, Details { fid, kind, .. }) in history.all_details() {
            contents.entry(fid).or_insert((kind, number));
        }
        let lens = leaves.iter().map(|leaf| (leaf.fid, leaf.len)).collect();
        Self { history, salt: None, lens, contents }
    }

    pub fn is_new(&self) -> bool {
        self.salt.is_some()
    }

    /// Whether this is the newest version's content.
    pub fn ends_with(&self, content: &Content) -> bool {
        self.contents.get(&content.fid) == Some(&(content.kind, self.history.latest()))
    }

    /// Words the chain's refusal of the next version, if the cause is that another got in first.
    pub fn raced(&self) -> impl FnOnce(Error) -> Error + use<> {
        let (name, parent) = (Name(self.history.name.clone()), self.history.latest());
        move |error| match error {
            Error::Refused { name: cause, .. } if cause == "Outdated" || cause == "NameTaken" => {
                Error::Raced { name, parent, saved: None }
            }
            error => error,
        }
    }

    /// The records of all its versions, with their lengths.
    pub fn records(&self) -> Vec<(Fid, u32)> {
        self.lens.iter().map(|(&fid, &len)| (fid, len)).collect()
    }

    pub fn basis(&self, content: &Content) -> Result<Basis, Error> {
        if self.is_new() {
            return Ok(Basis::Whole);
        }
        if let Some(&(_, number)) = self.contents.get(&content.fid)
            && let Ok(earlier) = self.history.recipe(number)
            && earlier.records().iter().all(|fid| self.lens.contains_key(fid))
        {
            return Ok(Basis::Same(earlier.layers));
        }
        let mut recipe = self.history.recipe(self.history.latest())?;
        let lens: Vec<u64> = recipe.layers.iter().map(|layer| self.len_of(layer)).collect();
        recipe.layers.truncate(layers_to_keep(&lens, content.bytes.len()));
        Ok(if recipe.layers.is_empty() { Basis::Whole } else { Basis::Base(recipe) })
    }

    /// `base` is what the basis makes, if it is a recipe.
    pub async fn pack(
        &self,
        client: &Client,
        content: &Content,
        basis: Basis,
        base: Blob,
    ) -> Result<Packing, Error> {
        let (content, is_public, home) =
            (content.clone(), self.history.is_public(), client.home.clone());
        client.report(Progress::Comparing);
        match basis {
            Basis::Same(layers) => Ok(Packing::same_as(layers)),
            Basis::Whole => blocking(move || Packing::whole(&content, is_public, &home)).await,
            Basis::Base(Recipe { layers, .. }) => {
                let whole_len = layers.first().map_or(0, |first| self.len_of(first));
                blocking(move || {
                    Packing::against((layers, base, whole_len), &content, is_public, &home)
                })
                .await
            }
        }
    }

    /// What seals the records that make `content`, unless they are public.
    pub fn record_key(
        &self,
        keys: &Keys,
        content: &Content,
    ) -> Option<tacet_encryption::RecordKey> {
        let name = self.history.name.as_bytes();
        (!self.history.is_public()).then(|| keys.reading.encryption.records(name, &content.fid.0))
    }

    /// Adds the next version, and returns the call that tells the chain. `other` is the version
    /// that it forks or merges.
    pub fn append(
        &mut self,
        layers: &[Layer],
        details: Details,
        other: Option<VersionId>,
    ) -> VersionsCall {
        let version = self.history.id(self.history.latest().saturating_add(1));
        let body = self.remember(version.number, layers, details);
        let (pool, label) = (self.history.pool, self.history.filed.file.label.clone());
        match (self.salt.take(), other) {
            (Some(salt), None) => VersionsCall::Create { pool, label, salt, body },
            (Some(salt), Some(source)) => VersionsCall::Fork { pool, label, salt, source, body },
            (None, None) => VersionsCall::Update { version, body },
            (None, Some(other)) => VersionsCall::Merge { version, other, body },
        }
    }

    /// Has version `number` made of `layers` from now on, and returns its body.
    pub fn remember(&mut self, number: u32, layers: &[Layer], details: Details) -> Body {
        self.contents.insert(details.fid, (details.kind, number));
        let (id, body) = (self.history.id(number), self.history.body(number, layers, details));
        // Parents and blocks are the chain's to fill in, and no later version depends on them.
        let version = Version { id, parents: Vec::new(), created: 0, body: body.clone() };
        self.history.filed.versions.insert(number, version);
        body
    }

    fn len_of(&self, layer: &Layer) -> u64 {
        layer.records.iter().filter_map(|fid| self.lens.get(fid)).map(|&len| u64::from(len)).sum()
    }
}

/// The details of a version that is made now. Its pieces are filled in with its body.
pub fn details(kind: Kind, fid: Fid, message: &str) -> Result<Details, Error> {
    check_message(message)?;
    let time = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_secs());
    Ok(Details { kind, fid, pieces: Vec::new(), time, message: message.into(), commit: Vec::new() })
}

pub fn check_message(message: &str) -> Result<(), Error> {
    if message.len() > MAX_MESSAGE_LEN { Err(Error::MessageTooLong(message.len())) } else { Ok(()) }
}
