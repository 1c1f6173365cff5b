//! Recently used objects. Most of a commit is also in the one before it.

use std::{collections::HashMap, mem, sync::Arc};

/// Larger objects are streamed instead.
pub const MAX_OBJECT_LEN: usize = 4 << 20;
const GENERATION_LEN: usize = 32 << 20;
/// Roughly what the map and the allocator add to each object.
const OVERHEAD: usize = 160;

/// Ids are kept with their type, so that a tree is never served to an entry that claims a blob.
type Key = (&'static str, Vec<u8>);

/// Two generations: when the young one fills, whatever was not used during it is forgotten.
#[derive(Default)]
pub struct Cache {
    young: HashMap<Key, Arc<[u8]>>,
    young_len: usize,
    old: HashMap<Key, Arc<[u8]>>,
}

impl Cache {
    pub fn get(&mut self, object_type: &'static str, id: &[u8]) -> Option<Arc<[u8]>> {
        let key = (object_type, id.to_vec());
        if let Some(content) = self.young.get(&key) {
            return Some(content.clone());
        }
        let content = self.old.remove(&key)?;
        self.insert(object_type, id, &content);
        Some(content)
    }

    pub fn insert(&mut self, object_type: &'static str, id: &[u8], content: &Arc<[u8]>) {
        if content.len() > MAX_OBJECT_LEN {
            return;
        }
        if self.young_len + content.len() > GENERATION_LEN {
            self.old = mem::take(&mut self.young);
            self.young_len = 0;
        }
        self.young_len += content.len() + OVERHEAD;
        self.young.insert((object_type, id.to_vec()), content.clone());
    }
}
