//! JSON that is read where it lies. A tree of values would take some eighty times the file's size.

use std::fmt;

use serde::Deserializer;
use serde::de::{MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::error::excerpt;

/// A value whose syntax has been checked.
pub(super) type Json<'a> = &'a RawValue;

/// Calls `each` with the items of a list, up to its first error.
pub(super) fn items<'a>(
    list: Json<'a>,
    mut each: impl FnMut(Json<'a>) -> Result<(), String>,
) -> Result<(), String> {
    let mut result = Ok(());
    let visitor = Items(|item| {
        if result.is_ok() {
            result = each(item);
        }
    });
    list.deserialize_seq(visitor)
        .map_err(|_| format!("expected a list, not {}", excerpt(list.get())))?;
    result
}

/// Calls `each` with the members of an object. Any other value has none.
pub(super) fn members<'a>(object: Json<'a>, each: impl FnMut(&str, Json<'a>)) {
    let _ = object.deserialize_map(Members(each));
}

/// The members with these names, unless they are missing or null.
pub(super) fn pick<'a, const N: usize>(
    object: Json<'a>,
    names: [&str; N],
) -> [Option<Json<'a>>; N] {
    let mut found = [None; N];
    members(object, |name, value| {
        if let Some(index) = names.iter().position(|wanted| *wanted == name) {
            found[index] = Some(value).filter(|value| value.get() != "null");
        }
    });
    found
}

/// A string, or a number as it is written.
pub(super) fn text(value: Json<'_>) -> Option<String> {
    match value.get().as_bytes().first()? {
        b'"' => serde_json::from_str(value.get()).ok(),
        b'-' | b'0'..=b'9' => Some(value.get().into()),
        _ => None,
    }
}

struct Items<F>(F);

impl<'a, F: FnMut(Json<'a>)> Visitor<'a> for Items<F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list")
    }

    fn visit_seq<A: SeqAccess<'a>>(mut self, mut list: A) -> Result<(), A::Error> {
        while let Some(item) = list.next_element()? {
            self.0(item);
        }
        Ok(())
    }
}

struct Members<F>(F);

impl<'a, F: FnMut(&str, Json<'a>)> Visitor<'a> for Members<F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut object: A) -> Result<(), A::Error> {
        while let Some((name, value)) = object.next_entry::<String, _>()? {
            self.0(&name, value);
        }
        Ok(())
    }
}
