//! Comparing two campaigns' results.

use std::ops::Range;
use std::path::Path;

use spindlesim_campaign::{Design, Finished, OutcomeRule, Results, Summary, Trial};
use spindlesim_document::text::plain;
use spindlesim_document::{ComparisonResult, comparison_result};
use spindlesim_drive::Settings;
use spindlesim_input::Result;

use crate::Trials;

/// One of two campaigns to compare.
#[derive(Clone, Copy, Debug)]
pub enum Side<'a> {
    /// The folder that `spindlesim campaign` has written.
    Folder(&'a Path),
    /// A campaign that has been run in memory.
    Trials(&'a Trials),
}

/// Two campaigns side by side.
#[derive(Clone, Debug)]
pub struct Comparison {
    /// Its figures.
    pub result: ComparisonResult,
    /// Why the two may not be comparable, a line each.
    pub warnings: Vec<String>,
    #[cfg_attr(not(feature = "reports"), expect(dead_code))]
    pub(crate) whole: (spindlesim_campaign::Comparison, [String; 2]),
}

/// Says what differs between two campaigns, and whether that is beyond chance.
pub fn compare(first: Side<'_>, second: Side<'_>) -> Result<Comparison> {
    let sides = [first.open()?, second.open()?];
    let found = spindlesim_campaign::compare([&*sides[0], &*sides[1]])?;
    Ok(Comparison {
        result: comparison_result(&found),
        warnings: found.warnings.clone(),
        whole: (found, sides.map(|side| plain(&side.name()))),
    })
}

impl<'a> Side<'a> {
    fn open(self) -> Result<Box<dyn Finished + 'a>> {
        Ok(match self {
            Self::Folder(path) => Box::new(Results::open(path)?),
            Self::Trials(trials) => Box::new(InMemory(trials)),
        })
    }
}

struct InMemory<'a>(&'a Trials);

impl Finished for InMemory<'_> {
    fn name(&self) -> String {
        self.0.design.name.clone()
    }

    fn design(&self) -> &Design {
        &self.0.design
    }

    fn indices(&self) -> Range<u64> {
        0..self.0.design.trials
    }

    fn settings(&self) -> Settings {
        self.0.summary.settings.clone()
    }

    fn rule(&self) -> OutcomeRule {
        self.0.summary.rule
    }

    fn have_present_physics(&self) -> bool {
        true
    }

    fn trials(&self) -> Result<Box<dyn Iterator<Item = Result<Trial>> + '_>> {
        Ok(Box::new(self.0.trials.iter().cloned().map(Ok)))
    }

    fn summary(&self) -> Result<Summary> {
        Ok(self.0.summary.clone())
    }
}
