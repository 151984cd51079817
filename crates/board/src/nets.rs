//! The named wires of the board.

use std::fmt;

macro_rules! nets {
    ($($variant:ident $name:literal $width:literal $purpose:literal,)*) => {
        /// A wire, or a group of wires that carries one word.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Net {
            $(#[doc = $purpose] $variant,)*
        }

        impl Net {
            /// Every net.
            pub const ALL: &[Net] = &[$(Net::$variant,)*];

            /// Its name in scenario files.
            pub fn name(self) -> &'static str {
                [$($name,)*][self as usize]
            }

            /// How many wires it has.
            pub fn width(self) -> u8 {
                [$($width,)*][self as usize]
            }

            /// What it carries.
            pub fn purpose(self) -> &'static str {
                [$($purpose,)*][self as usize]
            }
        }
    };
}

nets! {
    ProcessorRegister "processor.register" 16 "The controller processor's data register.",
    ProcessorRamData "processor-ram.data" 8 "Data to and from the processor's RAM.",
    ProcessorRamAddress "processor-ram.address" 13 "The address in the processor's RAM.",
    RomData "rom.data" 8 "Data from the program ROM.",
    RomAddress "rom.address" 13 "The address in the program ROM.",
    BufferData "buffer.data" 8 "Data to and from the buffer RAM, under parity.",
    BufferAddress "buffer.address" 18 "The address in the buffer RAM.",
    ControllerRegister "controller.register" 8 "The disk controller chip's register file.",
    DataPath "data-path" 8 "Data between the buffer and the ECC logic, which nothing covers.",
    ScsiData "scsi.data" 8 "The SCSI data lines, under parity.",
    EsdiCommand "esdi.command" 17 "The command link to the supervisor; wire 16 is parity.",
    EepromData "eeprom.data" 8 "Data to and from both EEPROMs.",
    EepromAddress "eeprom.address" 6 "The address in an EEPROM.",
    DspRamData "dsp-ram.data" 16 "Data to and from the DSP's RAM.",
    DspRamAddress "dsp-ram.address" 9 "The address in the DSP's RAM.",
    MailboxCommand "mailbox.command" 8 "The command byte to the DSP.",
    MailboxData "mailbox.data" 16 "Parameters to the DSP and its results.",
    MailboxStrobe "mailbox.strobe" 1 "Clocks each word into the mailbox.",
    DspCode "dsp.code" 8 "The DSP's failure code register.",
    DspReady "dsp.ready" 1 "Command Ready: the DSP is listening.",
    DspFinished "dsp.finished" 1 "Finished: the DSP has ended its long command.",
    DspAlert "dsp.alert" 1 "Alert: the DSP has a failure to report.",
    DspReset "dsp.reset" 1 "Holds the DSP in reset.",
    SampleInterrupt "dsp.sample-interrupt" 1 "Starts the DSP's work on each servo sample.",
    FifoEnable "fifo.enable" 1 "Enables the track crossing FIFO.",
    MotorEnable "motor.enable" 1 "Enables the spindle motor's driver.",
    AtSpeed "motor.at-speed" 1 "Tells the supervisor that the spindle is at speed.",
    ServoFault "servo-fault" 1 "Sets the servo fault latch.",
    WriteFault "write-fault" 1 "Tells the supervisor that a write fault is latched.",
    FaultLatch "fault-latch" 16 "The outputs of the gate array's fault latches.",
    HeadSelect "head-select" 5 "The number of the data head.",
    WriteGate "write-gate" 1 "Turns on the write current.",
}

impl Net {
    /// Whether the hardware follows its level all the time, and not only when firmware uses it.
    pub fn is_always_heeded(self) -> bool {
        use Net::*;
        matches!(
            self,
            DspReset
                | SampleInterrupt
                | FifoEnable
                | MotorEnable
                | HeadSelect
                | WriteGate
                | ServoFault
        )
    }
}

/// One wire of a net.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wire {
    /// The net.
    pub net: Net,
    /// Which of its wires, from 0.
    pub bit: u8,
}

impl Wire {
    /// Every wire on the board.
    pub fn all() -> impl Iterator<Item = Self> {
        Net::ALL.iter().flat_map(|&net| (0..net.width()).map(move |bit| Self { net, bit }))
    }
}

impl fmt::Display for Wire {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.net.width() {
            1 => write!(f, "{}", self.net.name()),
            _ => write!(f, "{}[{}]", self.net.name(), self.bit),
        }
    }
}

/// Masks over the wires of one net.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Flaws {
    pub low: u32,
    pub high: u32,
    pub inverted_once: u32,
    /// It has carried a word since the fixture began to watch it.
    pub used: bool,
}

impl Flaws {
    #[inline]
    pub(crate) fn steady(&self, word: u32) -> u32 {
        (word & !self.low) | self.high
    }
}

/// The state of every wire.
#[derive(Clone, Debug, Default)]
pub struct Nets {
    pub(crate) flaws: [Flaws; Net::ALL.len()],
}

impl Nets {
    /// What arrives when `word` is put on `net`.
    #[inline]
    pub fn carry(&mut self, net: Net, word: u32) -> u32 {
        self.flaws[net as usize].used = true;
        let inverted = std::mem::take(&mut self.flaws[net as usize].inverted_once);
        self.flaws[net as usize].steady(word ^ inverted)
    }

    /// What arrives when a single wire is driven to `level`.
    #[inline]
    pub fn line(&mut self, net: Net, level: bool) -> bool {
        self.carry(net, level.into()) & 1 == 1
    }

    /// Whether `net` carries every word faithfully.
    #[inline]
    pub(crate) fn is_sound(&self, net: Net) -> bool {
        let flaws = &self.flaws[net as usize];
        flaws.low | flaws.high | flaws.inverted_once == 0
    }
}
