//! `char::to_lowercase`, from a table an eighth of the size of the standard library's.

/// Runs of capitals beyond ASCII, in order: the first, the distance to the last, the step from one
/// to the next (1 or 2), and what lowering adds to the low 16 bits.
static RUNS: &[(u32, u8, u8, u16)] = include!(concat!(env!("OUT_DIR"), "/lower_case.rs"));

pub(super) fn lower_case(name: &str) -> impl Iterator<Item = char> {
    // Only the dotted capital I lowers to two characters.
    name.chars().flat_map(|c| [lower(c), '\u{307}'].into_iter().take(1 + usize::from(c == 'İ')))
}

fn lower(c: char) -> char {
    if c.is_ascii() {
        return c.to_ascii_lowercase();
    }
    let code = u32::from(c);
    let run = RUNS.iter().rfind(|(first, ..)| *first <= code);
    run.filter(|&&(first, span, step, _)| {
        code - first <= span.into() && (code - first) & u32::from(step - 1) == 0
    })
    .and_then(|&(.., shift)| {
        char::from_u32(code & !0xffff | u32::from((code as u16).wrapping_add(shift)))
    })
    .unwrap_or(c)
}

#[test]
fn every_character_lowers_as_in_the_standard_library() {
    for c in '\0'..=char::MAX {
        assert!(lower_case(c.encode_utf8(&mut [0; 4])).eq(c.to_lowercase()), "{c:?}");
    }
    assert!(size_of_val(RUNS) < 2048);
}
