//! The files that we write. An output replaces only a file that it knows for an earlier one of its kind.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use crate::{Error, Result};

/// Every file that this process has read as input.
static INPUTS: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

/// The signatures lie within so many bytes, even after the longest row of headings.
const TELLING_BYTES: usize = 1 << 20;

/// A kind of file that a command writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the table of signatures names each")]
pub enum Output {
    Page,
    Svg,
    Png,
    Junit,
    Waveform,
    Samples,
    Requests,
    Trials,
    Store,
    Summary,
    Comparison,
    Script,
    Model,
    Notes,
    Survey,
    Markdown,
    Bencher,
    FailureModes,
    Budget,
}

/// Each kind, its name in messages, the bytes that it starts with, and some that follow in this order.
/// These hold for what every release has written, so a writer may add to its format but not drop them.
#[rustfmt::skip]
const SIGNATURES: &[(Output, &str, &[&[u8]])] = &[
    (Output::Page, "page", &[b"<!DOCTYPE html><html lang=\"en\"><head><meta charset=\"utf-8\">", b"img-src data:\"><link rel=\"icon\" href=\"data:,\"><title>"]),
    (Output::Svg, "SVG plot", &[b"<svg width=\"1000\" height=", b"stroke-linejoin=\"round\" viewBox=\"0 0 4000 "]),
    // The width of our pictures, and the fixed Huffman table of their encoder.
    (Output::Png, "PNG plot", &[b"\x89PNG\r\n\x1A\n\0\0\0\rIHDR\0\0\x07\xD0", b"IDAT\x78\x01\xED\xC0\x03\xA0\x24\x59\x96"]),
    (Output::Junit, "JUnit report", &[b"<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"spindlesim\""]),
    (Output::Waveform, "VCD trace", &[b"$timescale 1 ns $end\n$scope module drive $end\n$scope module servo $end\n$var real 64 ! position_tracks"]),
    (Output::Waveform, "VCD trace", &[b"$timescale 1 ns $end\n$scope module chain $end\n$scope module bus $end\n$var wire 1 ! BSY"]),
    (Output::Samples, "CSV trace", &[b"time_ms,step,phase,position_tracks,error_tracks,velocity_tracks_ms,"]),
    (Output::Requests, "table of requests", &[b"request,op,block,count,", b"measured_ms,simulated_ms,status,retries,codes"]),
    (Output::Trials, "table of trials", &[b"trial,", b"outcome,fired,codes,sense,retries,time_ms,added_ms"]),
    (Output::Store, "trial store", &[b"SPNDTRLS"]),
    (Output::Summary, "summary", &[b"{\n  \"format\": 1,\n  \"name\": ", b"\n  \"outcome_intervals\": {"]),
    (Output::Comparison, "comparison", &[b"{\n  \"format\": 1,\n  \"differs\": ", b"\n  \"paired\": "]),
    (Output::Script, "Slurm script", &[b"#!/bin/sh\nset -eu\ncd ", b" --shard \"$", b"/\"shard-$"]),
    (Output::Script, "Slurm script", &[b"#!/bin/sh\nset -eu\ncd ", b"\nexec ", b" merge ", b" --out "]),
    (Output::Script, "Slurm script", &[b"#!/bin/sh\nset -eu\ncd ", b"\narray=$(sbatch ", b" --job-name=spindlesim "]),
    (Output::Model, "fitted model", &[b"", b"format = 1\nname = ", b"\ndescription = \"Fitted, from "]),
    (Output::Model, "fitted model", &[b"", b"format = 1\nname = ", b"\ndescription = \"Fitted from DiskSim"]),
    (Output::Notes, "page of results", &[b"# ", b"\n\nMade by `spindlesim results`."]),
    (Output::Markdown, "Markdown summary", &[b"<!-- Made by spindlesim. -->\n"]),
    (Output::Bencher, "file of Bencher metrics", &[b"{\n  \"spindlesim: ", b"\"value\": "]),
    (Output::FailureModes, "table of failure modes", &[b"kind,injected,fired,masked,recovered,reported_failure,"]),
    (Output::Budget, "result of budgets", &[b"{\n  \"passed\": ", b"\n  \"limits\": [", b"\"statistic\": "]),
    (Output::Survey, "survey", &[b"firmware,codes,sense,kind,retries,trials\n"]),
];

fn has_signature(bytes: &[u8], signature: &[&[u8]]) -> bool {
    let after = |rest: &'_ [u8], mark: &&[u8]| {
        rest.windows(mark.len()).position(|window| window == *mark).map(|at| at + mark.len())
    };
    let start = bytes[..bytes.len().min(TELLING_BYTES)].strip_prefix(signature[0]);
    let follow = |rest| {
        signature[1..].iter().try_fold(rest, |rest: &[u8], mark| Some(&rest[after(rest, mark)?..]))
    };
    start.and_then(follow).is_some()
}

impl Output {
    /// The kind of a file that starts with `bytes`, if it is one of ours.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        SIGNATURES.iter().find(|(.., signature)| has_signature(bytes, signature)).map(|row| row.0)
    }

    fn name(self) -> &'static str {
        SIGNATURES.iter().find(|(kind, ..)| *kind == self).map_or("file", |row| row.1)
    }

    /// Refuses `path` for this output, unless nothing would be lost: there is no file there, or an
    /// empty one, or a writable one of this kind that is not an input.
    pub fn check(self, path: &Path) -> Result<()> {
        let Some(real) = path.canonicalize().ok().filter(|real| real.is_file()) else {
            return Ok(());
        };
        let mut old = Vec::new();
        let read =
            File::open(path).and_then(|it| it.take(TELLING_BYTES as u64).read_to_end(&mut old));
        read.map_err(|cause| Error::io("read", path, &cause))?;
        let what = match Self::of(&old) {
            _ if INPUTS.lock().unwrap_or_else(PoisonError::into_inner).contains(&real) => {
                "an input".to_owned()
            }
            kind if kind == Some(self) || old.is_empty() => return check_writable(path),
            _ if old.windows(8).any(|bytes| bytes == b"[[step]]") && self != Self::Store => {
                "a scenario, a campaign or a budget".to_owned()
            }
            _ => format!("not a spindlesim {}", self.name()),
        };
        Err(Error::new(format!("{} is {what}, and would be overwritten", path.display()))
            .help("choose another name for the output, or move that file away"))
    }
}

pub(crate) fn note_input(path: &Path) {
    INPUTS.lock().unwrap_or_else(PoisonError::into_inner).extend(path.canonicalize());
}

/// Refuses to replace or remove a file that is marked read-only.
pub fn check_writable(path: &Path) -> Result<()> {
    match path.metadata().is_ok_and(|found| found.is_file() && found.permissions().readonly()) {
        true => Err(Error::new(format!("{} is read-only", path.display()))
            .help("choose another name, or make it writable")),
        false => Ok(()),
    }
}
