//! Keeping users' text as text, wherever it is written.

use spindlesim_supervisor::Code;

/// `text` with no character that a terminal would obey or that XML forbids.
pub fn plain(text: &str) -> String {
    let obeyed = |c: char| {
        c.is_control()
            || matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
            || matches!(c, '\u{FFFE}' | '\u{FFFF}')
    };
    text.chars()
        .map(|c| {
            if c.is_whitespace() {
                ' '
            } else if obeyed(c) {
                '\u{FFFD}'
            } else {
                c
            }
        })
        .collect()
}

/// `text` as a CSV cell that a spreadsheet will not take for a formula.
pub fn cell(text: &str) -> String {
    let text = plain(text);
    let formula =
        text.trim_start().starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err();
    if formula { format!("'{text}") } else { text }
}

/// `codes` as a CSV cell. Each ends in `h`, or a spreadsheet would take `1E1` for a number.
pub fn code_cell(codes: &[Code]) -> String {
    codes.iter().map(|code| format!("{code}h")).collect::<Vec<_>>().join(" ")
}

/// `number` with two decimals, or with as many as keep three significant figures.
pub fn figures(number: f64) -> String {
    let decimals = if number == 0.0 {
        2.0
    } else {
        (2.0 - libm::log10(number.abs()).floor()).clamp(2.0, 12.0)
    };
    format!("{number:.*}", decimals as usize)
}

/// `text` as Markdown that shows it as it is, in a paragraph or in a cell of a table.
pub fn markdown(text: &str) -> String {
    let escape = |c: char| match c {
        '<' => "&lt;".to_owned(),
        '>' => "&gt;".to_owned(),
        '&' => "&amp;".to_owned(),
        '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '!' | '#' | '$' | '@' => format!("\\{c}"),
        _ => c.to_string(),
    };
    String::from_iter(plain(text).chars().map(escape))
        .replace("://", "\\://")
        .replace("www.", "www\\.")
}

/// A count and its noun.
pub fn plural(count: impl TryInto<u64>, one: &str, many: &str) -> String {
    let count = count.try_into().unwrap_or(0);
    format!("{count} {}", if count == 1 { one } else { many })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hostile_text_stays_text() {
        assert_eq!(plain("a\u{1B}[2J\nb"), "a\u{FFFD}[2J b");
        assert_eq!(["=1+1", " @x", "-2.5", "ok"].map(cell), ["'=1+1", "' @x", "-2.5", "ok"]);
    }
}
