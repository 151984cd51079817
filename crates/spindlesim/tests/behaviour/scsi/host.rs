//! A host that speaks in hex, and the drives that the tests give it.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock};

use spindlesim::{Drive, Duration, Fault, Firmware, Request, Tag, TagKind};
use spindlesim_drive::ModelFile;

pub(super) use super::bytes::{hex, pattern, text};
pub(super) use super::reply::{Reply, ending};

/// One revolution at 6,398 rpm.
pub(super) const TURN_MS: f64 = 60_000.0 / 6398.0;
pub(super) const TEST_UNIT_READY: &str = "00 00 00 00 00 00";
pub(super) const REQUEST_SENSE: &str = "03 00 00 00 FF 00";
pub(super) const READ_1234: &str = "28 00 00 00 12 34 00 00 01 00";
pub(super) const WRITE_1234: &str = "2A 00 00 00 12 34 00 00 01 00";

/// A drive that formats quickly: 800 tracks of 32 sectors, less 2 reserved tracks and 4 spares,
/// which is 25,408 (6340h) blocks. Cylinder 5, head 0 is in the primary list.
pub(super) const SMALL: [&str; 2] = [
    "geometry.heads=2",
    "geometry.zones=[{ cylinders = [0, 399], sectors = 32, offset = 0, reserved = 64, \
     track_skew = 8, cylinder_skew = 16, spares = 4, slipped = [10] }]",
];

/// The request for `cdb`, from initiator 7.
#[track_caller]
pub(super) fn request(cdb: &str) -> Request {
    Request::new(&hex(cdb))
}

pub(super) fn from(initiator: u8, cdb: &str) -> Request {
    let mut request = request(cdb);
    request.initiator = initiator;
    request
}

pub(super) fn tagged(kind: TagKind, number: u8, cdb: &str) -> Request {
    let mut request = request(cdb);
    request.tag = Some(Tag { kind, number });
    request
}

pub(super) fn with_messages(messages: &str, cdb: &str) -> Request {
    let mut request = request(cdb);
    request.messages = hex(messages);
    request
}

#[derive(Clone)]
pub(super) struct Host {
    pub(super) drive: Drive,
}

impl Host {
    /// A ready drive. Each kind is spun up once, and then copied.
    pub(super) fn of(model: &str, firmware: Firmware, settings: &[&str]) -> Self {
        static READY: Mutex<BTreeMap<String, Arc<OnceLock<Drive>>>> = Mutex::new(BTreeMap::new());
        let key = format!("{model} {firmware:?} {settings:?}");
        let slot = READY.lock().unwrap().entry(key).or_default().clone();
        let drive = slot.get_or_init(|| {
            let mut file = ModelFile::load(model, Path::new("")).unwrap();
            file.firmware = firmware;
            settings.iter().for_each(|setting| file.set(setting).unwrap());
            Drive::ready(&file.build().unwrap()).unwrap()
        });
        Self { drive: drive.clone() }
    }

    pub(super) fn early() -> Self {
        Self::of("hp-c2490a", Firmware::Early, &[])
    }

    pub(super) fn late() -> Self {
        Self::late_with(&[])
    }

    pub(super) fn late_with(settings: &[&str]) -> Self {
        Self::of("hp-c2490a", Firmware::Late, settings)
    }

    /// Write caching, AWRE, ARRE and the drive's own negotiation are on.
    pub(super) fn to_spec() -> Self {
        Self::of("hp-host-spec", Firmware::Late, &[])
    }

    pub(super) fn both() -> [Self; 2] {
        [Self::early(), Self::late()]
    }

    pub(super) fn both_small() -> [Self; 2] {
        [Firmware::Early, Firmware::Late].map(|firmware| Self::of("hp-c2490a", firmware, &SMALL))
    }

    pub(super) fn execute(&mut self, request: Request) -> Reply {
        self.drive.drain_journal();
        let completion = self.drive.execute(request);
        Reply { completion, journal: self.drive.drain_journal().collect() }
    }

