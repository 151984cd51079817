//! The code tables: which number each firmware gives a condition, and what it means.
//!
//! The numbers are the manuals'. Which additional sense code goes with each is assumed.

use spindlesim_scsi::{SenseKey, asc};
use spindlesim_servo::{Failure, Monitor};

use crate::{Code, Condition, TestFailure, WriteFault};

/// The two generations of HP's firmware.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Firmware {
    /// That of 1990.
    Early,
    /// That of the C2486A, C2488A and C2490A.
    Late,
}

impl Firmware {
    /// Both.
    pub const ALL: [Self; 2] = [Self::Early, Self::Late];

    /// Its name in files and reports.
    pub fn name(self) -> &'static str {
        ["early", "late"][self as usize]
    }

    /// All of its codes, in order.
    #[doc(hidden)]
    pub fn catalogue(self) -> Vec<CodeInfo> {
        let conditions = ROWS
            .iter()
            .map(|row| row.condition)
            .chain(Failure::all().filter(|f| matches!(f, Failure::Seek(..))).map(Condition::Servo));
        let mut entries: Vec<CodeInfo> =
            conditions.filter_map(|condition| condition.entry(self)).collect();
        entries.sort_by_key(|entry| entry.code);
        entries
    }

    /// The entry for `code`.
    #[doc(hidden)]
    pub fn look_up(self, code: Code) -> Option<CodeInfo> {
        self.catalogue().into_iter().find(|entry| entry.code == code.catalogued())
    }
}

/// One line of a firmware's catalogue.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CodeInfo {
    /// The code.
    pub code: Code,
    /// The part of the drive that it concerns.
    pub group: &'static str,
    /// What it means.
    pub meaning: String,
    /// The sense key that reports it, unless a retry succeeds.
    pub key: SenseKey,
    /// The additional sense code that goes with it.
    pub asc: u8,
    /// The condition that it stands for.
    pub condition: Condition,
}

impl Condition {
    /// Its code in `firmware`, if it has one there.
    pub fn code(self, firmware: Firmware) -> Option<Code> {
        match self {
            Self::Servo(failure @ Failure::Seek(..)) => Some(Code::Device(failure.byte())),
            Self::Test(TestFailure::WriteRead(asc)) => {
                (firmware == Firmware::Early).then_some(Code::SelfTest(0x47, asc))
            }
            _ => self
                .row()
                .map(|row| row.codes[firmware as usize])
                .filter(|word| *word != 0)
                .map(Code::from_word),
        }
    }

    /// The additional sense code that reports it.
    pub fn asc(self) -> u8 {
        self.row().map_or(asc::POSITIONING, |row| row.asc)
    }

    /// What it means.
    pub fn meaning(self) -> String {
        match self {
            Self::Servo(Failure::Seek(phase, Monitor::Lock)) => {
                format!("the PLL came out of lock during {}", phase.name())
            }
            Self::Servo(Failure::Seek(phase, Monitor::Time)) => {
                format!("{} outlasted its time limit", phase.name())
            }
            Self::Servo(Failure::Seek(phase, Monitor::Velocity)) => {
                format!("the arm was too fast during {}", phase.name())
            }
            _ => self.row().map_or("", |row| row.meaning).to_owned(),
        }
    }

    fn entry(self, firmware: Firmware) -> Option<CodeInfo> {
        let group = self.row().map_or("seek", |row| row.group);
        let key = match self {
            Self::PoweredOn => SenseKey::UNIT_ATTENTION,
            Self::AlignmentNeeded | Self::AlignmentCritical | Self::Servo(Failure::Heroics) => {
                SenseKey::RECOVERED_ERROR
            }
            _ => SenseKey::HARDWARE_ERROR,
        };
        Some(CodeInfo {
            key,
            code: self.code(firmware)?.catalogued(),
            group,
            meaning: self.meaning(),
            asc: self.asc(),
            condition: self,
        })
    }

    fn row(self) -> Option<&'static CatalogueRow> {
        let listed = match self {
            Self::Test(TestFailure::WriteRead(_)) => Self::Test(TestFailure::WriteRead(0)),
            _ => self,
        };
        ROWS.iter().find(|row| row.condition == listed)
    }
}

struct CatalogueRow {
    condition: Condition,
    /// In the early and the late firmware, as [`Code::word`] has them; 0 for none.
    codes: [u16; 2],
    asc: u8,
    group: &'static str,
    meaning: &'static str,
}

