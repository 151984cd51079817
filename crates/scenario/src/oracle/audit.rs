//! The last check: what the platters hold, against the host's record.

use std::collections::BTreeMap;
use std::ops::Range;

use spindlesim_drive::Target;
use spindlesim_media::Lba;
use spindlesim_timeline::Instant;

use super::history::Version;
use super::value::Value;
use super::{Findings, Harm, Loss, Oracle, is_unknown};

impl Oracle {
    /// Checks the platters against the record. Call it once every command has been observed.
    pub fn audit(mut self, drive: &Target) -> Findings {
        self.collect_errors(drive);
        self.settle_doubts(|_| true);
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
        let (mut lost, mut versions_of, mut checked) = (BTreeMap::new(), self.history.walker(), 0);
        let mut contents_of = drive.true_reader();
        let unchecked = |lbas: Range<u32>| {
            let start = lbas.start.max(checked);
            checked = checked.max(lbas.end);
            start..lbas.end
        };
        for lba in spans.into_iter().flat_map(unchecked) {
            let (data, versions) = (contents_of(Lba(lba)), versions_of(lba));
            let (found, standing) = (data.as_deref(), || versions.iter().filter(stands));
            match found {
                _ if standing().any(|version| version.explains(lba, found)) => {}
                Some(_) if standing().any(is_unknown) => self.findings.unchecked_sectors += 1,
                Some(_) => _ = lost.insert(lba, (Harm::Changed, None)),
                None => _ = lost.insert(lba, (Harm::Unreadable, None)),
            }
        }
        drop(versions_of);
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
}
