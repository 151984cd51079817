//! Writing one trial out as a scenario.

use std::path::Path;

use spindlesim_drive::ModelFile;
use spindlesim_input::{Error, Node, Result, Source, Value, keys_of};
use spindlesim_scenario::{Scenario, names_file};

use crate::tree::{substitute, walk};
use crate::{CAMPAIGN_KEYS, Campaign};

impl Campaign {
    /// An ordinary scenario that repeats trial `index` exactly.
    pub fn trial_text(&self, index: u64) -> Result<String> {
        if index >= self.design.trials {
            return Err(Error::new(format!("there is no trial {index}"))
                .help(format!("use an index from 0 to {}", self.design.trials - 1)));
        }
        if !self.design.has_steps() {
            let help = format!("repeat its limits with `spindlesim budget FILE --trial {index}`");
            return Err(Error::new("this campaign has no steps of its own to repeat").help(help));
        }
        let (seed, values) = self.design.draw(index);
        let mut tree = self.design.root.clone();
        self.design.fill(&mut tree, &values);
        CAMPAIGN_KEYS.iter().for_each(|(key, _)| tree.put(key, None));
        tree.put("name", Some(Value::Text(format!("{}: trial {index}", self.design.name))));
        self.write_drive(&mut tree);
        self.write_paths(&mut tree)?;
        tree.put("seed", Some(Value::Integer(seed as i64)));
        self.overrides.write_set(&mut tree);
        if let Some(Value::List(mut drives)) = tree.get("drive").map(|list| list.value.clone()) {
            for drive in &mut drives {
                self.write_drive(drive);
                self.overrides.write_set(drive);
            }
            tree.put("drive", Some(Value::List(drives)));
        }
        Ok(tree.to_document())
    }

    /// An ordinary scenario, read and checked, that repeats trial `index` exactly.
    pub fn trial_scenario(&self, index: u64) -> Result<Scenario> {
        let source = Source::new(format!("trial {index}"), self.trial_text(index)?);
        Scenario::parse(&source, Path::new(""), &self.repeating).map(Scenario::into_trial)
    }

    /// A run that shows how the unit of trial `index` seeks: the trial itself, or if the campaign has no
    /// steps, one of the seeks that its limits time.
    pub fn scenario_with_seeks(&self, index: u64) -> Result<Scenario> {
        let plan = self.plan(index)?;
        let typical = plan.procedures.iter().flatten().find_map(|it| it.typical_seek());
        let Some(distance) = typical.filter(|_| !self.design.has_steps()) else {
            return Ok(plan.scenario);
        };
        let mut tree = self.design.root.clone();
        self.design.fill(&mut tree, &self.design.draw(index).1);
        let steps = Node::argument("step", &format!("[{{ seek.cylinder = {distance} }}]"));
        tree.put("step", Some(steps.value));
        plan.scenario.with_file(&tree, &Vec::from_iter(keys_of([CAMPAIGN_KEYS])))
    }

    /// Names the model and the firmware so that the scenario runs from any folder, with no options.
    fn write_drive(&self, tree: &mut Node) {
        let written = tree.get("model").and_then(|node| node.text().ok());
        let file = written.filter(|model| ModelFile::is_path(model));
        let file = file.map(|path| self.folder.join(path).to_string_lossy().into_owned());
        if let Some(model) = self.overrides.model.clone().or(file) {
            tree.put("model", Some(Value::Text(model)));
        }
        if let Some(firmware) = self.overrides.firmware {
            tree.put("firmware", Some(Value::Text(firmware.name().to_owned())));
        }
    }

    /// Names each trace, and each file of a fault, so that it is found from any folder.
    fn write_paths(&self, tree: &mut Node) -> Result<()> {
        let mut files = Vec::new();
        walk(tree, "", &mut Vec::new(), &mut |node, name, path| {
            if let (true, Ok(file)) = (names_file(name), node.text()) {
                files.push((path.to_vec(), self.folder.join(file)));
            }
            Ok(false)
        })?;
        for (path, file) in files {
            substitute(tree, &path, Value::Text(file.to_string_lossy().into_owned()));
        }
        Ok(())
    }
}
