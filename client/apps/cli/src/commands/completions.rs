//! `tacet completions`.

use crate::{Cli, output::Output};
use clap::CommandFactory;
use clap_complete::Shell;

const EXAMPLES: &str = "\
Examples:
  tacet completions bash >~/.local/share/bash-completion/completions/tacet
  tacet completions zsh >~/.zfunc/_tacet        with that folder on $fpath
  tacet completions fish >~/.config/fish/completions/tacet.fish";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Completions {
    #[arg(value_enum, ignore_case = true)]
    shell: Shell,
}

impl Completions {
    pub fn run(self) -> Output {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "tacet", &mut script);
        let script = String::from_utf8_lossy(&script);
        Output::new(&script, script.trim_end())
    }
}
