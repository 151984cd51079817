//! The last check: what the platters hold, against the host's record.

use std::collections::BTreeMap;
use std::ops::Range;

use spindlesim_drive::{Target, Touch};
use spindlesim_media::Lba;
use spindlesim_scsi::Fill;
use spindlesim_timeline::Instant;

use super::history::Version;
use super::value::Value;
use super::{Findings, Harm, Loss, Oracle, is_unknown};

impl Oracle {
    /// Checks the platters against the record. Call it once every command has been observed.
    pub fn audit(mut self, drive: &Target) -> Findings {
        self.collect_errors(drive);
        self.settle_doubts(|_| true);
        let mut lost = self.lost_sectors(drive);
        for touch in drive.touches() {
            lost.range_mut(touch.sectors.clone()).for_each(|(_, (_, last))| *last = Some(touch));
        }
        self.findings.lost_sectors = lost.len() as u32;
        for (lba, (harm, touch)) in lost {
            let faults =
                touch.map_or_else(|| drive.suspects(Instant::ZERO), |touch| touch.faults.clone());
            let (at, mishap) = (touch.map(|touch| touch.at), touch.and_then(|touch| touch.mishap));
            let (drive, sectors) = (self.drive, lba..lba + 1);
            self.findings.list(Loss { drive, sectors, harm, at, faults, mishap });
        }
        self.findings
    }

    /// Each sector that holds no value which still stands, with its harm and with room for its last touch.
    /// Those whose values the host cannot know are counted as unchecked instead.
    fn lost_sectors<'a>(&mut self, drive: &Target) -> BTreeMap<u32, (Harm, Option<&'a Touch>)> {
        let is_dirty = drive.has_cached_writes();
        let stands = |version: &&Version| {
            Instant::NEVER == if is_dirty { version.gone_at } else { version.hidden_at }
        };
        let may_be_blank = |versions: &[Version]| {
            versions.iter().filter(stands).any(|version| matches!(version.value, Value::Zeros))
        };
        let mut spans: Vec<Range<u32>> = drive.used_sectors().collect();
        let stretches = self.history.stretches(drive.layout().capacity());
        spans.extend(
            stretches.filter(|(_, versions)| !may_be_blank(versions)).map(|(lbas, _)| lbas),
        );
        spans.sort_unstable_by_key(|lbas| lbas.start);
        let (mut versions_of, mut contents_of) = (self.history.walker(), drive.true_reader());
        let (mut lost, mut checked_until) = (BTreeMap::new(), 0);
        for span in spans {
            while let Some(lba) = (span.start.max(checked_until)..span.end).next() {
                let (data, versions) = (contents_of(Lba(lba)), versions_of(lba));
                let (found, standing) = (data.as_deref(), || versions.iter().filter(stands));
                checked_until = lba + 1;
                match (standing().find(|version| version.explains(lba, found)), found) {
                    // A stamp numbers its sectors, so one that is right shows that the rest of its run is.
                    (Some(Version { value: Value::Filled(_, Fill::Stamped(_)), .. }), Some(_)) => {
                        checked_until = drive.end_of_stamp(Lba(lba)).min(self.history.end_of(lba))
                    }
                    (Some(_), _) => {}
                    (None, Some(_)) if standing().any(is_unknown) => {
                        self.findings.unchecked_sectors += 1
                    }
                    (None, Some(_)) => _ = lost.insert(lba, (Harm::Changed, None)),
                    (None, None) => _ = lost.insert(lba, (Harm::Unreadable, None)),
                }
            }
        }
        lost
    }
}
