//! Cutting content into windows, and finding the shortest form of each.

use crate::anchors::{Anchors, Run};
use crate::compressible::samples_shrink;
use crate::context::{Origins, resembles};
use crate::effort::{Effort, QUICK};
use crate::error::Result;
use crate::io::{Cursor, Write};
use crate::layout::{Layout, Step};
use crate::method::Method;
use crate::source::Source;
use alloc::{vec, vec::Vec};
use core::cmp::min_by_key;
use core::ops::Range;

/// The shortest run that a layout lists as a copy. The methods code shorter ones more cheaply.
const MIN_COPY: usize = 512;

/// The context that even the smallest change gets.
const MIN_CONTEXT: usize = 48 << 10;

/// From here on, changed bytes that neither resemble their context nor compress get no effort.
const LARGE_CHANGE: usize = 1 << 20;

/// Writes the windows that turn `base` into `new`. `size` is from 64 KiB to 8 MiB.
pub fn encode(base: &mut Source, new: &mut Source, size: usize, out: &mut dyn Write) -> Result<()> {
    let anchors = Anchors::new(base)?;
    let effort = Effort { windows: new.len().div_ceil(size as u64) };
    let mut expected = 0;
    // Unchanged windows are held back, to be written as one.
    let mut unchanged = 0..0;

    for start in (0..new.len()).step_by(size) {
        let window = new.read(start, size)?;
        let runs = anchors.runs(base, window, expected)?;
        let (copies, hints): (Vec<Run>, Vec<Run>) =
            runs.iter().partition(|run| run.len >= MIN_COPY.min(window.len()));

        if let [copy] = copies[..]
            && copy.len == window.len()
        {
            if unchanged.end != copy.from {
                write_copy(unchanged, out)?;
                unchanged = copy.from..copy.from;
            }
            unchanged.end = copy.in_base().end;
        } else {
            write_copy(core::mem::take(&mut unchanged), out)?;
            let origins = Origins::new(&copies, &hints, window.len(), expected, base.len());
            let (layout, changed) = cut_out(&copies, window);
            out.write_all(&smallest(base, &layout, &changed, &origins, effort)?)?;
        }

        let longest = runs.iter().max_by_key(|run| run.len);
        let (from, at) = copies.last().or(longest).map_or((expected, 0), |run| (run.from, run.at));
        expected = from + (window.len() - at) as u64;
    }
    write_copy(unchanged, out)
}

fn write_copy(copy: Range<u64>, out: &mut dyn Write) -> Result<()> {
    if !copy.is_empty() {
        let layout = Layout { steps: vec![Step { gap: 0, copy }], ..Layout::default() };
        out.write_all(&Method::Zstd.window(&layout, &[], &[], |_| QUICK)?)?;
    }
    Ok(())
}

/// The layout of `copies`, and the bytes between them.
fn cut_out(copies: &[Run], window: &[u8]) -> (Layout, Vec<u8>) {
    let (mut layout, mut changed, mut at) = (Layout::default(), Vec::new(), 0);
    for copy in copies {
        changed.extend_from_slice(&window[at..copy.at]);
        layout.steps.push(Step { gap: copy.at - at, copy: copy.in_base() });
        at = copy.end();
    }
    changed.extend_from_slice(&window[at..]);
    layout.last_gap = window.len() - at;
    (layout, changed)
}

/// Codes one window in every affordable way, and keeps the shortest.
fn smallest(
    base: &mut Source,
    without_context: &Layout,
    changed: &[u8],
    origins: &Origins,
    effort: Effort,
) -> Result<Vec<u8>> {
    let ranges = origins.context(MIN_CONTEXT + 3 * changed.len());
    let context = base.gather(&ranges)?;
    let with_context = &Layout { context: ranges, ..without_context.clone() };
    let is_related = resembles(&context, changed);
    let level = |len| effort.level(len);

    // A small change gets its context even if the sample found no likeness: it is cheap to try.
    if !is_related && (context.is_empty() || changed.len() > LARGE_CHANGE) {
        let shrinks = samples_shrink(&mut Source::new(&mut Cursor::new(changed))?)?;
        let is_hopeless = !shrinks && changed.len() > LARGE_CHANGE;
        let level = |len| if is_hopeless { QUICK } else { level(len) };
        return Method::Zstd.window(without_context, &[], changed, level);
    }

    let mut best = Method::Zstd.window(without_context, &[], changed, |_| QUICK)?;
    let script =
        (is_related && effort.affords_script(changed.len())).then(|| Method::script_for(changed));
    for method in [Method::Zstd].into_iter().chain(script.flatten()) {
        best = min_by_key(best, method.window(with_context, &context, changed, level)?, Vec::len);
    }
    Ok(best)
}
