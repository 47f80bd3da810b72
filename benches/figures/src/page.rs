//! The marked blocks of a Markdown page.

use anyhow::{Context, Result, ensure};

const OPENING: &str = "<!-- figures: ";
const CLOSING: &str = "\n<!-- end of figures -->";

/// `page` with the text of each block replaced by what `fill` makes of its name and its old text.
pub(crate) fn rewritten(
    page: &str,
    mut fill: impl FnMut(&str, &str) -> Result<String>,
) -> Result<String> {
    let mut parts = page.split(OPENING);
    let mut result = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let (name, rest) = part.split_once(" -->").context("a block's opening has no end")?;
        let (old, rest) =
            rest.split_once(CLOSING).with_context(|| format!("`{name}` has no end"))?;
        ensure!(!rest.contains(CLOSING), "a block after `{name}` has no opening");
        let new = fill(name, old.trim()).with_context(|| format!("the block `{name}`"))?;
        // Blank lines keep a table apart from the comments around it.
        result += &format!("{OPENING}{name} -->\n\n{}\n{CLOSING}{rest}", new.trim());
    }
    Ok(result)
}

#[cfg(test)]
mod tests {
    use super::rewritten;

    #[test]
    fn only_the_inside_of_a_block_changes() {
        let page =
            |text| format!("a\n<!-- figures: x -->\n\n{text}\n\n<!-- end of figures -->\nb\n");
        let fill = |name: &str, old: &str| Ok(format!("{name}{old}"));
        assert_eq!(rewritten(&page("1").repeat(2), fill).unwrap(), page("x1").repeat(2));
        for broken in [page("1").replace("end of", ""), page("<!-- figures: y -->")] {
            assert!(rewritten(&broken, fill).is_err());
        }
    }
}
