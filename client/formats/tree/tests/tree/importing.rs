use crate::support::*;
use std::{env, fs, path::Path, process::Command};
use tacet_tree::{Error, git::Repository};
use tempfile::{TempDir, tempdir};

fn commit_all(folder: &Folder, init: &str) -> TempDir {
    let work = create(folder);
    for command in [init, "add --all", "commit --allow-empty -m first"] {
        git(work.path(), command);
    }
    work
}

fn small_repository() -> TempDir {
    commit_all(&folder([("d/a", file("a"))]), "init -b main")
}

fn pack_commit(repository: &mut Repository, revision: &str) -> Result<Vec<u8>, Error> {
    let (commit, mut packed) = (repository.commits(Some(revision))?.pop().unwrap(), Vec::new());
    repository.pack(&commit.id, &mut packed).map(|()| packed)
}

/// Writes a tree object without any of git's checks.
fn raw_tree(work: &Path, entries: &[(&str, &str)]) -> String {
    let listing = entries.iter().flat_map(|(mode_and_name, id)| {
        let id =
            (0..id.len()).step_by(2).map(|at| u8::from_str_radix(&id[at..at + 2], 16).unwrap());
        mode_and_name.bytes().chain([0]).chain(id)
    });
    let arguments = ["hash-object", "-t", "tree", "-w", "--literally", "--stdin"];
    git_with(work, &arguments, &listing.collect::<Vec<_>>())
}

fn raw_commit(work: &Path, entries: &[(&str, &str)]) -> String {
    git(work, &format!("commit-tree -m forged {}", raw_tree(work, entries)))
}

#[test]
fn commit_packs_as_its_checkout_does() {
    let mut files = folder([
        ("a/b", executable("run")),
        ("a.b", link("a/b")),
        ("a-b/empty", file("")),
        ("large", file(vec![7; 5 << 20])),
    ]);
    files.insert(path_of(b"caf\xe9\n"), file("latin"));
    // Enough to fill both pipes, were they all asked for at once.
    files.extend(
        (0..1800).map(|n| (format!("many/{n}").into(), file((n % 7).to_string().repeat(999)))),
    );
    let expected = pack(&files);
    for init in ["init", "init --object-format=sha256"] {
        let work = commit_all(&files, init);
        let mut repository = Repository::open(work.path()).unwrap();
        for _cold_then_cached in 0..2 {
            assert!(pack_commit(&mut repository, "HEAD").unwrap() == expected);
        }
    }
}

#[test]
fn submodule_is_an_empty_folder_and_an_empty_tree_is_nothing() {
    let work = small_repository();
    let (elsewhere, empty) = ("1".repeat(40), raw_tree(work.path(), &[]));
    let commit = raw_commit(work.path(), &[("160000 module", &elsewhere), ("40000 none", &empty)]);
    let packed = pack_commit(&mut Repository::open(work.path()).unwrap(), &commit).unwrap();
    assert_eq!(packed, pack(&folder([("module", Node::EmptyFolder)])));
}

#[test]
fn ranges_follow_first_parents_oldest_first() {
    let work = small_repository();
    for command in [
        "tag -a v1 -m v1",
        "checkout -b side",
        "commit --allow-empty -m aside",
        "checkout main",
        "commit --allow-empty -m größe\nwrapped -m body",
        "merge --no-ff side -m merged",
        "config i18n.logOutputEncoding latin1",
        "replace --graft HEAD",
        "clone --bare . bare.git",
        "worktree add linked",
    ] {
        git(work.path(), command);
    }
    fs::write(work.path().join(".git/info/grafts"), git(work.path(), "rev-parse HEAD")).unwrap();

    for path in ["", ".git", "bare.git", "linked"] {
        let repository = Repository::open(&work.path().join(path)).unwrap();
        let commits = repository.commits(None).unwrap();
        let subjects: Vec<_> = commits.iter().map(|commit| &commit.subject).collect();
        assert_eq!(subjects, ["first", "größe wrapped", "merged"]);
        assert_eq!((commits[0].time, commits[0].id.len()), (1_700_000_000, 20));
        for (range, expected) in [
            ("v1..", 1..3),
            ("..main~", 0..2),
            ("v1..main~", 1..2),
            ("v1", 0..1),
            ("main..v1", 0..0),
        ] {
            assert_eq!(repository.commits(Some(range)).unwrap(), commits[expected]);
        }
    }
}

#[test]
fn range_is_never_an_option() {
    let work = small_repository();
    let repository = Repository::open(work.path()).unwrap();
    for range in ["--all", "--output=x..", "..-n1", "nope", "^main", "main...main", "main:d", "\0"]
    {
        let commits = repository.commits(Some(range));
        assert!(matches!(commits, Err(Error::UnknownRevision(_))), "{range}: {commits:?}");
    }
}

