//! `scripts/source-times`, on a tiny project whose checkouts share one target folder.

#![cfg(test)]

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};
use tempfile::TempDir;

const MANIFEST: &str = "[package]\nname = 'tiny'\nedition = '2024'\n[workspace]\n";

struct Checkout {
    dir: TempDir,
    target: PathBuf,
}

/// What a build's program prints, and whether it had to be compiled.
#[derive(Debug, PartialEq)]
enum Build {
    Compiled(u8),
    Reused(u8),
}

impl Checkout {
    /// Its program prints `number`.
    fn new(target: &TempDir, number: u8) -> Self {
        let checkout = Self { dir: tempfile::tempdir().unwrap(), target: target.path().into() };
        checkout.run("git init --quiet && mkdir src scripts");
        let (here, root) = (std::env::var("CARGO_MANIFEST_DIR").unwrap(), checkout.dir.path());
        let script = "scripts/source-times";
        fs::copy(Path::new(&here).join("..").join(script), root.join(script)).unwrap();
        fs::write(root.join("Cargo.toml"), MANIFEST).unwrap();
        checkout.edit(number);
        checkout
    }

    fn edit(&self, number: u8) {
        let program = format!("fn main() {{ print!(\"{number}\") }}");
        fs::write(self.dir.path().join("src/main.rs"), program).unwrap();
    }

    fn build(&self) -> Build {
        self.run("scripts/source-times restore");
        let build = self.build_with_cargo_alone();
        self.run("scripts/source-times save");
        build
    }

    fn build_with_cargo_alone(&self) -> Build {
        let output = self.run("cargo run --offline --color never 2>&1");
        let number = output.lines().last().unwrap().parse().unwrap();
        if output.contains("Compiling") { Build::Compiled(number) } else { Build::Reused(number) }
    }

    fn run(&self, line: &str) -> String {
        let mut shell = Command::new("bash");
        shell.args(["-c", line]).current_dir(&self.dir).env("CARGO_TARGET_DIR", &self.target);
        let output = shell.output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    }
}

#[test]
fn a_new_checkout_compiles_only_if_its_sources_differ() {
    let target = tempfile::tempdir().unwrap();
    let builds = [1, 1, 2, 2, 1].map(|number| Checkout::new(&target, number).build());
    use Build::*;
    assert_eq!(builds, [Compiled(1), Reused(1), Compiled(2), Reused(2), Compiled(1)]);
}

#[test]
fn an_older_checkout_does_not_get_a_newer_ones_build() {
    let target = tempfile::tempdir().unwrap();
    let [older, newer] = [1, 2].map(|number| Checkout::new(&target, number));
    assert_eq!([&older, &newer, &older].map(Checkout::build), [1, 2, 1].map(Build::Compiled));
}

#[test]
fn a_build_from_sources_that_were_never_saved_is_not_reused() {
    let target = tempfile::tempdir().unwrap();
    let first = Checkout::new(&target, 1);
    first.build();
    first.edit(2);
    assert_eq!(first.build_with_cargo_alone(), Build::Compiled(2));
    assert_eq!(Checkout::new(&target, 1).build(), Build::Compiled(1));
}

#[test]
fn an_edit_after_the_last_build_is_not_taken_for_built() {
    let target = tempfile::tempdir().unwrap();
    let first = Checkout::new(&target, 1);
    first.build();
    first.edit(2);
    first.run("scripts/source-times save");
    assert_eq!(Checkout::new(&target, 2).build(), Build::Compiled(2));
}
