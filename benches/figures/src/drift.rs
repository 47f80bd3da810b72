//! How far the figures in a text are from those measured now.

pub(crate) const TOLERANCE: f64 = 0.03;

/// Each line of `old` that is not its line of `new`, but for numbers within the tolerance.
pub(crate) fn find(old: &str, new: &str) -> Vec<String> {
    let [old, new] = [old, new].map(|text| text.trim().lines().collect::<Vec<_>>());
    if old.len() != new.len() {
        return vec![format!("it has {} lines, and should have {}", old.len(), new.len())];
    }
    let faults = old.into_iter().zip(new).filter(|(old, new)| {
        let [old, new] = [old, new].map(|line| line.split_whitespace().collect::<Vec<_>>());
        old.len() != new.len() || old.into_iter().zip(new).any(|(old, new)| !holds(old, new))
    });
    faults.map(|(old, new)| format!("\n  written:  {old}\n  measured: {new}")).collect()
}

fn holds(old: &str, new: &str) -> bool {
    let number = |word: &str| word.trim_end_matches('.').replace(',', "").parse::<f64>().ok();
    let (Some(written), Some(measured)) = (number(old), number(new)) else { return old == new };
    // The least change can tip the rounding of a last decimal.
    let decimals = old.trim_end_matches(['.', ',']).split_once('.').map(|(_, digits)| digits.len());
    let rounding = decimals.map_or(0.0, |decimals| 1.001 * 0.1_f64.powi(decimals as i32));
    (written - measured).abs() <= rounding.max(TOLERANCE * measured)
}

/// The figure beside each bar of a chart, one to a line.
pub(crate) fn chart_values(svg: &str) -> String {
    let values = svg.split("class=\"value\">").skip(1).filter_map(|rest| rest.split('<').next());
    values.collect::<Vec<_>>().join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_may_be_three_percent_off_and_nothing_else_may_change() {
        let holds = |old| find(old, "| level 1 | 1,000 | 4 | 0.1 | takes 8.10.").is_empty();
        assert!(holds("| level 1 | 1,030 | 4 | 0.2 | takes 7.86."));
        for old in [
            "| level 1 | 1,031 | 4 | 0.1 | takes 8.10.",
            "| level 1 | 969 | 4 | 0.1 | takes 8.10.",
            "| level 1 | 1,000 | 5 | 0.1 | takes 8.10.",
            "| level 1 | 1,000 | 4 | 0.3 | takes 8.10.",
            "| level 1 | 1,000 | 4 | 0.1 | takes 7.85.",
            "| level 1 | NaN | 4 | 0.1 | takes 8.10.",
            "| stage 1 | 1,000 | 4 | 0.1 | takes 8.10.",
            "| level 1 | 1,000 | 4 | 0.1 |",
            "",
        ] {
            assert!(!holds(old), "{old}");
        }
    }

    #[test]
    fn a_charts_values_are_found() {
        let svg = r#"<text class="dim">2030</text><text class="value">1.5</text><text class="value">7</text>"#;
        assert_eq!(chart_values(svg), "1.5\n7");
    }
}
