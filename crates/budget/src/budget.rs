//! A budget file: a scenario with limits.

use std::path::Path;
use std::sync::Arc;

use spindlesim_drive::Settings;
use spindlesim_input::{Node, Result, Source};
use spindlesim_scenario::{ModelCache, Scenario};

use crate::limit::Limit;
use crate::{Baseline, Finding, MeasuredModel};

const MOST_LIMITS: usize = 1_000;

/// A checked budget file.
#[derive(Debug)]
pub struct Budget {
    /// What reports and baselines call it.
    pub name: String,
    /// Its file's name.
    pub file: String,
    /// Its drive.
    pub settings: Settings,
    /// What in it has no effect, a line each.
    pub warnings: Vec<String>,
    model: MeasuredModel,
    limits: Vec<Limit>,
}

impl Budget {
    /// Reads a budget from text. A model's path is taken from `folder`.
    pub fn parse(source: &Arc<Source>, folder: &Path, model_cache: &ModelCache) -> Result<Self> {
        let root = Node::parse(source)?;
        let scenario = Scenario::read(
            &root,
            &["limit"],
            model_cache.built(&root, folder)?,
            model_cache.overrides.seed,
        )?;
        let tables = root.get("limit").map(Node::list).transpose()?.unwrap_or_default();
        if !(1..=MOST_LIMITS).contains(&tables.len()) {
            let help = "add [[limit]], and under it measure = \"seek\", distance = 100 and mean = \
                        \"5 ms\"";
            return Err(root
                .error(format!("a budget needs from 1 to {MOST_LIMITS} limits"))
                .help(help));
        }
        let mut limits: Vec<Limit> = Vec::new();
        for node in tables {
            let limit = Limit::read(node, &root, &scenario)?;
            if limits.iter().any(|other| other.clashes_with(&limit)) {
                return Err(node
                    .error(format!("there is a limit called `{}` already", limit.name))
                    .help("give this one a `name` of its own"));
            }
            limits.push(limit);
        }
        Ok(Self {
            name: scenario.name.clone(),
            file: source.name.clone(),
            settings: scenario.built.model.settings().clone(),
            warnings: scenario.warnings().collect(),
            model: MeasuredModel {
                name: scenario.built.model.name().to_owned(),
                is_budgets_own: model_cache.overrides.model.is_none(),
            },
            limits,
        })
    }

    /// Measures everything that it limits, and compares that with a `stored` baseline, within a share.
    pub fn check(&self, stored: Option<(&Baseline, f64)>) -> Result<Vec<Finding>> {
        let mut findings = Vec::new();
        for limit in &self.limits {
            findings.extend(limit.check((&self.name, &self.model), stored)?);
        }
        Ok(findings)
    }
}
