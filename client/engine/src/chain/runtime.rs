//! What a runtime says of itself.

use super::{Block, Node, NodeError, decode, from_any_node, to_hex, unproven};
use alloc::{string::String, vec::Vec};
use codec::{Decode, DecodeAll, Encode};
use tacet_core::{
    api::{self, View},
    directory::Totals,
};

/// Substrate's `RuntimeVersion`.
#[derive(Clone, Debug, Default, Encode, Decode)]
pub struct RuntimeVersion {
    _names: [String; 2],
    _authoring: u32,
    /// A transaction is signed for one of these.
    pub spec: u32,
    _implementation: u32,
    pub(crate) apis: Vec<([u8; 8], u32)>,
    /// And for one of these.
    pub transaction: u32,
    _system: u8,
}

impl RuntimeVersion {
    /// The version that it has of the API with this id.
    pub fn api(&self, id: &str) -> Option<u32> {
        self.apis.iter().find(|(other, _)| to_hex(other) == id).map(|&(_, version)| version)
    }
}

/// The version of the runtime at a block.
pub async fn runtime_version<N: Node>(node: &N, at: Block) -> Result<RuntimeVersion, N::Error> {
    constant(node, at, "Core_version", &[]).await
}

/// Its metadata, in this version of that format.
pub async fn metadata<N: Node>(node: &N, at: Block, version: u32) -> Result<Vec<u8>, N::Error> {
    let found: Option<_> =
        constant(node, at, "Metadata_metadata_at_version", &version.encode()).await?;
    Ok(found.ok_or_else(|| {
        NodeError::Unsupported(alloc::format!("no metadata of version {version}"))
    })?)
}

/// Refuses a chain whose runtime this release could misread.
pub async fn check_api<N: Node>(node: &N) -> Result<(), N::Error> {
    let at = node.finalized().await?;
    if has_layout(node, at) {
        return Ok(());
    }
    match runtime_version(node, at).await?.api(api::ID) {
        Some(found) if found > api::VERSION => Err(NodeError::NewerApi(found).into()),
        Some(_) => Ok(()),
        None => Err(NodeError::bad_reply("its runtime has no TacetApi").into()),
    }
}

/// The size of all tables, if the runtime has a directory of them that this release can read.
pub async fn directory_totals<N: Node>(node: &N, at: Block) -> Result<Option<Totals>, N::Error> {
    use api::directory::{ID, VERSION, totals};
    match has_layout(node, at) || runtime_version(node, at).await?.api(ID) == Some(VERSION) {
        true => node.view(at, totals()).await,
        false => Ok(None),
    }
}

/// The runtime's answer, if it has the API with this id.
pub(super) async fn view_if_offered<N: Node, T: DecodeAll>(
    node: &N,
    at: Block,
    api: &str,
    view: View<T>,
) -> Result<Option<T>, N::Error> {
    if runtime_version(node, at).await?.api(api).is_none() {
        return Ok(None);
    }
    node.view(at, view).await.map(Some)
}

/// Whether the runtime has `versions.ensure_unchanged`, which came with the directory.
pub async fn has_guards<N: Node>(node: &N, at: Block) -> Result<bool, N::Error> {
    Ok(has_layout(node, at) || runtime_version(node, at).await?.api(api::directory::ID).is_some())
}

/// Whether the runtime is known to have the APIs that this release has, with no need to run it.
fn has_layout(node: &impl Node, at: Block) -> bool {
    node.light_client().and_then(|light| light.following.at(at)).is_some_and(|it| it.has_layout)
}

async fn constant<N: Node, T: DecodeAll>(
    node: &N,
    at: Block,
    method: &str,
    args: &[u8],
) -> Result<T, N::Error> {
    let attempt = || async {
        match node.light_client() {
            Some(light) => Ok(decode(method, &light.constant(node, at, method, args).await?)?),
            None => unproven(node, at, method, args).await,
        }
    };
    from_any_node(node, attempt).await
}

#[cfg(test)]
impl RuntimeVersion {
    pub(crate) fn of(spec: u32, apis: Vec<([u8; 8], u32)>) -> Self {
        Self { spec, apis, ..Self::default() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{chain::from_hex, fake};

    #[test]
    fn a_newer_or_foreign_runtime_is_refused_by_name() {
        let check = |id, version| {
            let id = from_hex(id).unwrap().try_into().unwrap();
            let node = fake::Chain::new(move |_, _| {
                fake::encoded(RuntimeVersion::of(9, vec![(id, version)]))
            });
            fake::run(check_api(&node)).map_err(|error| error.to_string())
        };
        assert_eq!(check(api::ID, api::VERSION), Ok(()));
        assert!(check(api::ID, 77).unwrap_err().contains("version 77 of TacetApi"));
        assert!(check(api::faults::ID, 1).unwrap_err().contains("no TacetApi"));
    }
}
