//! The measurements on an alignment band: bias, the servo head's gain, and each data head's offset.
//!
//! NPES is the servo head's position error, and SPES the one that a data head reads from the band.

use std::ops::RangeInclusive;

use spindlesim_media::{Head, Track};
use spindlesim_servo::{BandReading, Command, Grade};

use crate::attempts::Attempts;
use crate::link::results;
use crate::{
    Condition, Peripherals, Processor, Recovery, Stage, Supervisor, SupervisorEvent, Trouble,
};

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

/// What can be measured on a band.
#[derive(Clone, Copy)]
enum Subject {
    ServoHead,
    DataHead(Head),
}

impl Supervisor {
    /// Adapts the bias trim and calibrates the servo head's gain.
    pub async fn calibrate_servo(&mut self, hw: &mut impl Processor) -> Result<(), Trouble> {
        self.on_band(hw, Head(0), Subject::ServoHead).await
    }

    /// Measures how far `head` is from the servo head, and corrects it.
    pub async fn align_head(&mut self, hw: &mut impl Processor, head: Head) -> Result<(), Trouble> {
        let outcome = self.on_band(hw, head, Subject::DataHead(head)).await;
        if outcome != Err(Trouble::Interrupted) {
            self.record_alignment(hw, head, outcome.is_err());
        }
        outcome
    }

    /// Goes to the nearer band and measures `subject` there with `head`.
    async fn on_band(
        &mut self,
        hw: &mut impl Processor,
        head: Head,
        subject: Subject,
    ) -> Result<(), Trouble> {
        hw.note(SupervisorEvent::OnBand(true));
        let outcome = self.measure_with_retries(hw, head, subject).await;
        hw.note(SupervisorEvent::OnBand(false));
        outcome
    }

    async fn measure_with_retries(
        &mut self,
        hw: &mut impl Processor,
        head: Head,
        subject: Subject,
    ) -> Result<(), Trouble> {
        let [outer, inner] = self.params.bands;
        let nearer_inner = self.cylinder.is_some_and(|here| 2 * here.0 > outer.0 + inner.0);
        let band = Track { cylinder: if nearer_inner { inner } else { outer }, head };
        self.position_unaligned(hw, band, 0.0, Grade::Read).await?;
        hw.guard().aligning = true;
        let mut attempts = Attempts::default();
        let outcome = loop {
            let Err(trouble) = self.visit_band(hw, band, subject).await else { break Ok(()) };
            let most = if self.recovery_clock.allows_retry(hw.now()) { RETRIES } else { 0 };
            if let Err(last) = attempts.repeat(hw, trouble, (most, Recovery::Realign)) {
                break Err(last);
            }
        };
        hw.guard().aligning = false;
        outcome
    }

    async fn visit_band(
        &mut self,
        hw: &mut impl Processor,
        band: Track,
        subject: Subject,
    ) -> Result<(), Trouble> {
        self.prepare(hw, false).await?;
        self.move_to(hw, band, 0.0, Grade::Read).await?;
        // Measuring moves the head and changes its corrections, so `move_to` must set them again.
        self.head = None;
        match subject {
            Subject::ServoHead => {
                hw.note(SupervisorEvent::Began(Stage::BiasAdaptation));
                self.adapt_bias(hw).await?;
                hw.note(SupervisorEvent::Began(Stage::GainCalibration));
                self.calibrate_gain(hw).await?;
            }
            Subject::DataHead(head) => {
                hw.note(SupervisorEvent::Began(Stage::Alignment(head)));
                self.alignments.measuring_head = true;
                let correction = self.null_head(hw, head).await;
                self.alignments.measuring_head = false;
                self.alignments.heads[usize::from(head.0)].correction = correction?;
                hw.note(SupervisorEvent::Aligned(head, correction?));
            }
        }
        self.service_attention(hw)
    }

    async fn measure(&mut self, hw: &mut impl Processor) -> Result<BandReading, Trouble> {
        self.run(hw, Command::MeasureBand).await?;
        Ok(BandReading::from_words(results(hw)))
    }

    async fn measure_at(
        &mut self,
        hw: &mut impl Processor,
        offset_tracks: f64,
    ) -> Result<BandReading, Trouble> {
        self.run(hw, Command::Offset(offset_tracks, Grade::Read)).await?;
        self.measure(hw).await
    }

    async fn adapt_bias(&mut self, hw: &mut impl Processor) -> Result<(), Trouble> {
        for _ in 0..ITERATIONS {
            let error = self.measure(hw).await?.servo_error;
            if error.abs() < NULL_TRACKS {
                return Ok(());
            }
            let trim = (self.bias_trim + TRIM_PER_TRACK * error).clamp(-1.0, 1.0);
            self.calibrate(hw, trim, self.position_scale).await?;
        }
        self.calibrate(hw, 0.0, self.position_scale).await?;
        Err(self.latch(hw, Condition::BiasNotNulled))
    }

    async fn calibrate_gain(&mut self, hw: &mut impl Processor) -> Result<(), Trouble> {
        for _ in 0..ITERATIONS {
            let shortfall =
                0.5 / self.measure_at(hw, PROBE_TRACKS).await?.servo_span.max(0.01) - 1.0;
            if shortfall.abs() < GAIN_TOLERANCE {
                return Ok(());
            }
            let scale = self.position_scale * (1.0 + shortfall.clamp(-GAIN_STEP, GAIN_STEP));
            self.calibrate(hw, self.bias_trim, scale).await?;
        }
        self.calibrate(hw, self.bias_trim, 1.0).await?;
        Err(self.latch(hw, Condition::ServoGain))
    }

    async fn calibrate(
        &mut self,
        hw: &mut impl Processor,
        bias_trim: f64,
        position_scale: f64,
    ) -> Result<(), Trouble> {
        (self.bias_trim, self.position_scale) = (bias_trim, position_scale);
        self.send(hw, Command::Calibrate { bias_trim, position_scale }).await
    }

    /// Measures the head's gain on both sides of the band, then adjusts its correction to null
    /// SPES.
    async fn null_head(
        &mut self,
        hw: &mut impl Processor,
        head: Head,
    ) -> Result<[f64; 3], Trouble> {
        let inside = self.measure_at(hw, PROBE_TRACKS).await?.data_head;
        let outside = self.measure_at(hw, -PROBE_TRACKS).await?.data_head;
        let gain = (inside[0] - outside[0]) / (2.0 * PROBE_TRACKS);
        self.require(hw, HEAD_GAINS.contains(&gain), Condition::HeadGain)?;

        let mut correction = self.alignments.correction(head);
        let mut error: [f64; 3] = std::array::from_fn(|part| (inside[part] + outside[part]) / 2.0);
        for _ in 0..ITERATIONS {
            correction = std::array::from_fn(|part| correction[part] - error[part] / gain);
            self.check_limits(hw, correction)?;
            self.send(hw, Command::SetCorrection(correction)).await?;
            error = self.measure_at(hw, 0.0).await?.data_head;
            if error.iter().all(|part| part.abs() < NULL_TRACKS * gain) {
                return Ok(correction);
            }
        }
        Err(self.latch(hw, Condition::HeadNotNulled))
    }

    fn check_limits(
        &mut self,
        hw: &mut impl Processor,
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
