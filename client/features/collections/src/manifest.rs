//! All that a reader must know of a collection: its code, its members, and its files' places.

use codec::{Decode, DecodeAll, Encode};
use std::collections::HashSet;
use tacet_core::{Fid, PoolId};
use tacet_encryption::{OVERHEAD, RecordKey};
use tacet_fountain::Code;
use tacet_native::{
    Error, Name,
    error::collection::{CollectionError, MAX_GROUPS, MAX_MANIFEST_LEN},
};
use tacet_wire::MAX_ROW_LEN;

const MAGIC: &[u8] = b"tacet collection";
const FORMAT: u8 = 1;

#[derive(Clone, Encode, Decode)]
pub struct Manifest {
    pub seed: [u8; 32],
    /// A public collection's blocks are encrypted too, so that no row is ever a plain file's bytes.
    pub key: RecordKey,
    /// How many bytes of files a block holds.
    pub block_len: u32,
    /// The hash of each block as it is encrypted.
    pub hashes: Vec<Fid>,
    pub group_size: u32,
    /// Group after group.
    pub members: Vec<Member>,
    /// The folder as a packed tree, in which each file's content is its length.
    pub outline: Vec<u8>,
}

#[derive(Clone, Copy, Encode, Decode)]
pub struct Member {
    pub pool: PoolId,
    /// What its vectors are drawn from, with the seed. A new member's is above all before it.
    pub serial: u32,
}

impl Manifest {
    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        let bytes = [MAGIC, &[FORMAT], &self.encode()].concat();
        if bytes.len() > MAX_MANIFEST_LEN {
            Err(CollectionError::TooLarge.into())
        } else {
            Ok(bytes)
        }
    }

    /// Reads a manifest, which may come from a stranger.
    pub fn from_bytes(name: &Name, bytes: &[u8]) -> Result<Self, Error> {
        let name = name.clone();
        match bytes.strip_prefix(MAGIC).and_then(<[u8]>::split_first) {
            Some((&FORMAT, mut body)) => Self::decode_all(&mut body)
                .ok()
                .filter(Self::is_sound)
                .ok_or(Error::Malformed { name, cause: "its manifest is garbled".into() }),
            Some((&format, _)) if format > FORMAT => {
                Err(CollectionError::NewerFormat { name, format }.into())
            }
            _ => Err(CollectionError::NotCollection(name).into()),
        }
    }

    pub fn code(&self) -> Result<Code, Error> {
        Ok(Code::new(self.seed, self.blocks(), self.group_size())?)
    }

    pub fn blocks(&self) -> usize {
        self.hashes.len()
    }

    pub fn group_size(&self) -> usize {
        self.group_size as usize
    }

    pub fn groups(&self) -> usize {
        self.members.len() / self.group_size()
    }

    /// The length of an encrypted block, and so of a row.
    pub fn row_len(&self) -> usize {
        self.block_len as usize + OVERHEAD
    }

    /// How many bytes of files the blocks can hold.
    pub fn capacity(&self) -> u64 {
        self.blocks() as u64 * u64::from(self.block_len)
    }

    fn is_sound(&self) -> bool {
        let serials = || self.members.iter().map(|member| member.serial).collect::<HashSet<_>>();
        self.code().is_ok()
            && self.block_len > 0
            && self.row_len() <= MAX_ROW_LEN
            && self.members.len().is_multiple_of(self.group_size())
            && (1..=MAX_GROUPS).contains(&self.groups())
            && serials().len() == self.members.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_manifest_with_any_field_beyond_its_limits_is_refused() {
        let members = |count| (0..count).map(|serial| Member { pool: PoolId(serial), serial });
        let sound = Manifest {
            seed: [1; 32],
            key: RecordKey::from([2; 32]),
            block_len: 10,
            hashes: vec![Fid::of(b""); 32],
            group_size: 2,
            members: members(4).collect(),
            outline: vec![1],
        };
        let name = Name::new("library").unwrap();
        let read = |bytes: &[u8]| Manifest::from_bytes(&name, bytes).map(drop);
        let bytes = sound.to_bytes().unwrap();
        assert!(read(&bytes).is_ok() && (0..bytes.len()).all(|len| read(&bytes[..len]).is_err()));
        for forged in [
            Manifest { block_len: 0, ..sound.clone() },
            Manifest { block_len: 32 << 20, ..sound.clone() },
            Manifest { hashes: vec![Fid::of(b""); 31], ..sound.clone() },
            Manifest { hashes: vec![Fid::of(b""); 4097], ..sound.clone() },
            Manifest { group_size: 0, ..sound.clone() },
            Manifest { members: Vec::new(), ..sound.clone() },
            Manifest { members: members(3).collect(), ..sound.clone() },
            Manifest { members: members(34).collect(), ..sound.clone() },
            Manifest { members: members(2).chain(members(2)).collect(), ..sound.clone() },
        ] {
            assert!(matches!(read(&forged.to_bytes().unwrap()), Err(Error::Malformed { .. })));
        }
        let newer = read(&[MAGIC, &[2]].concat()).unwrap_err();
        assert!(newer.to_string().contains("format 2"));
        let vast = Manifest { outline: vec![0; 128 << 20], ..sound.clone() }.to_bytes();
        assert!(vast.err().unwrap().to_string().contains("128 MiB of paths"));
        // Rows of 32 MiB, of which one member can hold 32 GiB.
        let widest = Manifest { block_len: (32 << 20) - 41, ..sound };
        assert!(widest.footprint(1024).is_ok() && widest.footprint(1025).is_err());
    }

    #[test]
    fn a_manifest_and_its_first_vector_are_the_same_for_ever() {
        let manifest = Manifest {
            seed: [1; 32],
            key: RecordKey::from([2; 32]),
            block_len: 3,
            hashes: vec![Fid([4; 32])],
            group_size: 2,
            members: vec![Member { pool: PoolId(5), serial: 6 }],
            outline: vec![7],
        };
        let code = Manifest { hashes: vec![Fid([4; 32]); 128], ..manifest.clone() }.code().unwrap();
        let made = [manifest.to_bytes().unwrap(), code.vectors(0, 6)[0].to_bytes()];
        let frozen = [
            "746163657420636f6c6c656374696f6e010101010101010101010101010101010101010101010101\
             01010101010101010102020202020202020202020202020202020202020202020202020202020202\
             02030000000404040404040404040404040404040404040404040404040404040404040404040200\
             00000405000000060000000407",
            "4b82715d94a0180c39964ded3fc6cbaf",
        ];
        assert_eq!(made.map(hex::encode), frozen);
    }
}
