use super::*;
use std::{
    fs,
    os::unix::{fs::symlink, net::UnixListener},
};

const PRIVATE: Rules = Rules { limit: u64::MAX, is_public: false, allow_incomplete: false };
const PUBLIC: Rules = Rules { is_public: true, ..PRIVATE };

fn try_walk(top: &Path, exclude: &[&str], rules: Rules) -> Result<Survey, Error> {
    let exclude = Vec::from_iter(exclude.iter().copied().map(String::from));
    walk::survey(&Selection::folder(top, &exclude)?, Path::new(""), rules)
}

fn survey_of(top: &Path, home: &Path, is_public: bool) -> Survey {
    let selection = Selection::folder(top, &[]).unwrap();
    walk::survey(&selection, home, Rules { is_public, ..PRIVATE }).unwrap()
}

/// The paths of the tree that a survey packs to, without its `.tacetignore` files.
fn packed(survey: &Survey) -> Vec<String> {
    let mut bytes = Vec::new();
    tacet_tree::pack(&survey.roots, &mut Faults::default(), &mut bytes).unwrap();
    let tree = tacet_tree::Tree::in_memory(&bytes).unwrap();
    let paths = tree.entries().map(|(path, ..)| String::from_utf8(path.to_vec()).unwrap());
    paths.filter(|path| !path.ends_with(".tacetignore")).collect()
}

fn miners_key() -> String {
    format!("tacet-miner-key-1 {}", "ab".repeat(32))
}

fn folder(files: &[(&str, &str)]) -> tempfile::TempDir {
    let dir = tempfile::tempdir().unwrap();
    for (path, text) in files {
        fs::create_dir_all(dir.path().join(path).parent().unwrap()).unwrap();
        fs::write(dir.path().join(path), text).unwrap();
    }
    dir
}

fn inside<'a>(top: &Path, paths: &'a [PathBuf]) -> Vec<&'a str> {
    let mut all =
        Vec::from_iter(paths.iter().map(|it| it.strip_prefix(top).unwrap().to_str().unwrap()));
    all.sort_unstable();
    all
}

#[test]
fn a_history_beside_a_secret_is_not_published_and_any_other_is_pointed_out() {
    let key = miners_key();
    let dir = folder(&[("a/.git/HEAD", ""), ("a/b/key", &key), ("c/.git/HEAD", "")]);
    let survey = |is_public| survey_of(dir.path(), Path::new(""), is_public);
    assert_eq!(inside(dir.path(), &survey(true).secrets), ["a/.git", "a/b/key"]);
    assert_eq!(inside(dir.path(), &survey(true).histories), ["c/.git"]);
    assert_eq!(inside(dir.path(), &survey(false).secrets), ["a/b/key"]);
    assert_eq!(packed(&survey(true)), ["a/b", "c/.git/HEAD"]);

    // A secret that is excluded may have been committed all the same.
    let excluding = try_walk(dir.path(), &["key"], PUBLIC).unwrap();
    assert_eq!(inside(dir.path(), &excluding.secrets), ["a/.git"]);
}

