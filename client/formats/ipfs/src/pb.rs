//! dag-pb blocks, and the UnixFS message within them.

use crate::{
    Error, WideCid,
    block::{self, DAG_PB},
};
use prost::Message;

#[derive(Message)]
struct WireNode {
    #[prost(bytes = "vec", optional, tag = "1")]
    data: Option<Vec<u8>>,
    #[prost(message, repeated, tag = "2")]
    links: Vec<WireLink>,
}

#[derive(Message)]
struct WireLink {
    #[prost(bytes = "vec", required, tag = "1")]
    hash: Vec<u8>,
    #[prost(bytes = "vec", required, tag = "2")]
    name: Vec<u8>,
    #[prost(uint64, required, tag = "3")]
    dag_len: u64,
}

/// What a UnixFS node is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, prost::Enumeration)]
pub(crate) enum Kind {
    Raw = 0,
    Folder = 1,
    File = 2,
    Symlink = 4,
    Shard = 5,
}

/// A UnixFS message, less the mode and time.
#[derive(Message)]
pub(crate) struct UnixFs {
    #[prost(enumeration = "Kind", optional, tag = "1")]
    pub kind: Option<i32>,
    #[prost(bytes = "vec", optional, tag = "2")]
    pub data: Option<Vec<u8>>,
    #[prost(uint64, optional, tag = "3")]
    pub file_len: Option<u64>,
    #[prost(uint64, repeated, packed = "false", tag = "4")]
    pub part_lens: Vec<u64>,
    #[prost(uint64, optional, tag = "5")]
    pub hash: Option<u64>,
    #[prost(uint64, optional, tag = "6")]
    pub fanout: Option<u64>,
}

impl UnixFs {
    pub fn of(kind: Kind) -> Self {
        Self { kind: Some(kind.into()), ..Self::default() }
    }

    pub fn is(&self, kind: Kind) -> bool {
        self.kind == Some(kind.into())
    }
}

pub(crate) struct Link {
    pub cid: WideCid,
    pub name: Vec<u8>,
    /// The bytes in all the blocks behind the link.
    pub dag_len: u64,
}

pub(crate) struct Node {
    pub links: Vec<Link>,
    /// Of no kind if the node's data is not UnixFS.
    pub unixfs: UnixFs,
}

impl Node {
    /// `None` if the block is of another codec.
    pub fn decode(cid: &WideCid, bytes: &[u8]) -> Result<Option<Self>, Error> {
        if cid.codec() != DAG_PB {
            return Ok(None);
        }
        let node = WireNode::decode(bytes).map_err(|why| Error::bad_block(cid, why))?;
        let links = node.links.into_iter().map(|WireLink { hash, name, dag_len }| {
            Some(Link { cid: block::from_bytes(&hash)?, name, dag_len })
        });
        let links = links.collect::<Option<_>>();
        let links = links.ok_or_else(|| Error::bad_block(cid, "a link has no readable CID"))?;
        let unixfs = UnixFs::decode(&*node.data.unwrap_or_default()).unwrap_or_default();
        Ok(Some(Self { links, unixfs }))
    }

    pub fn encode(self) -> Vec<u8> {
        let wire = |Link { cid, name, dag_len }| WireLink { hash: cid.to_bytes(), name, dag_len };
        // dag-pb puts the links first, against the order of the tags.
        let links = WireNode { data: None, links: self.links.into_iter().map(wire).collect() };
        let data = WireNode { data: Some(self.unixfs.encode_to_vec()), links: Vec::new() };
        [links.encode_to_vec(), data.encode_to_vec()].concat()
    }
}
