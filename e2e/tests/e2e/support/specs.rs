//! Chain specs with settings of the tests' own.

use super::node_command;
use serde_json::{Value, json};
use std::{
    fs::{self, File},
    path::Path,
};
use tacet_core::{BlockNumber, Fid};
use tempfile::NamedTempFile;

/// The shortest slot that the runtime allows.
const QUIET_SLOT_MILLIS: u32 = 500;

pub const QUIET_BLOCKS_A_DAY: BlockNumber = 86_400_000 / QUIET_SLOT_MILLIS;

/// A development chain with short slots, whose audits are a day apart. Chains with audits keep slots
/// of a second, because a miner on a busy machine needs that time to answer in.
pub fn quiet_spec() -> String {
    raw_text("dev", |genesis| {
        genesis["audits"]["period"] = json!(QUIET_BLOCKS_A_DAY);
        genesis["validators"]["slotMillis"] = json!(QUIET_SLOT_MILLIS);
    })
}

/// A built-in chain's spec, with `patch` applied to its genesis. It is raw, so nodes start quickly.
pub fn raw_spec(chain: &str, patch: impl FnOnce(&mut Value)) -> Value {
    serde_json::from_str(&raw_text(chain, patch)).unwrap()
}

/// Making a spec raw compiles its runtime, which takes seconds. So the result is kept in the target
/// folder for every test's process, under the hash of the spec that it was made from.
fn raw_text(chain: &str, patch: impl FnOnce(&mut Value)) -> String {
    let build = |chain: &str, form: &[&str]| {
        let args = ["build-spec", "--disable-default-bootnode", "--chain", chain];
        node_command(&[&args, form].concat())
    };
    let mut spec: Value = serde_json::from_str(&build(chain, &[])).unwrap();
    patch(&mut spec["genesis"]["runtimeGenesis"]["patch"]);
    let plain = spec.to_string();

    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let kept = folder.join(format!("spec-{}.json", Fid::of(plain.as_bytes())));
    let lock = File::create(kept.with_extension("lock")).unwrap();
    lock.lock().unwrap();
    if !kept.exists() {
        let file = NamedTempFile::new_in(folder).unwrap();
        fs::write(&file, plain).unwrap();
        fs::write(&file, build(file.path().to_str().unwrap(), &["--raw"])).unwrap();
        file.persist(&kept).unwrap();
    }
    fs::read_to_string(kept).unwrap()
}

/// Saves a spec, and returns its file and the option that names it.
pub fn save_spec(spec: &Value) -> (NamedTempFile, String) {
    let file = NamedTempFile::new().unwrap();
    fs::write(&file, spec.to_string()).unwrap();
    let option = format!("--chain={}", file.path().display());
    (file, option)
}
