//! The one way to write a file, which decides what it may take the place of.

use std::borrow::Cow;
use std::fs::{self, Metadata};
use std::io::ErrorKind;
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::path::{Path, PathBuf};

use plqp_core::AttributeKey;
use plqp_input::BadInput;

use super::bare::Bare;
use super::disk::{Existing, PRIVATE, failed, folder_of, put};
use super::envelope::{Kind, has_head, head, load};
use super::home::is_state;

/// What a file is to hold. A function tells whether some bytes are an earlier output of the same
/// sort, which is replaced unasked.
#[derive(Clone, Copy)]
pub enum Form {
    /// A key or a state file. It takes force to replace one of its kind.
    Sealed(Kind),
    /// The bare bytes of an attribute key, which replace any earlier ones.
    BareKey,
    /// A file that only its owner may read.
    Private(fn(&[u8]) -> bool),
    /// A file for others to read. It may also go to a pipe or a terminal, or through a link.
    Report(fn(&[u8]) -> bool),
}

/// A file that a command is to write. It replaces an empty file or its own earlier output. With
/// `force` it replaces any other too, save a key or a state file of another kind.
#[derive(Clone, Copy)]
pub struct Output<'a> {
    /// Where it goes.
    pub path: &'a Path,
    /// How an earlier output of the same sort is recognised.
    pub form: Form,
    /// Whether it may replace a file of another sort.
    pub force: bool,
}

impl Output<'_> {
    /// Fails now as writing would. A command calls it before its long work, and so writes all of
    /// its files or none.
    pub fn check_all(outputs: &[Self]) -> Result<(), BadInput> {
        let mut places = Vec::new();
        for output in outputs.iter().filter(|output| !output.is_stream()) {
            let place = output.place()?;
            tempfile::tempfile_in(folder_of(&place))
                .map_err(|error| failed("write", output.path, error))?;
            if places.contains(&place) {
                return Err(output.refusal("two options name this file"));
            }
            places.push(place);
        }
        outputs.iter().try_for_each(Self::check)
    }

    /// Fails if something is in the way.
    pub fn check(&self) -> Result<(), BadInput> {
        if self.is_stream() { Ok(()) } else { self.replaced().map(drop) }
    }

    /// Writes the file, and returns once it is on the disk.
    pub fn write(&self, bytes: &[u8]) -> Result<(), BadInput> {
        if self.is_stream() {
            return fs::write(self.path, bytes).map_err(|error| failed("write", self.path, error));
        }
        let old = self.replaced()?;
        let mode = match self.form {
            Form::Report(_) => old.as_ref().map_or(0o666, |old| old.permissions().mode() & 0o666),
            Form::Sealed(_) | Form::BareKey | Form::Private(_) => PRIVATE,
        };
        put(&self.place()?, bytes, mode, Existing::replace_if(old.is_some()))
            .map_err(|error| failed("write", self.path, error))
    }

    fn refusal(&self, cause: &str) -> BadInput {
        BadInput::new(cause).in_file(self.path)
    }

    fn is_stream(&self) -> bool {
        let kind = self.path.metadata().map(|found| found.file_type());
        matches!(self.form, Form::Report(_))
            && kind.is_ok_and(|kind| kind.is_fifo() || kind.is_char_device())
    }

    /// The one spelling of where the file goes.
    fn place(&self) -> Result<PathBuf, BadInput> {
        let place = match self.path.file_name() {
            Some(name) if !(matches!(self.form, Form::Report(_)) && self.path.is_symlink()) => {
                folder_of(self.path).canonicalize().map(|folder| folder.join(name))
            }
            _ => self.path.canonicalize(),
        };
        place.map_err(|error| match error.kind() {
            ErrorKind::NotFound if !self.path.is_symlink() => {
                self.refusal("its folder does not exist")
            }
            _ => failed("write", self.path, error),
        })
    }

    /// The file that writing would replace, if there is one and that is allowed.
    fn replaced(&self) -> Result<Option<Metadata>, BadInput> {
        let belongs_there = matches!(self.form, Form::Sealed(kind) if kind.is_state());
        if !belongs_there && is_state(self.path) {
            return Err(self.refusal("plqp keeps its state under this name; choose another"));
        }
        if self.path.symlink_metadata().is_err() {
            return Ok(None);
        }
        let Some(facts) = self.path.metadata().ok().filter(Metadata::is_file) else {
            return Err(self.refusal("this is a folder, a device or a broken link; name a file"));
        };
        let (old, _) = load(self.path).map_err(|error| failed("read", self.path, error))?;
        let cause: Cow<'_, str> = match (self.form, precious(&old)) {
            (Form::BareKey, _) if AttributeKey::from_bytes(&old).is_ok() => return Ok(Some(facts)),
            (Form::Sealed(kind), _) if head(&old).is_some_and(|(found, ..)| found == kind) => {
                "the file exists".into()
            }
            (_, Some(noun)) => {
                let cause = format!("this is {noun}, which plqp must not replace");
                return Err(self.refusal(&format!("{cause}; choose another name")));
            }
            (Form::Private(is_own) | Form::Report(is_own), _) if is_own(&old) => {
                return Ok(Some(facts));
            }
            _ if old.is_empty() => return Ok(Some(facts)),
            _ => "the file exists, and holds something else".into(),
        };
        let cause = format!("{cause}; choose another name, or replace it with --force");
        if self.force { Ok(Some(facts)) } else { Err(self.refusal(&cause)) }
    }
}

/// What `bytes` are, if they are a key or a state file.
fn precious(bytes: &[u8]) -> Option<&'static str> {
    match head(bytes) {
        Some((kind, ..)) => Some(kind.noun()),
        None if has_head(bytes) => Some("a file of a newer release"),
        None => Bare::of_bytes(bytes)
            .filter(|bare| matches!(bare, Bare::AttributeKey | Bare::Flash))
            .map(Bare::noun),
    }
}

/// Whether `text` stands anywhere in `bytes`.
pub fn holds(bytes: &[u8], text: &str) -> bool {
    bytes.windows(text.len()).any(|window| window == text.as_bytes())
}
