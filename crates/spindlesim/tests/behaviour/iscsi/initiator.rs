//! A session that sends commands, and checks the numbering of all that comes back.

use super::server::Server;
use super::wire::{NO_TAG, Pdu, Wire, hex};

pub(super) const TARGET: &str = "TargetName=iqn.2026-12.dev.spindlesim:disk";
pub(super) const READS: u8 = 0xC1;
pub(super) const WRITES: u8 = 0xA1;
pub(super) const TEST_UNIT_READY: &str = "00 00 00 00 00 00";

/// So close to the end that every longer test sees CmdSN wrap.
const FIRST_COMMAND: u32 = 0xFFFF_FFFD;

pub(super) fn login_request(flags: u8, keys: &str) -> Pdu {
    Pdu::new(0x43, flags)
        .put(8, &[0x80, 1, 2, 3, 4, 5])
        .with(16, 0x77)
        .with(24, FIRST_COMMAND)
        .saying(keys)
}

/// A ten-byte CDB.
pub(super) fn ten(start: &str, block: u32, count: usize) -> String {
    let ([a, b, c, d], [high, low]) = (block.to_be_bytes(), (count as u16).to_be_bytes());
    format!("{start} {a:02X} {b:02X} {c:02X} {d:02X} 00 {high:02X} {low:02X} 00")
}

/// Blocks that differ from each other, and from those of any other `seed`.
pub(super) fn pattern(seed: u32, blocks: usize) -> Vec<u8> {
    (0..blocks as u32 * 64).flat_map(|index| [seed, !index]).flat_map(u32::to_be_bytes).collect()
}

/// All that the target sent for one command.
#[derive(Debug, Default)]
pub(super) struct Answer {
    pub pdus: Vec<Pdu>,
    pub status: u8,
    pub sense: Vec<u8>,
    pub data: Vec<u8>,
    /// Above zero for an overflow, and below for an underflow.
    pub residual: i64,
}

impl Answer {
    #[track_caller]
    pub(super) fn good(self) -> Vec<u8> {
        assert_eq!(self.status, 0x00, "sense {:02X?}", self.sense);
        self.data
    }

    /// The sense key and the ASC of a CHECK CONDITION.
    #[track_caller]
    pub(super) fn check(&self) -> [u8; 2] {
        assert_eq!(self.status, 0x02);
        [self.sense[2] & 0x0F, self.sense[12]]
    }

    /// The first two bytes of each PDU.
    pub(super) fn shape(&self) -> Vec<[u8; 2]> {
        self.pdus.iter().map(|pdu| [pdu.header[0], pdu.header[1]]).collect()
    }
}

pub(super) struct Initiator {
    pub wire: Wire,
    /// The next CmdSN, which is also used as the task tag, less its top bit.
    pub number: u32,
    next_status: u32,
}

impl Initiator {
    pub(super) fn new(server: &Server) -> Self {
        Self::log_in(server, "host", "")
    }

    /// Logs in with one request, which offers `keys`.
    #[track_caller]
    pub(super) fn log_in(server: &Server, name: &str, keys: &str) -> Self {
        let mut wire = Wire::to(server);
        let keys = format!("InitiatorName=iqn.2026-12.test:{name} {TARGET} {keys}");
        let response = wire.ask(&login_request(0x87, &keys));
        Self::after(wire, &response)
    }

    /// The session that the last login `response` has opened.
    #[track_caller]
    pub(super) fn after(mut wire: Wire, response: &Pdu) -> Self {
        assert_eq!((response.login_status(), response.header[1] & 0x83), (0, 0x83));
        wire.digests =
            ["HeaderDigest=CRC32C", "DataDigest=CRC32C"].map(|key| response.keys().contains(&key));
        Self { wire, number: FIRST_COMMAND, next_status: response.word(24).wrapping_add(1) }
    }

    /// A request with the next CmdSN and a fresh tag.
    pub(super) fn request(&mut self, opcode: u8, flags: u8) -> Pdu {
        let immediate = opcode & 0x40 != 0;
        let tag = self.number & 0x3FFF_FFFF | u32::from(immediate) << 30;
        let pdu = Pdu::new(opcode, flags).with(16, tag).with(24, self.number);
        self.number = self.number.wrapping_add((!immediate).into());
        pdu.with(28, self.next_status)
    }

    pub(super) fn command(&mut self, flags: u8, cdb: &str, length: usize) -> Pdu {
        self.request(0x01, flags).with(20, length as u32).put(32, &hex(cdb))
    }

    /// The next PDU, whose StatSN must follow on.
    pub(super) fn next(&mut self) -> Option<Pdu> {
        let pdu = self.wire.next()?;
        let has_status = match pdu.header[0] {
            0x20 => pdu.word(16) != NO_TAG,
            0x25 => pdu.header[1] & 1 == 1,
            opcode => opcode != 0x31,
        };
        if has_status {
            assert_eq!(pdu.word(24), self.next_status, "StatSN");
            self.next_status += 1;
        }
        Some(pdu)
    }

