//! What a test may ask and assert about a command that has ended.

use std::ops::Deref;

use spindlesim::{Completion, Duration, Status};
use spindlesim_controller::ControllerEvent;
use spindlesim_drive::{DriveEvent, JournalEntry};
use spindlesim_scsi::bus::BusPhase;
use spindlesim_servo::Activity;
use spindlesim_supervisor::SupervisorEvent;

use super::bytes::{hex, text};

/// The sense key and ASC, such as `05/24`, or else the status.
pub(super) fn ending(completion: &Completion) -> String {
    match (completion.status, &completion.sense_data) {
        (Status::CheckCondition, Some(sense)) => format!("{:02X}/{:02X}", sense[2] & 15, sense[12]),
        (status, _) => status.name().to_owned(),
    }
}

/// How a command ended, and what the probes saw meanwhile.
pub(super) struct Reply {
    pub(super) completion: Completion,
    pub(super) journal: Vec<JournalEntry>,
}

impl Deref for Reply {
    type Target = Completion;

    fn deref(&self) -> &Completion {
        &self.completion
    }
}

impl Reply {
    /// Asserts the [`ending`].
    #[track_caller]
    pub(super) fn ends(self, expected: &str) -> Self {
        assert_eq!(ending(&self), expected, "sense data: {:02X?}", self.sense_data);
        self
    }

    /// Asserts GOOD, and gives the data.
    #[track_caller]
    pub(super) fn good(self) -> Vec<u8> {
        self.ends("good").completion.data_in
    }

    /// Asserts GOOD and all of the data.
    #[track_caller]
    pub(super) fn gives(self, expected: &str) {
        assert_eq!(text(&self.good()), text(&hex(expected)));
    }

    /// Asserts that Valid is set, and the information field.
    #[track_caller]
    pub(super) fn names(self, information: u32) -> Self {
        assert_eq!(self.sense_bytes()[0] & 0x80, 0x80, "Valid is not set");
        assert_eq!(self.sense_bytes()[3..7], information.to_be_bytes());
        self
    }

    #[track_caller]
    pub(super) fn sense_bytes(&self) -> &[u8] {
        self.sense_data.as_deref().unwrap()
    }

    pub(super) fn millis(&self) -> f64 {
        self.latency().millis()
    }

    pub(super) fn messages(&self) -> String {
        text(&self.messages_in)
    }

    pub(super) fn retries(&self) -> Vec<&'static str> {
        self.picked(|entry| match entry.what {
            DriveEvent::Firmware(SupervisorEvent::Retry(recovery)) => Some(recovery.name()),
            _ => None,
        })
    }

    /// How often the drive reached `moment`, by the name that a fault's trigger would use.
    pub(super) fn times(&self, moment: &str) -> usize {
        self.journal.iter().filter(|entry| entry.what.moment() == Some(moment)).count()
    }

    pub(super) fn saw(&self, moment: &str) -> bool {
        self.times(moment) > 0
    }

    pub(super) fn sought(&self) -> bool {
        let mut own = self.journal.iter().filter(|entry| entry.request.is_some());
        own.any(|entry| matches!(entry.what, DriveEvent::Servo(Activity::Seek(_))))
    }

    /// Each bus phase with its length.
    pub(super) fn bus(&self) -> Vec<(BusPhase, Duration)> {
        self.picked(|entry| match entry.what {
            DriveEvent::Controller(ControllerEvent::Bus(phase, start)) => {
                Some((phase, entry.at - start))
            }
            _ => None,
        })
    }

    pub(super) fn nanos_in(&self, wanted: BusPhase) -> u64 {
        self.bus().iter().filter(|(phase, _)| *phase == wanted).map(|(_, time)| time.nanos()).sum()
    }

    fn picked<T>(&self, pick: impl Fn(&JournalEntry) -> Option<T>) -> Vec<T> {
        self.journal.iter().filter_map(pick).collect()
    }
}
