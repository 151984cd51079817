//! Time runs one way: seeded sessions of random commands, faults, resets and power cuts.

use rand::Rng;
use spindlesim::{Cdb, Drive, Duration, Request, Tag, TagKind};
use spindlesim_drive::JournalEntry;
use spindlesim_media::{Data, Lba};
use spindlesim_timeline::{Purpose, Random, stream};

use super::host::*;

/// All writes fall in these stretches, which are a long seek apart.
const AREAS: [u32; 3] = [0x1200, 2_000_000, 4_000_000];
const AREA_BLOCKS: u32 = 256;
/// A sector of the innermost zone takes 138 us to pass.
const LONGEST_SECTOR: Duration = Duration::from_micros(140);

const FAULTS: [&str; 7] = [
    "kind = 'servo-dropout'; duration = '1 ms'",
    "kind = 'servo-dropout'; duration = '1 ms'; when.phase = 'coast'; times = 3",
    "kind = 'shock'; strength = '60 g'; when.phase = 'write'",
    "kind = 'dsp-stall'; duration = '40 ms'",
    "kind = 'flaw'; block = 2000100; length = '2000 bits'",
    "kind = 'bus-noise'; during = 'data-out'; transfers = 2",
    "kind = 'thermal-step'; change = '30 K'",
];

