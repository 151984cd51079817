//! Write current that nobody asked for. Unless the interlock stops it, it erases what passes.

use spindlesim_board::Net;
use spindlesim_controller::Machine;

use spindlesim_timeline::Duration;

use super::{Hardware, Mishap};

/// How much of a turn a glitch on the write gate erases (assumed).
const PULSE_TURNS: f64 = 0.001;

impl Hardware {
    /// Erases what has passed under a stuck gate since the last call, and heeds a glitch.
    #[cold]
    pub(crate) fn watch_stray_gate(&mut self) {
        let is_stuck = self.board.steady(Net::WriteGate, 0) == 1;
        let is_on = self.board.nets.line(Net::WriteGate, false) && self.powered;
        let (angle, flows) =
            (self.angle_turns(), is_on && self.gate.is_none() && !self.interlock_trips());
        let since =
            std::mem::replace(&mut self.stray_since_turns, (flows && is_stuck).then_some(angle));
        if flows || since.is_some() {
            self.note_gate(self.now - since.map_or(Duration::ZERO, |_| self.clock.period()));
        }
        match since {
            Some(since) => self.erase_arc(since, angle),
            None if flows && !is_stuck => self.erase_arc(angle, angle + PULSE_TURNS),
            None => {}
        }
    }

    fn erase_arc(&mut self, from_turns: f64, to_turns: f64) {
        let track = self.mechanism.pass(0, self.now).place.track;
        if !self.platters.layout().geometry().has_track(track) {
            return;
        }
        let sectors = self.platters.layout().geometry().sectors_on(track.cylinder);
        let [from, to] = [from_turns, to_turns].map(|turns| turns * f64::from(sectors));
        for passage in from as u64..to.ceil() as u64 {
            let place = track.at((passage % u64::from(sectors)) as u16);
            if self.platters.wipe(place, from - passage as f64..to - passage as f64) {
                self.note_touch(place, 1, self.now, Some(Mishap::StrayCurrent));
            }
        }
    }
}
