//! An image's functions.

use std::collections::BTreeMap;
use std::fs;
use std::ops::Range;
use std::path::PathBuf;

use anyhow::Result;
use object::{Object, ObjectSymbol, SymbolKind};
use plqp_catalog::Board;
use plqp_peer::device::images::find_image;

pub(crate) struct Image {
    pub(crate) board: &'static Board,
    pub(crate) path: PathBuf,
    /// Each function's end and name, by its start.
    functions: BTreeMap<u64, (u64, String)>,
}

impl Image {
    pub(crate) fn open(board: &'static Board, lab: bool) -> Result<Self> {
        let path = find_image(board.name, lab)?;
        let mut functions = BTreeMap::new();
        for symbol in object::File::parse(&*fs::read(&path)?)?.symbols() {
            if symbol.kind() == SymbolKind::Text && symbol.size() > 0 {
                // The low bit marks Thumb code.
                let start = symbol.address() & !1;
                let name = format!("{:#}", rustc_demangle::demangle(symbol.name()?));
                functions.insert(start, (start + symbol.size(), plain(&name)));
            }
        }
        Ok(Self { board, path, functions })
    }

    /// The function that holds `address`. Code that was inlined goes by its caller's name.
    pub(crate) fn name_at(&self, address: u64) -> &str {
        let function = self.functions.range(..=address).next_back().map(|(_, function)| function);
        function.filter(|(end, _)| address < *end).map_or("(no symbol)", |(_, name)| name)
    }

    /// Each copy of the function called `name`.
    pub(crate) fn find(&self, name: &str) -> impl Iterator<Item = Range<u64>> {
        let copies = self.functions.iter().filter(move |(_, (_, found))| found == name);
        copies.map(|(&start, &(end, _))| start..end)
    }
}

/// One of Rust's manglings spells a method `<Type>::method`, and the other `Type::method`.
fn plain(name: &str) -> String {
    match name.strip_prefix('<').and_then(|rest| rest.split_once(">::")) {
        Some((owner, method)) if !owner.contains([' ', '<']) => format!("{owner}::{method}"),
        _ => name.to_owned(),
    }
}
