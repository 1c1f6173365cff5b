//! The examples, and stock polkadot.js.

use crate::support::*;
use std::{fs, process::Command};
use subxt_signer::sr25519::dev;
use tacet_core::{
    Account, Fid, Leaf, MinerId, Order, PoolId, limits::RECEIPT_LIFE, signed::Receipt,
};
use tacet_keys::Identity;

#[test]
fn the_examples_run_and_stock_polkadot_js_decodes_everything() {
    let node = Node::dev();
    // These two take turns, because stock polkadot.js gives up if the other takes Alice's nonce.
    let as_alice = |node: &Node| [on_the_sdk, on_polkadot_js].iter().for_each(|it| it(node));
    at_once([in_a_page, as_alice], |example| example(&node));

    // A record that no file holds, as an interrupted put leaves them.
    let (chain, pool, key) = (Chain::at(&node.url()), PoolId(0), AUDIT_SECRET.key());
    let (fid, len, expires) = (Fid::of(b""), 0, chain.best() + RECEIPT_LIFE);
    let leaf = Leaf { owner: Account(dev::alice().public_key().0), fid, len, key: key.id() };
    let receipt =
        Identity::development(MinerId(0)).sign(&Receipt { pool, leaf, expires }, &chain.genesis());
    let orders = vec![Order { fid, len, expires, receipts: vec![(MinerId(0), receipt)] }];
    let order =
        pallet_records::Call::order { pool, key, term: TERM, orders: orders.try_into().unwrap() };
    chain.transact(&dev::alice(), order).unwrap();
    run_script("e2e/js/stock.js", &[&node.url(), &format!("0x{}", hex::encode(fid.0))]);
}

fn on_the_sdk(node: &Node) {
    let output = output_of(Command::new(binaries().join("tacet-example")).arg(node.url()));
    assert_says(&output, &["Stored version 2"]);
    assert!(output.ends_with(":\nBread\n"), "{output}");
}

fn on_polkadot_js(node: &Node) {
    let alice = node.user("//Alice");
    for text in ["one", "two"] {
        alice.put("notes.txt", text.as_bytes(), &["--public"]);
    }
    let output = run_script("examples/polkadot-js/index.js", &["notes.txt", &node.url()]);
    assert_says(
        &output,
        &["miner: '5'", "version 2: parents [1]", "audit passed", "record deleted"],
    );
    Chain::at(&node.url()).finalize(0);
    assert_eq!(alice.json(["miner", "ls"])[5]["operator"], alice.account("address"));
    assert_says(&alice.get_fails("notes.txt", &[]), &["no file called"]);
}

fn in_a_page(node: &Node) {
    let (folder, charlie) = (install_package(), node.user("//Charlie"));
    // All its files, since any of them could lead the bundler out of the folder.
    let files = fs::read_dir(repository().join("examples/dapp")).unwrap().flatten();
    for file in files.filter(|file| file.path().is_file()) {
        fs::copy(file.path(), folder.path().join(file.file_name())).unwrap();
    }
    let path = format!(
        "{}:{}",
        repository().join("node_modules/.bin").display(),
        std::env::var("PATH").unwrap()
    );
    output_of(Command::new("npm").args(["run", "build"]).env("PATH", path).current_dir(&folder));

    charlie.put("secret", b"For your eyes", &["--pool", "0"]);
    let (link, site) = (charlie.text(["share", "secret"]), folder.path().join("dist"));
    run_script(
        "e2e/js/dapp.js",
        &[site.to_str().unwrap(), &node.url(), link.trim(), "For your eyes"],
    );
    node.user("//Bob").get("from a page", "<b>größe</b>".as_bytes(), &[]);
}
