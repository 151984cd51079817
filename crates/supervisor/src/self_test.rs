//! The routines of the self-test, and what they can find.

/// The routines of the self-test, in the order of the power-on sequence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Test {
    /// The processor's data register.
    Processor,
    /// The processor's RAM.
    ProcessorRam,
    /// The ROM's checksum.
    Rom,
    /// The disk controller chip's registers.
    ControllerChip,
    /// The ECC logic.
    Ecc,
    /// The first 64 bytes of the buffer.
    BufferStart,
    /// The DSP, its mailbox, the fault latches and the EEPROMs.
    ServoProcessor,
    /// The SCSI interface.
    ScsiInterface,
    /// The whole buffer.
    Buffer,
    /// A write and a read with each head, on the test cylinder.
    WriteRead,
}

impl Test {
    /// All of them.
    pub const ALL: [Self; 10] = [
        Self::Processor,
        Self::ProcessorRam,
        Self::Rom,
        Self::ControllerChip,
        Self::Ecc,
        Self::BufferStart,
        Self::ServoProcessor,
        Self::ScsiInterface,
        Self::Buffer,
        Self::WriteRead,
    ];

    /// Its name in files and reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Processor => "processor-test",
            Self::ProcessorRam => "processor-ram-test",
            Self::Rom => "rom-test",
            Self::ControllerChip => "controller-test",
            Self::Ecc => "ecc-test",
            Self::BufferStart => "buffer-start-test",
            Self::ServoProcessor => "servo-processor-test",
            Self::ScsiInterface => "scsi-test",
            Self::Buffer => "buffer-test",
            Self::WriteRead => "write-read-test",
        }
    }
}

/// What a self-test of the controller found. The catalogue describes each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum TestFailure {
    Register,
    RamPattern,
    RamAddress,
    RomChecksum,
    BufferPattern,
    BufferAddress,
    ControllerChip,
    Compare,
    /// With the additional sense code of the failed transfer.
    WriteRead(u8),
    Ecc,
    ScsiInterface,
}
