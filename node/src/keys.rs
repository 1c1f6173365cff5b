//! Tacet's checks of a secret, for the `key` subcommands that come from Substrate. Those take an empty
//! secret for the development one, and print a secret that they cannot read.

use clap::{Arg, Command, builder::TypedValueParser, error::ErrorKind};
use sp_core::crypto::SecretUri;
use std::{
    ffi::OsStr,
    fs::File,
    path::{Path, PathBuf},
};
use tacet_keys::secret_file;

/// What stands for a secret that was not given. No argument can hold this.
const ASK: &str = "\0";

pub fn check_secrets(command: Command) -> Command {
    let checked = |parser: Secret| {
        move |arg: Arg| arg.value_parser(parser).default_value(ASK).hide_default_value(true)
    };
    match command.get_name() {
        "insert" => command.mut_arg("suri", checked(Secret { may_be_public: false })),
        "inspect" => command.mut_arg("uri", checked(Secret { may_be_public: true })),
        "generate-node-key" => command.mut_arg("file", |arg| arg.value_parser(unused_file)),
        _ => command,
    }
}

/// Substrate would write the new key over an old one.
fn unused_file(typed: &str) -> Result<PathBuf, &'static str> {
    if Path::new(typed).metadata().is_ok_and(|it| it.is_file() && it.len() > 0) {
        return Err("it exists, and may be a node's only key; name another, or remove it first");
    }
    Ok(typed.into())
}

/// Ends with clap's message, less any secret that it quotes.
pub fn refuse(error: &clap::Error) -> ! {
    let arguments = std::env::args_os().map(|argument| argument.to_string_lossy().into_owned());
    let hidden = tacet_text::without_secrets(&error.to_string(), arguments);
    let Some(hidden) = hidden.filter(|_| error.use_stderr()) else { error.exit() };
    eprint!("{hidden}");
    std::process::exit(error.exit_code())
}

#[derive(Clone)]
struct Secret {
    /// Whether an address or a public key will do too.
    may_be_public: bool,
}

impl TypedValueParser for Secret {
    type Value = String;

    fn parse_ref(
        &self,
        _: &Command,
        _: Option<&Arg>,
        typed: &OsStr,
    ) -> Result<String, clap::Error> {
        self.read(typed).map_err(|cause| {
            let message = format!(
                "the secret is not usable: {cause}\nGive its phrase, or a file that holds it.\n"
            );
            clap::Error::raw(ErrorKind::ValueValidation, message)
        })
    }
}

impl Secret {
    fn read(&self, typed: &OsStr) -> Result<String, Box<dyn std::error::Error>> {
        let text = match typed.to_str() {
            Some(ASK) => sc_cli::utils::read_uri(None)?,
            // A pipe will do too, which keeps the secret out of the list of processes.
            _ if Path::new(typed).metadata().is_ok_and(|it| !it.is_dir()) => {
                secret_file::read(File::open(typed)?)?
            }
            text => text.ok_or("it is not UTF-8")?.into(),
        };
        let text = tacet_text::tidy(&text);
        let first = text.split('/').next().unwrap_or_default();
        if self.may_be_public
            && first.len() >= 32
            && first.chars().all(|c| c.is_ascii_alphanumeric())
        {
            return Ok(text.into());
        }
        // Substrate would take a file's path for a derivation from the development phrase.
        if text.starts_with(['/', '.']) && !text.starts_with("//") {
            return Err("no file has that path".into());
        }
        let secret = tacet_secret::normalize(text)?;
        secret.parse::<SecretUri>().map_err(|_| tacet_secret::SecretError::BadPath)?;
        if tacet_secret::is_development(&secret) && !self.may_be_public {
            eprintln!("warning: this is a development key, which everybody knows");
        }
        Ok(secret)
    }
}
