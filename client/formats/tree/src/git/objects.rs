//! One long-lived `git cat-file --batch`.

use super::program::Git;
use crate::{Error, blob::BUFFER_LEN};
use std::{
    io::{self, BufRead, BufReader, Read, Write},
    process::{Child, ChildStdin, ChildStdout, Stdio},
    sync::Arc,
};

/// The most ids that are sent at once. They fit the smallest pipe, 4 KiB. More could deadlock, with
/// this side blocked on writing requests and git on writing answers.
pub const MAX_REQUESTS: usize = 60;
const MAX_HEADER_LEN: u64 = 128;

pub struct Objects {
    process: Child,
    requests: ChildStdin,
    answers: BufReader<ChildStdout>,
}

/// An object whose content is next in the pipe.
pub struct Answer<'a> {
    pub id: Vec<u8>,
    pub len: u64,
    pub content: &'a mut BufReader<ChildStdout>,
}

/// A commit's or an object's id, from its 40 or 64 hex digits.
pub fn parse_id(digits: &[u8]) -> Option<Vec<u8>> {
    hex::decode(digits).ok().filter(|id| matches!(id.len(), 20 | 32))
}

impl Objects {
    pub fn start(git: &Git) -> Result<Self, Error> {
        let mut command = git.command(&["cat-file", "--batch"]);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut process = command.spawn().map_err(|error| git.not_started(error))?;
        let pipes = process.stdin.take().zip(process.stdout.take());
        let (requests, answers) =
            pipes.ok_or_else(|| git.not_started(io::ErrorKind::BrokenPipe.into()))?;
        Ok(Self { process, requests, answers: BufReader::with_capacity(BUFFER_LEN, answers) })
    }

    /// Asks for up to [`MAX_REQUESTS`] objects, once all earlier answers have been read.
    pub fn request(&mut self, names: impl IntoIterator<Item = String>) {
        let lines: String = names.into_iter().map(|name| name + "\n").collect();
        // If git is gone, reading the answer fails too, and says which object it was.
        let _ = self.requests.write_all(lines.as_bytes());
    }

    /// The next answer, if it is an object of this type. Git reports a missing object in its
    /// place or, in a partial clone, exits.
    pub fn answer(&mut self, expected_type: &str) -> Option<Answer<'_>> {
        let mut header = String::new();
        // The first line read may be the newline that follows the previous object.
        while header.is_empty() || header == "\n" {
            header.clear();
            let mut line = (&mut self.answers).take(MAX_HEADER_LEN);
            line.read_line(&mut header).ok().filter(|&len| len > 0)?;
        }
        let mut fields = header.split_ascii_whitespace();
        let id = parse_id(fields.next()?.as_bytes())?;
        fields.next().filter(|&found| found == expected_type)?;
        Some(Answer { id, len: fields.next()?.parse().ok()?, content: &mut self.answers })
    }
}

impl Answer<'_> {
    /// The caller has checked the length.
    pub fn read(&mut self) -> Option<Arc<[u8]>> {
        let mut content = vec![0; self.len.try_into().ok()?];
        self.content.read_exact(&mut content).ok()?;
        Some(content.into())
    }
}

impl Drop for Objects {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
