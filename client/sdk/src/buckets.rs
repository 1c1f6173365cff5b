//! Private folders as buckets of objects.

pub use tacet_browse::media_type_by_name;
pub use tacet_buckets::*;
pub use tacet_engine::Name as BucketName;
pub use tacet_native::{blob::nameless_file, blocking, random_bytes};

use crate::{Client, Error, Keys, PutOptions, Way};

impl Client {
    /// Those of `keys`' account. New ones get the pool and term of `terms`.
    #[doc(hidden)]
    pub fn buckets(
        &self,
        keys: &Keys,
        terms: PutOptions,
        way: Option<Way>,
    ) -> Result<Buckets, Error> {
        Buckets::new(&self.host, keys, terms, way)
    }
}
