//! `--scenario` and `--record`.

use super::initiator::{Initiator, TEST_UNIT_READY, pattern, ten};
use super::server::Server;
use super::wire::hex;
use crate::support::Desk;

const LASTING: &str = "[[fault]]\nkind = \"flaw\"\nblock = 0x1234\nlength = \"2000 bits\"\n";

fn dropout(when: &str) -> String {
    format!("[[fault]]\nkind = \"servo-dropout\"\nduration = \"1 ms\"\nwhen = {{ {when} }}\n")
}

fn serve(desk: &Desk, faults: &str, more: &[&str]) -> (Server, Initiator) {
    let options = [&["--scenario", "faults.toml"], more].concat();
    let server = Server::start(desk.write("faults.toml", faults), &options);
    let host = Initiator::new(&server);
    (server, host)
}

#[test]
fn a_recovered_read_returns_data_and_then_sense() {
    // The ECC can mend the first flaw; the second is too long for it, but goes away.
    for (flaw, asc) in
        [("length = \"40 bits\"", 0x18), ("length = \"2000 bits\"\npasses = 1", 0x17)]
    {
        let faults = format!("[[fault]]\nkind = \"flaw\"\nblock = 0x1234\n{flaw}");
        let (_server, mut host) = serve(&Desk::new(), &faults, &[]);
        host.set_mode(0x01, 2, 0x04, false);
        host.write(0x1234, &pattern(1, 1)).good();
        let answer = host.get("28 08 00 00 12 34 00 00 01 00", 512);
        assert_eq!(answer.shape(), [[0x25, 0x80], [0x21, 0x80]]);
        assert_eq!((answer.check(), &answer.sense[3..7]), ([0x01, asc], &[0, 0, 0x12, 0x34][..]));
        assert_eq!(answer.data, pattern(1, 1));
    }
}

#[test]
fn a_lasting_flaw_gives_the_blocks_before_it_and_a_medium_error() {
    let (server, mut host) = serve(&Desk::new(), LASTING, &[]);
    let answer = host.get("28 00 00 00 12 30 00 00 08 00", 4096);
    assert_eq!((answer.check(), answer.data.len(), answer.residual), ([0x03, 0x11], 2048, -2048));
    assert_eq!(answer.sense[..7], hex("F0 00 03 00 00 12 34"));
    host.read(0x1235, 1).good();
    let printed = server.stop().out;
    assert!(
        printed.contains("fault: flaw (block 4660") && printed.contains(": retry 1: "),
        "{printed}"
    );
}

#[test]
fn a_failure_of_the_drive_is_printed_and_a_refused_probe_is_not() {
    let (server, mut host) = serve(&Desk::new(), LASTING, &[]);
    assert_eq!(host.get("28 00 7F 00 00 00 00 00 01 00", 512).check(), [0x05, 0x21]);
    host.get("28 00 00 00 12 30 00 00 08 00", 4096);
    let printed = server.stop().out;
    let failures = Vec::from_iter(printed.lines().filter_map(|it| it.split_once(": failed: ")));
    let [(when, words)] = failures[..] else { panic!("{printed}") };
    assert!(when.starts_with("command 2 at "), "{printed}");
    assert!(words.starts_with("read 8 blocks from 4656: 03/11 MEDIUM ERROR"), "{printed}");
    assert!(words.ends_with("at block 4660"), "{printed}");
}

#[test]
fn a_fault_between_commands_is_printed_as_background() {
    let faults = "[[fault]]\nkind = 'servo-dropout'\nduration = '20 us'\nwhen = { step = 1, after = '150 ms' }";
    let (server, mut host) = serve(&Desk::new(), faults, &["--pace", "real"]);
    host.read(1, 1).good();
    std::thread::sleep(std::time::Duration::from_millis(300));
    host.read(1, 1).good();
    let printed = server.stop().out;
    assert!(
        printed.contains("fault: servo-dropout (duration 20 us) (in the background)"),
        "{printed}"
    );
}

#[test]
fn faults_strike_by_command_block_and_time_and_each_code_is_printed() {
    for (when, command) in [
        ("step = 3, phase = \"coast\"", 3),
        ("phase = \"command\", nth = 4, after = \"6 ms\"", 4),
        ("blocks = [4000002, 4000002], after = \"6 ms\"", 3),
        ("after = \"6 ms\"", 1),
    ] {
        let (server, mut host) = serve(&Desk::new(), &dropout(when), &[]);
        for block in [4_000_000, 1, 4_000_002, 3, 4_000_004] {
            host.read(block, 1).good();
        }
        let printed = server.stop().out;
        assert!(printed.contains(": the PLL came out of lock"), "{when}: {printed}");
        assert!(printed.contains(": retry 1: recalibrate"), "{when}: {printed}");
        assert!(
            printed.lines().all(|line| line.starts_with(&format!("command {command} at "))),
            "{printed}"
        );
    }
}

