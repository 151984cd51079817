//! Writing nodes back as TOML.

use super::{Key, Node, Value};

/// `text` as a TOML string.
pub fn quoted(text: &str) -> String {
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        _ if c.is_control() => format!("\\u{:04X}", u32::from(c)),
        _ => c.to_string(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

impl Node {
    /// The value as inline TOML.
    pub fn to_toml(&self) -> String {
        match &self.value {
            Value::Text(text) => quoted(text),
            Value::Integer(number) => number.to_string(),
            Value::Float(number) => format!("{number:?}"),
            Value::Flag(flag) => flag.to_string(),
            Value::List(items) => {
                format!("[{}]", items.iter().map(Self::to_toml).collect::<Vec<_>>().join(", "))
            }
            Value::Table(entries) => {
                let is_bare = |name: &str| {
                    !name.is_empty()
                        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
                };
                let key = |name: &str| if is_bare(name) { name.to_owned() } else { quoted(name) };
                let entries: Vec<String> = entries
                    .iter()
                    .map(|(name, node)| format!("{} = {}", key(&name.name), node.to_toml()))
                    .collect();
                format!("{{ {} }}", entries.join(", "))
            }
        }
    }

    /// The value for people to read: text has no quotes.
    pub fn label(&self) -> String {
        self.text().map_or_else(|_| self.to_toml(), str::to_owned)
    }

    /// A table as a whole file: plain values first, then each list of tables under double brackets.
    pub fn to_document(&self) -> String {
        let line = |(key, node): &(Key, Node)| format!("{} = {}\n", key.name, node.to_toml());
        let tables = |node: &Node| {
            node.list().is_ok_and(|items| {
                !items.is_empty() && items.iter().all(|item| item.entries().is_ok())
            })
        };
        let (lists, plain): (Vec<_>, Vec<_>) =
            self.entries().unwrap_or_default().iter().partition(|(_, node)| tables(node));
        let mut text: String = plain.into_iter().map(line).collect();
        for (key, list) in lists {
            for table in list.list().unwrap_or_default() {
                text += &format!("\n[[{}]]\n", key.name);
                text.extend(table.entries().unwrap_or_default().iter().map(line));
            }
        }
        text
    }
}
