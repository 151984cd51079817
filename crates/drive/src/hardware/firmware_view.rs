//! The hardware as the supervisor and the controller see it.

use std::collections::VecDeque;
use std::sync::Arc;

use spindlesim_board::{Board, Net};
use spindlesim_controller::{
    Arrival, Content, Duty, Machine, Remark, Slot, Ticket, Wake, Watch, Written,
};
use spindlesim_media::{CLEAN_TRACKS, Data, Head, Layout, Readout, Track};
use spindlesim_scsi::bus::BusPhase;
use spindlesim_servo::StatusLines;
use spindlesim_supervisor::{Guard, Note};
use spindlesim_timeline::Instant;

use super::Hardware;
use crate::Happening;
use crate::fault::Reach;

impl spindlesim_supervisor::Peripherals for Hardware {
    #[inline]
    fn now(&self) -> Instant {
        self.now
    }

    #[inline]
    fn board(&mut self) -> &mut Board {
        &mut self.board
    }

    fn call_dsp(&mut self) {
        self.mechanism.temperature_c(self.now);
        self.attend_dsp();
    }

    fn reset_dsp(&mut self) {
        if self.board.nets.line(Net::DspReset, true) {
            self.restart_dsp();
        }
    }

    #[inline]
    fn servo(&self) -> StatusLines {
        self.dsp.status()
    }

    fn select_head(&mut self, head: Head) {
        self.wanted_head = head;
        self.mechanism
            .select(self.board.nets.carry(Net::HeadSelect, head.0.into()) as u8, self.now);
    }

    #[inline]
    fn temperature_c(&mut self) -> f64 {
        self.mechanism.temperature_c(self.now)
    }

    #[inline]
    fn guard(&mut self) -> &mut Guard {
        &mut self.guard
    }

    fn note(&mut self, note: Note) {
        self.log(Happening::Firmware(note));
        if !self.board.is_sound(Net::WriteGate) {
            self.watch_stray_gate();
        }
    }
}

impl Hardware {
    /// Where the servo head must stay for every sector of `track` to be read with no error, if it is
    /// there and nothing else can spoil them.
    pub(super) fn clean_corridor(&mut self, track: Track) -> Option<[f64; 2]> {
        let buffer = [Net::BufferData, Net::BufferAddress, Net::DataPath]
            .map(|net| self.board.is_sound(net));
        let sound = self.health.calm
            && !self.has_servo_defects()
            && self.dsp.is_locked()
            && buffer == [true; 3];
        let corridor = self.mechanism.corridor(track, CLEAN_TRACKS, self.now);
        corridor.filter(|&corridor| {
            sound && self.platters.is_pristine() && self.mechanism.is_within(corridor)
        })
    }
}

impl Machine for Hardware {
    #[inline]
    fn angle_turns(&self) -> f64 {
        self.mechanism.spindle.angle_turns()
            + self.mechanism.spindle.turns_per_sample() * self.share_of_sample()
    }

    #[inline]
    fn run(&mut self, deadline: Instant, angle_turns: f64, watch: Watch) -> Wake {
        match watch {
            Watch::Nothing => self.run(deadline, angle_turns, None),
            Watch::Changes => self.run(deadline, angle_turns, Some(Reach::Latent)),
            Watch::Reading(track) => match self.clean_corridor(track) {
                Some(corridor) => {
                    self.run_within(deadline, angle_turns, Some(Reach::Latent), Some(corridor))
                }
                None => Wake::Change,
            },
        }
    }

    fn idle_until(&mut self, deadline: Instant) {
        self.idle(deadline);
    }

    #[inline]
    fn wake(&mut self) {
        self.stop_idling();
    }

    /// The data clock comes from the servo PLL, so nothing is read without it.
    #[inline]
    fn read_sector(&mut self, sector: u16) -> Readout {
        if !self.dsp.is_locked() {
            return Readout::Nothing;
        }
        let pass = self.mechanism.pass(sector, self.now);
        let (at, request) = (self.now, self.duty.command);
        self.platters
            .read(&pass, |index| self.bench.struck(index, at, request, &mut self.probes.journal))
    }

    fn reads_cleanly(&mut self, track: Track) -> bool {
        self.clean_corridor(track).is_some()
    }

    #[inline]
    fn clean_sectors(&mut self, first: Slot, count: u32, sectors: &mut VecDeque<Data>) {
        if self.platters.passes_blank(first.place, count) {
            return sectors.resize_with(sectors.len() + count as usize, Data::default);
        }
        let slots = std::iter::successors(Some(first), |slot| Some(slot.next()));
        sectors
            .extend(slots.take(count as usize).map(|slot| self.platters.passing_data(slot.place)));
    }

    #[inline]
    fn open_gate(&mut self, slot: Slot, content: Content) -> Result<(), Written> {
        self.try_gate(slot, content)
    }

    fn write_on(&mut self, run: &[Data], deadline: Instant) -> (usize, bool) {
        self.carry_gate(run, deadline)
    }

    #[inline]
    fn write_until(&mut self, deadline: Instant, cut_short: bool) -> Option<Written> {
        self.watch_gate(deadline, cut_short)
    }

    fn remap(&mut self, layout: Arc<Layout>) {
        self.platters.remap(layout);
    }

    fn erase(&mut self) {
        self.platters.erase();
    }

    #[inline]
    fn bus_stays_sound(&self) -> bool {
        !self.bench.threatens_bus()
    }

    #[inline]
    fn cross_bus(&mut self, phase: BusPhase, bytes: &[u8]) -> Arrival {
        let is_spoilt = self.bench.spoils_transfer(phase);
        if self.board.is_sound(Net::ScsiData) {
            return if is_spoilt { Arrival::BadParity } else { Arrival::Intact };
        }
        let arrived: Vec<u8> =
            bytes.iter().map(|&byte| self.board.nets.carry(Net::ScsiData, byte.into()) as u8).collect();
        if is_spoilt || arrived.iter().zip(bytes).any(|(a, b)| (a ^ b).count_ones() % 2 == 1) {
            Arrival::BadParity
        } else if arrived == bytes {
            Arrival::Intact
        } else {
            Arrival::Changed(arrived)
        }
    }

    #[inline]
    fn duty(&mut self) -> &mut Duty {
        &mut self.duty
    }

    #[inline]
    fn record(&mut self, request: Option<Ticket>, event: Remark) {
        let what = Happening::Controller(event);
        match event {
            Remark::Serving(..) => self.log_for(Duty { command: request, origin: None }, what),
            Remark::Bus(..) if !self.probes.journal.has_bus_phases => self.count_used_wires(),
            _ => self.enter(request, what),
        }
    }

    fn note_for(&mut self, request: Option<Ticket>, note: Note) {
        self.enter(request, Happening::Firmware(note));
    }
}
