//! The check for silent corruption.
//!
//! From what the host sent and was told, the oracle keeps the values that each sector may validly
//! hold. Every reply is checked against those values, and at the end so are the platters.

mod audit;
mod cached;
mod findings;
mod history;
mod reads;
mod value;
mod writes;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use spindlesim_controller::Terms;
use spindlesim_drive::Target;
use spindlesim_media::{Data, Layout, Lba};
use spindlesim_scsi::{Cdb, Completion, Sense, SenseKey, Status, opcode};
use spindlesim_timeline::Instant;

use self::cached::CachedWrites;
pub use self::findings::{Findings, Harm, Loss};
use self::history::{During, History, Version};
use self::value::Value;
use self::writes::{SectorChange, Served};
use crate::Done;

/// A reply whose data matches no valid value so far. An overlapping write, or a deferred error for
/// a cached write, may yet explain it.
#[derive(Clone, Debug)]
struct Doubt {
    step: u32,
    block_sectors: u32,
    at: Instant,
    faults: Vec<usize>,
    /// Each sector's address, the data returned, and whether that may be stale platter data.
    sectors: Vec<(u32, Option<Data>, bool)>,
}

impl Doubt {
    fn excuse_stale(&mut self, lbas: &Range<u32>) {
        self.sectors.retain(|(lba, _, is_stale)| !(*is_stale && lbas.contains(lba)));
    }
}

/// The host's record of a drive that began blank.
#[derive(Clone, Debug)]
pub struct Oracle {
    /// The ID of its drive.
    drive: u8,
    history: History,
    cached: BTreeMap<u8, CachedWrites>,
    buffer_sectors: usize,
    /// What the last command is known to have left in the drive's buffer.
    buffer: Vec<u8>,
    map: Arc<Layout>,
    last_power_cut: Option<Instant>,
    /// No command that has yet to be observed began before this.
    horizon: Instant,
    doubts: Vec<Doubt>,
    findings: Findings,
}

/// The sector before which a command that changes the medium is known to have completed; it may
/// have got further. `None` if the command was refused.
fn progress(done: &Done, terms: Terms) -> Option<u32> {
    use SenseKey as Key;
    let refused = done.was_cut_off.then_some(0);
    match (done.completion.status, done.completion.sense()) {
        (Status::Good | Status::Intermediate, _) => Some(u32::MAX),
        (Status::Busy | Status::QueueFull | Status::ReservationConflict, _) => refused,
        (_, Some(sense)) => match sense.key {
            _ if sense.deferred => refused,
            Key::ILLEGAL_REQUEST | Key::UNIT_ATTENTION | Key::NOT_READY => refused,
            Key::RECOVERED_ERROR if !terms.stops_on_error => Some(u32::MAX),
            Key::RECOVERED_ERROR => sense.information.map_or(Some(0), |block| {
                Some(block.saturating_add(1).saturating_mul(terms.block_sectors.into()))
            }),
            _ => Some(0),
        },
        (_, None) => Some(0),
    }
}

/// `Some` if `completion` reports a failed cached write; `Some(None)` if its sense data was lost.
fn news_of_failure(cdb: Cdb, completion: &Completion) -> Option<Option<Sense>> {
    /// Sense data must be this long to include the information field, which names the block.
    const TELLING_BYTES: usize = 7;
    let sense = match (completion.status, cdb.opcode()) {
        (Status::Good, opcode::REQUEST_SENSE) => Some(&completion.data_in),
        (Status::CheckCondition | Status::TimedOut, _) => completion.sense_data.as_ref(),
        _ => return None,
    };
    let Some(sense) =
        sense.filter(|sense| sense.len() >= TELLING_BYTES).and_then(|sense| Sense::decode(sense))
    else {
        return Some(None);
    };
    let of_flush = matches!(cdb.opcode(), opcode::SYNCHRONIZE_CACHE | opcode::REQUEST_SENSE)
        && matches!(sense.key, SenseKey::MEDIUM_ERROR | SenseKey::HARDWARE_ERROR);
    (sense.deferred || of_flush).then_some(Some(sense))
}

impl Oracle {
    /// An oracle for `drive`, which must hold only zeros.
    pub fn new(drive: &Target) -> Self {
        let cache = drive.model().params().cache;
        Self {
            drive: drive.id(),
            history: History::default(),
            cached: BTreeMap::new(),
            buffer_sectors: cache.segments * cache.segment_sectors as usize,
            buffer: Vec::new(),
            map: drive.layout().clone(),
            last_power_cut: None,
            horizon: Instant::ZERO,
            doubts: Vec::new(),
            findings: Findings::default(),
        }
    }

    /// Takes note of a command that has ended. None that is still outstanding began before `horizon`.
    pub fn observe(&mut self, done: &Done, drive: &Target, horizon: Instant) {
        let (request, completion) = (&done.request, &done.completion);
        let buffer = std::mem::take(&mut self.buffer);
        let (Some(cdb), 0) = (request.cdb, request.unit()) else { return };
        let during = During { started: completion.started, finished: completion.finished };
        self.horizon = horizon.min(during.started);
        if let Some(sense) = news_of_failure(cdb, completion) {
            self.note_failed_write(sense, during.started);
        }
        let Some(terms) = done.terms else { return };
        let before = std::mem::replace(&mut self.map, drive.layout().clone());
        let served = Served {
            cdb,
            request,
            data_out: if request.carries_data { &request.data_out } else { &[] },
            block_sectors: terms.block_sectors.into(),
            maps: [&before, drive.layout()],
            buffer: &buffer,
        };
        if request.carries_data {
            self.check_claims(done, &served, drive);
        }
        if let Some(sure_until) = progress(done, terms) {
            let has_fua = cdb.opcode() == opcode::WRITE_10 && cdb.bit(1, 3);
            let is_cached = terms.caches_writes
                && matches!(cdb.opcode(), opcode::WRITE_6 | opcode::WRITE_10)
                && !has_fua;
            let cached_for = is_cached.then_some(completion.initiator);
            for change in served.changes() {
                let lbas = change.lbas.clone();
                self.record(change, during, sure_until, cached_for);
                self.prune(&lbas, drive);
            }
        }
        if completion.status == Status::Good {
            self.note_success(&served, during);
        }
        self.settle_doubts(|doubt| {
            doubt.at < horizon && doubt.sectors.iter().all(|(.., is_stale)| !is_stale)
        });
    }

