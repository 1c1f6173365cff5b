//! The five schemes by name.

use std::fmt;

use codec::{Decode, DecodeWithMemTracking, Encode, MaxEncodedLen};

/// A scheme.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Encode,
    Decode,
    DecodeWithMemTracking,
    MaxEncodedLen,
)]
#[non_exhaustive]
pub enum Scheme {
    /// S-PDP, by Ateniese and others.
    SPdp,
    /// DPDP I, by Erway and others.
    Dpdp,
    /// Shacham and Waters' private scheme.
    SwPriv,
    /// Shacham and Waters' public scheme.
    SwPub,
    /// The scheme of Bowers, Juels and Oprea.
    Bjo,
}

impl Scheme {
    /// Every scheme.
    pub const ALL: [Self; 5] = [Self::SPdp, Self::Dpdp, Self::SwPriv, Self::SwPub, Self::Bjo];

    /// Whether one round can cover several kits of one owner.
    pub fn crosses_pins(self) -> bool {
        matches!(self, Self::SPdp | Self::SwPriv | Self::SwPub)
    }

    /// Whether anyone can verify.
    pub fn is_public(self) -> bool {
        matches!(self, Self::Dpdp | Self::SwPub)
    }

    /// Whether the blocks can be recovered from responses.
    pub fn extracts(self) -> bool {
        matches!(self, Self::SwPriv | Self::SwPub | Self::Bjo)
    }

    /// The bytes in one chunk's tag.
    pub(crate) const fn tag_len(self) -> usize {
        match self {
            Self::SPdp | Self::Dpdp => 256,
            Self::SwPriv => 32,
            Self::SwPub => tacet_por::TAG_LEN,
            Self::Bjo => 16,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::SPdp => "s-pdp",
            Self::Dpdp => "dpdp",
            Self::SwPriv => "sw-priv",
            Self::SwPub => "sw-pub",
            Self::Bjo => "bjo",
        }
    }
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.name())
    }
}
