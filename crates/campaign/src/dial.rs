//! One value of a scenario, to be turned: a key that it has, one that it leaves to its default, or a
//! model parameter.

use std::path::Path;
use std::sync::Arc;

use spindlesim_drive::PARAMETERS;
use spindlesim_input::{Error, NamedFiles, Node, Result, Source, Value};
use spindlesim_scenario::{ModelCache, Scenario};

use crate::limit::read_limits;
use crate::tree::{children, path_of, substitute};
use crate::{Limit, TrialPlan};

pub(crate) struct Dial<'a> {
    tree: Node,
    path: Vec<usize>,
    folder: &'a Path,
    model_cache: &'a ModelCache,
    files: Arc<NamedFiles>,
    pub limits: Vec<Limit>,
    /// Whether the value is a model parameter.
    pub is_parameter: bool,
}

impl<'a> Dial<'a> {
    /// The value called `name`, for which `usual` would do.
    pub(crate) fn new(
        source: &Arc<Source>,
        folder: &'a Path,
        model_cache: &'a ModelCache,
        name: &str,
        usual: &Node,
    ) -> Result<Self> {
        let tree = Node::parse(source)?;
        let (limits, files) = (read_limits(&tree)?, NamedFiles::in_folder(folder));
        if limits.is_empty() {
            Scenario::parse(source, folder, model_cache)?;
        }
        let key = name.strip_prefix("set.").unwrap_or(name);
        let is_parameter =
            name.starts_with("set.") || PARAMETERS.iter().any(|field| field.key == key);
        let mut dial =
            Self { tree, path: Vec::new(), folder, model_cache, files, limits, is_parameter };
        dial.plan_of(&dial.tree)?;
        if is_parameter
            && model_cache
                .overrides
                .set
                .iter()
                .any(|set| set.split('=').next().map(str::trim) == Some(key))
        {
            return Err(Error::new(format!("--set fixes `{key}`, so it cannot vary"))
                .help("leave that --set out"));
        }
        let unknown = match path_of(&dial.tree, name) {
            Ok(path) => return Ok(Self { path, ..dial }),
            Err(unknown) => unknown,
        };
        let keys: Vec<&str> =
            if is_parameter { vec!["set", key] } else { name.split('.').collect() };
        dial.path = make_room(&mut dial.tree, &keys, usual).ok_or_else(|| unknown.clone())?;
        match dial.plan(usual.value.clone()) {
            // A slip in the name of a key that the file has.
            Err(error)
                if error.message().starts_with("unknown key")
                    && unknown.to_string().contains("did you mean") =>
            {
                Err(unknown)
            }
            checked => {
                checked.map(|_| dial).map_err(|error| error.within(format_args!("--vary {name}")))
            }
        }
    }

    pub(crate) fn plan(&self, value: Value) -> Result<TrialPlan> {
        let mut tree = self.tree.clone();
        substitute(&mut tree, &self.path, value);
        self.plan_of(&tree)
    }

    /// The plan with the value as the file has it.
    pub(crate) fn usual_plan(&self) -> Result<TrialPlan> {
        self.plan_of(&Node::parse(&self.tree.source)?)
    }

    fn plan_of(&self, tree: &Node) -> Result<TrialPlan> {
        if let Some(limit) = self.limits.iter().find(|limit| limit.needs_trials()) {
            let error = limit.node.error(
                "a threshold judges each seed by itself, and this limit is on a share of trials",
            );
            return Err(error.help("leave it out, or sweep the value and run `spindlesim budget`"));
        }
        let (drives, seed) =
            (self.model_cache.drives(tree, self.folder)?, self.model_cache.overrides.seed);
        let scenario = Scenario::read(tree, &["limit"], drives, seed, self.files.clone())?;
        TrialPlan::read(tree, &["limit"], scenario.into_trial(), &self.limits)
    }
}

/// The text of `source` with `value`, in TOML or as on a command line, at the path `name`.
pub fn with_value(source: &Arc<Source>, name: &str, value: &str) -> Result<String> {
    let (mut tree, value) = (Node::parse(source)?, Node::argument(name, value));
    let keys: Vec<&str> =
        name.strip_prefix("set.").map_or_else(|| name.split('.').collect(), |key| vec!["set", key]);
    let nowhere = || {
        Error::new(format!("{} has no place called `{name}`", source.name))
            .help("count faults and steps from 1, as in fault.1.duration")
    };
    make_room(&mut tree, &keys, &value).ok_or_else(nowhere).map(|_| tree.to_document())
}

/// Puts `value` at the end of `keys`, with any tables that it needs on the way, and gives its path.
fn make_room(node: &mut Node, keys: &[&str], value: &Node) -> Option<Vec<usize>> {
    let Some((key, rest)) = keys.split_first() else {
        *node = value.clone();
        return Some(Vec::new());
    };
    if node.get(key).is_none() {
        node.put(key, Some(Value::Table(Vec::new())));
    }
    let index = children(node).iter().position(|(other, _)| other == key)?;
    let child = match &mut node.value {
        Value::Table(entries) => &mut entries[index].1,
        Value::List(items) => &mut items[index],
        _ => return None,
    };
    Some([vec![index], make_room(child, rest, value)?].concat())
}
