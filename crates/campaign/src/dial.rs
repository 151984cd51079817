//! One value of a scenario, to be turned: a key that it has, one that it leaves to its default, or a
//! model parameter.

use std::path::Path;
use std::sync::Arc;

use spindlesim_drive::PARAMETERS;
use spindlesim_input::{Error, Node, Result, Source, Value};
use spindlesim_scenario::{ModelCache, Scenario};

use crate::tree::{children, path_of, substitute};

pub(crate) struct Dial<'a> {
    tree: Node,
    path: Vec<usize>,
    folder: &'a Path,
    model_cache: &'a ModelCache,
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
        Scenario::parse(source, folder, model_cache)?;
        let tree = Node::parse(source)?;
        let key = name.strip_prefix("set.").unwrap_or(name);
        let is_parameter =
            name.starts_with("set.") || PARAMETERS.iter().any(|field| field.key == key);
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
        let unknown = match path_of(&tree, name) {
            Ok(path) => return Ok(Self { tree, path, folder, model_cache }),
            Err(unknown) => unknown,
        };
        let keys: Vec<&str> =
            if is_parameter { vec!["set", key] } else { name.split('.').collect() };
        let mut dial = Self { tree, path: Vec::new(), folder, model_cache };
        dial.path = make_room(&mut dial.tree, &keys, usual).ok_or_else(|| unknown.clone())?;
        match dial.scenario(usual.value.clone()) {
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

    pub(crate) fn scenario(&self, value: Value) -> Result<Scenario> {
        let mut tree = self.tree.clone();
        substitute(&mut tree, &self.path, value);
        let built = self.model_cache.built(&tree, self.folder)?;
        Scenario::read(&tree, &[], built, self.model_cache.overrides.seed).map(Scenario::into_trial)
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
