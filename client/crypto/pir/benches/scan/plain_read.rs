//! The limit for any scan: one core reading memory, on huge pages, and doing next to nothing.
#![allow(unsafe_code)]

use std::io;

use memmap2::MmapMut;
use rayon::prelude::*;

use crate::report::{Timing, best_of};

const LINE_LEN: usize = 64;
type Line = [u8; LINE_LEN];

const WAYS: [fn(&[Line]) -> Line; 7] = [
    read::<1, 0>,
    read::<2, 0>,
    read::<4, 0>,
    read::<8, 0>,
    read::<2, 2048>,
    read::<4, 1024>,
    read::<8, 1024>,
];

/// The best time over several ways to read `bytes` bytes: on one core, and on all of them.
pub fn time(bytes: usize) -> io::Result<[Timing; 2]> {
    let mut memory = MmapMut::map_anon(bytes.next_multiple_of(8 * LINE_LEN))?;
    #[cfg(target_os = "linux")]
    let _ = memory.advise(memmap2::Advice::HugePage);
    blake3::Hasher::new().finalize_xof().fill(&mut memory);
    let lines = memory.as_chunks().0;

    let share = lines.len().div_ceil(rayon::current_num_threads());
    let [mut one, mut all] = [Timing { bytes, seconds: f64::INFINITY }; 2];
    for read in WAYS {
        let on_all = || io::Result::Ok(lines.par_chunks(share).map(read).collect::<Vec<_>>());
        one = one.faster(best_of(5, bytes, || io::Result::Ok(read(lines)))?.0);
        all = all.faster(best_of(5, bytes, on_all)?.0);
    }
    Ok([one, all])
}

/// The same for records that are mapped from files. It is slower where their pages are small.
#[allow(dead_code, reason = "other crates' benchmarks share this file")]
pub fn time_mapped(records: &[&[u8]]) -> io::Result<Timing> {
    let bytes = records.iter().map(|record| record.len()).sum();
    let mut best = Timing { bytes, seconds: f64::INFINITY };
    for read in WAYS {
        let all = || records.iter().map(|record| read(record.as_chunks().0)).collect::<Vec<_>>();
        best = best.faster(best_of(3, bytes, || io::Result::Ok(all()))?.0);
    }
    Ok(best)
}

/// Prefetches `AHEAD` bytes ahead, where that is not zero and the processor has AVX-512.
fn read<const STREAMS: usize, const AHEAD: usize>(lines: &[Line]) -> Line {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx512f") {
        // SAFETY: the feature was just detected.
        return unsafe { xor_avx512::<STREAMS, AHEAD>(lines) };
    }
    xor::<STREAMS>(lines)
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f")]
fn xor_avx512<const STREAMS: usize, const AHEAD: usize>(lines: &[Line]) -> Line {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    let mut total = _mm512_setzero_si512();
    visit::<STREAMS>(lines, |line| {
        if AHEAD > 0 {
            _mm_prefetch::<_MM_HINT_T1>(line.as_ptr().wrapping_add(AHEAD).cast());
        }
        // SAFETY: both types are 64 bytes of plain integers.
        total = _mm512_xor_si512(total, unsafe { transmute::<Line, __m512i>(*line) });
    });
    // SAFETY: both types are 64 bytes of plain integers.
    unsafe { transmute(total) }
}

fn xor<const STREAMS: usize>(lines: &[Line]) -> Line {
    let mut total = [0; LINE_LEN];
    visit::<STREAMS>(lines, |line| total.iter_mut().zip(line).for_each(|(sum, byte)| *sum ^= byte));
    total
}

/// Reads several parts side by side, since one stream alone may not keep the memory busy.
#[inline(always)]
fn visit<const STREAMS: usize>(lines: &[Line], mut take: impl FnMut(&Line)) {
    let len = lines.len() / STREAMS;
    let streams: [_; STREAMS] = std::array::from_fn(|stream| &lines[stream * len..][..len]);
    for at in 0..len {
        for stream in &streams {
            take(&stream[at]);
        }
    }
}
