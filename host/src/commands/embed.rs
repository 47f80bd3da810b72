//! `plqp embed`: rules and keys as bytes, for firmware that is built on `plqp-core`.

use std::path::PathBuf;

use anyhow::Result;
use plqp_core::{AuthorityKey, Rules};
use plqp_input::printable;
use plqp_input::rules::Config;
use plqp_input::terminal;
use plqp_peer::files::{self, Form, KeyFile, Output};
use serde_json::json;
use zeroize::Zeroizing;

/// Write rules or a key as bytes, for `include_bytes!` in your own firmware
#[derive(clap::Args)]
#[command(after_help = "Examples:
  plqp embed --config rules.toml --out src
  plqp embed --key bob.key --out src

Each run replaces the files that it wrote before.")]
pub struct Args {
    /// The rules, which give rules.bin and authority.bin
    #[arg(long, value_name = "FILE", required_unless_present = "key")]
    config: Option<PathBuf>,
    /// An attribute key, which gives key.bin; keep that file and the firmware secret
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,
    /// The folder for the files
    #[arg(long, short, value_name = "DIR")]
    out: PathBuf,
    /// Replace files of these names that this command did not write
    #[arg(long)]
    force: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// Reads every input, then writes the files and lists them.
pub fn run(args: Args) -> Result<()> {
    let mut made = Vec::new();
    let mut add = |name: &str, form, bytes: &[u8]| {
        made.push((args.out.join(name), form, Zeroizing::new(bytes.to_vec())));
    };
    if let Some(path) = &args.config {
        let config = Config::read(path)?;
        config.warn();
        let authority = super::authority::key_for(&config, path)?;
        add("rules.bin", Form::Private(|old| Rules::from_bytes(old).is_ok()), config.stored());
        let form = Form::Private(|old| AuthorityKey::from_bytes(old).is_ok());
        add("authority.bin", form, &authority.to_bytes());
    }
    if let Some(path) = &args.key {
        add("key.bin", Form::BareKey, KeyFile::read(path)?.key().as_bytes());
    }
    files::create_folder(&args.out)?;
    let outputs =
        made.iter().map(|(path, form, _)| Output { path, form: *form, force: args.force });
    let outputs: Vec<_> = outputs.collect();
    Output::check_all(&outputs)?;
    outputs.iter().zip(&made).try_for_each(|(output, (.., bytes))| output.write(bytes))?;

    let written = made.iter().map(|(path, _, bytes)| (path.to_string_lossy(), bytes.len()));
    if args.json {
        let files = written.map(|(file, bytes)| json!({"file": file, "bytes": bytes}));
        terminal::print(json!({"files": files.collect::<Vec<_>>()}))?;
    } else {
        for (file, bytes) in written {
            terminal::print(format_args!("{}: {bytes} bytes", printable(&file)))?;
        }
    }
    Ok(())
}
