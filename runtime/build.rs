//! Compiles the runtime to Wasm.

use std::{env, path::Path, process::Command};

/// Where the builder finds `Cargo.lock`. It would otherwise look above the target folder, which is
/// outside the checkout, and then build the runtime from the newest crates.
const WORKSPACE_HINT: &str = "WASM_BUILD_WORKSPACE_HINT";

fn main() {
    if env::var_os(WORKSPACE_HINT).is_some() {
        #[cfg(feature = "std")]
        substrate_wasm_builder::WasmBuilder::build_using_defaults();
    } else if cfg!(feature = "std") {
        run_builder();
    }
}

/// Runs this program again as the builder, and makes the paths that it has Cargo watch relative.
/// With absolute paths, every new checkout would build the runtime and the node again.
fn run_builder() {
    // Not `env!`: checkouts that share a target folder share this program too.
    let package = env::var("CARGO_MANIFEST_DIR").expect("Cargo sets it");
    let workspace = Path::new(&package).parent().expect("the runtime is in a workspace");
    let output = env::current_exe()
        .and_then(|program| Command::new(program).env(WORKSPACE_HINT, workspace).output())
        .expect("a build script can run itself");
    let absolute = format!("rerun-if-changed={}/", workspace.display());
    print!(
        "{}",
        String::from_utf8_lossy(&output.stdout).replace(&absolute, "rerun-if-changed=../")
    );
    println!("cargo:rerun-if-changed=../Cargo.toml");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
