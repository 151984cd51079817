//! Traces, descriptions of drives and sense data, as other tools write them.
use std::io::Write;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use spindlesim::{Operation, Start, Trace, TraceOptions};

use crate::support::Desk;

/// Each request as `R 5+8 at 0 took 9`, in milliseconds, and then the warnings.
fn read(
    bytes: impl AsRef<[u8]>,
    change: fn(&mut TraceOptions),
) -> Result<(Vec<String>, String), String> {
    let (desk, mut options) = (Desk::new(), TraceOptions::default());
    desk.write("t", bytes);
    change(&mut options);
    let mut trace =
        Trace::open_with(&desk.path("t"), &options).map_err(|error| error.to_string())?;
    let mut requests = Vec::new();
    for record in &mut trace {
        let it = record.map_err(|error| error.to_string())?;
        let letter = match it.operation {
            Operation::Read => "R",
            Operation::Write => "W",
            _ => "F",
        };
        let at = if let Start::At(time) = it.start {
            format!(" at {:.0}", time.millis())
        } else {
            String::new()
        };
        let took =
            it.measured.map(|time| format!(" took {:.0}", time.millis())).unwrap_or_default();
        requests.push(format!(
            "{letter}{} {}+{}{at}{took}",
            if it.fua { "!" } else { "" },
            it.block,
            it.count
        ));
    }
    Ok((requests, trace.warnings().join("\n")))
}

#[track_caller]
fn check(text: impl AsRef<[u8]>, change: fn(&mut TraceOptions), requests: &str, warning: &str) {
    let (found, warnings) = read(text, change).unwrap();
    assert_eq!(found.join(", "), requests);
    assert!(warnings.contains(warning) && warnings.is_empty() == warning.is_empty(), "{warnings}");
}

fn blkparse(events: &str) -> String {
    let line = |event: &str| {
        event.split_once(' ').map(|(time, rest)| format!("8,32 1 5 {time} 41 {rest}\n"))
    };
    events.split("; ").filter_map(line).collect()
}

#[test]
fn block_events_become_requests() {
    for (events, requests, warning) in [
        (
            "0 D W 7 + 2 [a]; 0.001 R W 7 + 2 [0]; 0.004 D W 7 + 2 [a]; 0.009 C W 7 + 2 [0]",
            "W 7+2 at 0 took 5",
            "",
        ),
        (
            "0 D R 7 + 2 [a]; 2 D R 7 + 2 [a]; 2.004 C R 7 + 2 [0]",
            "R 7+2 at 0, R 7+2 at 2000 took 4",
            "never completes",
        ),
        ("0 D R 8 + 16 [a]; 0.002 C R 8 + 4 [0]; 0.006 C R 12 + 12 [0]", "R 8+16 at 0 took 6", ""),
        (
            "0 Q WFS 3 + 1 [a]; 1 Q FWFS 9 + 1 [a]; 2 Q FWS [a]",
            "W! 3+1 at 0, F 0+0 at 1000, W! 9+1 at 1000, F 0+0 at 2000",
            "",
        ),
        (
            "0 D R 7 + 2 [a]; 1 D R 9 + 1",
            "R 7+2 at 0",
            "line 2: passed over a line that is cut short",
        ),
        (
            "0 D R 7 + 2 [a]; 99999999 C W 1 + 1 [0]; 0.003 C R 7 + 2 [0]",
            "R 7+2 at 0 took 3",
            "no known request",
        ),
        ("0 D R 7 + 2 [a]; 1 D DS 0 + 64 [a]", "R 7+2 at 0", "a discard"),
    ] {
        check(blkparse(events), |_| (), requests, warning);
    }
    assert!(read(blkparse("0 C R 7 + 2 [0]"), |_| ()).unwrap_err().contains("only C events"));
    let perf = "my job 9 [001] 5.5: block:block_rq_issue: 8,0 WS 1024 () 70 + 2 be,0,4 [my job]\n\
                swapper 0 [001] 5.507: block:block_rq_complete: 8,0 WS () 70 + 2 be,0,4 [0]\n";
    check(perf, |_| (), "W 70+2 at 0 took 7", "");
}

