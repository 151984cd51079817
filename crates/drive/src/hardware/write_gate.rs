//! The write gate: what reaches the platters while it is open, under the interlock's watch.

use spindlesim_board::Net;
use spindlesim_controller::{Content, Damage, Machine, Written};
use spindlesim_media::{HeaderMiss, Pass};
use spindlesim_supervisor::{PowerLost, WriteInputs};
use spindlesim_timeline::Duration;

use super::{Hardware, Wake};

/// Below this share of its normal output a head counts as open.
const OPEN_HEAD: f64 = 0.05;
/// How long the gate may stay open if the platters have stopped under it.
const LONGEST_WRITE: Duration = Duration::from_millis(200);
/// The share of a sector that a stray pulse of write current wipes.
const STRAY_SHARE: f64 = 0.1;

impl Hardware {
    /// Whether the interlock closes the gate now. If so it sets its latch.
    #[inline]
    fn interlock_trips(&mut self) -> bool {
        let seen = WriteInputs {
            servo: self.dsp.status(),
            head_exists: self.mechanism.head_exists(),
            current_safe: self.mechanism.head_condition().signal >= OPEN_HEAD,
            latched: self.board.fault_latches != 0,
        };
        let Some(latch) =
            self.guard.forbids_writing(&seen).filter(|_| self.model.0.write_interlock)
        else {
            return false;
        };
        self.board.fault_latches |= latch;
        true
    }

    #[inline]
    pub(super) fn write_through_gate(
        &mut self,
        sector: u16,
        end_turns: f64,
        content: Content<'_>,
    ) -> Result<Written, PowerLost> {
        let (start_turns, give_up) = (self.angle_turns(), self.now + LONGEST_WRITE);
        let pass = self.mechanism.pass(sector, self.now);
        if let Some(refusal) = self.refusal(&pass, content) {
            // The sector goes by unwritten, so the next attempt costs a turn.
            return self.turn_to(end_turns, give_up).map(|_| refusal);
        }
        let mut off_track = pass.off_track;
        let ending = loop {
            match self.run(self.clock.next_tick(), end_turns, false) {
                Ok(Wake::Angle) => break Ok(Written::Done),
                Err(lost) => break Err(lost),
                Ok(_) => {}
            }
            let strayed =
                self.mechanism.data_head_position() - f64::from(pass.place.track.cylinder.0);
            off_track = if strayed.abs() > off_track.abs() { strayed } else { off_track };
            if self.interlock_trips() || self.now > give_up {
                break Ok(Written::GateClosed);
            }
        };
        let share = if ending == Ok(Written::Done) {
            1.0
        } else {
            ((self.angle_turns() - start_turns) / (end_turns - start_turns)).clamp(0.0, 0.999)
        };
        self.lay_down(Pass { off_track, ..pass }, content, share);
        ending
    }

    /// Why the gate does not open for `content`, if it does not.
    #[inline]
    fn refusal(&mut self, pass: &Pass, content: Content<'_>) -> Option<Written> {
        if self.interlock_trips() {
            return Some(Written::GateClosed);
        }
        let Content::Sector(expected, _) = content else { return None };
        let struck = |index| self.bench.struck(index, self.now, &mut self.journal);
        Some(Written::Missed(match self.platters.read_header(pass, struck) {
            Ok(found) if found == expected => return None,
            Ok(_) => Damage::WrongSector,
            Err(HeaderMiss::Garbled) => Damage::Header,
            Err(HeaderMiss::NoMark) => Damage::NoMark,
        }))
    }

    /// Records `share` of `content`, if current reached a head.
    #[inline]
    fn lay_down(&mut self, pass: Pass, content: Content<'_>, share: f64) {
        let flows = self.board.nets.steady(Net::WriteGate, 1) == 1 && pass.signal >= OPEN_HEAD;
        if !flows || !self.platters.layout().geometry().has_track(pass.place.track) {
            return;
        }
        match content {
            Content::Sector(_, data) => {
                self.platters.write(pass.place, data, pass.off_track, share)
            }
            Content::Raw(raw) if share == 1.0 => self.platters.write_raw(pass.place, raw.clone()),
            Content::Raw(_) => self.platters.spoil(pass.place, share),
            Content::Track(header) => self.platters.format_track(pass.place.track, header),
            Content::ErasedTrack => {}
        }
    }

    /// If the gate is open when nobody asked, the interlock trips, or else data is wiped.
    pub(crate) fn watch_stray_gate(&mut self) {
        if self.board.nets.line(Net::WriteGate, false) && self.powered && !self.interlock_trips() {
            let mut place = self.mechanism.pass(0, self.now).place;
            let sectors = self.platters.layout().geometry().sectors_on(place.track.cylinder);
            place.sector = (self.angle_turns().fract() * f64::from(sectors)) as u16;
            self.platters.spoil(place, STRAY_SHARE);
        }
    }
}
