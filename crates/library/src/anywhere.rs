//! Commands for pages. A page is read long after its run, so they must work from any folder.

use std::path::Path;

use spindlesim_document::LimitResult;
use spindlesim_drive::ModelFile;
use spindlesim_input::path_word;

use crate::Options;
use crate::budget::repeat_command;
use crate::built_in::PREFIX;
use crate::options::flags;

/// A word of a command that names the file or the folder at `path`, if that is there.
fn located(path: &str) -> Option<String> {
    if path.starts_with(PREFIX) {
        return Some(path_word(path));
    }
    Some(path_word(Path::new(path).canonicalize().ok()?.to_str()?))
}

/// The flags of `options`, unless it has a control law, which no command can give.
fn located_flags(options: &Options) -> Option<String> {
    let mut options = Some(options.clone()).filter(|options| options.0.law.is_none())?;
    if let Some(model) = options.0.model.as_mut().filter(|model| ModelFile::is_path(model)) {
        *model = Path::new(model).canonicalize().ok()?.to_str()?.to_owned();
    }
    Some(flags(&options))
}

/// The command that repeats trial `index` of the results or the campaign at `path`.
pub(crate) fn trial_command(path: &str, index: u64, options: &Options) -> Option<String> {
    Some(format!("spindlesim trial {} {index}{}", located(path)?, located_flags(options)?))
}

/// The command that checks the budget in `file`.
pub(crate) fn budget_command(file: &str, options: &Options) -> Option<String> {
    Some(format!("spindlesim budget {}{}", located(file)?, located_flags(options)?))
}

/// `limit`, with a command that repeats the worst of so many `trials` of the budget in `file`.
pub(crate) fn with_budget_command(
    limit: &LimitResult,
    file: &str,
    options: &Options,
    trials: Option<u64>,
) -> LimitResult {
    let repeat = || repeat_command(limit, &located(file)?, &located_flags(options)?, trials);
    let mut with_command = limit.clone();
    with_command.repeat = repeat();
    with_command
}
