//! The circuit board: memories, registers and the named nets between them.
//!
//! Every access goes through [`Nets`], so a stuck or glitching wire is felt by whichever routine
//! uses it. Firmware is simulated by its behaviour and does not run out of these memories, so a
//! bad processor RAM shows in the self-test and nowhere else.

mod data_path;
mod eeprom;
mod fixture;
mod mailbox;
mod memory;
mod nets;

pub use eeprom::Eeprom;
pub use fixture::{Fixture, MemoryChip};
pub use mailbox::Mailbox;
pub use memory::{Cells, Ram, Rom};
pub use nets::{Net, Nets, Wire};

const PROCESSOR_RAM_BYTES: usize = 8 * 1024;
const DSP_RAM_WORDS: usize = 512;
const ROM_BYTES: usize = 8 * 1024;
const DSP_ROM_BYTES: usize = 256;

/// The revision of the DSP's program, which is the first byte of its ROM.
pub const DSP_REVISION: u8 = 0x12;

/// The fault latch that the DSP sets when it fails between commands. The rest are write faults.
pub const SERVO_FAULT_LATCH: u16 = 1 << 15;

/// Everything on the board.
#[derive(Clone, Debug)]
pub struct Board {
    /// The wiring.
    pub nets: Nets,
    /// The controller's working memory.
    pub processor_ram: Ram<u8>,
    /// The controller's program.
    pub rom: Rom,
    /// The data buffer.
    pub buffer: Ram<u8>,
    buffered: data_path::BufferedSectors,
    /// The DSP's working memory.
    pub dsp_ram: Ram<u16>,
    /// The DSP's program.
    pub dsp_rom: Rom,
    /// The EEPROMs on the head-disk assembly and on the board, in that order.
    pub eeproms: [Eeprom; 2],
    /// The registers between the supervisor and the DSP.
    pub mailbox: Mailbox,
    /// The gate array's fault latches. Read them with [`Board::fault_register`].
    pub fault_latches: u16,
    /// The processor's input has caught the write fault line high.
    write_fault_caught: bool,
}

impl Board {
    fn new(buffer_bytes: usize) -> Self {
        Self {
            nets: Nets::default(),
            processor_ram: Ram::new(
                PROCESSOR_RAM_BYTES,
                Net::ProcessorRamAddress,
                Net::ProcessorRamData,
            ),
            rom: Rom::new(ROM_BYTES, 0x01),
            buffer: Ram::new(buffer_bytes, Net::BufferAddress, Net::BufferData),
            buffered: Default::default(),
            dsp_ram: Ram::new(DSP_RAM_WORDS, Net::DspRamAddress, Net::DspRamData),
            dsp_rom: Rom::new(DSP_ROM_BYTES, DSP_REVISION),
            eeproms: [Eeprom::new(), Eeprom::new()],
            mailbox: Mailbox::default(),
            fault_latches: 0,
            write_fault_caught: false,
        }
    }

    /// The fault latches as a processor reads them.
    #[inline]
    pub fn fault_register(&mut self) -> u16 {
        self.nets.carry(Net::FaultLatch, self.fault_latches.into()) as u16
    }

    /// Whether the write fault line has been high since the latches were cleared.
    #[inline]
    pub fn write_fault(&mut self) -> bool {
        let latched = self.fault_latches & !SERVO_FAULT_LATCH != 0;
        self.write_fault_caught |= self.nets.line(Net::WriteFault, latched);
        self.write_fault_caught
    }

    /// Resets every latch.
    pub fn clear_latches(&mut self) {
        (self.fault_latches, self.write_fault_caught) = (0, false);
    }

    /// Drives the servo fault line to `level`. If it arrives high, it sets its latch.
    pub fn drive_servo_fault(&mut self, level: bool) {
        if self.nets.line(Net::ServoFault, level) {
            self.fault_latches |= SERVO_FAULT_LATCH;
        }
    }
}
