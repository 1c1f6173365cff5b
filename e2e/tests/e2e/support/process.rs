//! Child processes: ending them, signalling them, and watching their memory.

use super::wait_for;
use rustix::process::{Pid, Signal, kill_process};
use std::{
    fs::{self, File},
    path::Path,
    process::{Child, Command, ExitStatus, Stdio},
};

/// A child that is killed when it is dropped.
pub struct Process(pub Child);

impl Process {
    pub fn logging_to(command: &mut Command, log: &Path) -> Self {
        let log = File::create(log).unwrap();
        Self(command.stdout(log.try_clone().unwrap()).stderr(log).spawn().unwrap())
    }

    pub fn kill(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}

/// The most memory that a command, which must succeed, was seen to have had.
pub fn peak_memory(command: Command) -> usize {
    let (status, peak) = watch_memory(command);
    assert!(status.success());
    peak
}

/// How a command ended, and the most memory that it was seen to have had.
pub fn watch_memory(mut command: Command) -> (ExitStatus, usize) {
    let (mut process, mut peak) = (Process(command.stdout(Stdio::null()).spawn().unwrap()), 0);
    let status = wait_for("the command ends", || {
        peak = peak_of(&process).unwrap_or(peak);
        process.0.try_wait().unwrap()
    });
    (status, peak)
}

pub fn peak_of(process: &Process) -> Option<usize> {
    let status = fs::read_to_string(format!("/proc/{}/status", process.0.id())).ok()?;
    Some(status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse::<usize>().ok()? << 10)
}

pub fn signal(pid: u32, signal: Signal) {
    let _ = kill_process(Pid::from_raw(pid.try_into().unwrap()).unwrap(), signal);
}
