//! Finding the scenarios that provoke a failure code from a physical cause.

mod adapt;
mod edit;
pub(crate) mod ladder;

use std::path::Path;
use std::sync::Arc;

use spindlesim_drive::Stop;
use spindlesim_input::{Error, Node, Result, Source, quoted};
use spindlesim_scenario::{ModelCache, Overrides};
use spindlesim_supervisor::Code;

use self::adapt::adapted;
use self::edit::edited;
use self::ladder::Ladder;
use crate::built_in::scenarios_of;
use crate::code_names::owner;
use crate::{Options, Scenario};

/// Which of a code's cases to reproduce.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Wanted {
    /// The case in which the drive recovers and the one in which it does not, as far as it has them.
    Both,
    /// Only the case in which the drive recovers.
    Recovered,
    /// Only the case in which it does not.
    Lasting,
    /// A case in which it recovers after exactly so many retries.
    Retries(usize),
}

/// At least one scenario that gives `code`, such as `D1` or `42/30`, on the drive of `options`.
pub fn reproduce(code: &str, wanted: Wanted, options: &Options) -> Result<Vec<Scenario>> {
    let unknown = |message: String| Error::new(message).help("`spindlesim codes` lists them");
    let (code, model_cache) = (code.parse::<Code>().map_err(unknown)?, options.model_cache());
    let sources = Stop::guard(|| sources(code.catalogued(), wanted, &model_cache))?;
    let parse = |source| {
        let source = naming_drive(source, &model_cache.overrides)?;
        spindlesim_scenario::Scenario::parse(&source, Path::new(""), &model_cache)
    };
    sources.iter().map(|source| parse(source).map(Scenario::of)).collect()
}

/// `source` with the model, the seed and the parameters of `overrides` written after its firmware, so that its
/// text runs on the same drive with no options.
fn naming_drive(source: &Arc<Source>, overrides: &Overrides) -> Result<Arc<Source>> {
    let root = Node::parse(source)?;
    let mut with_set = root.clone();
    overrides.write_set(&mut with_set);
    let values = [
        ("model", overrides.model_from_anywhere().map(|model| quoted(&model))),
        ("seed", overrides.seed.map(|seed| seed.to_string())),
        ("set", with_set.get("set").filter(|_| !overrides.set.is_empty()).map(Node::to_toml)),
    ];
    let end = root.get("firmware").map_or(0, |firmware| firmware.span.end);
    let edit = |(key, value): (&str, Option<String>)| match root.get(key) {
        Some(old) => Some((old.span.clone(), value?)),
        None => Some((end..end, format!("\n{key} = {}", value?))),
    };
    let edits = values.into_iter().filter_map(edit).collect();
    Ok(Source::new(source.name.clone(), edited(&root, edits)))
}

fn sources(code: Code, wanted: Wanted, model_cache: &ModelCache) -> Result<Vec<Arc<Source>>> {
    let mut cases = scenarios_of(owner(code, model_cache.overrides.firmware)?, code);
    // A parameter or a seed of the user's own is a question about that very dose.
    for source in cases.iter_mut().flatten().filter(|_| model_cache.overrides.model.is_some()) {
        *source = adapted(source, model_cache)?;
    }
    let chosen = match wanted {
        Wanted::Both => &cases[..],
        Wanted::Recovered => &cases[..1],
        Wanted::Lasting => &cases[1..],
        Wanted::Retries(retries) => {
            return after_retries(code, &Ladder::of(code, &cases, model_cache)?, retries);
        }
    };
    let sources: Vec<_> = chosen.iter().flatten().cloned().collect();
    if sources.is_empty() {
        return Err(Error::new(format!("{code} has no such case"))
            .help("leave out --recovered and --lasting"));
    }
    Ok(sources)
}

fn after_retries(code: Code, ladder: &Ladder<'_>, retries: usize) -> Result<Vec<Arc<Source>>> {
    ladder.scenario(retries)?.map(|source| vec![source]).ok_or_else(|| {
        let why = match ladder.why_not() {
            Some(why) if ladder.length == 0 || (1..=ladder.length).contains(&retries) => why,
            _ => format!("its ladder runs from 1 to {}", ladder.length),
        };
        let counts: Vec<String> = ladder.counts().map(|count| count.to_string()).collect();
        let help = match counts.is_empty() {
            true => "leave out --retries".to_owned(),
            false => format!("ask for {}", counts.join(" or ")),
        };
        Error::new(format!("{code} has no case with --retries {retries}; {why}")).help(help)
    })
}
