//! Seeded mutation of valid files: a parser may refuse, but never panic or hang.
//!
//! `SPINDLESIM_FUZZ_SECONDS=600 cargo test --test behaviour fuzz` runs each for ten minutes.

use std::io::Cursor;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::time::Instant;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spindlesim::{Model, Trace};
use spindlesim_budget::Budget;
use spindlesim_calibrate::{import_disksim, read_seek_curve};
use spindlesim_campaign::Campaign;
use spindlesim_drive::ModelFile;
use spindlesim_input::{Lines, Source, files_in};
use spindlesim_scenario::{ModelCache, Overrides, Scenario};

use crate::support::{Desk, in_repository};

const QUICK_CASES: u64 = 1500;
const NUMBERS: [&str; 14] = [
    "0",
    "1",
    "2",
    "-1",
    "255",
    "65536",
    "4294967295",
    "4294967296",
    "9223372036854775807",
    "18446744073709551615",
    "1e308",
    "1e-308",
    "nan",
    "0.5",
];
const PIECES: [&str; 16] =
    ["\"", "[", "]", "{", "}", ",", ";", "=", "\n", " ", "\t", "µ", "\u{FEFF}", "\0", "#", "."];

fn mutate(random: &mut ChaCha8Rng, samples: &[Vec<u8>]) -> Vec<u8> {
    let mut bytes = samples.choose(random).unwrap().clone();
    for _ in 0..random.random_range(1..=3) {
        let mut start = random.random_range(0..=bytes.len());
        let mut end = bytes.len().min(start + random.random_range(0..12));
        let other = samples.choose(random).unwrap();
        let patch: Vec<u8> = match random.random_range(0..8) {
            0 => vec![],
            1 => vec![random.random()],
            2 => PIECES.choose(random).unwrap().bytes().collect(),
            3 => other
                .split_inclusive(|byte| *byte == b'\n')
                .collect::<Vec<_>>()
                .choose(random)
                .unwrap()
                .to_vec(),
            _ => {
                start += bytes[start..].iter().take_while(|byte| !byte.is_ascii_digit()).count();
                end =
                    start + bytes[start..].iter().take_while(|byte| byte.is_ascii_digit()).count();
                NUMBERS.choose(random).unwrap().bytes().collect()
            }
        };
        bytes.splice(start..end, patch);
    }
    bytes
}

/// Gives `parse` mutations of `samples`, of which it must accept some and refuse some.
fn fuzz(samples: &[Vec<u8>], parse: impl Fn(&[u8]) -> spindlesim::Result<()>) {
    let seconds = std::env::var("SPINDLESIM_FUZZ_SECONDS").map_or(0, |text| text.parse().unwrap());
    let (began, mut verdicts) = (Instant::now(), [0, 0]);
    for seed in (0..).take_while(|seed| *seed < QUICK_CASES || began.elapsed().as_secs() < seconds)
    {
        let bytes = mutate(&mut ChaCha8Rng::seed_from_u64(seed), samples);
        let verdict = catch_unwind(AssertUnwindSafe(|| parse(&bytes).map_err(|e| e.to_string())));
        let verdict =
            verdict.unwrap_or_else(|_| panic!("seed {seed}:\n{}", String::from_utf8_lossy(&bytes)));
        verdicts[usize::from(verdict.is_ok())] += 1;
    }
    println!("{verdicts:?} refused and accepted");
    assert!(verdicts[0] > 0 && verdicts[1] > 0, "the mutations are too mild or too wild");
}

fn files(folder: &str) -> Vec<Vec<u8>> {
    let paths = files_in(&in_repository(folder)).unwrap();
    paths.iter().map(|path| std::fs::read(path).unwrap()).collect()
}

fn source(bytes: &[u8]) -> std::sync::Arc<Source> {
    Source::new("fuzz.toml", String::from_utf8_lossy(bytes))
}

fn lines(bytes: &[u8]) -> Lines {
    Lines::new("fuzz", Cursor::new(bytes.to_vec()))
}

#[test]
fn scenarios() {
    let (samples, model_cache) = (files("scenarios/codes"), ModelCache::default());
    fuzz(&samples, |bytes| Scenario::parse(&source(bytes), Path::new(""), &model_cache).map(drop));
}

#[test]
fn campaigns() {
    fuzz(&files("scenarios/campaigns"), |bytes| {
        Campaign::parse(&source(bytes), Path::new(""), Overrides::default(), None).map(drop)
    });
}

#[test]
fn budgets() {
    let samples = files("scenarios/budgets");
    fuzz(&samples, |bytes| {
        Budget::parse(&source(bytes), Path::new(""), &Default::default(), Default::default())
            .map(drop)
    });
}

#[test]
fn models() {
    fuzz(&files("models"), |bytes| {
        ModelFile::parse(&source(bytes), Path::new(""))?.build().map(drop)
    });
}

#[test]
fn traces() {
    let samples = [
        "R Hit 1000 8 1234.5 900\nW Miss 5 1 20000 0\n",
        "0.0 0 1000 8 1\n50.0 0 900000 16 0\n",
        "time_ms;op;offset_bytes;bytes;measured_us\n0,5;read;512000;4096;12\n\"50\";flush;0;0;\n",
        "fio version 2 iolog\n/d add\n/d read 512000 4096\n/d wait 100 0\n/d sync 0 0\n",
        "fio version 3 iolog\n0 /d open\n5 /d write 512000 4096\n",
        "8,0 0 1 0.1 77 Q R 1000 + 8 [a]\n8,0 0 2 0.2 77 D R 1000 + 8 [a]\n\
         8,0 0 3 0.3 0 C R 1000 + 8 [0]\n",
    ];
    fuzz(&samples.map(Vec::from), |bytes| {
        let mut trace = Trace::new(lines(bytes))?;
        trace.fit_to(1_000_000, bytes.len() % 2 == 0);
        trace.try_for_each(|record| record.map(drop))
    });
}

#[test]
fn seek_curves() {
    let samples =
        ["Seek distances measured: 2\n1, 1.5\n90, 4\n", "d;time (us)\n1;1500,5\n\"9\";4000\n"];
    fuzz(&samples.map(Vec::from), |bytes| read_seek_curve(lines(bytes)).map(drop));
}

#[test]
fn disksim_files() {
    let read = |name: &str| {
        let path = format!("crates/spindlesim/tests/fixtures/made-up/drive.{name}");
        std::fs::read_to_string(in_repository(&path)).unwrap()
    };
    let (desk, base) = (Desk::new(), ModelFile::load(Model::DEFAULT, Path::new("")).unwrap());
    desk.write("drive.seek", read("seek"));
    let whole = read("diskspecs").replace("source drive.model", &read("model"));
    fuzz(&[whole.into_bytes()], |bytes| {
        let mut file = base.clone();
        import_disksim(&desk.write("fuzz", bytes).path("fuzz"), &mut file)?;
        file.build().map(drop)
    });
}
