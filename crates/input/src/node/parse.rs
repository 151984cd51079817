//! Turning TOML text into nodes.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{Key, Node, Value};
use crate::{Result, Source};

/// Help for a syntax error at byte `at`, including the mistakes typical of pasted text.
fn syntax_help(text: &str, at: usize) -> &'static str {
    let (before, after) = text.split_at_checked(at).unwrap_or((text, ""));
    let before = before.rsplit('\n').next().unwrap_or_default();
    let after = after.lines().next().unwrap_or_default();
    if after.contains(['“', '”', '‘', '’']) || before.contains(['“', '”']) {
        "use straight quotes (\"), not curly ones"
    } else if after.contains('\u{A0}') || before.contains('\u{A0}') {
        "this line has a no-break space, as from a web page; type a plain one"
    } else if after.starts_with("```") || before.starts_with("```") {
        "take out the Markdown fence"
    } else {
        "the file is TOML: put text and quantities in quotes, as in after = \"5 ms\""
    }
}

impl Node {
    /// Parses a TOML document.
    pub fn parse(source: &Arc<Source>) -> Result<Self> {
        let table = DeTable::parse(&source.text).map_err(|error| {
            let span = error.span().unwrap_or(0..0);
            let help = syntax_help(&source.text, span.start);
            source.error(span, error.message().trim()).help(help)
        })?;
        Self::convert(Spanned::new(0..0, DeValue::Table(table.into_inner())), source)
    }

    /// Parses one value as typed on a command line, where text needs no quotes.
    pub fn parse_value(source: &Arc<Source>, span: Range<usize>) -> Self {
        let typed = DeValue::parse(source.text[span.clone()].trim())
            .ok()
            .and_then(|value| Self::convert(value, source).ok());
        let value = typed.map_or_else(
            || Value::Text(source.text[span.clone()].trim().to_owned()),
            |node| node.value,
        );
        Self { value, span, source: source.clone() }
    }

    /// Parses the value of the command-line option `flag`.
    pub fn argument(flag: &str, text: &str) -> Self {
        Self::parse_value(&Source::new(flag, text), 0..text.len())
    }

    fn convert(value: Spanned<DeValue<'_>>, source: &Arc<Source>) -> Result<Self> {
        let span = value.span();
        let unusable = |what: &str| source.error(span.clone(), what);
        let value = match value.into_inner() {
            DeValue::String(text) => Value::Text(text.into_owned()),
            DeValue::Integer(n) => {
                Value::Integer(i64::from_str_radix(n.as_str(), n.radix()).map_err(|_| {
                    unusable("this number is too large").help("the largest is 9223372036854775807")
                })?)
            }
            DeValue::Float(x) => Value::Float(x.as_str().parse().unwrap_or(f64::NAN)),
            DeValue::Boolean(flag) => Value::Flag(flag),
            DeValue::Datetime(_) => {
                return Err(unusable("a date or a time of day means nothing here")
                    .help("put text in quotes"));
            }
            DeValue::Array(items) => Value::List(
                items.into_iter().map(|item| Self::convert(item, source)).collect::<Result<_>>()?,
            ),
            DeValue::Table(table) => {
                let entry = |(key, value): (Spanned<Cow<'_, str>>, _)| {
                    Ok((
                        Key { span: key.span(), name: key.into_inner().into_owned() },
                        Self::convert(value, source)?,
                    ))
                };
                Value::Table(table.into_iter().map(entry).collect::<Result<_>>()?)
            }
        };
        Ok(Self { value, span, source: source.clone() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::quoted;

    #[test]
    fn any_text_survives_being_quoted() {
        let text = "a \"b\" \\ \n\u{7} é";
        let node = Node::parse(&Source::new("test", format!("name = {}", quoted(text)))).unwrap();
        assert_eq!(node.get("name").unwrap().text().unwrap(), text);
    }

    #[test]
    fn nesting_without_end_is_refused() {
        assert!(Node::parse(&Source::new("test", format!("a = {}", "[".repeat(100_000)))).is_err());
        assert!(
            Node::parse(&Source::new("test", format!("{}b = 1", "a.".repeat(100_000)))).is_err()
        );
    }
}
