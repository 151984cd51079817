//! The two views of signals against time: a seek, and a start-up.

use spindlesim_drive::{Happening, Sample};
use spindlesim_servo::{Activity, SpinStage};
use spindlesim_supervisor::{Note, Stage};

use super::Window;
use crate::Figure;
use crate::figure::palette::{BLUE, EIGHT, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, YELLOW};
use crate::figure::{Axis, Colour, Panel, Series, Style};
use crate::trace::activity_name;

impl Window<'_> {
    /// A pair of dashed lines at plus and minus `level`.
    fn window_lines(&self, label: &str, colour: Colour, level: f64) -> Series {
        let end = self.x(self.time.end);
        Series::new(
            label,
            colour,
            Style::Dashed,
            [(0.0, level), (end, level), (end, f64::NAN), (0.0, -level), (end, -level)],
        )
    }

    fn pll_panel(&self, x: &Axis) -> Panel {
        let half = self.scenario.rig.model.sample_period().secs() / self.unit.1 / 2.0;
        let unlocked =
            self.samples().chunk_by(|a, b| a.locked == b.locked).filter(|run| !run[0].locked);
        let boxes = unlocked.flat_map(|run| {
            [(self.x(run[0].at) - half, -0.6), (self.x(run[run.len() - 1].at) + half, -0.48)]
        });
        let series = vec![
            self.line("phase error", BLUE, Style::Thin, |sample| sample.phase_error_cycles.into()),
            Series::new("out of lock", VERMILION, Style::Boxes, boxes),
        ];
        Panel { x: x.clone(), y: Axis::new("PLL (cycles)", -0.6, 0.6), height: 100.0, series }
    }

    /// A panel of one signal.
    fn panel(&self, label: &str, height: f64, read: impl Fn(&Sample) -> f64) -> Panel {
        Panel::fitted(&self.axis(), label, height, vec![self.line("", BLUE, Style::Line, read)])
    }

    fn position_panel(&self) -> Panel {
        self.panel("Position (cylinders)", 150.0, |sample| sample.position_tracks)
    }

    pub(super) fn seek(&self) -> Figure {
        let (x, [read, write]) = (self.axis(), self.scenario.rig.model.settle_windows());
        let velocities = vec![
            self.line("true", BLUE, Style::Line, |sample| sample.velocity_tracks_ms.into()),
            self.line("demanded", VERMILION, Style::Dashed, |sample| {
                sample.demand_tracks_ms.into()
            }),
        ];
        let errors = vec![
            self.window_lines("read window", GREEN, read),
            self.window_lines("write window", PURPLE, write),
            self.line("error", BLUE, Style::Line, |sample| sample.error_tracks.into()),
        ];
        let panels = vec![
            self.position_panel(),
            Panel::fitted(&x, "Velocity (tracks/ms)", 160.0, velocities),
            self.panel("Coil current (A)", 120.0, |sample| sample.coil_a.into()),
            Panel {
                x: x.clone(),
                y: Axis::new("Error (tracks)", -0.55, 0.55),
                height: 140.0,
                series: errors,
            },
            self.pll_panel(&x),
        ];
        let bands = self.bands(|happening| match *happening {
            Happening::Servo(Activity::Seek(phase)) => {
                Some(Some((phase.name(), EIGHT[phase as usize])))
            }
            Happening::Servo(
                Activity::Tracking | Activity::Holding | Activity::ReadTrackNumber,
            ) => Some(None),
            Happening::Servo(other) => Some(Some((activity_name(other), GREY))),
            _ => None,
        });
        Figure { bands, marks: self.marks(), panels, ..Figure::default() }
    }

    pub(super) fn power_on(&self) -> Figure {
        let x = self.axis();
        let panels = vec![
            self.panel("Spindle (rpm)", 170.0, |sample| sample.rpm.into()),
            self.panel("Motor demand (A)", 120.0, |sample| sample.motor_a.into()),
            self.position_panel(),
            self.pll_panel(&x),
        ];
        let bands = self.bands(|happening| {
            let colour = match *happening {
                Happening::Firmware(Note::Began(Stage::Test(_))) => SKY,
                Happening::Firmware(Note::Began(
                    Stage::BiasAdaptation | Stage::GainCalibration,
                )) => PURPLE,
                Happening::Firmware(Note::Began(Stage::Alignment(_))) => GREEN,
                Happening::Firmware(Note::Began(Stage::Ready)) | Happening::Power(_) => {
                    return Some(None);
                }
                Happening::Servo(Activity::SpinUp(SpinStage::Heroics)) => VERMILION,
                Happening::Servo(Activity::SpinUp(SpinStage::Lock | SpinStage::Check)) => BLUE,
                Happening::Servo(Activity::SpinUp(SpinStage::Kick)) => YELLOW,
                Happening::Servo(Activity::SpinUp(_) | Activity::SpinDown) => ORANGE,
                Happening::Servo(Activity::Recalibrate) => GREY,
                _ => return None,
            };
            // The platters go on accelerating while the buffer is tested.
            let name = happening
                .moment()
                .map(|name| if name == "buffer-test" { "spin-up, buffer-test" } else { name });
            Some(name.map(|name| (name, colour)))
        });
        Figure { bands, marks: self.marks(), panels, ..Figure::default() }
    }
}
