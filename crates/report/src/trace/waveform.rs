//! A trace as VCD, with the bus beside the servo.

use std::io::{self, Write};

use spindlesim_controller::ControllerEvent;
use spindlesim_drive::{DriveEvent, JournalEntry, Sample};
use spindlesim_scenario::{Probes, Scenario};
use spindlesim_scsi::bus::BusPhase;
use spindlesim_servo::{Activity, Phase};
use spindlesim_supervisor::{Code, Firmware, SupervisorEvent};
use spindlesim_timeline::Instant;
use vcd::{IdCode, TimescaleUnit, VarType};

use super::SIGNALS;

/// The identifiers of a dump's variables.
struct Variables {
    signals: Vec<IdCode>,
    locked: IdCode,
    phases: Vec<IdCode>,
    step: IdCode,
    code: IdCode,
    retries: IdCode,
    faults: Vec<IdCode>,
    /// BSY, SEL, MSG, C/D, I/O and RST.
    bus: Vec<IdCode>,
}

fn declare(vcd: &mut vcd::Writer<impl Write>, scenario: &Scenario) -> io::Result<Variables> {
    fn wires(
        vcd: &mut vcd::Writer<impl Write>,
        names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> io::Result<Vec<IdCode>> {
        names.into_iter().map(|name| vcd.add_wire(1, &name.as_ref().replace('-', "_"))).collect()
    }
    vcd.timescale(1, TimescaleUnit::NS)?;
    vcd.add_module("drive")?;
    vcd.add_module("servo")?;
    let signals = SIGNALS
        .iter()
        .map(|(name, _)| vcd.add_var(VarType::Real, 64, name, None))
        .collect::<io::Result<_>>()?;
    let locked = vcd.add_wire(1, "locked")?;
    let phases =
        wires(vcd, Phase::ALL.map(Phase::name).into_iter().chain(["recalibrate", "tracking"]))?;
    vcd.upscope()?;
    vcd.add_module("firmware")?;
    let (code, retries) = (vcd.add_wire(16, "code")?, vcd.add_wire(16, "retries")?);
    vcd.upscope()?;
    vcd.add_module("bus")?;
    let bus = wires(vcd, ["BSY", "SEL", "MSG", "CD", "IO", "RST"])?;
    vcd.upscope()?;
    vcd.add_module("bench")?;
    let step = vcd.add_wire(16, "step")?;
    let faults = wires(
        vcd,
        scenario
            .faults()
            .zip(1..)
            .map(|(fault, number)| format!("fault_{number}_{}", fault.kind())),
    )?;
    vcd.upscope()?;
    vcd.upscope()?;
    vcd.enddefinitions()?;
    Ok(Variables { signals, locked, phases, step, code, retries, faults, bus })
}

enum SignalChange<'a> {
    BusFree,
    JournalEntry(&'a JournalEntry),
    Sample(&'a Sample),
}

/// When the bus goes free. The target keeps BSY between the phases of one connection.
fn releases(journal: &[JournalEntry]) -> Vec<Instant> {
    let booking = |entry: &JournalEntry| match entry.what {
        DriveEvent::Controller(ControllerEvent::Bus(phase, start)) => {
            Some((start, phase, entry.at))
        }
        _ => None,
    };
    let phases: Vec<_> = journal.iter().filter_map(booking).collect();
    let is_last = |end: &Instant| {
        let later = &phases[phases.partition_point(|(start, ..)| start < end)..];
        later.chunk_by(|a, b| a.0 == b.0).next().is_none_or(|next| {
            next.iter()
                .any(|(_, phase, _)| matches!(phase, BusPhase::Arbitration | BusPhase::Reset))
        })
    };
    phases.iter().map(|(.., end)| *end).filter(is_last).collect()
}

/// A dump that is being written.
struct Dump<W: Write> {
    vcd: vcd::Writer<W>,
    ids: Variables,
    firmware: Firmware,
    retries: u32,
}

pub(super) fn write_vcd(
    out: impl Write,
    scenario: &Scenario,
    probes: &Probes,
    origin: Instant,
) -> io::Result<()> {
    let mut changes: Vec<(Instant, SignalChange<'_>)> =
        releases(&probes.journal).into_iter().map(|end| (end, SignalChange::BusFree)).collect();
    // A bus phase is entered when it is over.
    let start = |entry: &JournalEntry| match entry.what {
        DriveEvent::Controller(ControllerEvent::Bus(_, start)) => start,
        _ => entry.at,
    };
    changes.extend(
        probes.journal.iter().map(|entry| (start(entry), SignalChange::JournalEntry(entry))),
    );
    changes.extend(probes.samples.iter().map(|sample| (sample.at, SignalChange::Sample(sample))));
    changes.sort_by_key(|(at, _)| *at);

    let mut vcd = vcd::Writer::new(out);
    let ids = declare(&mut vcd, scenario)?;
    let mut dump = Dump { vcd, ids, firmware: scenario.built.model.firmware(), retries: 0 };
    dump.start()?;
    let mut stamped = 0;
    for (at, change) in changes {
        if std::mem::replace(&mut stamped, (at - origin).nanos()) != stamped {
            dump.vcd.timestamp(stamped)?;
        }
        match change {
            SignalChange::BusFree => set_wires(&mut dump.vcd, &dump.ids.bus, [false; 6])?,
            SignalChange::Sample(sample) => dump.sample(sample)?,
            SignalChange::JournalEntry(entry) => dump.happening(entry.what)?,
        }
    }
    Ok(())
}

fn set_wires(
    vcd: &mut vcd::Writer<impl Write>,
    ids: &[IdCode],
    levels: impl IntoIterator<Item = bool>,
) -> io::Result<()> {
    ids.iter().zip(levels).try_for_each(|(&id, level)| vcd.change_scalar(id, level))
}

impl<W: Write> Dump<W> {
    fn set_word(&mut self, id: IdCode, value: u32) -> io::Result<()> {
        self.vcd.change_vector(id, (0..16).rev().map(|bit| vcd::Value::from(value >> bit & 1 == 1)))
    }

    fn start(&mut self) -> io::Result<()> {
        self.vcd.timestamp(0)?;
        for wires in [&self.ids.phases, &self.ids.faults, &self.ids.bus] {
            set_wires(&mut self.vcd, wires, std::iter::repeat(false))?;
        }
        let Variables { step, code, retries, .. } = self.ids;
        [step, code, retries].into_iter().try_for_each(|id| self.set_word(id, 0))
    }

    fn sample(&mut self, sample: &Sample) -> io::Result<()> {
        for (&id, (_, read)) in self.ids.signals.iter().zip(SIGNALS) {
            self.vcd.change_real(id, (read(sample) * 1e4).round() / 1e4)?;
        }
        self.vcd.change_scalar(self.ids.locked, sample.locked)
    }

    fn happening(&mut self, what: DriveEvent) -> io::Result<()> {
        match what {
            DriveEvent::Step(number) => self.set_word(self.ids.step, number),
            DriveEvent::FaultFired(index) => self.vcd.change_scalar(self.ids.faults[index], true),
            DriveEvent::FaultEnded(index) => self.vcd.change_scalar(self.ids.faults[index], false),
            DriveEvent::Servo(activity) => {
                let seeks = Phase::ALL.map(Activity::Seek).into_iter();
                let wired = seeks.chain([Activity::Recalibrate, Activity::Tracking]);
                set_wires(&mut self.vcd, &self.ids.phases, wired.map(|own| own == activity))
            }
            DriveEvent::Firmware(SupervisorEvent::Latched(condition)) => {
                let word = condition.code(self.firmware).map_or(0, Code::word);
                self.set_word(self.ids.code, word.into())
            }
            DriveEvent::Firmware(SupervisorEvent::Retry(_)) => {
                self.retries += 1;
                self.set_word(self.ids.retries, self.retries)
            }
            DriveEvent::Controller(ControllerEvent::Bus(phase, _)) => {
                set_wires(&mut self.vcd, &self.ids.bus, bus_levels(phase))
            }
            _ => Ok(()),
        }
    }
}

fn bus_levels(phase: BusPhase) -> [bool; 6] {
    let ([msg, cd, io], selecting) =
        (phase.lines(), matches!(phase, BusPhase::Selection | BusPhase::Reselection));
    [!selecting && phase != BusPhase::Reset, selecting, msg, cd, io, phase == BusPhase::Reset]
}