#[test]
fn a_fault_that_never_fires_earns_a_warning() {
    let (server, mut host) = serve(&Desk::new(), LASTING, &[]);
    host.read(1_000_000, 1).good();
    assert!(server.stop().err.contains("never fired"));
}

/// Records a session with a little of everything, and returns its commands' sense and data.
fn record(desk: &Desk, options: &[&str]) -> Vec<[Vec<u8>; 2]> {
    // The session ends long before the first fault's step.
    let faults = [dropout("step = 500"), LASTING.to_owned(), dropout("step = 2, after = \"6 ms\"")];
    let (server, mut host) =
        serve(desk, &faults.concat(), &[&["--record", "session.toml"], options].concat());
    let mut other = Initiator::log_in(&server, "other", "");
    let mut answers = vec![
        host.write(7, &pattern(1, 20)),
        other.read(2_000_000, 3),
        other.read(7, 20),
        host.read(0x1233, 2),
        other.get("16 00 00 00 00 00", 0),
        host.read(7, 1),
        other.get("88 00 00 00 00 00 00 00 00 00 00 00 00 01 00 00", 512),
    ];
    for function in [5, 6] {
        host.manage(function, None);
        answers.extend([Default::default(), host.get(TEST_UNIT_READY, 0)]);
    }
    answers.push(host.give(&ten("2F 02", 7, 20), &pattern(1, 20)));
    server.stop();
    answers.into_iter().map(|answer| [answer.sense, answer.data]).collect()
}

#[test]
fn run_replays_a_recording_exactly() {
    for options in [
        &["--image", "disk.img", "--seed", "9"][..],
        &["--pace", "real", "--model", "hp-host-spec"],
        &["--firmware", "early", "--set", "spindle.speed=6000 rpm"],
    ] {
        let desk = Desk::new();
        let seen = record(&desk, options);
        // Each step expects its status and its time to the nanosecond.
        let report = desk.run(&["run", "session.toml", "--json"]).exits(0).json();
        let steps = report["scenarios"][0]["steps"].as_array().unwrap();
        let bytes = |step: &serde_json::Value| {
            ["sense", "data_in"].map(|key| hex(step[key].as_str().unwrap_or("")))
        };
        assert_eq!(steps.iter().map(bytes).collect::<Vec<_>>(), seen);
        // At real pace the dropout may meet the first step's write-back.
        let codes = [&steps[1]["codes"], &steps[1]["background"]["codes"]];
        assert!(codes.iter().any(|codes| codes[0].is_string()), "{}", steps[1]);
        desk.run(&["run", "session.toml", "--no-faults"]).exits(1);
    }
}

#[test]
fn a_recording_warns_if_the_image_is_not_new() {
    let desk = Desk::new();
    let warns = |name| {
        let server = Server::start(&desk, &["--image", "disk.img", "--record", name]);
        server.stop().err.contains("replayed on a new drive")
    };
    assert_eq!([warns("first.toml"), warns("second.toml")], [false, true]);
}

#[test]
fn a_recorded_session_can_be_drawn() {
    let desk = Desk::new();
    record(&desk, &["--plot", "session.html"]);
    let page = std::fs::read_to_string(desk.path("session.html")).unwrap();
    assert!(page.contains("uPlot") && page.contains("servo-dropout"));
}

#[test]
fn a_session_with_no_command_is_not_drawn_and_is_no_error() {
    let desk = Desk::new();
    let server = Server::start(&desk, &["--record", "session.toml", "--plot", "session.html"]);
    assert!(server.stop().err.contains("session.html is not drawn"));
    assert!(!desk.path("session.html").exists());
}

#[test]
fn a_recording_keeps_the_pins_and_finds_its_faults_files_from_another_folder() {
    let desk = Desk::new();
    std::fs::create_dir(desk.write("bad.txt", "100\n").path("out")).unwrap();
    let faults = "pins = true\nfault = [{ kind = 'flaw', list = 'bad.txt', length = '2000 bits' }]";
    let (server, mut host) = serve(&desk, faults, &["--record", "out/session.toml"]);
    assert_eq!(host.read(100, 1).check(), [0x03, 0x11]);
    server.stop();
    desk.run(&["run", "out/session.toml"]).exits(0);
}