    #[track_caller]
    pub(super) fn ask(&mut self, request: &Pdu) -> Pdu {
        self.wire.send(request);
        self.next().expect("the connection is closed")
    }

    /// Sees `command` to its end, giving what is asked for of `data`.
    /// `None` if the connection ends first.
    pub(super) fn follow(&mut self, command: &Pdu, data: &[u8]) -> Option<Answer> {
        let mut answer = Answer::default();
        loop {
            let pdu = self.next()?;
            assert_eq!(pdu.word(16), command.word(16), "the task tag of {:02X?}", pdu.header);
            answer.pdus.push(pdu.clone());
            match pdu.header[0] {
                0x31 => {
                    let (start, length) = (pdu.word(40) as usize, pdu.word(44) as usize);
                    self.send_burst(command, pdu.word(20), start, &data[start..start + length]);
                    continue;
                }
                0x25 => {
                    assert_eq!(pdu.word(36) as usize, answer.pdus.len() - 1, "DataSN");
                    assert_eq!(pdu.word(40) as usize, answer.data.len(), "the offset");
                    answer.data.extend(&pdu.data);
                    if pdu.header[1] & 1 == 0 {
                        continue;
                    }
                }
                opcode => {
                    assert_eq!([opcode, pdu.header[2]], [0x21, 0x00]);
                    assert_eq!(pdu.word(36) as usize, answer.pdus.len() - 1, "ExpDataSN");
                    if let [high, low, sense @ ..] = &pdu.data[..] {
                        assert_eq!(usize::from(u16::from_be_bytes([*high, *low])), sense.len());
                        answer.sense = sense.to_vec();
                    }
                }
            }
            answer.status = pdu.header[3];
            answer.residual =
                [0, -1, 1][usize::from(pdu.header[1] >> 1 & 3)] * i64::from(pdu.word(44));
            return Some(answer);
        }
    }

    pub(super) fn send_burst(&mut self, command: &Pdu, transfer: u32, start: usize, data: &[u8]) {
        for (number, piece) in data.chunks(4096).enumerate() {
            let flags = if (number + 1) * 4096 >= data.len() { 0x80 } else { 0 };
            let pdu = Pdu::new(0x05, flags).with(16, command.word(16)).with(20, transfer);
            let offset = (start + number * 4096) as u32;
            self.wire.send(&pdu.with(36, number as u32).with(40, offset).carrying(piece));
        }
    }

    #[track_caller]
    pub(super) fn run(&mut self, command: &Pdu, data: &[u8]) -> Answer {
        self.wire.send(command);
        self.follow(command, data).expect("the connection is closed")
    }

    /// A command that expects `length` bytes.
    #[track_caller]
    pub(super) fn get(&mut self, cdb: &str, length: usize) -> Answer {
        let command = self.command(if length == 0 { 0x81 } else { READS }, cdb, length);
        self.run(&command, &[])
    }

    /// A command whose data waits to be asked for.
    #[track_caller]
    pub(super) fn give(&mut self, cdb: &str, data: &[u8]) -> Answer {
        let command = self.command(WRITES, cdb, data.len());
        self.run(&command, data)
    }

    #[track_caller]
    pub(super) fn read(&mut self, block: u32, count: usize) -> Answer {
        self.get(&ten("28 00", block, count), count * 512)
    }

    #[track_caller]
    pub(super) fn write(&mut self, block: u32, data: &[u8]) -> Answer {
        self.give(&ten("2A 00", block, data.len() / 512), data)
    }

    /// Sets `bits` in byte `at` of a mode page.
    #[track_caller]
    pub(super) fn set_mode(&mut self, page: u8, at: usize, bits: u8, save: bool) {
        let mut list = self.get(&format!("1A 08 {page:02X} 00 FF 00"), 255).good();
        list[..5].copy_from_slice(&[0, 0, 0, 0, page]);
        list[4 + at] |= bits;
        self.give(&format!("15 1{} 00 00 {:02X} 00", u8::from(save), list.len()), &list).good();
    }

    /// The response code to a task management function.
    #[track_caller]
    pub(super) fn manage(&mut self, function: u8, task: Option<&Pdu>) -> u8 {
        let (tag, number) = task.map_or((NO_TAG, 0), |task| (task.word(16), task.word(24)));
        let request = self.request(0x42, 0x80 | function).with(20, tag).with(32, number);
        let response = self.ask(&request);
        assert_eq!((response.header[0], response.word(16)), (0x22, request.word(16)));
        response.header[2]
    }

    #[track_caller]
    pub(super) fn log_out(mut self) {
        let request = self.request(0x46, 0x80);
        assert_eq!(self.ask(&request).header[..3], [0x26, 0x80, 0x00]);
        assert!(self.next().is_none());
    }
}

/// A fresh server with no files, and a session on it.
pub(super) fn session(keys: &str) -> (Server, Initiator) {
    let server = Server::start(&crate::support::Desk::new(), &[]);
    let initiator = Initiator::log_in(&server, "host", keys);
    (server, initiator)
}
