//! What spindlesim's own tools need of a drive, beyond the supported interface.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use spindlesim_board::Eeprom;
use spindlesim_controller::NonVolatile;
use spindlesim_media::{Data, Footprints, Header, Image, Layout, Lba, Place, RawSector, Track};
use spindlesim_scsi::Sense;
use spindlesim_timeline::Instant;

use super::Target;
use crate::analysis::{self, Gain};
use crate::{JournalEntry, Touch};

/// All that a drive keeps with the power off, apart from its user data.
#[derive(Clone, Debug)]
pub struct Persistent {
    /// The saved pages, the defect lists and the logs.
    pub controller: NonVolatile,
    /// The contents of both EEPROMs.
    pub eeproms: [[u8; Eeprom::SIZE]; 2],
    /// The sectors that are torn or were written with a bad ECC.
    pub damaged: BTreeMap<Place, RawSector>,
    /// The tracks whose headers have been rewritten.
    pub odd_headers: BTreeMap<Track, Header>,
    /// The sectors that lie off their centres or have been squeezed.
    pub footprints: Footprints,
}

#[doc(hidden)]
impl Target {
    /// How far it has been advanced.
    #[inline]
    pub fn now(&self) -> Instant {
        self.hardware().now
    }

    /// Takes what has happened since the last call.
    pub fn drain_journal(&mut self) -> std::vec::Drain<'_, JournalEntry> {
        let journal = &mut self.probed().probes.journal;
        journal.keep_whole();
        journal.drain()
    }

    /// Whether the journal takes the bus phases.
    pub fn set_bus_journal(&mut self, on: bool) {
        self.probed().probes.journal.has_bus_phases = on;
    }

    /// Sets whether the simulation skips over long idle stretches.
    pub fn set_leaping(&mut self, on: bool) {
        self.change(move |hardware| {
            hardware.stop_idling();
            hardware.leaps = on;
        });
    }

    /// Turns off SIMD dispatch, so that only the host CPU's baseline instructions are used.
    pub fn use_plain_instructions(&mut self) {
        self.change(|hardware| hardware.instructions = pulp::Arch::Scalar);
    }

    /// How many servo samples have been stepped.
    pub fn samples(&self) -> u64 {
        self.hardware().samples
    }

    /// The true temperature and each head's true constant misalignment at `at`, which must lie in
    /// the time that has been traced.
    pub fn thermal_state(&self, at: Instant) -> Option<(f64, Vec<f64>)> {
        let (_, heat, disturbance) =
            self.hardware().probes.heat_history.iter().rfind(|(since, ..)| *since <= at)?;
        let temperature_c = heat.temperature_c(at);
        let constant = |head| {
            self.hardware().mechanism.heads.misalignment(
                head,
                temperature_c,
                disturbance.head(head),
            )[0]
        };
        Some((temperature_c, (0..self.model().heads().into()).map(constant).collect()))
    }

    /// Sectors in a logical block.
    pub fn block_sectors(&self) -> u32 {
        self.live.block_sectors()
    }

    /// Whether the cache may hold writes that are not on the platters yet.
    pub fn has_cached_writes(&self) -> bool {
        self.live.has_cached_writes()
    }

    /// Whether the maintenance log has entries that it is going to post.
    pub fn has_queued_log(&self) -> bool {
        self.live.has_queued_log()
    }

    /// How many commands it can hold.
    pub fn queue_depth(&self) -> usize {
        self.model().0.params.queue.depth
    }

    /// Whether it takes queue tags, in its present mode.
    pub fn takes_tags(&self) -> bool {
        self.live.takes_tags()
    }

    /// What a perfect read of `lba` would give, or `None` if the sector is beyond the ECC.
    pub fn true_contents(&self, lba: Lba) -> Option<Data> {
        self.true_reader()(lba).map(Cow::into_owned)
    }

    /// A reader that gives what [`Target::true_contents`] does, and is quicker for many sectors.
    pub fn true_reader<'a>(&'a self) -> impl FnMut(Lba) -> Option<Cow<'a, Data>> {
        self.hardware().platters.best_reader()
    }

    /// The end of the sectors from `lba` that are known to read as consecutive sectors of one stamp. It is
    /// at least `lba` + 1.
    pub fn end_of_stamp(&self, lba: Lba) -> u32 {
        self.hardware().platters.end_of_stamp(lba)
    }

    /// Every user sector that is not as a format leaves it, some perhaps twice. An image is left out.
    pub fn used_sectors(&self) -> impl Iterator<Item = Range<u32>> {
        let platters = &self.hardware().platters;
        let damaged =
            platters.damaged().keys().filter_map(|&place| platters.layout().lba_at(place));
        platters.written().chain(damaged.map(|Lba(lba)| lba..lba + 1))
    }

    /// Whether any sector is not as a normal write leaves it.
    pub fn has_damaged_sectors(&self) -> bool {
        !self.hardware().platters.damaged().is_empty()
    }

    /// Puts `data` on the platters behind the firmware's back, to test a check.
    pub fn plant(&mut self, lba: Lba, data: Data) {
        let Some(run) = self.layout().locate(lba) else { return };
        self.change(move |hardware| hardware.platters.write(run.start, &data, 1.0));
    }

    /// The map that the platters are formatted to.
    pub fn layout(&self) -> &Arc<Layout> {
        self.hardware().platters.layout()
    }

    /// The failures of cached writes that it has yet to tell their initiators of.
    pub fn deferred_errors(&self) -> impl Iterator<Item = Sense> {
        self.live.deferred_errors()
    }

    /// The latest writes that faults may have affected, the oldest first.
    pub fn touches(&self) -> impl Iterator<Item = &Touch> {
        self.hardware().probes.touches.iter()
    }

    /// The tracking loop's gain when open, measured with a sine of `hz` on a copy of the drive.
    /// `None` unless it is following a track, and goes on doing so.
    pub fn loop_gain(&self, hz: f64) -> Option<Gain> {
        analysis::measure(self.hardware(), hz)
    }

    /// All that has been traced, thinned, if there was more than a trace can hold.
    pub fn thinned_trace(&self) -> Option<&crate::Thinned> {
        self.hardware().probes.thinned.as_deref()
    }

    /// When the write gate has been open, while tracing.
    pub fn gate_times(&self) -> &[Range<Instant>] {
        &self.hardware().probes.gates
    }

    /// The faults that can change data, and have been active at some time `since`.
    pub fn suspects(&self, since: Instant) -> Vec<usize> {
        self.hardware().bench.suspects(since).collect()
    }

    /// Keeps user data in `image`. Such a drive is not to be cloned, as the clone would write there too.
    pub fn attach_image(&mut self, image: Arc<dyn Image>) {
        self.change(move |hardware| hardware.platters.attach(image.clone()));
    }

    /// What would survive if the power failed now.
    pub fn persistent(&self) -> Persistent {
        Persistent {
            controller: self.live.non_volatile(),
            eeproms: self.hardware().board.eeprom_contents(),
            damaged: self.hardware().platters.damaged().clone(),
            odd_headers: self.hardware().platters.odd_headers().clone(),
            footprints: self.hardware().platters.footprints().clone(),
        }
    }
}
