//! A table, for a terminal, a Markdown page or a program.

use crate::plain;

/// Which side of its column a cell keeps to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Align {
    /// For words.
    Left,
    /// For numbers.
    Right,
}

/// Rows of text under headings.
#[derive(Clone, Debug)]
pub struct Table {
    /// Each column's heading and alignment.
    pub columns: Vec<(String, Align)>,
    /// The cells, row by row.
    pub rows: Vec<Vec<String>>,
    /// Whether a page gives it a filter, however short it is.
    pub filterable: bool,
}

impl Table {
    /// A table with these headings. One that starts with `>` heads a column of numbers.
    pub fn new(headings: &[&str]) -> Self {
        let column = |heading: &&str| {
            heading
                .strip_prefix('>')
                .map_or((heading.to_string(), Align::Left), |rest| (rest.to_owned(), Align::Right))
        };
        Self { columns: headings.iter().map(column).collect(), rows: Vec::new(), filterable: false }
    }

    /// This table, with a filter on a page however short it is.
    pub fn filterable(self) -> Self {
        Self { filterable: true, ..self }
    }

    /// Adds a row.
    pub fn push(&mut self, cells: impl IntoIterator<Item = impl AsRef<str>>) {
        self.rows.push(cells.into_iter().map(|cell| plain(cell.as_ref())).collect());
    }

    fn headings(&self) -> Vec<String> {
        self.columns.iter().map(|(heading, _)| heading.clone()).collect()
    }

    /// For a terminal.
    pub fn to_text(&self) -> String {
        let headings = self.headings();
        let rows = || [&headings].into_iter().chain(&self.rows);
        let width = |column: usize| {
            rows()
                .filter_map(|row| row.get(column))
                .map(|cell| cell.chars().count())
                .max()
                .unwrap_or(0)
        };
        let widths: Vec<usize> = (0..self.columns.len()).map(width).collect();
        let line = |row: &Vec<String>| {
            let cells =
                row.iter().zip(&widths).zip(&self.columns).map(|((cell, &width), (_, align))| {
                    match align {
                        Align::Left => format!("{cell:width$}"),
                        Align::Right => format!("{cell:>width$}"),
                    }
                });
            cells.collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
        };
        rows().map(line).collect()
    }

    /// For a Markdown page.
    pub fn to_markdown(&self) -> String {
        self.to_markdown_with(|cell| cell.replace('|', "\\|").replace('<', "&lt;"))
    }

    /// As Markdown, with each cell put through `escape`.
    pub(crate) fn to_markdown_with(&self, escape: fn(&str) -> String) -> String {
        let line = |row: &Vec<String>| {
            format!("| {} |\n", row.iter().map(|cell| escape(cell)).collect::<Vec<_>>().join(" | "))
        };
        let rule: String = self
            .columns
            .iter()
            .map(|(_, align)| if *align == Align::Right { "|--:" } else { "|---" })
            .collect();
        line(&self.headings()) + &rule + "|\n" + &self.rows.iter().map(line).collect::<String>()
    }

    /// For a program: an object for each row.
    pub fn to_json(&self) -> serde_json::Value {
        let object = |row: &Vec<String>| {
            self.columns
                .iter()
                .zip(row)
                .map(|((heading, _), cell)| (heading.replace(' ', "_"), cell.as_str().into()))
                .collect()
        };
        self.rows.iter().map(|row| serde_json::Value::Object(object(row))).collect()
    }
}
