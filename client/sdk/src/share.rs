//! Making share links.

use crate::{Client, Error, Keys, Link, Name};

impl Client {
    /// A link to `target`: to one version if it names one, and else to the whole file. Nothing is
    /// sent anywhere, and a link cannot be revoked except by removing what it opens.
    pub async fn share(&self, keys: Option<&Keys>, target: &Name) -> Result<Link, Error> {
        let catalogue = self.catalogue(self.node.finalized().await?, None).await?;
        Ok(self.resolve(&catalogue, keys, target)?.link(&self.node.genesis))
    }
}