    #[track_caller]
    pub(super) fn send(&mut self, cdb: &str) -> Reply {
        self.execute(request(cdb))
    }

    #[track_caller]
    pub(super) fn send_data(&mut self, cdb: &str, data: &[u8]) -> Reply {
        self.execute(request(cdb).with_data(data))
    }

    #[track_caller]
    pub(super) fn send_list(&mut self, cdb: &str, list: &str) -> Reply {
        self.send_data(cdb, &hex(list))
    }

    /// MODE SELECT(6) of `pages`, with no block descriptor.
    #[track_caller]
    pub(super) fn select(&mut self, pages: &str) -> Reply {
        let list = hex(&format!("00 00 00 00 {pages}"));
        self.send_data(&format!("15 10 00 00 {:02X} 00", list.len()), &list)
    }

    /// Sets bits of one byte of a mode page, and leaves the rest.
    #[track_caller]
    pub(super) fn set_bits(&mut self, page: u8, byte: usize, bits: u8) {
        let mut data = self.send(&format!("1A 08 {page:02X} 00 FF 00")).good().split_off(4);
        (data[0], data[byte]) = (page, data[byte] | bits);
        self.select(&text(&data)).good();
    }

    #[track_caller]
    pub(super) fn set_block_size(&mut self, bytes: u16) {
        let list = format!("00 00 00 08 00 00 00 00 00 00 {bytes:04X}");
        self.send_list("15 10 00 00 0C 00", &list).good();
    }

    /// Arms a fault from its keys, with `;` between them.
    #[track_caller]
    pub(super) fn fault(&mut self, keys: &str) -> usize {
        let fault = Fault::parse(&keys.replace(';', "\n"), self.drive.model()).unwrap();
        self.drive.add_fault(fault)
    }

    #[track_caller]
    pub(super) fn flaw(&mut self, block: u32, keys: &str) -> usize {
        self.fault(&format!("kind = 'flaw'; block = {block}; {keys}"))
    }

    /// Writes `data` from 512-byte block `first`, and leaves none of it in the cache.
    #[track_caller]
    pub(super) fn store(&mut self, first: u32, data: &[u8]) {
        let cdb = format!("2A 00 {first:08X} 00 {:04X} 00", data.len() / 512);
        self.send_data(&cdb, data).good();
        self.empty_cache();
    }

    /// The cache is in the buffer, so WRITE BUFFER empties it.
    #[track_caller]
    pub(super) fn empty_cache(&mut self) {
        self.send("3B 00 00 00 00 00 00 00 00 00").good();
    }

    pub(super) fn wait_ms(&mut self, millis: u64) {
        self.drive.wait(Duration::from_millis(millis));
    }

    /// Resets the bus, and takes the unit attention.
    #[track_caller]
    pub(super) fn reset(&mut self) {
        self.drive.reset_bus();
        self.send(TEST_UNIT_READY).ends("06/29");
    }

    /// Switches off, and on again until the drive is ready.
    #[track_caller]
    pub(super) fn power_cycle(&mut self) {
        self.drive.set_power(false);
        self.wait_ms(1000);
        self.drive.set_power(true);
        self.send(TEST_UNIT_READY).ends("06/29");
        self.await_ready();
    }

    #[track_caller]
    pub(super) fn await_ready(&mut self) {
        for _ in 0..120 {
            if ending(&self.send(TEST_UNIT_READY)) != "02/04" {
                break;
            }
            self.wait_ms(500);
        }
        self.send(TEST_UNIT_READY).good();
    }

    /// The cylinder that the arm is truly over.
    pub(super) fn cylinder(&mut self) -> i32 {
        self.drive.set_tracing(true);
        self.wait_ms(1);
        let position = self.drive.take_trace().last().unwrap().position_tracks;
        self.drive.set_tracing(false);
        position.round() as i32
    }
}
