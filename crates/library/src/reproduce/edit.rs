//! Changing values in a file's text, with its comments and layout kept.
use std::ops::Range;

use spindlesim_algorithms::sort_by_key;
use spindlesim_drive::FaultKind;
use spindlesim_input::Node;

/// A stretch of the text, and what takes its place.
pub(crate) type Edit = (Range<usize>, String);

/// The tables headed `[[key]]`.
pub(crate) fn tables<'a>(root: &'a Node, key: &str) -> &'a [Node] {
    root.get(key).and_then(|list| list.list().ok()).unwrap_or_default()
}

/// The kind of a `[[fault]]` table.
pub(crate) fn kind_of(fault: &Node) -> Option<&'static FaultKind> {
    FaultKind::named(&fault.get("kind")?.label())
}

/// Gives `key` a `value` in a table that has a heading.
pub(crate) fn setting(table: &Node, key: &str, value: &str) -> Edit {
    if let Some(old) = table.get(key) {
        return (old.span.clone(), value.to_owned());
    }
    let text = &table.source.text;
    let last = table.entries().unwrap_or_default().iter().map(|(_, node)| node.span.end).max();
    let last = last.unwrap_or(table.span.end);
    let end = text[last..].find('\n').map_or(text.len(), |offset| last + offset);
    (end..end, format!("\n{key} = {value}"))
}

pub(crate) fn edited(root: &Node, mut edits: Vec<Edit>) -> String {
    sort_by_key(&mut edits, |(span, _)| std::cmp::Reverse(span.start));
    let mut text = root.source.text.clone();
    edits.into_iter().for_each(|(span, new)| text.replace_range(span, &new));
    text
}

/// `value` to three figures.
pub(crate) fn three_figures(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}
