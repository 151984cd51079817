//! Which heads are due for alignment, and when they get it.

use spindlesim_media::Head;
use spindlesim_timeline::{Duration, Instant};

use crate::alignment_state::AlignmentNeed;
use crate::{AlignmentMode, Condition, Interrupted, Peripherals, Processor, Supervisor, Trouble};

/// The timer's interval doubles after each alignment, this many times.
const DOUBLINGS: u32 = 2;

/// How long after a failed alignment a write tries it again (assumed).
const HOLD_OFF: Duration = Duration::from_millis(500);

impl Supervisor {
    /// Takes the choices of mode page 09h.
    pub fn set_alignment_mode(&mut self, mode: AlignmentMode) {
        self.alignments.mode = mode;
    }

    /// Starts the timed alignments, once a spin-up has aligned every head.
    pub fn start_alignment_timer(&mut self, now: Instant) {
        (self.alignments.timer, self.alignments.timer_runs) =
            (now + self.params.alignment.first_interval, 0);
    }

    fn need(&self, head: Head, temperature_c: f64) -> AlignmentNeed {
        let state = &self.alignments.heads[usize::from(head.0)];
        match state.aligned_at_c.map(|then_c| (temperature_c - then_c).abs()) {
            Some(change_k) if change_k >= self.params.alignment.critical_k => {
                AlignmentNeed::Critical
            }
            Some(change_k) if change_k >= self.params.alignment.needed_k || state.timed_out => {
                AlignmentNeed::Due
            }
            _ => AlignmentNeed::Fresh,
        }
    }

    /// The head that most needs alignment, and its need. `preferred` wins a tie.
    fn neediest(&mut self, hw: &mut impl Processor, preferred: Head) -> (AlignmentNeed, Head) {
        let alignments = &mut self.alignments;
        while hw.now() >= alignments.timer {
            alignments.heads.iter_mut().for_each(|state| state.timed_out = true);
            alignments.timer_runs = DOUBLINGS.min(alignments.timer_runs + 1);
            alignments.timer += self.params.alignment.first_interval * (1 << alignments.timer_runs);
            alignments.all_fresh_at_c = None;
        }
        let temperature_c = hw.temperature_c();
        if alignments.all_fresh_at_c == Some(temperature_c) {
            return (AlignmentNeed::Fresh, preferred);
        }
        let heads = (0..self.params.heads).rev().map(Head).chain([preferred]);
        let worst =
            heads.map(|head| (self.need(head, temperature_c), head)).max_by_key(|(need, _)| *need);
        let worst = worst.unwrap_or((AlignmentNeed::Fresh, preferred));
        self.alignments.all_fresh_at_c = (worst.0 == AlignmentNeed::Fresh).then_some(temperature_c);
        worst
    }

    /// Whether [`Supervisor::tend_alignment`] has anything to do.
    #[inline]
    pub fn has_alignment_work(&mut self, hw: &mut impl Processor) -> bool {
        let (need, _) = self.neediest(hw, Head(0));
        match self.alignments.mode.by_host {
            true => need != self.alignments.announced,
            false => need != AlignmentNeed::Fresh && self.spindle_wanted,
        }
    }

    /// The alignment work of one SEEK, READ or WRITE that starts on `head`: one head at most, or a
    /// word to the host if alignment is the host's business.
    pub async fn tend_alignment(
        &mut self,
        hw: &mut impl Processor,
        head: Head,
    ) -> Result<(), Trouble> {
        let (need, neediest) = self.neediest(hw, head);
        if self.alignments.mode.by_host {
            if need > std::mem::replace(&mut self.alignments.announced, need) {
                let notice = match need {
                    AlignmentNeed::Due => Condition::AlignmentNeeded,
                    _ => Condition::AlignmentCritical,
                };
                self.latch(hw, notice);
            }
            return Ok(());
        }
        if need == AlignmentNeed::Fresh || !self.spindle_wanted {
            return Ok(());
        }
        match self.align_head(hw, neediest).await {
            // Another head's trouble is logged, but need not fail this command.
            Err(Trouble::Found(_)) if neediest != head => Ok(()),
            outcome => outcome,
        }
    }

    /// The alignment work of REZERO UNIT.
    pub async fn align_on_rezero(&mut self, hw: &mut impl Processor) -> Result<(), Trouble> {
        if self.alignments.mode.rezero_aligns_all {
            self.calibrate_servo(hw).await?;
            for head in 0..self.params.heads {
                self.align_head(hw, Head(head)).await?;
            }
            return Ok(());
        }
        let (need, neediest) = self.neediest(hw, Head(0));
        let failed = self.alignments.heads.iter().position(|state| state.failed_at.is_some());
        match (need, failed) {
            (AlignmentNeed::Fresh, None) => Ok(()),
            (AlignmentNeed::Fresh, Some(head)) => self.align_head(hw, Head(head as u8)).await,
            _ => self.align_head(hw, neediest).await,
        }
    }

    /// Whether `head`'s last alignment failed, so that it may not write.
    #[inline]
    pub fn has_failed(&self, head: Head) -> bool {
        self.alignments.heads[usize::from(head.0)].failed_at.is_some()
    }

    /// Retries a failed alignment of `head` after a hold-off, unless the host controls alignment.
    /// If the retry fails too, the gate array refuses the write.
    pub async fn realign(
        &mut self,
        hw: &mut impl Processor,
        head: Head,
    ) -> Result<(), Interrupted> {
        let is_ours = self.spindle_wanted && !self.alignments.mode.by_host;
        let failed_at = self.alignments.heads[usize::from(head.0)].failed_at;
        if is_ours
            && failed_at.is_some_and(|at| hw.now() >= at + HOLD_OFF)
            && self.align_head(hw, head).await == Err(Trouble::Interrupted)
        {
            return Err(Interrupted);
        }
        Ok(())
    }

    pub(crate) async fn align_if_critical(
        &mut self,
        hw: &mut impl Processor,
        head: Head,
    ) -> Result<(), Trouble> {
        let critical = self.need(head, hw.temperature_c()) == AlignmentNeed::Critical;
        if critical && !self.alignments.mode.by_host {
            self.align_head(hw, head).await
        } else {
            Ok(())
        }
    }

    /// Tells the gate array whether `head` is fit to write.
    pub(crate) fn publish_alignment(&self, hw: &mut impl Processor, head: Head) {
        hw.guard().head_critical = self.need(head, hw.temperature_c()) == AlignmentNeed::Critical;
        hw.guard().head_unaligned = self.has_failed(head);
    }

    /// Records how an alignment of `head` ended.
    /// A failed one is not tried again until it is next due, or has to write.
    pub(crate) fn record_alignment(&mut self, hw: &mut impl Processor, head: Head, failed: bool) {
        let state = &mut self.alignments.heads[usize::from(head.0)];
        (state.aligned_at_c, state.timed_out, state.failed_at) =
            (Some(hw.temperature_c()), false, failed.then(|| hw.now()));
        self.alignments.all_fresh_at_c = None;
    }
}
