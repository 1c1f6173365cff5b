//! What changed between two versions.

use crate::{Client, Error, Keys, Name, Printable};
use serde::Serialize;
use tacet_core::Kind;
use tacet_engine::{catalogue, read};
use tacet_native::{
    blocking,
    content::{Content, open_tree},
};
use tacet_tree::{Change, Stat, Status, diff_files, diff_trees, stat_trees};

/// How one path differs.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Difference {
    /// The path in a tree, or a byte string's name, as harmless text.
    pub path: String,
    /// What it was called before, if it was renamed.
    pub old_path: Option<String>,
    /// `added`, `deleted`, `modified` or `renamed`.
    pub status: &'static str,
    /// The difference as `git diff` prints it. It holds the files' own bytes.
    #[serde(serialize_with = "lossy")]
    pub patch: Vec<u8>,
    /// Its sums.
    #[doc(hidden)]
    #[serde(skip)]
    pub stat: Stat,
}

impl Client {
    /// Reads two versions privately, in one batch if they share a pool, and compares them. Each is
    /// anything that [`Self::get`] takes.
    pub async fn diff(
        &self,
        keys: Option<&Keys>,
        old: &Name,
        new: &Name,
    ) -> Result<Vec<Difference>, Error> {
        self.differences(keys, old, new, true).await
    }

    /// The same for a caller that wants only the sums. A tree's patches are left empty.
    #[doc(hidden)]
    pub async fn diff_stat(
        &self,
        keys: Option<&Keys>,
        old: &Name,
        new: &Name,
    ) -> Result<Vec<Difference>, Error> {
        self.differences(keys, old, new, false).await
    }

    async fn differences(
        &self,
        keys: Option<&Keys>,
        old: &Name,
        new: &Name,
        keeps_patches: bool,
    ) -> Result<Vec<Difference>, Error> {
        let catalogue = catalogue::sync(&self.host, None).await?;
        let recipe = |name| Ok::<_, Error>(self.host.resolve(&catalogue, keys, name)?.recipe()?);
        let recipes = [recipe(old)?, recipe(new)?];
        let names = recipes.each_ref().map(|recipe| Name::from(recipe.name.clone()));
        if recipes[0].details.kind != recipes[1].details.kind {
            let [old, new] = names;
            return Err(Error::OtherKind(old, new));
        }
        let contents = read::contents(&self.host, &catalogue, &recipes).await?;
        let changes =
            blocking(move || compare(&names, &contents[0], &contents[1], keeps_patches)).await?;
        Ok(changes.into_iter().map(Difference::from).collect())
    }
}

fn compare(
    [old_name, new_name]: &[Name; 2],
    old: &Content,
    new: &Content,
    keeps_patches: bool,
) -> Result<Vec<Change>, Error> {
    Ok(match old.kind {
        Kind::Tree if keeps_patches => diff_trees(&mut open_tree(old)?, &mut open_tree(new)?)?,
        Kind::Tree => stat_trees(&mut open_tree(old)?, &mut open_tree(new)?)?,
        Kind::Bytes => {
            let (mut old, mut new) = (old.bytes.rewound(), new.bytes.rewound());
            Vec::from_iter(diff_files(
                old_name.as_bytes(),
                &mut old,
                new_name.as_bytes(),
                &mut new,
            )?)
        }
    })
}

impl From<Change> for Difference {
    fn from(change: Change) -> Self {
        let text = |path: Vec<u8>| Printable(&path).to_string();
        let status = match change.status {
            Status::Added => "added",
            Status::Deleted => "deleted",
            Status::Modified => "modified",
            Status::Renamed => "renamed",
        };
        Self {
            path: text(change.path),
            old_path: change.old_path.map(text),
            status,
            patch: change.patch,
            stat: change.stat,
        }
    }
}

fn lossy<S: serde::Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&String::from_utf8_lossy(bytes))
}