#[derive(Clone, Debug)]
enum Act {
    Send(Request),
    Fault(&'static str),
    Reset,
    PowerCycle,
}

fn pick<T: Copy>(random: &mut Random, items: &[T]) -> T {
    items[random.random_range(0..items.len())]
}

fn random_request(random: &mut Random) -> Request {
    let count = random.random_range(1..100);
    let block = pick(random, &AREAS) + random.random_range(0..AREA_BLOCKS - 100);
    let transfer = |opcode| Request::new(Cdb::ten(opcode, 0, block, count).bytes());
    let mut request = match random.random_range(0..16) {
        0..=6 => transfer(0x2A).with_data(pattern(random.random(), count.into())),
        7..=10 => transfer(0x28),
        11 => transfer(0x2F),
        12 => request(pick(random, &["01 00 00 00 00 00", "35 00 00 00 00 00 00 00 00 00"])),
        13 => request(pick(random, &["12 00 00 00 24 00", "1D 04 00 00 00 00"])),
        14 => request(TEST_UNIT_READY),
        _ => with_messages(pick(random, &["06", "0C", "0D", "0E"]), ""),
    };
    request.initiator = random.random_range(6..8);
    request.tag = Some(Tag { kind: TagKind::Simple, number: random.random() });
    request
}

/// What the host does, each with the pause before it.
fn session(seed: u64) -> Vec<(Duration, Act)> {
    let random = &mut stream(seed, Purpose::Workload);
    let act = |_| {
        let longest_ns = pick(random, &[20_000, 3_000_000, 30_000_000, 30_000_000]);
        let longest_ns = if random.random_ratio(1, 40) { 3_000_000_000 } else { longest_ns };
        let pause = Duration::from_nanos(random.random_range(0..longest_ns));
        match random.random_range(0..100) {
            0 => (pause, Act::PowerCycle),
            1..=5 => (pause, Act::Reset),
            6..=12 => (pause, Act::Fault(pick(random, &FAULTS))),
            _ => (pause, Act::Send(random_request(random))),
        }
    };
    (0..40).map(act).collect()
}

/// Plays a session, letting all of its time pass through `wait`.
fn play(host: &mut Host, seed: u64, mut wait: impl FnMut(&mut Drive, Duration)) {
    host.drive.drain_journal();
    for (pause, act) in session(seed) {
        wait(&mut host.drive, pause);
        match act {
            Act::Send(request) => _ = host.drive.submit(request),
            Act::Fault(keys) => _ = host.fault(keys),
            Act::Reset => host.drive.reset_bus(),
            Act::PowerCycle => {
                for (on, seconds) in [(false, 1), (true, 20)] {
                    host.drive.set_power(on);
                    wait(&mut host.drive, Duration::from_secs(seconds));
                }
            }
        }
    }
}

fn whole(drive: &mut Drive, time: Duration) {
    drive.wait(time);
}

fn platters(drive: &Drive) -> Vec<Option<Data>> {
    let blocks = AREAS.into_iter().flat_map(|first| first..first + AREA_BLOCKS);
    blocks.map(|block| drive.true_contents(Lba(block))).collect()
}

/// All that can be seen of a drive: its completions, its journal and its platters.
fn evidence(mut drive: Drive) -> (Vec<String>, Vec<JournalEntry>, Vec<Option<Data>>) {
    let end = drive.now() + Duration::from_millis(300);
    let completions = std::iter::from_fn(|| drive.wait_for_any(end));
    let completions = completions.map(|completion| format!("{completion:?}")).collect();
    (completions, drive.drain_journal().collect(), platters(&drive))
}

fn host_for(seed: u64) -> Host {
    [Host::early, Host::late, Host::to_spec][seed as usize % 3]()
}

#[test]
fn slicing_the_waits_and_cloning_between_them_changes_no_byte() {
    for seed in 0..60 {
        let (mut plain, mut sliced) = (host_for(seed), host_for(seed));
        let random = &mut stream(seed, Purpose::Campaign);
        play(&mut plain, seed, whole);
        play(&mut sliced, seed, |drive, time| {
            let end = drive.now() + time;
            for _ in 0..random.random_range(0..6) {
                drive.wait(Duration::from_nanos(
                    random.random_range(0..=(end - drive.now()).nanos()),
                ));
                if random.random_ratio(1, 4) {
                    *drive = drive.clone();
                }
            }
            drive.wait(end - drive.now());
        });
        let (plain, sliced) = (evidence(plain.drive), evidence(sliced.drive));
        assert!(plain.0.len() > 20 && plain == sliced, "seed {seed}");
    }
}

#[test]
fn the_journals_times_never_go_back_or_pass_the_hosts() {
    for seed in 100..200 {
        let (mut host, mut entries) = (host_for(seed), 0);
        let mut latest = host.drive.now();
        play(&mut host, seed, |drive, time| {
            drive.wait(time);
            let now = drive.now();
            for entry in drive.drain_journal() {
                assert!((latest..=now).contains(&entry.at), "seed {seed}: {entry:?}");
                (latest, entries) = (entry.at, entries + 1);
            }
            latest = now;
        });
        assert!(entries > 200, "seed {seed}");
    }
}

/// At many moments of many sessions, `stop` is done to a copy of the drive, and then nothing more
/// may be written. It must often have kept a write from the platters.
fn nothing_is_written_after(host: impl Fn(u64) -> Host, stop: impl Fn(&mut Drive)) {
    let mut prevented = 0;
    for seed in 200..220 {
        play(&mut host(seed), seed, |drive, time| {
            drive.wait(time);
            let [mut stopped, mut left_alone] = [drive.clone(), drive.clone()];
            stop(&mut stopped);
            let before = platters(&stopped);
            stopped.wait(Duration::from_millis(60));
            left_alone.wait(Duration::from_millis(60));
            assert!(platters(&stopped) == before, "seed {seed}, at {:?}", drive.now());
            prevented += u32::from(platters(&left_alone) != before);
        });
    }
    assert!(prevented > 100, "{prevented}");
}

#[test]
fn no_sector_changes_after_a_power_cut() {
    nothing_is_written_after(host_for, |drive| drive.set_power(false));
}

/// A reset leaves acknowledged writes to be done, so these drives cache none.
#[test]
fn no_sector_changes_after_the_boundary_that_follows_a_reset() {
    nothing_is_written_after(
        |seed| host_for(seed % 2),
        |drive| {
            drive.reset_bus();
            drive.wait(LONGEST_SECTOR);
        },
    );
}

#[test]
fn nor_after_the_boundary_that_follows_an_abort() {
    nothing_is_written_after(
        |seed| host_for(seed % 2),
        |drive| {
            let clear_queue = drive.submit(with_messages("0E", ""));
            drive.wait_for(clear_queue);
            drive.wait(LONGEST_SECTOR);
        },
    );
}

#[test]
fn no_wait_outlasts_its_deadline() {
    for seed in 300..330 {
        play(&mut host_for(seed), seed, |drive, time| {
            let deadline = drive.now() + time;
            while let Some(completion) = drive.wait_for_any(deadline) {
                assert!(completion.finished <= drive.now() && drive.now() <= deadline);
            }
            assert_eq!(drive.now(), deadline, "seed {seed}");
        });
    }
}

#[test]
fn a_drive_in_the_middle_of_a_command_can_be_shared_between_threads() {
    let mut host = Host::late();
    let id = host.drive.submit(request("28 00 00 3D 09 00 00 00 01 00"));
    host.wait_ms(5);
    let finish = || host.drive.clone().wait_for(id).finished;
    let ends = std::thread::scope(|scope| [(); 2].map(|()| scope.spawn(finish).join().unwrap()));
    assert_eq!(ends, [host.drive.wait_for(id).finished; 2]);
}
