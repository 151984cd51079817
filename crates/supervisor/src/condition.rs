//! What the firmware can detect.

use spindlesim_servo::Failure;

use crate::{TestFailure, WriteFault};

/// Something that the firmware has detected. The catalogue describes each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Condition {
    Servo(Failure),
    Write(WriteFault),
    Test(TestFailure),

    PoweredOn,
    DspTestTimeout,
    DspNotFinished,
    DspRevision,
    DspRam,
    DspAlertAtPowerOn,
    DspNotReset,
    MailboxEcho,

    CommandParity,
    IllegalCommand,
    SeekOutOfRange,
    OffsetOutOfRange,
    TestNotEnabled,
    NoSpinUp,
    NotReadyForShort,
    NotReadyForLong,
    SeekWithoutServo,
    NotTracking,
    LatchStuck,
    PositionUnverified,
    ReadNumberTimeout,
    SpinDownTimeout,
    SpinUpTimeout,
    RecalibrateTimeout,
    OffsetTimeout,
    SeekTimeout,
    MeasureTimeout,
    AlertAtEnd,
    AlertBeforeCommand,
    ServoFaultLatched,

    EepromAddress,
    EepromTimeout,
    HdaTestByte,
    HdaChecksum,
    PcaTestByte,
    PcaChecksum,
    SettingOutOfRange,

    BiasNotNulled,
    HeadNotNulled,
    SyncLostMeasuring,
    AlignmentNeeded,
    AlignmentCritical,
    TotalCorrection,
    DcCorrection,
    AcCorrection,
    ServoGain,
    HeadGain,
}

impl Condition {
    /// Whether the DSP has stopped answering, so that only a reset can help.
    pub(crate) fn is_hang(self) -> bool {
        use Condition::*;
        matches!(
            self,
            NotReadyForShort
                | NotReadyForLong
                | ReadNumberTimeout
                | SpinDownTimeout
                | SpinUpTimeout
                | RecalibrateTimeout
                | OffsetTimeout
                | SeekTimeout
                | MeasureTimeout
                | DspTestTimeout
        )
    }
}

/// Why a routine stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble {
    /// A detector tripped. The condition has been latched.
    Found(Condition),
    /// The host has aborted the command or reset the drive.
    Interrupted,
}

/// The host has aborted the command, or reset the drive, while the firmware was waiting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interrupted;

impl From<Interrupted> for Trouble {
    fn from(_: Interrupted) -> Self {
        Self::Interrupted
    }
}
