//! `plqp authority`: making an authority, and issuing its keys.

use std::collections::HashMap;
use std::fs;
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use plqp_core::{Attribute, AttributeKey, Authority, AuthorityKey, Date};
use plqp_input::rules::Config;
use plqp_input::{self as input, BadInput, Roster, printable};
use plqp_input::{clock, terminal};
use plqp_peer::files::{self, Existing, KeyFile, Kind};
use plqp_peer::random;
use serde_json::json;

/// Make an authority, and issue attribute keys
#[derive(clap::Args)]
#[command(after_help = "Examples:
  plqp authority init
  plqp authority issue --attrs friend --expires 2030-12-31 --out bob.key")]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    Init(Init),
    Issue(Issue),
}

/// Write authority.key, which stays secret, and authority.pub, which publishers need
#[derive(clap::Args)]
#[command(after_help = "Examples:
  plqp authority init
  plqp authority init --dir club")]
struct Init {
    /// The folder for both files
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,
    /// Replace an authority, which can then never issue another key
    #[arg(long)]
    force: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// Issue a key to one person, or to everyone on a roster
#[derive(clap::Args)]
#[command(after_help = "Examples:
  plqp authority issue --attrs 'friend, city:chicago, age=21' --expires 2030-12-31 --out bob.key
  plqp authority issue --csv members.csv --expires 30d --out keys")]
struct Issue {
    /// The attributes, separated by commas
    #[arg(long, value_name = "LIST", required_unless_present = "csv", conflicts_with = "csv")]
    attrs: Option<String>,
    /// A roster with a `name` column, and a column `attributes` or one for each attribute
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// The key's last day, or a time from today such as 30d; a roster's own dates come first
    /// [default: it never ends]
    #[arg(long, value_name = "DATE|TIME", value_parser = |text: &str| input::expiry(text, clock::today()))]
    expires: Option<Date>,
    /// The key's file, or with --csv the folder for all of them
    #[arg(long, short, value_name = "PATH")]
    out: PathBuf,
    /// The authority's secret key
    #[arg(long, value_name = "FILE", default_value = "authority.key")]
    authority: PathBuf,
    /// Replace keys that exist
    #[arg(long)]
    force: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// Writes the files and lists them.
pub fn run(args: Args) -> Result<()> {
    match args.action {
        Action::Init(args) => init(args),
        Action::Issue(args) => issue(args),
    }
}

/// The public key of the authority that the rules at `path` name, if they leave room for its terms.
pub(super) fn key_for(config: &Config, path: &Path) -> Result<AuthorityKey, BadInput> {
    let key = files::open(&config.authority, Kind::AuthorityPublic, AuthorityKey::from_bytes)?;
    let room = config.rules().check_room(&key);
    room.map_err(|(policy, error)| {
        let start: String = policy.text().chars().take(40).collect();
        BadInput::new(error).within(format_args!("the policy that begins `{start}`")).in_file(path)
    })?;
    Ok(key)
}

const IN_THE_WAY: &str = "this folder has an authority already; make another in a new folder, with \
    --dir. With --force this one is lost for good, and all its keys must be issued again";

fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy())
}

fn init(args: Init) -> Result<()> {
    let (folder, existing) = (args.dir.unwrap_or_default(), Existing::replace_if(args.force));
    let (secret, public) = (folder.join("authority.key"), folder.join("authority.pub"));
    files::create_folder(&folder)?;
    let authority = if secret.exists() && !public.exists() && !args.force {
        eprintln!("Kept {}, and wrote its public key again.", shown(&secret));
        files::open(&secret, Kind::AuthoritySecret, Authority::from_bytes)?
    } else {
        if let Some(path) =
            [&secret, &public].into_iter().find(|path| path.is_file() && !args.force)
        {
            bail!(BadInput::new(IN_THE_WAY).in_file(path));
        }
        files::check(&secret, Kind::AuthoritySecret, existing)?;
        files::check(&public, Kind::AuthorityPublic, existing)?;
        let authority = Authority::generate(&mut random::rng());
        files::write(&secret, Kind::AuthoritySecret, &*authority.to_bytes(), existing)?;
        authority
    };
    files::write(&public, Kind::AuthorityPublic, &authority.key().to_bytes(), existing)?;
    let (id, secret, public) = (authority.key().id().to_string(), shown(&secret), shown(&public));
    if args.json {
        terminal::print(json!({"authority": id, "secret": secret, "public": public}))?;
    } else {
        terminal::print(format_args!(
            "Authority {id}\nKeep {secret} secret. Give {public} to publishers."
        ))?;
    }
    Ok(())
}

