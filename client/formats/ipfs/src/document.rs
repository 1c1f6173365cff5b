//! dag-cbor and dag-json blocks: their links, and where a path through them ends.
//!
//! No tree of values is built. One would take a hundred times the block's size, and its maps would
//! forget their order. Both decoders limit how deep they recurse.

use crate::{
    Error, WideCid,
    block::{self, DAG_JSON},
};
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_ipld_dagcbor::de::Deserializer as Cbor;
use std::fmt;

/// Where a path ends in a document.
pub(crate) enum End {
    /// At a value in the same block.
    Inside,
    /// At a link, with this many of its names still to follow.
    Link(WideCid, usize),
}

#[derive(Default)]
pub(crate) struct Outline {
    /// In the document's order.
    pub links: Vec<WideCid>,
    /// `None` if the document has no such path.
    pub end: Option<End>,
}

/// Reads a block as dag-json if its CID says so, and else as dag-cbor.
pub(crate) fn outline(cid: &WideCid, bytes: &[u8], path: &[String]) -> Result<Outline, Error> {
    let mut outline = Outline::default();
    let json = cid.codec() == DAG_JSON;
    let scan = Scan { outline: &mut outline, path: Some(path), json, text_is_link: false };
    if json {
        let mut decoder = serde_json::Deserializer::from_slice(bytes);
        let read = scan.deserialize(&mut decoder).and_then(|_| decoder.end());
        read.map_err(|why| Error::bad_block(cid, why))?;
    } else {
        let mut decoder = Cbor::from_slice(bytes);
        let read = scan.deserialize(&mut decoder).and_then(|_| decoder.end());
        read.map_err(|why| Error::bad_block(cid, why))?;
    }
    Ok(outline)
}

/// Reads one value.
struct Scan<'a> {
    outline: &'a mut Outline,
    /// What is left of the path, if this value is on it.
    path: Option<&'a [String]>,
    json: bool,
    /// Whether this is the value of a `/` key in dag-json.
    text_is_link: bool,
}

impl Scan<'_> {
    fn child(&mut self, is_named: impl FnOnce(&str) -> bool) -> Scan<'_> {
        let step = self.path.and_then(<[_]>::split_first);
        let path = step.filter(|(name, _)| is_named(name)).map(|(_, rest)| rest);
        Scan { outline: self.outline, path, json: self.json, text_is_link: false }
    }

    fn link(self, cid: WideCid) {
        self.outline.links.push(cid);
        if let Some(path) = self.path {
            self.outline.end = Some(End::Link(cid, path.len()));
        }
    }
}

impl<'de> DeserializeSeed<'de> for Scan<'_> {
    type Value = Option<WideCid>;

    fn deserialize<D: Deserializer<'de>>(self, decoder: D) -> Result<Self::Value, D::Error> {
        if let Some([]) = self.path {
            self.outline.end = Some(End::Inside);
        }
        decoder.deserialize_any(self)
    }
}

macro_rules! ignore {
    ($($method:ident($($kind:ty)?)),*) => {$(
        fn $method<E>(self $(, _: $kind)?) -> Result<Self::Value, E> {
            Ok(None)
        }
    )*};
}

impl<'de> Visitor<'de> for Scan<'_> {
    /// The CID in a dag-json link's text, for the map around it.
    type Value = Option<WideCid>;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("an IPLD value")
    }

    ignore!(visit_unit(), visit_none(), visit_bool(bool), visit_bytes(&[u8]), visit_f64(f64));
    ignore!(visit_i64(i64), visit_u64(u64), visit_i128(i128), visit_u128(u128));

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
        let cid = || block::from_text(text).ok_or_else(|| E::custom("a link has no readable CID"));
        self.text_is_link.then(cid).transpose()
    }

    /// This is how the dag-cbor decoder presents a link.
    fn visit_newtype_struct<D: Deserializer<'de>>(self, link: D) -> Result<Self::Value, D::Error> {
        let cid: WideCid = link.deserialize_bytes(cid::serde::BytesToCidVisitor)?;
        self.link(
            block::from_bytes(&cid.to_bytes())
                .ok_or_else(|| de::Error::custom("a link has no readable CID"))?,
        );
        Ok(None)
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<Self::Value, A::Error> {
        let mut index = 0usize;
        while items.next_element_seed(self.child(|name| name.parse() == Ok(index)))?.is_some() {
            index += 1;
        }
        Ok(None)
    }

    // With `serde_json/arbitrary_precision` a number may come as a map, which holds no link.
    fn visit_map<A: MapAccess<'de>>(mut self, mut fields: A) -> Result<Self::Value, A::Error> {
        let mut may_be_link = self.json;
        while let Some(key) = fields.next_key::<String>()? {
            let text_is_link = may_be_link && key == "/";
            may_be_link = false;
            let value = Scan { text_is_link, ..self.child(|name| name == key) };
            if let Some(cid) = fields.next_value_seed(value)? {
                if fields.next_key::<String>()?.is_some() {
                    return Err(de::Error::custom("a link has fields beside its CID"));
                }
                self.link(cid);
                break;
            }
        }
        Ok(None)
    }
}
