//! The two pieces that each version adds to its base's, which together are a *link*.

use super::index;
use crate::{
    Host, Owner, Store,
    history::{FRAMES_MARK, Layer},
    put::{Draft, Record, Upload},
    sheets::{SHEET_LEN, label_of},
    store::{Content, ContentError},
};
use alloc::{collections::BTreeSet, vec::Vec};
use futures_util::stream;
use tacet_core::{Encoding, Fid, limits::MAX_FILE_RECORDS};
use tacet_encryption::RecordKey;
use tacet_frames::{Index, MAX_INDEX_LEN};

/// The layers of a version in format 2.
#[derive(Clone, Copy)]
pub struct Links<'a>(pub &'a [Layer]);

impl<'a> Links<'a> {
    fn each(self) -> impl Iterator<Item = &'a [Layer]> {
        self.0.split_inclusive(Layer::holds_frames)
    }

    pub fn count(self) -> usize {
        self.each().count()
    }

    /// Only the first `count`.
    fn first(self, count: usize) -> Self {
        Self(&self.0[..self.each().take(count).map(<[_]>::len).sum()])
    }

    /// How many records they list, beside those on sheets.
    pub fn listed(self, draft: &Draft) -> usize {
        self.0.iter().map(|layer| draft.history.listed(layer).len()).sum()
    }

    pub fn packs(self) -> impl Iterator<Item = &'a Fid> {
        self.0.iter().filter(|layer| layer.holds_frames()).flat_map(|layer| &layer.records[1..])
    }

    /// Those that the next version should build on, if it has these `packs`.
    pub fn base_for(self, draft: &Draft, packs: &[Fid]) -> Self {
        // A link that is left out has its packs listed again.
        let cost = |link: &[Layer]| {
            let cost = |layer: &Layer| match layer.holds_frames() {
                true => size_of_val(&draft.history.listed(layer)[..]) as u64,
                false => draft.len_of(&layer.records),
            };
            link.iter().map(cost).sum()
        };
        let most = tacet_delta::choose_base(&Vec::from_iter(self.each().map(cost)));
        let needed = BTreeSet::from_iter(packs);
        self.first(most).longest(|base| base.is_lean(draft, &needed))
    }

    /// Whether a version that has the `needed` packs may build on them. A whole read fetches all that they
    /// list, so that must not be much more.
    pub fn is_lean(self, draft: &Draft, needed: &BTreeSet<&Fid>) -> bool {
        let unused = Vec::from_iter(self.packs().filter(|fid| !needed.contains(fid)));
        self.listed(draft) + ROOM <= MAX_FILE_RECORDS as usize
            && unused.len() <= MAX_UNUSED + needed.len() / 4
            && draft.len_of(unused) <= draft.len_of(needed.iter().copied()) / 4 + (1 << 20)
    }

    /// As many of the first ones as will do, which may be none.
    pub fn longest(self, will_do: impl Fn(&Self) -> bool) -> Self {
        (1..=self.count()).rev().map(|count| self.first(count)).find(will_do).unwrap_or(Self(&[]))
    }

    /// The version that they make, if it is one of the file's.
    pub fn version(self) -> Option<u32> {
        self.0.last()?.makes
    }
}

/// How many records the longest index, the mark and the labels of 1 TiB take.
const ROOM: usize = 192;

/// How many small packs bases may list for nothing.
const MAX_UNUSED: usize = 256;

/// What a version adds to the links that it builds on.
pub struct NewLink {
    pub index: Vec<u8>,
    /// The index that those links make.
    pub base: Vec<u8>,
    /// All that the version is to hold.
    pub packs: Vec<Fid>,
    /// The length of its content.
    pub size: u64,
    pub chunk_key: Option<RecordKey>,
    /// The most records that versions which build on it list beyond its own.
    pub above: usize,
}

