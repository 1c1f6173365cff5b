//! Runs `git` so that nothing but the repository decides what it answers.

use crate::{Error, path};
use std::{
    env, io,
    os::unix::ffi::OsStrExt,
    path::PathBuf,
    process::{Command, Stdio},
};

const ENVIRONMENT: [(&str, &str); 5] = [
    ("LC_ALL", "C"),
    ("GIT_NO_REPLACE_OBJECTS", "1"),
    ("GIT_GRAFT_FILE", ""),
    // A partial clone would fetch what it lacks. An older git heeds only the second of these.
    ("GIT_NO_LAZY_FETCH", "1"),
    ("GIT_ALLOW_PROTOCOL", ""),
];

/// Overrides of git's configuration. The rest of the user's stays in force, because `safe.directory`
/// is there. Only plumbing commands are run, whose output does not depend on it.
const SETTINGS: [&str; 2] = [
    "core.useReplaceRefs=false",
    // A stranger's repository could name a program here, which git would run.
    "core.fsmonitor=false",
];

pub struct Git {
    pub folder: PathBuf,
}

impl Git {
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new("git");
        for (name, _) in env::vars_os().filter(|(name, _)| name.as_bytes().starts_with(b"GIT_")) {
            command.env_remove(name);
        }
        // The folder is absolute, so it cannot be taken for an option.
        command.envs(ENVIRONMENT).stdin(Stdio::null()).arg("-C").arg(&self.folder);
        command.args(SETTINGS.iter().flat_map(|setting| ["-c", setting])).args(arguments);
        command
    }

    /// The output of a command that succeeded.
    pub fn run(&self, arguments: &[&str]) -> Result<Vec<u8>, Error> {
        let output = self.command(arguments).output().map_err(|error| self.not_started(error))?;
        if output.status.success() { Ok(output.stdout) } else { Err(self.error(&output.stderr)) }
    }

    pub fn not_started(&self, error: io::Error) -> Error {
        match error.kind() {
            io::ErrorKind::NotFound => Error::GitNotInstalled,
            _ => Error::io("run git in", &self.folder, error),
        }
    }

    /// Passes on what git said, which may quote a stranger's bytes.
    pub fn error(&self, said: &[u8]) -> Error {
        let lines = said.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
        let lines = lines.filter(|line| !line.is_empty());
        let lines = lines.map(|line| path::escaped(line.strip_prefix(b"fatal: ").unwrap_or(line)));
        Error::Git { path: self.folder.clone(), message: lines.collect::<Vec<_>>().join("\n  ") }
    }
}