fn issue(args: Issue) -> Result<()> {
    let authority = files::open(&args.authority, Kind::AuthoritySecret, Authority::from_bytes)?;
    let existing = Existing::replace_if(args.force);
    // All are written before any is listed, so that a closed pipe leaves none out. A large roster's
    // list waits on the disk.
    let mut list = tempfile::spooled_tempfile(8 << 20);
    let (mut keys, mut past, mut on_record) = (0, 0, authority.key().keys_end());
    let mut write = |path: &Path, key: KeyFile| -> Result<()> {
        if authority.key().keys_end() && !on_record {
            files::check(path, Kind::AttributeKey, existing)?;
            record_that_keys_end(&authority, &args.authority)?;
            on_record = true;
        }
        key.write(path, existing)?;
        if args.json {
            let (file, expires) = (path.to_string_lossy(), key.expires.map(|day| day.to_string()));
            let entry = json!({"file": file, "attributes": key.attributes, "expires": expires});
            let comma = if keys == 0 { "" } else { "," };
            write!(list, "{comma}{}", terminal::escaped(&entry.to_string()))?;
        } else {
            writeln!(list, "{}: {}", shown(path), printable(&key.attributes))?;
        }
        keys += 1;
        past += usize::from(key.expires.is_some_and(|last| last < clock::today()));
        Ok(())
    };
    if let Some(path) = &args.csv {
        let roster = input::roster(path)?;
        check(&roster, path, &args, existing)?;
        files::create_folder(&args.out)?;
        for member in roster.members() {
            let expires = member.expires.or(args.expires);
            let key = KeyFile::issue(&authority, &member.attributes(), expires)
                .map_err(|error| error.in_line(member.line).in_file(path))?;
            write(&args.out.join(file_name(&member.name)), key)?;
        }
    } else {
        let attributes = input::attributes(args.attrs.as_deref().unwrap_or(""));
        let attributes = attributes.map_err(|error| error.within("--attrs"))?;
        if args.expires.is_some() && attributes.iter().any(Attribute::is_expiry) {
            bail!(BadInput::new("`expires` is given twice: in --attrs and as --expires"));
        }
        write(&args.out, KeyFile::issue(&authority, &attributes, args.expires)?)?;
    }

    if past > 0 {
        eprintln!("warning: {past} of {keys} keys expired before today");
    }
    #[expect(clippy::disallowed_methods, reason = "each entry was escaped as it was listed")]
    let (mut out, (open, close)) =
        (io::stdout().lock(), if args.json { ("{\"keys\":[", "]}\n") } else { ("", "") });
    list.rewind()?;
    out.write_all(open.as_bytes())?;
    io::copy(&mut list, &mut out)?;
    Ok(out.write_all(close.as_bytes())?)
}

/// Rewrites both of the authority's files. The public one goes first, so that a run that is cut short
/// leaves the next to do it all again.
fn record_that_keys_end(authority: &Authority, secret: &Path) -> Result<()> {
    let is_own = |path: &PathBuf| {
        files::open(path, Kind::AuthorityPublic, AuthorityKey::from_bytes)
            .is_ok_and(|key| key.id() == authority.key().id())
    };
    let (usual, named) = (secret.with_file_name("authority.pub"), secret.with_extension("pub"));
    let public = match [usual, named.clone()].into_iter().find(is_own) {
        None if named.exists() => {
            let cause = "this is not this authority's public key, which belongs here; move it away";
            bail!(BadInput::new(cause).in_file(&named));
        }
        own => own.unwrap_or(named),
    };
    // A link goes on pointing at the file, and whoever could read the public key still can.
    let target = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
    let mode = public.metadata().map(|old| old.permissions());
    let bytes = authority.key().to_bytes();
    files::write(&target(&public), Kind::AuthorityPublic, &bytes, Existing::Replace)?;
    if let Ok(mode) = mode {
        fs::set_permissions(&public, mode)?;
    }
    files::write(
        &target(secret),
        Kind::AuthoritySecret,
        &*authority.to_bytes(),
        Existing::Replace,
    )?;
    eprintln!(
        "This is the authority's first key that ends, so {} has changed. Publishers that have an \
         earlier copy need the new one, or they cannot tell that a key has ended.",
        shown(&public)
    );
    Ok(())
}

/// Fails now if any member's key would, so that a roster gives all its keys or none.
fn check(roster: &Roster, path: &Path, args: &Issue, existing: Existing) -> Result<(), BadInput> {
    let mut lines = HashMap::new();
    for member in roster.members() {
        let refuse = |cause| Err(BadInput::new(cause).in_line(member.line).in_file(path));
        let name = file_name(&member.name);
        // Some file systems ignore case.
        if let Some(first) = lines.insert(name.to_lowercase(), member.line) {
            return refuse(format!(
                "this and the name in line {first} would share the file {name}"
            ));
        }
        files::check(&args.out.join(&name), Kind::AttributeKey, existing)?;
        let mut attributes = member.attributes();
        let own = attributes.iter().any(Attribute::is_expiry);
        let expiry = member.expires.or(args.expires).map(|day| format!("expires={day}"));
        attributes.extend(expiry.iter().filter(|_| !own).flat_map(|text| Attribute::parse(text)));
        let most = AttributeKey::MAX_ENTRIES;
        if attributes.iter().map(Attribute::entries).sum::<usize>() > most {
            return refuse(format!("with its expiry, the key would hold more than {most} entries"));
        }
    }
    Ok(())
}

/// A name that stays in its folder, is not hidden, and needs no quotes in a shell.
fn file_name(name: &str) -> String {
    let kept =
        |c: char| c.is_alphanumeric() || "-_.@+".contains(c) || !c.is_ascii() && !c.is_whitespace();
    let words: Vec<_> = name.split(|c| !kept(c)).filter(|word| !word.is_empty()).collect();
    match words.join("_").trim_start_matches(['.', '-', '_']) {
        "" => "_.key".into(),
        stem => format!("{stem}.key"),
    }
}
