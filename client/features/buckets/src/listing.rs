//! Listing keys a page at a time, as S3 does.

use crate::{Object, View, keys::key_of};
use std::borrow::Cow;

/// Which keys to list.
#[derive(Clone, Debug, Default)]
pub struct Query {
    /// What they begin with.
    pub prefix: String,
    /// Those that have this after the prefix are listed as one, up to there.
    pub delimiter: String,
    /// What the last page ended with.
    pub after: String,
    /// The most to list.
    pub limit: usize,
}

/// One page.
#[derive(Debug, PartialEq, Eq)]
pub struct Listed<T> {
    /// Those that are listed alone.
    pub items: Vec<T>,
    /// What the others begin with.
    pub prefixes: Vec<String>,
    /// What it ends with, if more follow.
    pub next: Option<String>,
}

/// A page of items that are in the order of their keys. It takes a time that follows its own length.
pub fn page_of<'a, T>(
    all: &'a [T],
    key: impl Fn(&'a T) -> Cow<'a, str>,
    query: &Query,
) -> Listed<&'a T> {
    let Query { prefix, delimiter, after, limit } = query;
    let (mut page, mut last) =
        (Listed { items: Vec::new(), prefixes: Vec::new(), next: None }, None);
    let skipping = |rest: &'a [T], is_skipped: &dyn Fn(&str) -> bool| {
        let (mut low, mut high) = (0, rest.len());
        while low < high {
            let middle = low.midpoint(high);
            (low, high) =
                if is_skipped(&key(&rest[middle])) { (middle + 1, high) } else { (low, middle) };
        }
        &rest[low..]
    };
    let mut rest = skipping(all, &|key| key < prefix.as_str() || key <= after.as_str());
    while let [first, others @ ..] = rest
        && let own = key(first)
        && let Some(tail) = own.strip_prefix(prefix)
    {
        let end = tail.find(delimiter).filter(|_| !delimiter.is_empty());
        let group = end.map(|end| &own[..prefix.len() + end + delimiter.len()]);
        rest = group.map_or(others, |group| skipping(others, &|key| key.starts_with(group)));
        if group.is_some_and(|group| group <= after.as_str()) {
            continue;
        }
        if page.items.len() + page.prefixes.len() == *limit {
            return Listed { next: last, ..page };
        }
        match group {
            Some(group) => page.prefixes.push(group.into()),
            None => page.items.push(first),
        }
        last = Some(group.unwrap_or(&own).to_owned());
    }
    page
}

impl View {
    /// A page of its objects. It blocks.
    pub fn list(&self, query: &Query) -> Listed<Object> {
        let entries = &self.contents.listing().entries;
        let key = |&at: &usize| key_of(&entries[at]).unwrap_or_default();
        let Listed { items, prefixes, next } = page_of(self.contents.by_key(), key, query);
        Listed { items: items.into_iter().map(|&at| self.object_at(at)).collect(), prefixes, next }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use std::collections::BTreeSet;

    #[test]
    fn pages_give_each_key_or_its_group_once_and_in_order() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let word = |rng: &mut ChaCha8Rng, most: usize| {
            let len = rng.random_range(0..=most);
            String::from_iter((0..len).map(|_| ['a', '/', '.', 'é'][rng.random_range(0..4)]))
        };
        for _ in 0..2000 {
            let keys = BTreeSet::from_iter((0..40).map(|_| word(&mut rng, 5)));
            let keys = Vec::from_iter(keys.into_iter().filter(|key| !key.is_empty()));
            let [prefix, delimiter, after] = [1, 2, 2].map(|most| word(&mut rng, most));
            let shown = |key: &String| {
                let tail = key.strip_prefix(&prefix)?;
                Some(match tail.split_once(&delimiter).filter(|_| !delimiter.is_empty()) {
                    Some((head, _)) => format!("{prefix}{head}{delimiter}"),
                    None => key.clone(),
                })
            };
            let expected =
                BTreeSet::from_iter(keys.iter().filter_map(shown).filter(|it| *it > after));

            let (limit, mut listed) = (rng.random_range(1..5), Vec::new());
            let mut query = Query { prefix, delimiter, after, limit };
            loop {
                let page = page_of(&keys, |key| key.into(), &query);
                let all = BTreeSet::from_iter(page.items.into_iter().cloned().chain(page.prefixes));
                assert!(all.len() == limit || page.next.is_none() && all.len() < limit);
                assert!(!all.is_empty() || listed.is_empty(), "an empty page followed another");
                listed.extend(all);
                let Some(next) = page.next else { break };
                query.after = next;
            }
            assert_eq!(listed, Vec::from_iter(expected), "{query:?} of {keys:?}");
        }
    }
}
