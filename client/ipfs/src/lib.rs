//! IPFS content.
