//! Random records, held as a miner holds them: each in a file of its own, mapped into memory.
#![allow(unsafe_code)]

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::{env, process};

use memmap2::{Mmap, UncheckedAdvice};
use rustix::fs::{Advice, fadvise};

pub struct Shelf(Vec<(File, Mmap)>);

impl Shelf {
    pub fn random(records: usize, width: usize) -> io::Result<Self> {
        let path = env::temp_dir().join(format!("tacet-pir-bench-{}", process::id()));
        let mut stream = blake3::Hasher::new().finalize_xof();
        let mut record = vec![0; width];
        let mut maps = Vec::new();
        for _ in 0..records {
            let mut file = File::create_new(&path)?;
            fs::remove_file(&path)?;
            stream.fill(&mut record);
            // In one write, as a miner's store does. Some file systems then cache it in huge pages.
            file.write_all(&record)?;
            // Flush it now, so that the kernel is not writing it out while the scans are timed.
            file.sync_data()?;
            // SAFETY: the file has no name any more, so nothing else can change it.
            let map = unsafe { Mmap::map(&file)? };
            maps.push((file, map));
        }
        Ok(Self(maps))
    }

    pub fn slots(&self) -> Vec<&[u8]> {
        self.0.iter().map(|(_, map)| &map[..]).collect()
    }

    /// Leaves the records on disk alone, as those of a shelf larger than the memory are.
    pub fn evict(&self) -> io::Result<()> {
        for (file, map) in &self.0 {
            // SAFETY: the map is read-only, so its pages come back from the file as they were.
            unsafe { map.unchecked_advise(UncheckedAdvice::DontNeed)? };
            fadvise(file, 0, None, Advice::DontNeed)?;
        }
        Ok(())
    }

    /// Reads every file from start to end.
    pub fn read_files(&self) -> io::Result<()> {
        let mut record = vec![0; self.0[0].1.len()];
        self.0.iter().try_for_each(|(file, _)| file.read_exact_at(&mut record, 0))
    }
}
