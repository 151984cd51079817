//! The measurements on an alignment band: bias, the servo head's gain, and each data head's offset.
//!
//! NPES is the servo head's position error, and SPES the one that a data head reads from the band.

use std::ops::RangeInclusive;

use spindlesim_media::{Head, Track};
use spindlesim_servo::{BandReading, Command, Grade};

use crate::link::results;
use crate::{Condition, Hardware, Note, Recovery, Stage, Supervisor, Trouble};

const RETRIES: usize = 2;
const ITERATIONS: usize = 4;
/// An error counts as nulled below this many tracks.
const NULL_TRACKS: f64 = 0.012;
/// The offset at which gains are measured.
const PROBE_TRACKS: f64 = 0.25;
/// The bias trim for each track of NPES.
const TRIM_PER_TRACK: f64 = 5.0;
/// How far one iteration may move the NPES gain, and how close it must come.
const GAIN_STEP: f64 = 0.06;
const GAIN_TOLERANCE: f64 = 0.02;
const HEAD_GAINS: RangeInclusive<f64> = 0.5..=1.5;

impl Supervisor {
    /// Adapts the bias trim and calibrates the servo head's gain.
    pub fn calibrate_servo(&mut self, hw: &mut impl Hardware) -> Result<(), Trouble> {
        self.on_band(hw, Head(0), |drive, hw, _| {
            hw.note(Note::Began(Stage::BiasAdaptation));
            drive.adapt_bias(hw)?;
            hw.note(Note::Began(Stage::GainCalibration));
            drive.calibrate_gain(hw)
        })
    }

    /// Measures how far `head` is from the servo head, and corrects it.
    pub fn align_head(&mut self, hw: &mut impl Hardware, head: Head) -> Result<(), Trouble> {
        let outcome = self.on_band(hw, head, |drive, hw, head| {
            hw.note(Note::Began(Stage::Alignment(head)));
            drive.alignments.measuring_head = true;
            let correction = drive.null_head(hw, head);
            drive.alignments.measuring_head = false;
            drive.alignments.heads[usize::from(head.0)].correction = correction?;
            hw.note(Note::Aligned(head, correction?));
            Ok(())
        });
        self.record_alignment(hw, head, outcome.is_err());
        outcome
    }

    /// Does `work` with `head` on the nearer band, retrying as needed.
    fn on_band<H: Hardware>(
        &mut self,
        hw: &mut H,
        head: Head,
        work: impl Fn(&mut Self, &mut H, Head) -> Result<(), Trouble>,
    ) -> Result<(), Trouble> {
        let [outer, inner] = self.params.bands;
        let nearer_inner = self.cylinder.is_some_and(|here| 2 * here.0 > outer.0 + inner.0);
        let band = Track { cylinder: if nearer_inner { inner } else { outer }, head };
        self.position_unaligned(hw, band, 0.0, Grade::Read)?;
        hw.guard().aligning = true;
        let outcome = self.persist(
            hw,
            |_, _, retries| (retries < RETRIES).then_some(Recovery::Realign),
            |drive, hw, _| {
                drive.prepare(hw, false)?;
                drive.move_to(hw, band, 0.0, Grade::Read)?;
                // The work moves the head and changes its corrections behind the back of `move_to`.
                drive.head = None;
                work(drive, hw, head)?;
                drive.service_attention(hw)
            },
        );
        hw.guard().aligning = false;
        outcome
    }

    fn measure(&mut self, hw: &mut impl Hardware) -> Result<BandReading, Trouble> {
        self.run(hw, Command::MeasureBand)?;
        Ok(BandReading::from_words(results(hw)))
    }

    fn measure_at(
        &mut self,
        hw: &mut impl Hardware,
        offset_tracks: f64,
    ) -> Result<BandReading, Trouble> {
        self.run(hw, Command::Offset(offset_tracks, Grade::Read))?;
        self.measure(hw)
    }

    fn adapt_bias(&mut self, hw: &mut impl Hardware) -> Result<(), Trouble> {
        for _ in 0..ITERATIONS {
            let error = self.measure(hw)?.servo_error;
            if error.abs() < NULL_TRACKS {
                return Ok(());
            }
            let trim = (self.bias_trim + TRIM_PER_TRACK * error).clamp(-1.0, 1.0);
            self.calibrate(hw, trim, self.position_scale)?;
        }
        self.calibrate(hw, 0.0, self.position_scale)?;
        Err(self.latch(hw, Condition::BiasNotNulled))
    }

    fn calibrate_gain(&mut self, hw: &mut impl Hardware) -> Result<(), Trouble> {
        for _ in 0..ITERATIONS {
            let shortfall = 0.5 / self.measure_at(hw, PROBE_TRACKS)?.servo_span.max(0.01) - 1.0;
            if shortfall.abs() < GAIN_TOLERANCE {
                return Ok(());
            }
            let scale = self.position_scale * (1.0 + shortfall.clamp(-GAIN_STEP, GAIN_STEP));
            self.calibrate(hw, self.bias_trim, scale)?;
        }
        self.calibrate(hw, self.bias_trim, 1.0)?;
        Err(self.latch(hw, Condition::ServoGain))
    }

    fn calibrate(
        &mut self,
        hw: &mut impl Hardware,
        bias_trim: f64,
        position_scale: f64,
    ) -> Result<(), Trouble> {
        (self.bias_trim, self.position_scale) = (bias_trim, position_scale);
        self.send(hw, Command::Calibrate { bias_trim, position_scale })
    }

    /// Finds the head's gain from either side of the band, then moves its correction until SPES is
    /// zero.
    fn null_head(&mut self, hw: &mut impl Hardware, head: Head) -> Result<[f64; 3], Trouble> {
        let inside = self.measure_at(hw, PROBE_TRACKS)?.data_head;
        let outside = self.measure_at(hw, -PROBE_TRACKS)?.data_head;
        let gain = (inside[0] - outside[0]) / (2.0 * PROBE_TRACKS);
        self.require(hw, HEAD_GAINS.contains(&gain), Condition::HeadGain)?;

        let mut correction = self.alignments.correction(head);
        let mut error: [f64; 3] = std::array::from_fn(|part| (inside[part] + outside[part]) / 2.0);
        for _ in 0..ITERATIONS {
            correction = std::array::from_fn(|part| correction[part] - error[part] / gain);
            self.check_limits(hw, correction)?;
            self.send(hw, Command::SetCorrection(correction))?;
            error = self.measure_at(hw, 0.0)?.data_head;
            if error.iter().all(|part| part.abs() < NULL_TRACKS * gain) {
                return Ok(correction);
            }
        }
        Err(self.latch(hw, Condition::HeadNotNulled))
    }

    fn check_limits(
        &mut self,
        hw: &mut impl Hardware,
        [dc, cosine, sine]: [f64; 3],
    ) -> Result<(), Trouble> {
        let (limits, ac) = (&self.params.alignment, (cosine * cosine + sine * sine).sqrt());
        let checks = [
            (dc.abs() <= limits.dc_limit_tracks, Condition::DcCorrection),
            (ac <= limits.ac_limit_tracks, Condition::AcCorrection),
            (dc.abs() + ac <= limits.total_limit_tracks, Condition::TotalCorrection),
        ];
        self.require_all(hw, &checks)
    }
}