#[test]
fn homes_and_keys_are_found_and_their_namesakes_are_not() {
    let (phrase, key) = (subxt_signer::DEV_PHRASE, miners_key());
    let dir = folder(&[
        ("in use/cache-v1/page", ""),
        ("other/account", phrase),
        ("other/unstored-x", ""),
        ("mixed/account", phrase),
        ("mixed/notes", ""),
        ("miner/key", &key),
        ("miner/key.bak", &key),
        ("node/chains/live/keystore/6772", ""),
        ("node/chains/live/network/secret_ed25519", ""),
        ("out/.tacet-partial-x/output", ""),
        ("bank/account", "/usr/bin"),
        ("bank/key", "under the mat"),
        ("bank/keystore/a", ""),
    ]);
    let survey = survey_of(dir.path(), &dir.path().join("bank/../in use"), false);
    let expected = [
        "in use",
        "miner/key",
        "miner/key.bak",
        "mixed/account",
        "node/chains/live/keystore",
        "node/chains/live/network/secret_ed25519",
        "other",
        "out/.tacet-partial-x",
    ];
    assert_eq!(inside(dir.path(), &survey.secrets), expected);
    let copies = folder(&[
        ("a.bak", phrase),
        ("b.txt", &key),
        ("founder.json", &format!("{{\n  \"secretPhrase\": \"{phrase}\"\n}}")),
        ("keys.env", &format!("export TACET_SURI='{phrase}//work'\n")),
        ("note", &format!("# Tacet\n{}art\n", "abandon ".repeat(23))),
        ("sample.env", "TACET_SURI=//Alice\nTACET_SURI=\"your phrase\"\n"),
        ("hash", &format!("0x{}", "ab".repeat(32))),
    ]);
    for (is_public, expected) in
        [(false, &[][..]), (true, &["a.bak", "b.txt", "founder.json", "keys.env", "note"])]
    {
        let survey = survey_of(copies.path(), "".as_ref(), is_public);
        assert_eq!(inside(copies.path(), &survey.secrets), expected);
    }
    let home = dir.path().join("other");
    assert_eq!(inside(&home, &survey_of(&home, &home, false).secrets), ["account", "unstored-x"]);
}

#[test]
fn a_link_dangles_if_it_leaves_the_folder_or_leads_to_nothing() {
    let dir = folder(&[("site/css/a", ""), ("outside", "")]);
    let site = dir.path().join("site");
    let absolute = site.join("css/a");
    for (link, to) in [
        ("css/fine", "../css/a"),
        ("up", "../outside"),
        ("none", "b"),
        ("absolute", absolute.to_str().unwrap()),
    ] {
        symlink(to, site.join(link)).unwrap();
    }
    let survey = survey_of(&site, Path::new(""), true);
    assert_eq!(inside(&site, &survey.dangling), ["absolute", "none", "up"]);
}

#[test]
fn a_link_adds_nothing_to_the_size() {
    let dir = folder(&[("first", "abc"), ("below/second", "de")]);
    symlink("first", dir.path().join("link")).unwrap();
    assert!(try_walk(dir.path(), &[], Rules { limit: 5, ..PRIVATE }).is_ok());
    let over = try_walk(dir.path(), &[], Rules { limit: 4, ..PRIVATE });
    assert!(matches!(over, Err(Error::TooLarge)));
}

#[test]
fn patterns_nest_negate_and_anchor_as_in_git_and_typed_ones_outrank_them() {
    let dir = folder(&[
        (".tacetignore", "*.log\n!keep.log\n/top\nbuild/\n!build/back\n"),
        (".gitignore", "*\n"),
        ("a.log", ""),
        ("keep.log", ""),
        ("top", ""),
        ("build/back", ""),
        ("in/.tacetignore", "!b.log\n/here\n"),
        ("in/a.log", ""),
        ("in/b.log", ""),
        ("in/build", ""),
        ("in/here", ""),
        ("in/top", ""),
        ("in/under/here", ""),
        ("later/b.log", ""),
    ]);
    let survey = try_walk(dir.path(), &[], PRIVATE).unwrap();
    let expected =
        [".gitignore", "in/b.log", "in/build", "in/top", "in/under/here", "keep.log", "later"];
    assert_eq!(packed(&survey), expected);
    assert_eq!(survey.excluded, 6);
    assert!(survey.takes(&dir.path().join("in/b.log")) && !survey.takes(&dir.path().join("top")));

    let typed = try_walk(dir.path(), &["*.log", "!/a.log", "in/under", ".*"], PRIVATE).unwrap();
    assert_eq!(packed(&typed), ["a.log", "in/build", "in/top", "later"]);
}

