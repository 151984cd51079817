//! The faults of a running server: telling of them, and reading them again.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use spindlesim_drive::Fault;
use spindlesim_iscsi::{Server, StepNews};
use spindlesim_library::replay::idle_faults;
use spindlesim_report::{describe_event, plain, plural};
use spindlesim_scenario::{Done, ModelCache, Overlay, Overrides, describe_command};
use spindlesim_scsi::SenseKey;
use spindlesim_timeline::Instant;

use crate::cli::terminal::{print, tell, warn};

#[derive(Clone)]
pub(super) struct LiveFaults {
    /// The server's thread takes this lock inside its own, so it is never held across a call to the server.
    overlay: Arc<Mutex<Overlay>>,
    path: Option<PathBuf>,
    overrides: Overrides,
}

impl LiveFaults {
    pub(super) fn new(overlay: Overlay, path: Option<PathBuf>, overrides: Overrides) -> Self {
        Self { overlay: Arc::new(Mutex::new(overlay)), path, overrides }
    }

    fn overlay(&self) -> MutexGuard<'_, Overlay> {
        self.overlay.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Prints each fault, code and retry of a command, and its failure if the drive is to blame.
    pub(super) fn narrator(&self) -> impl Fn(StepNews) + use<> {
        let (faults, drives) = (self.clone(), self.overlay().drives.clone());
        move |StepNews { step, began, events, done }| {
            let say = |at: Instant, place: usize, words: String| {
                let listed = drives.listed().get(place);
                let whose = listed.map(|it| format!("drive {}: ", it.id)).unwrap_or_default();
                let line = format!("command {step} at {}: {whose}{words}", at - began);
                _ = print(plain(&line) + "\n");
            };
            let (mut retries, fault) =
                (0, |index: usize| Fault::describe(&faults.overlay().faults[index].1));
            for entry in events {
                let place = drives.place_of(entry.drive).unwrap_or(0);
                let firmware = drives.all()[place].built.model.firmware();
                if let Some((label, words)) = describe_event(entry, firmware, fault, &mut retries) {
                    let aside = if done.is_none() { " (in the background)" } else { "" };
                    say(entry.at, place, format!("{label}: {words}{aside}"));
                }
            }
            if let Some((done, words)) = done.zip(done.and_then(failure_in_words)) {
                say(done.completion.finished, done.place.unwrap_or(0), words);
            }
        }
    }

    /// Reads the scenario again, and gives `server` the faults that it now has.
    pub(super) fn reload(&self, server: &Server) {
        let Some(path) = &self.path else {
            return warn([
                "there are no faults to read again: the server was started without --scenario",
            ]);
        };
        let changes = self.overlay().reread(path, &ModelCache::new(self.overrides.clone()));
        match changes {
            Ok(changes) => {
                server.change_faults(&changes);
                warn(
                    changes.has_other_drive.then_some(
                        "the scenario's drive or seed has changed, which takes a restart",
                    ),
                );
                let [added, removed] = [changes.added.len(), changes.removed.len()]
                    .map(|it| plural(it, "fault", "faults"));
                tell(plain(&format!(
                    "read {} again: {added} added, {removed} removed",
                    path.display()
                )));
            }
            Err(error) => tell(format_args!("{error}\nthe old faults stay")),
        }
    }

    pub(super) fn warn_of_idle(&self, server: &Server) {
        let overlay = self.overlay().clone();
        warn(idle_faults(&overlay, |index| server.times_fired(index)));
    }
}

/// What a command was and why it failed, unless the cause is one that hosts meet in their routine
/// probing. A deferred error is not the command's own, and has a warning instead.
fn failure_in_words(done: &Done) -> Option<String> {
    let (cdb, sense) = (done.request.cdb?, done.completion.sense()?);
    let is_drives_fault =
        [SenseKey::MEDIUM_ERROR, SenseKey::HARDWARE_ERROR, SenseKey::ABORTED_COMMAND]
            .contains(&sense.key);
    (is_drives_fault && !sense.deferred).then(|| {
        let block = sense.information.map(|block| format!(", at block {block}"));
        format!("failed: {}: {sense}{}", describe_command(&cdb), block.unwrap_or_default())
    })
}