impl NewLink {
    /// The one for an index, with no base yet.
    pub fn of(index: &Index, chunk_key: Option<RecordKey>) -> Result<Self, tacet_frames::Error> {
        let (packs, size) = (index.records(), index.listing.size()?);
        Ok(Self { index: index.encode()?, base: Vec::new(), packs, size, chunk_key, above: 0 })
    }

    /// Sends its index, and returns all of the version's layers.
    pub async fn send<O: Owner>(
        self,
        owner: &O,
        upload: &Upload<'_, O>,
        draft: &mut Draft,
        below: Links<'_>,
    ) -> Result<Vec<Layer>, O::Error> {
        let Self { index, base, packs, size, chunk_key, above } = self;
        let (store, index_len) = (owner.host().store(), index.len() as u64);
        if index_len > MAX_INDEX_LEN {
            return Err(ContentError::TooLarge.into());
        }
        let (hash, piece) = O::Host::compute(move || {
            let index = Content::of_bytes(&store, &index)?;
            let increment = store.increment(&store.make(|sink| sink(&base))?, &index)?;
            let len = O::Store::len(&increment).try_into().or(Err(ContentError::TooLarge))?;
            let mut bytes = alloc::vec![0; len];
            O::Store::read(&increment, 0, &mut bytes)?;
            Ok((
                index.fid,
                store.make(|sink| {
                    sink(&index::wrap(&bytes, [base.len() as u64, index_len], chunk_key.is_some()))
                })?,
            ))
        })
        .await?;
        draft.key_from_seed(owner.keys());
        let (key, pool) = (draft.record_key(owner.keys(), hash)?, draft.history.pool);
        let keep = |record: &Record| {
            if !owner.purse().is_rehearsal() {
                index::cache(owner.host(), pool, record.fid, &record.bytes);
            }
        };
        let records = upload.send_piece(draft, piece, key, None, keep).await?;
        let encoding = Encoding::Increment;
        let index = Layer { records, encoding, size: index_len, key, makes: None };

        let mark = stream::iter([Ok(Record::new(FRAMES_MARK.into(), 0))]);
        let mut records = upload.send_for(draft, mark, 0).await?;
        let mut listed = BTreeSet::from_iter(below.packs());
        let own = Vec::from_iter(packs.iter().filter(|fid| listed.insert(fid)).copied());
        let room = (MAX_FILE_RECORDS as usize)
            .saturating_sub(below.listed(draft) + index.records.len() + 1 + above);
        records.extend(if own.len() <= room {
            own
        } else {
            on_sheets(owner, upload, draft, own).await?
        });
        let frames = Layer { records, encoding, size, key: chunk_key, makes: None };
        Ok([below.0, &[index, frames]].concat())
    }
}

/// Puts `packs` on sheets, and returns each one's label followed by its packs.
async fn on_sheets<O: Owner>(
    owner: &O,
    upload: &Upload<'_, O>,
    draft: &mut Draft,
    mut packs: Vec<Fid>,
) -> Result<Vec<Fid>, O::Error> {
    let (sheets, mut left) = (&draft.history.filed.sheets, BTreeSet::from_iter(packs.clone()));
    let mut labels = Vec::new();
    for (label, all) in sheets.all() {
        // One that is nearly empty would take room that a full one needs.
        if 2 * all.len() > SHEET_LEN && all.iter().all(|pack| left.contains(pack)) {
            all.iter().for_each(|pack| _ = left.remove(pack));
            labels.push(*label);
        }
    }
    packs.retain(|pack| left.contains(pack));
    for sheet in packs.chunks(SHEET_LEN) {
        let label = Record::new(label_of(sheet).into(), 0);
        let is_new = draft.history.filed.sheets.packs(&label.fid).is_empty();
        labels.extend(upload.send_for(draft, stream::iter([Ok(label)]), 0).await?);
        if is_new {
            upload.call(draft.add_sheet(owner, sheet)?).await;
        }
    }
    Ok(draft.history.filed.sheets.unfold(&labels).copied().collect())
}