#[test]
fn a_whole_folder_is_taken_whatever_its_patterns_say() {
    let dir = folder(&[(".tacetignore", "*.pdf"), ("thesis.pdf", "")]);
    let survey = walk::survey(&Selection::whole(dir.path()).unwrap(), Path::new(""), PRIVATE);
    assert_eq!(packed(&survey.unwrap()), ["thesis.pdf"]);
}

#[test]
fn an_excluded_folder_has_no_size_and_no_warnings() {
    let key = miners_key();
    let dir = folder(&[("out/key", &key), ("out/.tacetignore", "["), ("out/.git/HEAD", "")]);
    symlink("nowhere", dir.path().join("out/link")).unwrap();
    UnixListener::bind(dir.path().join("out/socket")).unwrap();
    let survey = try_walk(dir.path(), &["out/"], Rules { limit: 0, ..PUBLIC }).unwrap();
    assert_eq!(survey.excluded, 1);
    let Survey { secrets, special, dangling, histories, empty, .. } = survey;
    assert!([secrets, special, dangling, histories, empty].iter().all(Vec::is_empty));
}

#[test]
fn no_negation_brings_back_a_secret_and_a_socket_is_set_aside() {
    let dir = folder(&[
        (".tacetignore", "account\n!key\n!cache-v1\n"),
        ("home/account", subxt_signer::DEV_PHRASE),
        ("home/cache-v1/page", ""),
        ("home/notes", ""),
        ("key", &miners_key()),
    ]);
    UnixListener::bind(dir.path().join("socket")).unwrap();
    for typed in [&[][..], &["!*"]] {
        let survey = try_walk(dir.path(), typed, PRIVATE).unwrap();
        assert_eq!(packed(&survey), ["home/notes"]);
        assert_eq!(inside(dir.path(), &survey.special), ["socket"]);
    }
}

#[test]
fn an_ignore_file_that_cannot_be_read_is_an_error_though_other_entries_may_be_left_out() {
    let dir = folder(&[("a/private", ""), ("b/.tacetignore/file", "")]);
    symlink("gone", dir.path().join("a/.tacetignore")).unwrap();
    for (other, file) in [("b", "a/.tacetignore"), ("a", "b/.tacetignore")] {
        let walked = try_walk(dir.path(), &[other], Rules { allow_incomplete: true, ..PRIVATE });
        let said = walked.err().unwrap().to_string();
        assert!(said.starts_with("cannot read") && said.contains(file), "{said}");
    }
}

#[test]
fn several_paths_keep_their_last_names_and_lose_their_secrets() {
    let dir = folder(&[
        ("x/docs/.tacetignore", "/draft"),
        ("x/docs/draft", ""),
        ("x/docs/key", &miners_key()),
        ("x/docs/old/a", ""),
        ("x/docs/text", ""),
        ("home/account", subxt_signer::DEV_PHRASE),
        ("docs/b", ""),
        ("notes", ""),
        ("notes.bak", ""),
    ]);
    symlink("home/account", dir.path().join("link")).unwrap();
    let several = |names: &[&str]| {
        let paths = Vec::from_iter(names.iter().map(|name| dir.path().join(name)));
        Selection::several(&paths, &["*.bak".into(), "/docs/old".into()])
    };
    let selection = several(&["notes", "x/docs/old/..", "home", "link", "notes.bak"]).unwrap();
    let survey = walk::survey(&selection, Path::new(""), PRIVATE).unwrap();
    assert_eq!(packed(&survey), ["docs/text", "home", "notes"]);
    assert_eq!((survey.excluded, survey.secrets.len()), (3, 3));

    for (names, cause) in [
        (["x/docs", "docs/"], "both be called \"docs\""),
        (["notes", "none"], "No such file"),
        (["notes", "/"], "no name"),
    ] {
        let said = several(&names).err().unwrap().to_string();
        assert!(said.contains(cause), "{said}");
    }
}
