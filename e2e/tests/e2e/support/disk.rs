//! A disk that can fill up: a small tmpfs, in a mount namespace of its own.

use super::Process;
use rustix::process::geteuid;
use std::{
    fs::{self, File},
    io::{self, ErrorKind, Read},
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

/// A miner keeps 256 MiB of its disk free, so this gives it 64 MiB to use.
const SIZE: &str = "size=320m";

pub struct SmallDisk {
    /// Where processes outside the namespace find it.
    pub path: PathBuf,
    /// The process that keeps the namespace alive.
    holder: Process,
}

impl SmallDisk {
    pub fn at(mount_point: &Path) -> Self {
        fs::create_dir(mount_point).unwrap();
        let mut command = Command::new("unshare");
        command.args((!geteuid().is_root()).then_some("--map-root-user"));
        let script = r#"mount -t tmpfs -o "$0" tmpfs "$1" && echo && exec cat"#;
        command.args(["--mount", "sh", "-c", script, SIZE]).arg(mount_point);
        let mut holder =
            Process(command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap());
        let mounted = holder.0.stdout.take().unwrap().read_exact(&mut [0]);
        mounted.expect("mounting needs root or user namespaces; or give `-- --skip full_disk`");
        let path = format!("/proc/{}/root{}", holder.0.id(), mount_point.display());
        Self { path: path.into(), holder }
    }

    /// A command that runs `program` where the disk is mounted.
    pub fn command(&self, program: &Path) -> Command {
        let mut command = Command::new("nsenter");
        if !geteuid().is_root() {
            command.args(["--user", "--preserve-credentials"]);
        }
        command
            .args(["--mount", "--root", "--wd", "--target", &self.holder.0.id().to_string()])
            .arg(program);
        command
    }

    /// Takes every last byte.
    pub fn fill(&self) {
        let mut filler = io::BufWriter::new(
            File::options().create(true).append(true).open(self.path.join("filler")).unwrap(),
        );
        let error = io::copy(&mut io::repeat(0), &mut filler).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::StorageFull);
    }

    pub fn free(&self) {
        fs::remove_file(self.path.join("filler")).unwrap();
    }
}