#[test]
fn a_binary_blktrace_is_read_in_either_byte_order_and_through_gzip() {
    for is_big in [false, true] {
        let record = |time: u64, action: u64| -> Vec<u8> {
            let fields = [
                (0x6561_7407, 4),
                (1, 4),
                (time, 8),
                (640, 8),
                (2048, 4),
                (action, 4),
                (9, 4),
                (8 << 20, 4),
                (0, 4),
                (0, 2),
                (0, 2),
            ];
            let bytes = |(value, size): (u64, usize)| {
                if is_big {
                    value.to_be_bytes()[8 - size..].to_vec()
                } else {
                    value.to_le_bytes()[..size].to_vec()
                }
            };
            fields.into_iter().flat_map(bytes).collect()
        };
        // Issue and completion of a write, the first with FUA.
        let file = [record(1_000_000, 0x8042_0007), record(13_000_000, 0x0082_0008)].concat();
        let mut packer = flate2::write::GzEncoder::new(Vec::new(), Default::default());
        packer.write_all(&file).unwrap();
        for bytes in [file, packer.finish().unwrap()] {
            check(bytes, |_| (), "W! 640+4 at 0 took 12", "");
        }
    }
}

#[test]
fn tables_are_read_by_their_layouts_and_headings() {
    for (text, requests, warning) in [
        (
            "128000000000000000,web,2,Write,5120,1024,40000\n128000000000300000,web,2,Read,0,512,70000",
            "W 10+2 at 0 took 4, R 0+1 at 30 took 7",
            "",
        ),
        ("3,20,1536,W,1.5\n3,9,512,r,1.75", "W 20+3 at 0, R 9+1 at 250", ""),
        (
            "12,W,4096,512,1577808000000000\n12,R,0,512,1577808000020000",
            "W 8+1 at 0, R 0+1 at 20",
            "",
        ),
        (
            "TIME(s) COMM PID DISK T SECTOR BYTES LAT(ms)\n0.004 Web Content 7 sda W 30 512 4.0\n0.03 a 7 sda R 5 512 9.0",
            "W 30+1 at 0 took 4, R 5+1 at 21 took 9",
            "`pid` is not used",
        ),
        (
            "Arrival Time [s];I/O direction;Start LBA;Size (KiB);ResponseTime (µs)\n1;read;6;4;3000\n3;write;7;1;5000",
            "R 6+8 at 0 took 3, W 7+2 at 2000 took 5",
            "",
        ),
        (
            "op,block,count,wait time,colour\nR,1,1,5,red",
            "R 1+1",
            "`wait_time` is not used, for it has no unit",
        ),
        ("0 0 5 1 0x3\n9 0 6 1 0X0", "R 5+1 at 0, W 6+1 at 9", "flags 2 are not used"),
        ("0 0 5 1 1\n30000000 0 6 1 0", "R 5+1 at 0, W 6+1 at 30000000", "--time-unit"),
        (
            "fio version 2 iolog\nf wait 7000 0\nf read 0 512\nf wait 50 0\nf wait 7000 0\nf sync 0 0\nf sync_file_range 0 9",
            "R 0+1 at 7, F 0+0 at 14",
            "sync_file_range",
        ),
        (
            "fio version 3 iolog\n0 f read 0 512\n9000 f read 0 512\n5 f read 0 512",
            "R 0+1 at 0, R 0+1 at 9, R 0+1 at 9",
            "line 4: time goes back",
        ),
    ] {
        check(text, |_| (), requests, warning);
    }
}

