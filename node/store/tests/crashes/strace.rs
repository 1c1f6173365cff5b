//! Runs a program under strace, which lists its calls and can kill it at any one of them.

use std::{fs, path::PathBuf, process::Command};

/// A `?` lets strace pass over a call that this architecture lacks.
const TRACED: &str = "trace=write,writev,pwrite64,ftruncate,fsync,fdatasync,?rename,?renameat,\
                      renameat2,?unlink,unlinkat,?rmdir,?mkdir,mkdirat";

#[derive(Clone, Debug)]
pub struct Call {
    pub name: String,
    /// The files that it names, by path or by descriptor.
    pub paths: Vec<PathBuf>,
    pub has_succeeded: bool,
    thread: u32,
    line: String,
}

impl Call {
    /// Reads a line such as `12 fsync(3</a/b>) = 0`.
    fn parse(line: &str) -> Option<Self> {
        let (thread, call) = line.split_once(' ')?;
        let (name, rest) = call.trim().split_once('(')?;
        let (arguments, result) = rest.rsplit_once(" = ")?;
        let descriptor = arguments.split(['<', '>']).nth(1).map(PathBuf::from).unwrap_or_default();
        let paths = if name.contains("write") || !arguments.contains('"') {
            vec![descriptor]
        } else {
            arguments.split('"').skip(1).step_by(2).map(|path| descriptor.join(path)).collect()
        };
        let has_succeeded = result.starts_with(|first: char| first.is_ascii_digit());
        let (name, thread, line) = (name.into(), thread.parse().ok()?, line.into());
        Some(Self { name, paths, has_succeeded, thread, line })
    }

    /// Whether it writes this text to standard error.
    pub fn prints(&self, text: &str) -> bool {
        self.line.contains("write(2<") && self.line.contains(&format!("\"{text}"))
    }
}

/// The options that kill a program as it enters the last of `calls`, which an earlier run made.
pub fn kill_at_last(calls: &[Call]) -> Vec<String> {
    let last = calls.last().unwrap();
    // strace counts each thread's calls of each kind apart.
    let alike = calls.iter().filter(|call| (call.thread, &call.name) == (last.thread, &last.name));
    let mut options =
        vec![format!("--inject={}:signal=KILL:when={}", last.name, alike.clone().count())];
    // So the thread that opens the store would get to a helper's count first, if all files counted.
    if last.thread != calls.iter().find(|call| call.name.contains("mkdir")).unwrap().thread {
        options.extend(alike.map(|call| format!("--trace-path={}", call.paths[0].display())));
    }
    options
}

/// The calls that `program` made, in the order in which they ended.
pub fn run(program: &[&str], variables: &[(&str, &str)], options: &[String]) -> Vec<Call> {
    let log = tempfile::NamedTempFile::new().unwrap();
    let mut strace = Command::new("strace");
    // With a list of statuses, each call is printed whole even if another thread's comes between.
    strace.args(["-f", "-y", "-qq", "--status=successful,failed,unfinished", "-e", TRACED, "-o"]);
    strace.arg(log.path()).args(options).args(program).envs(variables.iter().copied());
    let output = strace.output().expect("this test needs strace");
    // A process that was killed has no code.
    assert!(matches!(output.status.code(), None | Some(0)), "{output:?}");
    // The call that is killed may be split all the same.
    fs::read_to_string(log)
        .unwrap()
        .replace(" <unfinished ...>\n", "")
        .lines()
        .filter_map(Call::parse)
        .collect()
}
