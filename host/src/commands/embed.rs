//! `plqp embed`: rules and keys as bytes, for firmware that is built on `plqp-core`.

use std::path::PathBuf;

use anyhow::Result;
use plqp_core::AuthorityKey;
use serde_json::json;
use zeroize::Zeroizing;

use crate::files::{self, Existing, KeyFile, Kind};
use crate::input::printable;
use crate::input::rules::Config;
use crate::terminal;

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
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// Reads every input, then writes the files and lists them.
pub fn run(args: Args) -> Result<()> {
    let mut outputs = Vec::new();
    let mut add = |name: &str, bytes: &[u8]| {
        outputs.push((args.out.join(name), Zeroizing::new(bytes.to_vec())));
    };
    if let Some(path) = &args.config {
        let config = Config::read(path)?;
        config.warn();
        let authority =
            files::open(&config.authority, Kind::AuthorityPublic, AuthorityKey::from_bytes)?;
        add("rules.bin", config.stored());
        add("authority.bin", &authority.to_bytes());
    }
    if let Some(path) = &args.key {
        add("key.bin", KeyFile::read(path)?.key().as_bytes());
    }
    files::create_folder(&args.out)?;
    outputs.iter().try_for_each(|(path, _)| Existing::Replace.check(path))?;
    for (path, bytes) in &outputs {
        files::write_whole(path, bytes, Existing::Replace)?;
    }

    let written = outputs.iter().map(|(path, bytes)| (path.to_string_lossy(), bytes.len()));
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
