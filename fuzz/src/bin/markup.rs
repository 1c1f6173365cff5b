//! A stranger's page. Disarming it a second time must find nothing more.

#![no_main]

use tacet_browse::{Policy, disarm};
use tacet_fuzz::plant;

libfuzzer_sys::fuzz_target!(init: plant(seeds()), |input: &[u8]| run(input));

fn run(input: &[u8]) {
    for scripts in [true, false] {
        let policy = Policy { scripts, is_framed: true };
        let page = disarm(input.into(), policy);
        assert!(disarm(page.clone(), policy) == page);
    }
}

fn seeds() -> [Vec<u8>; 2] {
    ["<link a='>' rel=preconnect href=//a>", "<iframe src = \"//a\"/srcdoc><object data=a>"]
        .map(Vec::from)
}
