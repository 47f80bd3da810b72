//! Packs the compiler's own lower-case mapping into runs, for `src/policy/lower_case.rs`.

use std::path::Path;
use std::{fs, io};

pub(crate) fn write(folder: &Path) -> io::Result<()> {
    // The first capital, the distance to the last, the step between them, and what to add.
    let mut runs: Vec<(u32, u8, u8, u16)> = Vec::new();
    for capital in '\u{80}'..=char::MAX {
        let mut lower = capital.to_lowercase();
        assert!(lower.len() == 1 || capital == 'İ', "{capital} lowers to several characters");
        let (from, to) = (u32::from(capital), lower.next().map_or(0, u32::from));
        assert_eq!(from >> 16, to >> 16, "{capital} lowers into another plane");
        let shift = to.wrapping_sub(from) as u16;
        if shift == 0 {
            continue;
        }
        if let Some((first, span, step, last_shift)) = runs.last_mut()
            && *last_shift == shift
            && let Ok(longer) = u8::try_from(from - *first)
            && (longer - *span == *step || *span == 0 && longer == 2)
        {
            (*step, *span) = (longer - *span, longer);
        } else {
            runs.push((from, 0, 1, shift));
        }
    }
    fs::write(folder.join("lower_case.rs"), format!("&{runs:?}"))
}