#[test]
fn wrong_folder_is_explained() {
    let (work, plain) = (small_repository(), tempdir().unwrap());
    let open = |path: &Path| Repository::open(path).err().unwrap();
    assert!(matches!(open(&work.path().join("d")), Error::InsideRepository { .. }));
    assert!(matches!(open(&work.path().join(".git/refs")), Error::InsideRepository { .. }));
    assert!(matches!(open(&work.path().join("d/a")), Error::NotARepository(_)));
    assert!(matches!(open(&work.path().join("-x")), Error::Io { .. }));
    assert!(matches!(open(plain.path()), Error::NotARepository(_)));
    git(plain.path(), "init");
    let commits = Repository::open(plain.path()).unwrap().commits(None);
    assert!(matches!(commits, Err(Error::NoCommits(_))));
}

#[test]
fn forged_commit_is_refused_and_the_next_one_still_packs() {
    let work = small_repository();
    let [blob, tree] =
        ["main:d/a", "main:d"].map(|at| git(work.path(), &format!("rev-parse {at}")));
    let (empty, absent) = (git(work.path(), "hash-object -w --stdin"), "1".repeat(40));
    let long = format!("100644 {}", "n".repeat(256));
    let forgeries: [(&[(&str, &str)], &str); 10] = [
        (&[(&long, &blob)], "too long to check out"),
        (&[("40000 ..", &tree)], "would not check out"),
        (&[("40000 .Git", &tree)], "would not check out"),
        (&[("100644 a/b", &blob)], "would not check out"),
        (&[("120000 a", &blob), ("100644 a.b", &blob), ("40000 a", &tree)], "listed twice"),
        (&[("10644 a", &blob)], "unknown mode"),
        (&[("120000 a", &empty)], "symlink"),
        (&[("100644 a", "11")], "not a valid listing"),
        (&[("100644 a", &tree)], "missing or damaged"),
        (&[("100644 a", &absent), ("100644 b", &empty)], "missing or damaged"),
    ];
    let mut repository = Repository::open(work.path()).unwrap();
    let honest = pack(&folder([("d/a", file("a"))]));
    for (entries, flaw) in forgeries {
        let error = pack_commit(&mut repository, &raw_commit(work.path(), entries)).unwrap_err();
        assert!(error.to_string().contains(flaw), "{error}");
        assert_eq!(pack_commit(&mut repository, "main").unwrap(), honest);
    }
}

#[test]
fn partial_clone_fetches_nothing() {
    let work = small_repository();
    git(work.path(), "config uploadpack.allowFilter true");
    git(work.path(), "clone --bare --no-local --filter=blob:none . partial.git");
    let mut repository = Repository::open(&work.path().join("partial.git")).unwrap();
    assert!(matches!(pack_commit(&mut repository, "HEAD"), Err(Error::MissingObject(_))));
}

/// Runs itself again, as a test cannot safely change its own environment.
#[test]
fn environment_is_ignored_and_missing_git_is_named() {
    const REPOSITORY: &str = "TACET_TEST_REPOSITORY";
    if let Some(path) = env::var_os(REPOSITORY) {
        let commits = Repository::open(path.as_ref()).and_then(|opened| opened.commits(None));
        return println!("{:?}", commits.map(|commits| commits.len()));
    }
    let (work, elsewhere) = (small_repository(), tempdir().unwrap());
    for (variable, expected) in
        [("GIT_DIR", "Ok(1)"), ("GIT_OBJECT_DIRECTORY", "Ok(1)"), ("PATH", "GitNotInstalled")]
    {
        let mut test = Command::new(env::current_exe().unwrap());
        test.args(["environment_is_ignored", "--nocapture"]).env(REPOSITORY, work.path());
        let printed = test.env(variable, elsewhere.path()).output().unwrap().stdout;
        assert!(String::from_utf8(printed).unwrap().contains(expected), "{variable}");
    }
}

#[test]
fn repository_can_move_to_another_thread() {
    let work = small_repository();
    let mut repository = Repository::open(work.path()).unwrap();
    std::thread::spawn(move || pack_commit(&mut repository, "HEAD").unwrap()).join().unwrap();
}

#[test]
fn commit_that_lists_one_folder_over_and_over_is_refused() {
    let work = small_repository();
    let listing = |count: usize, padding: usize, id: &str| {
        let name = |n| format!("40000 {n:03}{}", "x".repeat(padding));
        let names = Vec::from_iter((0..count).map(name));
        raw_tree(work.path(), &Vec::from_iter(names.iter().map(|name| (name.as_str(), id))))
    };
    // About 1 MB of empty folders, which make no entries, 300 times.
    let root = listing(300, 0, &listing(256, 4000, &raw_tree(work.path(), &[])));
    let commit = git(work.path(), &format!("commit-tree -m forged {root}"));
    let error = pack_commit(&mut Repository::open(work.path()).unwrap(), &commit).unwrap_err();
    assert!(error.to_string().contains("268435456 bytes of folder listings"), "{error}");
}
