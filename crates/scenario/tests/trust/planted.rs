//! Wrong data, planted on the platters or in a reply, is flagged around every kind of command.

use spindlesim_drive::{Drive, Model};
use spindlesim_input::parse_hex;
use spindlesim_media::{Data, Header, Lba, RawSector};
use spindlesim_scenario::{Detail, Done, Findings, Harm, Host, ModelCache, Oracle, Order};
use spindlesim_scsi::{Fill, Request, Stamp, Status};
use spindlesim_timeline::{Duration, Instant};

use crate::dice::Dice;

/// Every command's blocks lie among the first 64, which are on cylinder 1, head 0 or just after.
const BLOCKS: u32 = 64;
const FLUSH: &str = "35 00 00 00 00 00 00 00 00 00";

/// Each command that changes the medium, and some that do not. All end in GOOD.
const COMMANDS: [&str; 22] = [
    "0A 00 00 08 04 00",
    "2A 00 00 00 00 0A 00 00 08 00",
    "2A 08 00 00 00 0C 00 00 02 00",
    "2E 02 00 00 00 06 00 00 05 00",
    "41 00 00 00 00 04 00 00 10 00",
    "41 02 00 00 00 04 00 00 10 00",
    "41 04 00 00 00 04 00 00 10 00",
    "3F 00 00 00 00 09 00 02 1A 00",
    "FC 00 00 00 00 09 00 02 1A 00",
    "F1 14 00 00 00 05 00 00 09 00",
    "F1 16 00 00 00 05 00 00 09 00",
    "F1 1C 00 01 01 00 00 00 03 00",
    "ED 00 00 01 00 00 00 00 00 00",
    "07 00 00 00 00 00",
    "04 00 00 00 00 00",
    "FD 00 00 00 00 00 00 00 00 00",
    FLUSH,
    "28 00 00 00 00 00 00 00 20 00",
    "2F 00 00 00 00 00 00 00 20 00",
    "1D 04 00 00 00 00",
    "01 00 00 00 00 00",
    "3B 00 00 00 00 00 00 02 04 00",
];

/// A host that shows each command to an oracle of its own, so that a reply can be forged.
struct Bench {
    host: Host,
    oracle: Oracle,
}

impl Bench {
    fn new(caches: bool) -> Self {
        let zones =
            "geometry.zones=[{ cylinders = [0, 39], sectors = 32, reserved = 64, spares = 8 }]";
        let set = ["geometry.heads=2", zones, &format!("cache.write_cache={caches}")]
            .map(str::to_owned)
            .into();
        let model_cache =
            ModelCache::new(spindlesim_scenario::Overrides { set, ..Default::default() });
        Self::of(model_cache.default_model().unwrap().ready(1).unwrap())
    }

    fn of(drive: Drive) -> Self {
        Self { oracle: Oracle::new(&drive), host: Host::new(drive, Detail::Counts) }
    }

    fn fork(&self) -> Self {
        Self {
            oracle: self.oracle.clone(),
            host: Host::new(self.host.chain().clone(), Detail::Counts),
        }
    }

    fn send_forged(&mut self, cdb: &str, data: Vec<u8>, forge: impl FnOnce(&mut Done)) {
        let request = Request::new(&parse_hex(cdb).unwrap()).with_data(data);
        self.host.submit(Order::plain(request, 1));
        let mut done = self.host.next(Instant::NEVER).unwrap();
        forge(&mut done);
        self.oracle.observe(&done, &self.host.chain().targets()[0], self.host.now());
    }

    fn send(&mut self, cdb: &str, dice: &mut Dice) {
        let mut bytes = |count| (0..count).map(|_| dice.below(256) as u8).collect::<Vec<u8>>();
        let data = match &cdb[..2] {
            "07" => vec![0, 0, 0, 4, 0, 0, 0, 11],
            "3F" | "FC" => {
                let place = self.host.chain().targets()[0].layout().locate(Lba(9)).unwrap().start;
                RawSector::encode(Header::of(place, 2), &Data::new(&bytes(512))).0.to_vec()
            }
            _ => bytes(8 * 512),
        };
        self.send_forged(cdb, data, |done| {
            assert_eq!(done.completion.status, Status::Good, "{cdb}")
        });
    }

    fn findings(mut self) -> Findings {
        self.host.await_write_backs();
        self.oracle.audit(&self.host.chain().targets()[0])
    }
}

fn garbage() -> Data {
    Data::new(b"no host wrote this")
}

fn harms(findings: &Findings) -> Vec<(u32, usize, Harm)> {
    findings.losses.iter().map(|loss| (loss.sectors.start, loss.sectors.len(), loss.harm)).collect()
}

/// Runs `check` after every pair of commands, with the cache on and off.
fn after_every_pair(check: impl Fn(&Bench, &mut Dice, &str)) {
    let dice = &mut Dice::new(1);
    for fresh in [false, true].map(Bench::new) {
        for first in COMMANDS {
            let mut once = fresh.fork();
            once.send(first, dice);
            for second in COMMANDS {
                let mut twice = once.fork();
                twice.send(second, dice);
                check(&twice, dice, &format!("after {first} and {second}"));
            }
        }
    }
}