#[test]
fn options_say_what_a_trace_cannot() {
    check(
        "0 0 5 1 1\n30000000 0 6 1 0",
        |it| it.time_unit = Some("ns".into()),
        "R 5+1 at 0, W 6+1 at 30",
        "",
    );
    check(
        "5000|x|W|1024|512",
        |it| it.columns = Some("time_us,_,op,offset_bytes,bytes".into()),
        "W 2+1 at 0",
        "",
    );
    let two = "disk,op,block,count\nsda,R,1,1\nsdb,W,2,1";
    check(two, |it| it.device = Some("sdb".into()), "W 2+1", "device sda");
    check(two, |it| it.device = Some("all".into()), "R 1+1, W 2+1", "");
    assert!(read(two, |_| ()).unwrap_err().contains("--device all"));
    assert!(read("op,offset,count\nR,1,1", |_| ()).unwrap_err().contains("does not say its unit"));
}

#[test]
fn replay_says_what_it_understood_and_sends_fua() {
    let desk = Desk::new();
    desk.write("t", blkparse("0 Q WS 900000 + 8 [a]; 1 Q WFS 3000000 + 8 [a]"));
    let said =
        desk.run(&["replay", "t", "--set=cache.write_cache=true", "--csv=rows.csv"]).exits(0).out;
    assert!(said.starts_with("t: blkparse format, times in s, device 8,32; 2 requests"), "{said}");
    let times: Vec<f64> =
        desk.column("rows.csv", "simulated_ms").iter().map(|it| it.parse().unwrap()).collect();
    assert!(times[0] < 5.0 && times[1] > 9.0, "{times:?}");
}

proptest! {
    #![proptest_config(Config { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn every_format_gives_the_same_requests(rows in prop::collection::vec((any::<bool>(), 0..1u64 << 30, 1..900u64, 0..900u64), 1..9)) {
        let (mut texts, mut ms) = ([const { String::new() }; 5], 0);
        for (is_read, block, count, gap) in rows {
            ms += gap;
            let (op, s, [offset, bytes]) = (if is_read { "R" } else { "W" }, ms as f64 / 1e3, [512 * block, 512 * count]);
            texts[0] += &format!("{ms} 0 {block} {count} {}\n", u8::from(is_read));
            texts[1] += &format!("0,{block},{bytes},{op},{s}\n");
            texts[2] += &format!("0,{op},{offset},{bytes},{}\n", 1000 * ms);
            texts[3] += &format!("{},h,0,{op},{offset},{bytes},0\n", 10_000 * ms);
            texts[4] += &format!("a-1 [0] {s}: block_rq_issue: 8,0 {op} {bytes} () {block} + {count} [a]\n");
        }
        let [first, others @ ..] = texts.map(|text| read(text, |_| ()).unwrap());
        prop_assert!(others.iter().all(|other| *other == first), "{first:?} {others:?}");
    }

    #[test]
    fn a_spoilt_trace_is_read_or_refused(seed in 0..6usize, edits in prop::collection::vec((any::<usize>(), prop::sample::select(&b" ,+]\n09-.FRWC\x00\xB5"[..]), 0..3u8), 1..6)) {
        let mut bytes = [
            blkparse("0 D FWFS 7 + 2 [a]; 0.1 R W 7 + 2 [0]; 0.2 C W 7 + 18446744073709551615 [0]"),
            "a-1 [0] 1.5: block_rq_issue: 8,0 R 512 () 1 + 1 [a]\nb 2: block_rq_complete: 8,0 R () 1 + 1 [0]".to_owned(),
            "TIME(s) COMM DISK T SECTOR BYTES LAT(ms)\n1 a b R 1 512 2".to_owned(),
            "1,h,0,Read,0,512,9\n2,h,0,Write,0,512,9".to_owned(),
            "fio version 3 iolog\n1 f read 0 512\n2 f wait 9\n3 f sync".to_owned(),
            format!("\x07tae{}", "\x07".repeat(99)),
        ][seed].clone().into_bytes();
        for (place, byte, how) in edits {
            let at = place % bytes.len();
            match how { 0 => bytes[at] = byte, 1 => bytes.insert(at, byte), _ => bytes.truncate(at + 1) }
        }
        match read(bytes, |_| ()) {
            Ok((requests, _)) => prop_assert!(requests.len() <= 8),
            Err(message) => prop_assert!(message.contains("help:"), "{message}"),
        }
    }
}

