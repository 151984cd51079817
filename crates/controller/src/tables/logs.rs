//! What the drive counts and remembers about its errors.

use spindlesim_media::{DATA_BYTES, Lba, Place};
use spindlesim_supervisor::Condition;

use super::Tables;
use crate::Damage;

/// The most entries of each kind that the maintenance log keeps (assumed). The oldest make room.
const ENTRIES: usize = 64;
/// The parameter of a counter page that counts bytes, and so needs eight of its own.
pub(crate) const BYTES_PROCESSED: usize = 5;

/// Which error counter page an access counts towards.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Write,
    Read,
    Verify,
}

/// A sector that took more than one retry, or was lost.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DataErrorEntry {
    /// Where it is.
    pub place: Place,
    /// The user sector that was there at the time.
    pub lba: Option<Lba>,
    /// The manual's data error code.
    pub code: u8,
    /// How often it has happened.
    pub occurrences: u8,
}

/// A condition that the supervisor latched.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HardwareErrorEntry {
    /// The sector being sought.
    pub place: Place,
    /// The user sector that was there at the time.
    pub lba: Option<Lba>,
    /// The additional sense code.
    pub asc: u8,
    /// Positionings since the entry before.
    pub accesses: u64,
}

/// The log pages and the maintenance log.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Logs {
    /// Parameters 0 to 6 of pages 02h, 03h and 05h; then page 06h, which has only parameter 0.
    pub counters: [[u64; 7]; 4],
    /// Their thresholds.
    pub thresholds: [[u64; 7]; 4],
    /// Positionings since the last hardware error.
    pub accesses: u64,
    /// Sectors read.
    pub sectors_read: u64,
    /// Reads recovered by their first retry.
    pub first_retries: u16,
    /// Reads that were not.
    pub multiple_retries: u16,
    /// The data error entries.
    pub data_errors: Vec<DataErrorEntry>,
    /// The hardware error entries.
    pub hardware_errors: Vec<HardwareErrorEntry>,
}

/// How a recovery went.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Effort {
    pub retries: u8,
    pub corrections: u8,
    pub corrected: bool,
    pub recovered: bool,
    pub write_fault: bool,
    /// Neither the header nor the data was at fault: servo timing or buffer parity failed.
    pub unclassified: bool,
}

impl Effort {
    /// What it adds to each parameter of an error counter page.
    fn counts(self) -> [u8; 7] {
        let Self { retries, corrections, recovered, .. } = self;
        let (prompt, delayed) = (recovered && retries == 0, recovered && retries > 0);
        let [prompt, delayed, won, lost] = [prompt, delayed, recovered, !recovered].map(u8::from);
        [prompt, delayed, retries, won, corrections, 0, lost]
    }

    /// The manual's data error code.
    fn code(self, damage: Option<Damage>) -> u8 {
        let field = match damage {
            _ if self.unclassified => 0x80,
            Some(Damage::Data) => 0x20,
            Some(_) => 0x40,
            None => 0,
        };
        let result = match self {
            Self { recovered: false, .. } => 0x10,
            Self { corrected: true, .. } => 0x08,
            _ => 0x04,
        };
        field | result | u8::from(self.write_fault) << 1
    }
}

impl Logs {
    #[inline]
    pub(crate) fn count_sectors(&mut self, access: Access, sectors: u32) {
        let bytes = &mut self.counters[access as usize][BYTES_PROCESSED];
        *bytes = bytes.saturating_add(u64::from(sectors) * DATA_BYTES as u64);
        self.sectors_read += if access == Access::Write { 0 } else { sectors.into() };
    }

    pub(crate) fn count_non_medium_error(&mut self) {
        let [.., [count, ..]] = &mut self.counters;
        *count = count.saturating_add(1);
    }

    /// Empties the maintenance log, and leaves the log pages.
    pub(crate) fn clear_maintenance(&mut self) {
        *self = Self { counters: self.counters, thresholds: self.thresholds, ..Self::default() };
    }
}

fn append<T>(entries: &mut Vec<T>, entry: T) {
    if entries.len() >= ENTRIES {
        entries.remove(0);
    }
    entries.push(entry);
}

impl Tables {
    pub(crate) fn log_recovery(
        &mut self,
        access: Access,
        place: Place,
        damage: Option<Damage>,
        effort: Effort,
    ) {
        for (counter, more) in self.logs.counters[access as usize].iter_mut().zip(effort.counts()) {
            *counter = counter.saturating_add(more.into());
        }
        // The maintenance log records retries and lost blocks, but not a correction with no retry.
        if effort.recovered && effort.retries == 0 {
            return;
        }
        let first_retry_won = effort.recovered && effort.retries == 1 && !effort.corrected;
        if access != Access::Write {
            let count = if first_retry_won {
                &mut self.logs.first_retries
            } else {
                &mut self.logs.multiple_retries
            };
            *count = count.saturating_add(1);
        }
        if first_retry_won {
            return;
        }
        let code = effort.code(damage);
        self.has_queued = true;
        if let Some(entry) = self.logs.data_errors.iter_mut().find(|entry| entry.place == place) {
            entry.code |= code;
            entry.occurrences = entry.occurrences.saturating_add(1);
        } else {
            let lba = self.saved.layout.lba_at(place);
            append(&mut self.logs.data_errors, DataErrorEntry { place, lba, code, occurrences: 1 });
        }
    }

    /// Logs `condition`, which was latched during an access to `place`.
    pub(crate) fn log_hardware_error(&mut self, place: Place, condition: Condition) {
        let (lba, accesses) =
            (self.saved.layout.lba_at(place), std::mem::take(&mut self.logs.accesses));
        let entry = HardwareErrorEntry { place, lba, asc: condition.asc(), accesses };
        append(&mut self.logs.hardware_errors, entry);
        self.logs.count_non_medium_error();
        self.has_queued = true;
    }

    #[inline]
    pub(crate) fn has_unposted_entries(&self) -> bool {
        self.has_queued && !self.pages.log_in_ram_only()
    }

    /// The maintenance log's entries have been written to the disk.
    pub(crate) fn post_entries(&mut self) {
        if !self.pages.log_in_ram_only() {
            (self.saving().logs, self.has_queued) = (self.logs.clone(), false);
        }
    }

    /// What a reset or a power cut leaves of the logs.
    pub(super) fn lasting_logs(&self) -> Logs {
        let posted = self.saved.logs.clone();
        if self.pages.log_in_ram_only() {
            return posted;
        }
        Logs {
            data_errors: posted.data_errors,
            hardware_errors: posted.hardware_errors,
            ..self.logs
        }
    }
}
