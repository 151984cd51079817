//! The hardware as the supervisor and the controller see it.

use std::sync::Arc;

use spindlesim_board::{Board, Net};
use spindlesim_controller::{Content, Event, Machine, Written};
use spindlesim_media::{Head, Layout, Readout};
use spindlesim_scsi::bus::BusPhase;
use spindlesim_scsi::{Request, RequestId};
use spindlesim_servo::Status;
use spindlesim_supervisor::{Guard, Note, PowerLost};
use spindlesim_timeline::Instant;

use super::{Hardware, Wake};
use crate::Happening;

impl spindlesim_supervisor::Hardware for Hardware {
    #[inline]
    fn now(&self) -> Instant {
        self.now
    }

    fn wait_until(&mut self, deadline: Instant) -> Result<(), PowerLost> {
        self.run(deadline, f64::INFINITY, false).map(|_| ())
    }

    fn wait_for_dsp(&mut self, deadline: Instant) -> Result<(), PowerLost> {
        self.run(deadline, f64::INFINITY, true).map(|_| ())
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
    fn servo(&self) -> Status {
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
        if !self.board.nets.is_sound(Net::WriteGate) {
            self.watch_stray_gate();
        }
    }
}

impl Machine for Hardware {
    #[inline]
    fn angle_turns(&self) -> f64 {
        self.mechanism.spindle.angle_turns()
            + self.mechanism.spindle.turns_per_sample() * self.share_of_sample()
    }

    #[inline]
    fn turn_to(&mut self, angle_turns: f64, deadline: Instant) -> Result<bool, PowerLost> {
        Ok(self.run(deadline, angle_turns, false)? == Wake::Angle)
    }

    fn idle_until(&mut self, deadline: Instant) -> Result<(), PowerLost> {
        self.idle(deadline)
    }

    /// The data clock comes from the servo PLL, so nothing is read without it.
    #[inline]
    fn read_sector(&mut self, sector: u16) -> Readout {
        if !self.dsp.is_locked() {
            return Readout::Nothing;
        }
        let pass = self.mechanism.pass(sector, self.now);
        self.platters.read(&pass, |index| self.bench.struck(index, self.now, &mut self.journal))
    }

    #[inline]
    fn write(
        &mut self,
        sector: u16,
        end_turns: f64,
        content: Content<'_>,
    ) -> Result<Written, PowerLost> {
        self.write_through_gate(sector, end_turns, content)
    }

    fn reformat(&mut self, layout: Arc<Layout>, erase: bool) {
        self.platters.remap(layout);
        if erase {
            self.platters.erase();
        }
    }

    #[inline]
    fn next_host_action(&self) -> Instant {
        self.selections.next_due().min(self.resets.next_due())
    }

    fn take_selection(&mut self) -> Option<(Instant, (RequestId, Request))> {
        self.selections.pop_due(self.now)
    }

    /// A reset waits for selections that the host made before it, unless a command holds the bus.
    fn take_reset(&mut self, bus_is_held: bool) -> Option<Instant> {
        let in_turn = bus_is_held || self.resets.next_due() <= self.selections.next_due();
        in_turn.then(|| self.resets.pop_due(self.now)).flatten().map(|(at, ())| at)
    }

    #[inline]
    fn bad_parity(&mut self, phase: BusPhase, bytes: &[u8]) -> bool {
        let nets = &mut self.board.nets;
        let stuck = !nets.is_sound(Net::ScsiData)
            && bytes.iter().any(|&byte| {
                (nets.carry(Net::ScsiData, byte.into()) ^ u32::from(byte)).count_ones() % 2 == 1
            });
        self.bench.spoils_transfer(phase) || stuck
    }

    #[inline]
    fn record(&mut self, at: Instant, event: Event) {
        match event {
            Event::Serving(..) => self.log(Happening::Controller(event)),
            _ => self.journal.enter(at, Happening::Controller(event)),
        }
    }
}