    fn prune(&mut self, lbas: &Range<u32>, drive: &Target) {
        /// This many old versions are cheap enough to keep.
        const FEW: usize = 4;
        // A write that is still in the cache may reach the platters yet.
        let kept = FEW + if drive.has_cached_writes() { self.buffer_sectors } else { 0 };
        self.history.prune(lbas, (self.horizon, kept), |value, mut stretch| {
            let mut contents_of = drive.true_reader();
            stretch.any(|lba| value.is_held_in(lba, contents_of(Lba(lba)).as_deref()))
        });
    }

    fn note_success(&mut self, served: &Served<'_>, during: During) {
        let cdb = served.cdb;
        match cdb.opcode() {
            opcode::SYNCHRONIZE_CACHE if !cdb.bit(1, 1) => {
                self.note_flush(served.blocks_to_end(), during)
            }
            opcode::WRITE_BUFFER if cdb.byte(1) & 0x07 == 0 && cdb.field(3, 5) == 0 => {
                let sent = served.data_out.iter().copied().chain(std::iter::repeat(0));
                self.buffer = sent.take(cdb.field(6, 8) as usize).skip(4).collect();
            }
            opcode::MEDIA_TEST => self.buffer = served.buffer.to_vec(),
            _ => {}
        }
    }

    fn record(
        &mut self,
        change: SectorChange,
        during: During,
        mut sure_until: u32,
        cached_for: Option<u8>,
    ) {
        let SectorChange { lbas, value, is_sure } = change;
        if cached_for.is_some() && self.last_power_cut.is_some_and(|cut| cut > during.started) {
            sure_until = 0;
        }
        for doubt in self.doubts.iter_mut().filter(|doubt| doubt.at >= during.started) {
            doubt.sectors.retain(|(lba, found, _)| {
                !(lbas.contains(lba) && found.is_some() && value.is_held_in(*lba, found.as_ref()))
            });
        }
        let edge = sure_until.clamp(lbas.start, lbas.end);
        let (sure, unsure) = (lbas.start..edge, edge..lbas.end);
        if !unsure.is_empty() {
            self.history.add(&unsure, &Version::new(value.clone(), during, true), self.horizon);
        }
        if sure.is_empty() {
            return;
        }
        self.history.add(&sure, &Version::new(value, during, false), self.horizon);
        if is_sure {
            self.history.replace(
                &sure,
                during,
                cached_for.map_or(during.finished, |_| Instant::NEVER),
            );
            cached_for
                .into_iter()
                .for_each(|initiator| self.note_cached(initiator, sure.clone(), during));
        }
    }

    fn check_claims(&mut self, done: &Done, served: &Served<'_>, drive: &Target) {
        let (started, mut sectors) = (done.completion.started, Vec::new());
        let mut versions_of = self.history.walker();
        served.claims(&done.completion, |(lba, found)| {
            let versions = versions_of(lba);
            let shown = || versions.iter().filter(|version| version.hidden_at > started);
            let is_it = |version: &Version| found.is_some() && version.value.is(lba, found);
            if shown().any(is_it) {
                return;
            }
            if shown().any(is_unknown) {
                self.findings.unchecked_sectors = self.findings.unchecked_sectors.saturating_add(1);
                return;
            }
            let is_stale =
                versions.iter().any(|version| version.gone_at > started && is_it(version));
            sectors.push((lba, found.map(|bytes| Data::new(bytes)), is_stale));
        });
        if !sectors.is_empty() {
            let (at, block_sectors) = (done.completion.finished, served.block_sectors);
            self.doubts.push(Doubt {
                step: done.step,
                block_sectors,
                at,
                faults: drive.suspects(started),
                sectors,
            });
        }
    }

    fn settle_doubts(&mut self, is_final: impl Fn(&Doubt) -> bool) {
        for doubt in self.doubts.extract_if(.., |doubt| is_final(doubt)) {
            let block = |(lba, ..): &(u32, Option<Data>, bool)| lba / doubt.block_sectors;
            for sectors in doubt.sectors.chunk_by(|a, b| block(a) == block(b)) {
                *self.findings.wrong_blocks.entry(doubt.step).or_default() += 1;
                for (lba, ..) in sectors {
                    self.findings.list(Loss {
                        drive: self.drive,
                        sectors: *lba..lba + 1,
                        harm: Harm::Misread(doubt.step),
                        at: Some(doubt.at),
                        faults: doubt.faults.clone(),
                        mishap: None,
                    });
                }
            }
        }
    }

    /// Treats the deferred errors that `drive` still holds as if the host had received them.
    fn collect_errors(&mut self, drive: &Target) {
        drive.deferred_errors().for_each(|sense| self.note_failed_write(Some(sense), drive.now()));
    }

    /// The power is about to go, and the cache with it.
    pub fn note_power_cut(&mut self, drive: &Target) {
        self.collect_errors(drive);

        self.note_failed_write(None, drive.now());
        (self.last_power_cut, self.buffer) = (Some(drive.now()), Vec::new());
    }
}

fn is_unknown(version: &Version) -> bool {
    matches!(version.value, Value::Unknown)
}
