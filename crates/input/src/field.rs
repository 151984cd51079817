//! The description of one key, from which come its validation, its documentation and its schema.

use crate::{Dimension, Node, Result};

/// What a key holds.
#[derive(Clone, Copy, Debug)]
pub enum Kind {
    /// A quantity between two bounds, in the base unit.
    Quantity(Dimension, f64, f64),
    /// A plain number between two bounds.
    Number(f64, f64),
    /// A whole number between two bounds.
    Count(i64, i64),
    /// True or false.
    Flag,
    /// One of these words.
    Choice(&'static [&'static str]),
    /// Something that its reader checks, as described.
    Other(&'static str),
}

/// Whether a key must be given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Need {
    /// The key must be given.
    Required,
    /// Its absence has a meaning of its own.
    Optional,
    /// The key has this value if it is left out.
    Default(f64),
}

/// One key.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    /// Its name.
    pub key: &'static str,
    /// What it holds.
    pub kind: Kind,
    /// Whether it must be given.
    pub need: Need,
    /// What it means.
    pub meaning: &'static str,
}

impl Field {
    /// Checks `node` and gives its value:
    /// a flag as 0 or 1, a choice as its index, and 0 for [`Kind::Other`].
    pub fn value(&self, node: &Node) -> Result<f64> {
        Ok(match self.kind {
            Kind::Quantity(dimension, least, most) => node.quantity(dimension, least..=most)?,
            Kind::Number(least, most) => node.number(least..=most)?,
            Kind::Count(least, most) => node.integer(self.key, least..=most)? as f64,
            Kind::Flag => u8::from(node.flag()?).into(),
            Kind::Choice(words) => {
                node.choice(self.key, 0..words.len(), |&index| words[index])? as f64
            }
            Kind::Other(_) => 0.0,
        })
    }

    /// `value` as a user would write it, without quotes.
    pub fn format(&self, value: f64) -> String {
        match self.kind {
            Kind::Quantity(dimension, ..) => dimension.format(value),
            Kind::Flag => (value != 0.0).to_string(),
            Kind::Choice(words) => words[value as usize].to_owned(),
            _ => value.to_string(),
        }
    }

    /// The values that it takes, in words.
    pub fn range(&self) -> String {
        match self.kind {
            Kind::Quantity(_, least, most) | Kind::Number(least, most) => {
                format!("{} to {}", self.format(least), self.format(most))
            }
            Kind::Count(least, most) => format!("{least} to {most}"),
            Kind::Flag => "true or false".to_owned(),
            Kind::Choice(words) => words.join(", "),
            Kind::Other(description) => description.to_owned(),
        }
    }
}
