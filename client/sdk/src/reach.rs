//! Syncing no more pools than a change to one file needs. Such a change shows the node its account
//! anyway, so it may ask where that account's files are. A read never does.

use crate::{
    Client, Error, Keys, Name, attachments,
    catalogue::{self, Catalogue, Filed},
    chain::Block,
    history::History,
};
use std::collections::BTreeSet;
use tacet_core::{Fid, FileHead, PoolId, RecordStatus, api, limits::LIST_PAGE_LEN};

/// Whose tables and indexes a command needs. It learns the members and room of every pool.
#[derive(Clone, Copy)]
pub enum Reach {
    /// Every pool's, since it looks for other files too.
    All,
    /// Those of the pools that have the named file and its attachments, and of one that it asks for.
    File(Option<PoolId>),
}

impl Client {
    pub(crate) async fn catalogue_for(
        &self,
        at: Block,
        keys: &Keys,
        name: &Name,
        reach: Reach,
    ) -> Result<Catalogue, Error> {
        let Reach::File(asked) = reach else { return self.catalogue(at, None).await };
        self.learn_addresses().await?;
        let mut pools = pools_of(self.heads(at, keys).await?, keys, name);
        pools.extend(asked);
        catalogue::sync_where(self, at, |pool| pools.contains(&pool)).await
    }

    /// Adds the pools in which an interrupted put has ordered its `first` record.
    pub(crate) async fn reach_begun(
        &self,
        catalogue: &mut Catalogue,
        keys: &Keys,
        first: Fid,
    ) -> Result<(), Error> {
        let at = self.node.finalized().await?;
        for view in &mut catalogue.0 {
            let (pool, me) = (view.info.id, keys.account());
            let is_unseen = view.info.pool.records > 0 && view.shelves.is_empty();
            if is_unseen
                && let [RecordStatus::Stored(_)] =
                    self.node.statuses(at, (pool, me), &[first]).await?[..]
                && let Some(synced) = catalogue::sync(self, at, Some(pool)).await?.0.pop()
            {
                *view = synced;
            }
        }
        Ok(())
    }

    async fn heads(&self, at: Block, keys: &Keys) -> Result<Vec<FileHead>, Error> {
        let (mut all, mut after) = (Vec::new(), None);
        loop {
            let page = self.node.view(at, api::files(keys.account(), after)).await?;
            let last = page.get(LIST_PAGE_LEN - 1).map(|head| head.file.label.name_hash());
            all.extend(page);
            // Hashes rise, so a node cannot keep this going round.
            if last <= after {
                return Ok(all);
            }
            after = last;
        }
    }
}

/// The pools of the files that may be `name`, and of their attachments. One whose name cannot be
/// read may be any.
fn pools_of(heads: Vec<FileHead>, keys: &Keys, name: &Name) -> BTreeSet<PoolId> {
    let (mut pools, mut files) = (BTreeSet::new(), Vec::new());
    for FileHead { file, pool, .. } in heads {
        let filed = Filed { file, versions: Default::default() };
        match History::open(pool, &filed, Some(&keys.reading)) {
            Some(file) => files.push(file),
            None => drop(pools.insert(pool)),
        }
    }
    let named = files.iter().filter(|file| file.is_called(name.as_bytes()));
    let ids = BTreeSet::from_iter(named.map(|file| file.filed.file.id));
    let is_needed = |file: &&History| {
        ids.contains(&file.filed.file.id)
            || attachments::served_by(file).is_some_and(|id| ids.contains(&id))
    };
    pools.extend(files.iter().filter(is_needed).map(|file| file.pool));
    pools
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chain::fake;
    use codec::Decode;
    use std::sync::Arc;
    use tacet_core::{Account, File, FileId, Hash, Label};

    #[tokio::test]
    async fn a_file_is_found_on_any_page_of_its_accounts_files() {
        let keys = Keys::from_secret("//Alice").unwrap();
        let head = |number: u32| {
            let (label, id) = (Label::Public { name: number.to_string().into() }, FileId([0; 16]));
            let file = File { id, owner: keys.account(), label, created: 0 };
            FileHead { file, pool: PoolId(number), latest: 1 }
        };
        let mut all = Vec::from_iter((0..600).map(head));
        all.sort_by_key(|head| head.file.label.name_hash());
        let listed = all.clone();
        let node = fake::node(move |_, params| {
            let args = hex::decode(&params[1].as_str()?[2..]).ok()?;
            let (_, after) = <(Account, Option<Hash>)>::decode(&mut &args[..]).ok()?;
            let rest = listed.iter().filter(|head| Some(head.file.label.name_hash()) > after);
            Some(fake::encoded(Vec::from_iter(rest.take(LIST_PAGE_LEN))))
        });
        let (dialer, home) = Default::default();
        let client = Client { node, dialer, home, observer: Arc::new(drop) };
        assert_eq!(client.heads(fake::block(1), &keys).await.unwrap(), all);
    }
}
