//! `plqp completions`.

use std::io::{self, Write};

use clap_complete::Shell;

/// Print a script that completes commands and options in a shell
#[derive(clap::Args)]
#[command(after_help = "Examples:
  plqp completions bash > ~/.local/share/bash-completion/completions/plqp
  plqp completions zsh > ~/.zfunc/_plqp
  plqp completions fish > ~/.config/fish/completions/plqp.fish")]
pub struct Args {
    /// The shell
    shell: Shell,
}

/// Prints the script for `command`.
pub fn run(args: Args, mut command: clap::Command) -> anyhow::Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "plqp", &mut script);
    #[expect(clippy::disallowed_methods, reason = "the script is all ours, and a shell reads it")]
    Ok(io::stdout().write_all(&script)?)
}
