//! The files that say what to do with a drive.
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use spindlesim_input::{Node, Result, Source, folder_of};

/// The text of a scenario, a campaign or a budget.
#[derive(Clone, Debug)]
pub struct File {
    pub(crate) source: Arc<Source>,
    /// Where its paths are taken from.
    pub(crate) folder: PathBuf,
}

impl File {
    /// Reads the file at `path`. `built-in:NAME` is one of the campaigns that ship.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let source =
            crate::built_in::campaign_source(path).unwrap_or_else(|| Source::read(path))?;
        Ok(Self { source, folder: folder_of(path).to_owned() })
    }

    /// One that holds `text`, and that messages call `name`.
    pub fn new(name: &str, text: &str) -> Self {
        Self::of(Source::new(name, text))
    }

    pub(crate) fn of(source: Arc<Source>) -> Self {
        Self { source, folder: PathBuf::new() }
    }

    /// A copy with `value` at `path`, such as `2 ms` at `fault.1.duration`.
    pub fn with(&self, path: &str, value: impl Display) -> Result<Self> {
        let text = spindlesim_campaign::with_value(&self.source, path, &value.to_string())?;
        Ok(Self { source: Source::new(&self.source.name, text), folder: self.folder.clone() })
    }

    /// Its text.
    pub fn text(&self) -> &str {
        &self.source.text
    }
}

/// The kinds of file that people write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    /// Steps and faults.
    Scenario,
    /// A scenario with `trials`.
    Campaign,
    /// A scenario with limits.
    Budget,
    /// A drive's parameters.
    Model,
}

impl FileKind {
    /// What kind of file `source` is, by which to pass over the others in a folder.
    pub(crate) fn of(source: &Arc<Source>) -> Result<Self> {
        let root = Node::parse(source)?;
        let marks = [
            ("trials", Self::Campaign),
            ("limit", Self::Budget),
            ("step", Self::Scenario),
            ("geometry", Self::Model),
            ("base", Self::Model),
        ];
        let found = marks.into_iter().find(|(key, _)| root.get(key).is_some());
        Ok(found.map_or(Self::Scenario, |(_, kind)| kind))
    }

    /// A commented file of this kind to start from.
    pub fn starter(self) -> &'static str {
        match self {
            Self::Scenario => include_str!("starter/scenario.toml"),
            Self::Campaign => include_str!("starter/campaign.toml"),
            Self::Budget => include_str!("starter/budget.toml"),
            Self::Model => include_str!("starter/model.toml"),
        }
    }
}