#[test]
fn sense_data_is_told_for_what_it_is() {
    let ours = "70 00 04 00 00 00 00 14 00 00 00 00 15 00 00 00";
    for (text, words, absent) in [
        (
            "f0 00 03 00 00 00 09 10 00 00 00 00 11 00 00 00 00 00 44 05 00 00 07 07".to_owned(),
            "block 9",
            "firmware",
        ),
        (
            "70 00 01 00 00 00 00 0a 00 00 00 00 17 01 03 80 00 02".to_owned(),
            "2 retries",
            "firmware",
        ),
        (ours.to_owned(), "16 of 28 bytes came; any failure code is in the rest", "code  "),
        (
            format!("00000000  {ours}  |p...|\n00000010  00 00 00 00 00 00 00 00 c9 14 00 00"),
            "C9",
            "cut off",
        ),
        (format!(" 00   {ours}\n 10   00 00 00 00 00 00 00 00 c9 14 00 00"), "C9", "cut off"),
        (
            format!(
                "[ 7.1] sd 2:0:0:0: [sdb] Sense: {ours}\n[ 7.2] 00 00 00 00 00 00 00 00 c9 14 00 00 ff"
            ),
            "1 bytes beyond",
            "cut off",
        ),
        (
            "72 04 44 00 00 00 00 0c 00 0a 80 00 00 00 00 00 00 00 00 21".to_owned(),
            "block 33",
            "firmware",
        ),
    ] {
        let said = Desk::new().run(&["explain", &text]).exits(0).out;
        assert!(said.contains(words) && !said.contains(absent), "{text}\n{said}");
    }
}

#[test]
fn a_file_of_the_wrong_kind_is_named_and_no_slip_costs_one() {
    let (desk, scenario) = (Desk::new(), "[[step]]\nwait = '1 ms'\n");
    for (bytes, kind) in
        [(&b"\x1F\x8B\x08"[..], "gzip"), (b"PK\x03\x04", "spreadsheet"), (&[0; 9], "binary")]
    {
        assert!(!desk.write("x", bytes).run(&["run", "x"]).refuses(&[kind]).err.contains("UTF-8"));
    }
    assert!(
        desk.write("x", b"[[step]]\nwait = '900 \xB5s'")
            .run(&["run", "x"])
            .exits(0)
            .err
            .contains("Windows-1252")
    );

    desk.write("a.toml", scenario)
        .write("b.toml", scenario)
        .write("m.toml", "name = 'm'\nbase = 'hp-c2247'");
    desk.run(&["run", "--junit", "a.toml", "b.toml"]).refuses(&["a.toml is a scenario"]);
    desk.run(&["run", "a.toml", "--model=m.toml", "--junit=m.toml"]).refuses(&["is an input"]);
    desk.run(&["run", "a.toml", "--junit=j.xml"]).exits(0);
    desk.run(&["run", "a.toml", "--junit=j.xml"]).exits(0);
    let mut permissions = desk.path("j.xml").metadata().unwrap().permissions();
    permissions.set_readonly(true);
    std::fs::set_permissions(desk.path("j.xml"), permissions).unwrap();
    desk.run(&["run", "a.toml", "--junit=j.xml"]).refuses(&["read-only"]);
    assert_eq!(desk.read("a.toml"), scenario);

    desk.run(&["campaign", "a.toml", "--trials=9", "--out=o"]).exits(0);
    desk.run(&["campaign", "a.toml", "--trials=9", "--out=o", "--force", "--set=no.such=3"])
        .exits(2);
    assert!(desk.path("o/summary.json").exists());
}

#[test]
fn a_seek_file_may_have_a_third_column_and_three_points() {
    let desk = Desk::new();
    desk.write("s", "Seek distances measured: 3\n1, 2.2, 0.1\n120, 5.1, 0.1\n1500, 13.0, 0.2\n");
    let found = desk.run(&["fit", "--seek-curve=s", "--out=m.toml", "--json"]).exits(0).json();
    assert!(found["seek_rms_error_ms"].as_f64().unwrap() < 0.3, "{found}");
}