const fn row(
    condition: Condition,
    early: u16,
    late: u16,
    asc: u8,
    group: &'static str,
    meaning: &'static str,
) -> CatalogueRow {
    CatalogueRow { condition, codes: [early, late], asc, group, meaning }
}

#[rustfmt::skip]
static ROWS: &[CatalogueRow] = {
    use Condition::*;
    use asc::*;
    use {Failure as F, TestFailure as T, WriteFault as W};
    &[
    row(PoweredOn,          0,    0x01, POWER_ON_OR_RESET, "power-on", "power has just come on"),
    row(DspTestTimeout,     0,    0x03, POWER_ON_FAILURE,  "power-on", "the DSP's self-test overran its time"),
    row(DspNotFinished,     0,    0x04, POWER_ON_FAILURE,  "power-on", "the DSP came up with Command Ready high but Finished low"),
    row(DspRevision,        0,    0x05, POWER_ON_FAILURE,  "power-on", "the DSP's program is the wrong revision"),
    row(DspRam,             0,    0x06, POWER_ON_FAILURE,  "power-on", "the DSP found its RAM bad"),
    row(DspAlertAtPowerOn,  0x31, 0,    POWER_ON_FAILURE,  "power-on", "the DSP came up with Alert high"),
    row(DspNotReset,        0,    0x35, POWER_ON_FAILURE,  "power-on", "the DSP came up with a code other than Reset"),
    row(MailboxEcho,        0,    0,    POWER_ON_FAILURE,  "power-on", "the DSP's mailbox failed its loop-back test"),

    row(CommandParity,      0,    0x07, COMMUNICATION,     "link", "a command word reached the drive with bad parity"),
    row(IllegalCommand,     0,    0x0A, COMMUNICATION,     "link", "the drive does not know the command word"),
    row(SeekOutOfRange,     0,    0x0B, COMMUNICATION,     "link", "the seek names a cylinder that does not exist"),
    row(NoSpinUp,           0,    0x0F, INTERNAL_FAILURE,  "link", "Spin Up ended, yet the spindle is not at speed"),
    row(NotReadyForShort,   0,    0x10, INTERNAL_FAILURE,  "link", "Command Ready never came for a short command"),
    row(NotReadyForLong,    0,    0x11, INTERNAL_FAILURE,  "link", "Command Ready never came for a long command"),
    row(SeekWithoutServo,   0,    0x12, NO_SEEK_COMPLETE,  "link", "a seek was wanted with the spindle stopped or the PLL out of lock"),
    row(NotTracking,        0,    0x13, NO_TRACK_ZERO,     "link", "a recalibrate ended with the head off track"),
    row(OffsetOutOfRange,   0,    0x14, COMMUNICATION,     "link", "the track offset is too large"),
    row(LatchStuck,         0,    0x15, INTERNAL_FAILURE,  "link", "a fault latch would not clear"),
    row(PositionUnverified, 0,    0x16, NO_TRACK_ZERO,     "link", "a recalibrate could not confirm cylinder 0"),
    row(ReadNumberTimeout,  0,    0x1E, INTERNAL_FAILURE,  "link", "Read Track Number overran its time"),
    row(SpinDownTimeout,    0,    0x1F, INTERNAL_FAILURE,  "link", "Spin Down overran its time"),
    row(SpinUpTimeout,      0x21, 0x21, INTERNAL_FAILURE,  "link", "Spin Up overran its time"),
    row(RecalibrateTimeout, 0x22, 0x22, NO_TRACK_ZERO,     "link", "Recalibrate overran its time"),
    row(OffsetTimeout,      0x23, 0x23, NO_SEEK_COMPLETE,  "link", "Introduce Tracking Offset overran its time"),
    row(SeekTimeout,        0x24, 0x24, NO_SEEK_COMPLETE,  "link", "Seek overran its time"),
    row(MeasureTimeout,     0x25, 0x25, INTERNAL_FAILURE,  "link", "Measure Alignment Band overran its time"),
    row(AlertAtEnd,         0x32, 0x32, INTERNAL_FAILURE,  "link", "Alert was high when a long command finished"),
    row(AlertBeforeCommand, 0x33, 0x33, INTERNAL_FAILURE,  "link", "Alert was high before a command was sent"),
    row(ServoFaultLatched,  0x34, 0x34, TRACK_FOLLOWING,   "link", "Request Status found the servo fault latch set"),
    row(TestNotEnabled,     0,    0x3F, COMMUNICATION,     "link", "a test command came without the test enable"),

    row(EepromAddress,      0,    0x0C, COMMUNICATION,     "eeprom", "there is no such EEPROM address"),
    row(EepromTimeout,      0,    0x0E, INTERNAL_FAILURE,  "eeprom", "an EEPROM write overran its time"),
    row(HdaTestByte,        0,    0x2A, POWER_ON_FAILURE,  "eeprom", "the HDA EEPROM's test byte is wrong"),
    row(HdaChecksum,        0,    0x2B, POWER_ON_FAILURE,  "eeprom", "the HDA EEPROM does not sum to zero"),
    row(PcaTestByte,        0,    0x2C, POWER_ON_FAILURE,  "eeprom", "the PCA EEPROM's test byte is wrong"),
    row(PcaChecksum,        0,    0x2D, POWER_ON_FAILURE,  "eeprom", "the PCA EEPROM does not sum to zero"),
    row(SettingOutOfRange,  0,    0x2E, POWER_ON_FAILURE,  "eeprom", "the EEPROMs give a read/write setting that the channel cannot take"),

    row(BiasNotNulled,      0,    0x17, TRACK_FOLLOWING,   "alignment", "the bias trim ran out of iterations before NPES was zero"),
    row(HeadNotNulled,      0,    0x18, TRACK_FOLLOWING,   "alignment", "a head's correction ran out of iterations before SPES was zero"),
    row(SyncLostMeasuring,  0,    0x19, TRACK_FOLLOWING,   "alignment", "servo timing was lost while SPES was being measured"),
    row(AlignmentNeeded,    0,    0x1A, TRACK_FOLLOWING,   "alignment", "the heads are due for alignment"),
    row(AlignmentCritical,  0,    0x1B, TRACK_FOLLOWING,   "alignment", "the heads must be aligned before they write"),
    row(TotalCorrection,    0,    0x1C, TRACK_FOLLOWING,   "alignment", "a head needs more AC and DC correction together than there is"),
    row(DcCorrection,       0,    0x38, TRACK_FOLLOWING,   "alignment", "a head needs more DC correction than there is"),
    row(AcCorrection,       0,    0x39, TRACK_FOLLOWING,   "alignment", "a head needs more AC correction than there is"),
    row(ServoGain,          0,    0x3A, TRACK_FOLLOWING,   "alignment", "the NPES gain calibration ran out of iterations"),
    row(HeadGain,           0,    0x3B, TRACK_FOLLOWING,   "alignment", "a head's SPES gain is too low or too high"),

    row(Write(W::UnsafeCurrent),  0,    0x3E, WRITE_FAULT, "write", "the head did not take the write current"),
    row(Write(W::Unknown),        0,    0x40, WRITE_FAULT, "write", "a write fault with no latch to explain it"),
    row(Write(W::SyncLost),       0x27, 0x41, WRITE_FAULT, "write", "the gate was open without servo timing"),
    row(Write(W::OffSpeed),       0x28, 0x42, WRITE_FAULT, "write", "the gate was open with the spindle off speed"),
    row(Write(W::OffTrack),       0x29, 0x43, WRITE_FAULT, "write", "the gate was open with the head off track"),
    row(Write(W::Seeking),        0x2A, 0x44, WRITE_FAULT, "write", "the gate was open during a seek"),
    row(Write(W::SeekFailed),     0x2B, 0x45, WRITE_FAULT, "write", "the gate was open after a seek or the tracking had failed"),
    row(Write(W::ReadSettled),    0,    0x46, WRITE_FAULT, "write", "the gate was open with the head settled only for reading"),
    row(Write(W::PowerOn),        0x2C, 0,    WRITE_FAULT, "write", "the gate was open during power-on"),
    row(Write(W::Attention),      0x2F, 0x48, WRITE_FAULT, "write", "the gate was open under Attention"),
    row(Write(W::IllegalHead),    0x2D, 0x49, WRITE_FAULT, "write", "the gate was open on a head that does not exist"),
    row(Write(W::Recalibrating),  0,    0x4A, WRITE_FAULT, "write", "the gate was open during a recalibrate"),
    row(Write(W::HeadCritical),   0,    0x4B, WRITE_FAULT, "write", "the gate was open on a head whose alignment is critical"),
    row(Write(W::Aligning),       0x2E, 0x4C, WRITE_FAULT, "write", "the gate was open during an alignment"),
    row(Write(W::HeadUnaligned),  0x30, 0x4D, WRITE_FAULT, "write", "the gate was open on a head that could not be aligned"),
    row(Write(W::NoReference),    0,    0x4E, WRITE_FAULT, "write", "the gate was open with the spindle stopped or after a recalibrate had failed"),

    row(Servo(F::UnsupportedCommand), 0x81, 0x81, INTERNAL_FAILURE, "servo", "the DSP does not know the command byte"),
    row(Servo(F::IllegalSequence),    0x82, 0x82, INTERNAL_FAILURE, "servo", "the DSP got its words in an order that makes no sense"),
    row(Servo(F::Heartbeat),          0x83, 0x83, INTERNAL_FAILURE, "servo", "the sample interrupt stopped coming"),
    row(Servo(F::SpindleStuck),       0x84, 0x84, INTERNAL_FAILURE, "servo", "the spindle would not turn"),
    row(Servo(F::SpindleSlow),        0x85, 0x85, INTERNAL_FAILURE, "servo", "the spindle never came up to speed"),
    row(Servo(F::NoLock),             0x86, 0x86, TRACK_FOLLOWING,  "servo", "the PLL never came into lock"),
    row(Servo(F::Index),              0x87, 0x87, NO_INDEX,         "servo", "the index mark did not come once a turn"),
    row(Servo(F::Timer),              0x88, 0x88, NO_INDEX,         "servo", "TMR2 could not be kept in step with the servo pattern"),
    row(Servo(F::LockLost),           0x89, 0x89, TRACK_FOLLOWING,  "servo", "the PLL came out of lock outside a seek"),
    row(Servo(F::BadTrackNumber),     0x8A, 0x8A, POSITIONING,      "servo", "the track's number is unreadable or not the one counted"),
    row(Servo(F::Settle),             0x8B, 0x8B, POSITIONING,      "servo", "the head would not settle"),
    row(Servo(F::BandAmplitude),      0x8C, 0x8C, TRACK_FOLLOWING,  "servo", "an alignment band is too weak or too strong for the AGC"),
    row(Servo(F::Heroics),            0x8D, 0x8D, INTERNAL_FAILURE, "servo", "the spindle had to be rocked free"),
    row(Servo(F::Reset),              0,    0x8E, INTERNAL_FAILURE, "servo", "the DSP has restarted"),
    row(Servo(F::SpeedLost),          0,    0x8F, INTERNAL_FAILURE, "servo", "the spindle fell below its least speed"),
    row(Servo(F::TrackingLost),       0,    0x90, TRACK_FOLLOWING,  "servo", "the head left the track on which it had settled"),
    row(Servo(F::FifoDisabled),       0xC0, 0,    INTERNAL_FAILURE, "servo", "the track crossing FIFO stayed off"),

    row(Test(T::Register),       0x4111, 0, POWER_ON_FAILURE,  "self-test", "the processor's data register is bad"),
    row(Test(T::RamPattern),     0x4230, 0, RAM_FAILURE,       "self-test", "the processor's RAM does not hold a pattern"),
    row(Test(T::RamAddress),     0x4240, 0, RAM_FAILURE,       "self-test", "two addresses of the processor's RAM reach one cell"),
    row(Test(T::RomChecksum),    0x4300, 0, POWER_ON_FAILURE,  "self-test", "the ROM does not match its checksum"),
    row(Test(T::BufferPattern),  0x4530, 0, RAM_FAILURE,       "self-test", "the buffer does not hold a pattern"),
    row(Test(T::BufferAddress),  0x4540, 0, RAM_FAILURE,       "self-test", "two addresses of the buffer reach one cell"),
    row(Test(T::ControllerChip), 0x4660, 0, POWER_ON_FAILURE,  "self-test", "a register of the disk controller chip is bad"),
    row(Test(T::Compare),        0x4781, 0, DATA_PATH_FAILURE, "self-test", "the write/read test got back different data"),
    row(Test(T::WriteRead(0)),   0x4700, 0, DATA_PATH_FAILURE, "self-test", "a transfer of the write/read test failed; the second byte is its ASC"),
    row(Test(T::Ecc),            0,      0, DATA_PATH_FAILURE, "self-test", "the ECC logic did not mend a test sector"),
    row(Test(T::ScsiInterface),  0,      0, POWER_ON_FAILURE,  "self-test", "the SCSI interface failed its loop-back test"),
    ]
};

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_catalogues_have_the_manuals_counts_and_no_code_twice() {
        for (firmware, count) in [(Firmware::Early, 66), (Firmware::Late, 100)] {
            let mut codes: Vec<Code> =
                firmware.catalogue().iter().map(|entry| entry.code).collect();
            assert_eq!(codes.len(), count);
            codes.dedup();
            assert_eq!(codes.len(), count);
        }
    }
}
