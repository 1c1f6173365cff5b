//! Compiles the runtime to Wasm.

fn main() {
    #[cfg(feature = "std")]
    {
        point_to_lock_file();
        substrate_wasm_builder::WasmBuilder::build_using_defaults();
    }
}

/// The builder looks for `Cargo.lock` above the target folder, which is outside the checkout. Without
/// it, the runtime would be built from the newest crates. `cargo install` reads no `.cargo/config.toml`.
#[cfg(feature = "std")]
#[allow(unsafe_code)]
fn point_to_lock_file() {
    // Not `env!`: checkouts that share a target folder share this program too.
    let workspace = std::env::var("CARGO_MANIFEST_DIR").unwrap_or_default() + "/..";
    // SAFETY: this process has no other thread yet.
    unsafe { std::env::set_var("WASM_BUILD_WORKSPACE_HINT", workspace) };
}
