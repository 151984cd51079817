//! The supervisor's part of power-on: testing the DSP, and starting and stopping the spindle.

use spindlesim_board::{DSP_REVISION, Net, SERVO_FAULT_LATCH};
use spindlesim_servo::{Command, Failure};
use spindlesim_timeline::{Duration, Instant};

use crate::attempts::Attempts;
use crate::link::{await_line, code_register, line, results, strobe, time_limit};
use crate::{
    Condition, Peripherals, Processor, Recovery, Stage, Supervisor, SupervisorEvent, Trouble,
};

const DSP_TEST_TIMEOUT: Duration = Duration::from_millis(100);

impl Supervisor {
    /// Tests the servo processor and all that joins it to the rest of the drive.
    pub async fn test_servo_processor(&mut self, hw: &mut impl Processor) -> Result<(), Trouble> {
        // Power coming on has restarted the DSP, which is no fault.
        if hw.guard().powering_on {
            hw.board().fault_latches &= !SERVO_FAULT_LATCH;
        }
        let attention = self.service_attention(hw);
        self.restart_dsp(hw).await?;
        attention?;
        for word in [0x5555, 0xAAAA] {
            self.send(hw, Command::Echo(word)).await?;
            let echoed = results(hw)[0] == word && code_register(hw) == word as u8;
            self.require(hw, echoed, Condition::MailboxEcho)?;
        }
        strobe(hw, Command::ClearAlert);
        // One wire at a time, so that a stuck one upsets the parity.
        for word in (0..16).map(|bit| 1 << bit).chain([0]) {
            self.receive(hw, word)?;
        }
        self.test_latches(hw)?;
        self.check_eeproms(hw)
    }

    /// Sets every latch through the gate array's test input, and clears them.
    fn test_latches(&mut self, hw: &mut impl Processor) -> Result<(), Trouble> {
        let board = hw.board();
        board.fault_latches = !SERVO_FAULT_LATCH;
        board.drive_servo_fault(true);
        let set = board.fault_register() == u16::MAX && board.nets.line(Net::WriteFault, true);
        board.fault_latches = 0;
        board.drive_servo_fault(false);
        let cleared = board.fault_register() == 0;
        self.require(hw, set && cleared, Condition::LatchStuck)
    }

    /// Resets the DSP and checks how it comes up.
    pub(crate) async fn restart_dsp(&mut self, hw: &mut impl Processor) -> Result<(), Trouble> {
        // Until it has answered, it counts as hung.
        (self.cylinder, self.head, self.dsp_hung, hw.guard().referenced) =
            (None, None, true, false);
        hw.reset_dsp();
        let ready = await_line(hw, Net::DspReady, hw.now() + DSP_TEST_TIMEOUT).await?;
        self.require(hw, ready, Condition::DspTestTimeout)?;
        self.dsp_hung = false;
        hw.board().fault_latches &= !SERVO_FAULT_LATCH;
        let [ram_is_sound, revision, ..] = results(hw);
        let checks = [
            (line(hw, Net::DspFinished), Condition::DspNotFinished),
            (!line(hw, Net::DspAlert), Condition::DspAlertAtPowerOn),
            (code_register(hw) == Failure::Reset.byte(), Condition::DspNotReset),
            (ram_is_sound == 1, Condition::DspRam),
            (revision == DSP_REVISION.into(), Condition::DspRevision),
        ];
        strobe(hw, Command::ClearAlert);
        self.require_all(hw, &checks)
    }

    /// Starts the spindle. [`Supervisor::await_spindle`] sees it through.
    pub async fn start_spindle(&mut self, hw: &mut impl Processor) -> Result<(), Trouble> {
        if self.dsp_hung {
            self.restart_dsp(hw).await?;
        }
        self.service_attention(hw)?;
        (self.spindle_wanted, self.cylinder, hw.guard().referenced) = (true, None, false);
        if self.has_spun {
            hw.note(SupervisorEvent::Began(Stage::Restart));
        }
        self.spin_up_deadline = hw.now() + time_limit(Command::SpinUp).0;
        self.send(hw, Command::SpinUp).await
    }

    /// Waits for the spin-up until `until` at the latest, and says whether it is over.
    pub async fn await_spindle(
        &mut self,
        hw: &mut impl Processor,
        until: Instant,
    ) -> Result<bool, Trouble> {
        if !await_line(hw, Net::DspFinished, until.min(self.spin_up_deadline)).await? {
            return self
                .require(hw, hw.now() < self.spin_up_deadline, Condition::SpinUpTimeout)
                .map(|()| false);
        }
        match self.check_outcome(hw) {
            Ok(()) | Err(Trouble::Found(Condition::Servo(Failure::Heroics))) => {}
            Err(trouble) => return Err(trouble),
        }
        self.has_spun = true;
        let at_speed = hw.servo().at_speed;
        let seen_at_speed = hw.board().nets.line(Net::AtSpeed, at_speed);
        self.require(hw, seen_at_speed, Condition::NoSpinUp).map(|()| true)
    }

    pub(crate) async fn spin_up(&mut self, hw: &mut impl Processor) -> Result<(), Trouble> {
        self.start_spindle(hw).await?;
        self.await_spindle(hw, Instant::NEVER).await.map(|_| ())
    }

    /// Stops the spindle, with one retry. Unless `waits`, it returns once the brake is on.
    pub async fn stop_spindle(
        &mut self,
        hw: &mut impl Processor,
        waits: bool,
    ) -> Result<(), Trouble> {
        (self.spindle_wanted, self.cylinder, hw.guard().referenced) = (false, None, false);
        let mut attempts = Attempts::default();
        while let Err(trouble) = self.brake(hw, waits, attempts.recovery.is_some()).await {
            attempts.repeat(hw, trouble, (1, Recovery::ResetDsp))?;
        }
        Ok(())
    }

    async fn brake(
        &mut self,
        hw: &mut impl Processor,
        waits: bool,
        afresh: bool,
    ) -> Result<(), Trouble> {
        if afresh {
            self.restart_dsp(hw).await?;
        }
        if waits {
            self.run(hw, Command::SpinDown).await
        } else {
            self.send(hw, Command::SpinDown).await
        }
    }

    /// Tells the gate array that the power-on sequence no longer forbids writing.
    pub fn allow_writing(&mut self, hw: &mut impl Processor) {
        hw.guard().powering_on = false;
    }
}