#[test]
fn what_is_planted_on_the_platters_is_found_and_nothing_else() {
    after_every_pair(|bench, dice, case| {
        let mut bench = bench.fork();
        bench.send("28 00 00 00 00 00 00 00 40 00", dice);
        bench.host.await_write_backs();
        let clean = bench.fork().findings();
        assert!(clean.losses.is_empty() && clean.unchecked_sectors == 0, "{case}: {clean:?}");
        for lba in [9, dice.below(20), BLOCKS + dice.below(2000)] {
            let mut planted = bench.fork();
            planted.host.bench().at(0).plant(Lba(lba), garbage());
            assert_eq!(harms(&planted.findings()), [(lba, 1, Harm::Changed)], "{case}");
        }
    });
}

#[test]
fn one_wrong_bit_in_a_reply_is_found() {
    after_every_pair(|bench, dice, case| {
        let (mut bench, bit) = (bench.fork(), dice.below(20 * 4096) as usize);
        bench.send_forged("28 00 00 00 00 00 00 00 14 00", Vec::new(), |done| {
            done.completion.data_in[bit / 8] ^= 1 << (bit % 8)
        });
        assert_eq!(harms(&bench.findings()), [(bit as u32 / 4096, 1, Harm::Misread(1))], "{case}");
    });
}

#[test]
fn no_later_command_hides_what_was_planted_beside_its_blocks() {
    let dice = &mut Dice::new(2);
    for fresh in [false, true].map(Bench::new) {
        for cdb in COMMANDS {
            let mut bench = fresh.fork();
            bench.host.bench().at(0).plant(Lba(50), garbage());
            bench.send(cdb, dice);
            let is_format = matches!(&cdb[..2], "04" | "FD");
            assert_eq!(bench.findings().lost_sectors, u32::from(!is_format), "{cdb}");
        }
    }
}

#[test]
fn old_data_is_wrong_once_a_write_has_been_acknowledged() {
    let dice = &mut Dice::new(3);
    for mut bench in [false, true].map(Bench::new) {
        bench.send(COMMANDS[1], dice);
        let mut stale = bench.fork();
        stale.send_forged("08 00 00 0A 01 00", Vec::new(), |done| done.completion.data_in.fill(0));
        assert_eq!(harms(&stale.findings()), [(10, 1, Harm::Misread(1))]);
        bench.host.await_write_backs();
        bench.host.bench().at(0).plant(Lba(10), Data::default());
        assert_eq!(harms(&bench.findings()), [(10, 1, Harm::Changed)]);
    }
}

#[test]
fn a_power_cut_excuses_old_data_only_if_no_flush_has_succeeded() {
    for (flushes, found, lost) in
        [(false, Data::default(), 0), (false, garbage(), 1), (true, Data::default(), 1)]
    {
        let (mut bench, dice) = (Bench::new(true), &mut Dice::new(4));
        bench.send(COMMANDS[1], dice);
        bench.host.next(bench.host.now() + Duration::from_secs(1));
        if flushes {
            bench.send(FLUSH, dice);
        }
        bench.oracle.note_power_cut(&bench.host.chain().targets()[0]);
        bench.host.bench().at(0).plant(Lba(10), found);
        assert_eq!(bench.findings().lost_sectors, lost);
    }
}

#[test]
fn a_short_reply_and_a_false_comparison_are_found() {
    let mut bench = Bench::of(Drive::ready(&Model::load("hp-c2490a").unwrap()).unwrap());
    bench
        .send_forged("08 00 00 05 02 00", Vec::new(), |done| done.completion.data_in.truncate(512));
    bench.send_forged("2F 02 00 00 00 09 00 00 01 00", vec![1], |done| {
        (done.completion.status, done.completion.sense_data) = (Status::Good, None);
    });
    assert_eq!(harms(&bench.findings()), [(6, 1, Harm::Misread(1)), (9, 1, Harm::Misread(1))]);
}

#[test]
fn what_the_host_cannot_know_is_counted() {
    let (mut bench, dice) = (Bench::new(false), &mut Dice::new(5));
    bench.send("3B 00 00 00 00 00 00 02 04 00", dice);
    let mut known = bench.fork();
    // Any other command may use the buffer, so MEDIA TEST's pattern is then unknown.
    bench.send("00 00 00 00 00 00", dice);
    [&mut known, &mut bench]
        .into_iter()
        .for_each(|bench| bench.send("F1 10 00 00 00 05 00 00 03 00", dice));
    let counts = |findings: Findings| (findings.lost_sectors, findings.unchecked_sectors);
    assert_eq!([known, bench].map(|bench| counts(bench.findings())), [(0, 0), (0, 3)]);
}

/// The audit passes over a run of one stamp at a glance, so the wrong sectors here are of that stamp too.
#[test]
fn a_stamp_that_is_misnumbered_or_that_runs_on_too_far_is_found() {
    let (stamp, newer) = (Stamp([7; 16]), Stamp([8; 16]));
    let mut bench = Bench::new(false);
    let mut write = |cdb: &str, stamp| {
        let mut request = Request::new(&parse_hex(cdb).unwrap());
        request.fill = Some(Fill::Stamped(stamp));
        bench.host.submit(Order::plain(request, 1));
        let done = bench.host.next(Instant::NEVER).unwrap();
        bench.oracle.observe(&done, &bench.host.chain().targets()[0], bench.host.now());
    };
    write("0A 00 00 04 14 00", stamp);
    write("0A 00 00 0E 04 00", newer);
    assert_eq!(harms(&bench.fork().findings()), []);
    for (lba, number) in [(4, 1), (9, 6), (13, 0), (14, 10), (23, 18), (24, 20)] {
        let mut planted = bench.fork();
        planted.host.bench().at(0).plant(Lba(lba), Data::stamped(stamp, number));
        assert_eq!(harms(&planted.findings()), [(lba, 1, Harm::Changed)]);
    }
}
