//! Compares the random reads that an initiator sees at real pace with simulated ones: their latency
//! one at a time, and what a queue gains.
//!
//! ```text
//! cargo run -p spindlesim-iscsi --example real_pace
//! ```
//!
//! The simulated figures come from playing the server's recording and a scenario's workload, where
//! no wall clock takes part.

use std::error::Error;
use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::path::Path;
use std::time::{Duration, Instant};

use spindlesim_input::Source;
use spindlesim_iscsi::{Admission, AnswerPace, Bridge, BridgeOptions, Server, TARGET_NAME};
use spindlesim_scenario::{Detail, ModelCache, Overlay, Scenario};
use spindlesim_scsi::{Cdb, big_endian, opcode};

const READS: u32 = 1000;
const BLOCKS: u16 = 8;
const DEPTH: u32 = 16;
const TARGET_PERCENT: f64 = 5.0;

fn send(stream: &mut TcpStream, mut header: [u8; 48], data: &[u8]) -> io::Result<()> {
    header[4..8].copy_from_slice(&(data.len() as u32).to_be_bytes());
    let mut request = [&header, data].concat();
    request.resize(request.len().next_multiple_of(4), 0);
    stream.write_all(&request)
}

/// The header of the next PDU.
fn receive(stream: &mut TcpStream) -> io::Result<[u8; 48]> {
    let mut header = [0; 48];
    stream.read_exact(&mut header)?;
    stream.read_exact(&mut vec![0; big_endian(&header[5..8]).next_multiple_of(4) as usize])?;
    Ok(header)
}

/// The time that each read takes in milliseconds, with `depth` outstanding, and the reads a second.
fn read_at_random(address: SocketAddr, capacity: u32, depth: u32) -> io::Result<(Vec<f64>, f64)> {
    let mut stream = TcpStream::connect(address)?;
    stream.set_nodelay(true)?;
    let mut header = [0; 48];
    header[..2].copy_from_slice(&[0x43, 0x87]);
    let keys =
        format!("InitiatorName=iqn.2026-12.dev.spindlesim:benchmark\0TargetName={TARGET_NAME}\0");
    send(&mut stream, header, keys.as_bytes())?;
    receive(&mut stream)?;

    let (mut sent, mut times, mut random) = (Vec::new(), Vec::new(), 1_u64);
    for ended in 0..READS {
        for number in sent.len() as u32..READS.min(ended + depth) {
            random = random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            let block = (random >> 32) as u32 % (capacity - u32::from(BLOCKS));
            header[..2].copy_from_slice(&[0x01, 0xC1]);
            // The task tag, the expected length and CmdSN.
            header[16..28].copy_from_slice(
                &[number, u32::from(BLOCKS) * 512, number].map(u32::to_be_bytes).concat(),
            );
            header[32..42].copy_from_slice(Cdb::ten(opcode::READ_10, 0, block, BLOCKS).bytes());
            sent.push(Instant::now());
            send(&mut stream, header, &[])?;
        }
        let answer = receive(&mut stream)?;
        if answer[..4] != [0x25, 0x81, 0, 0] {
            return Err(io::Error::other("a read failed"));
        }
        times.push(1e3 * sent[big_endian(&answer[16..20]) as usize].elapsed().as_secs_f64());
    }
    Ok((times, f64::from(READS) / sent[0].elapsed().as_secs_f64()))
}

/// The same from a new server, which keeps its image and its recording at `path`'s side.
fn serve_reads(
    overlay: &Overlay,
    path: &Path,
    depth: u32,
) -> Result<(Vec<f64>, f64), Box<dyn Error>> {
    let options = BridgeOptions {
        pace: AnswerPace::Real,
        images: vec![path.with_extension("img")],
        record: Some(path.to_owned()),
    };
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let address = listener.local_addr()?;
    let bridge = Bridge::new(overlay, &options, Box::new(|_| {}))?;
    let admission = Admission { credentials: None, timeout: Duration::from_secs(30) };
    let server = Server::new(listener, bridge, admission, Box::new(|_| {}));
    let (seen, served) = std::thread::scope(|scope| {
        let serving = scope.spawn(|| server.run());
        let seen = read_at_random(address, overlay.drives.first().model.sectors(), depth);
        server.stop();
        (seen, serving.join().expect("the server does not panic"))
    });
    served?;
    Ok(seen?)
}

/// The reads a second of a scenario's workload at `depth`.
fn workload_rate(model_cache: &ModelCache, depth: u32) -> Result<f64, Box<dyn Error>> {
    let text = format!("step = [{{ workload = {{ commands = {READS}, depth = {depth} }} }}]");
    let scenario = Scenario::parse(&Source::new("workload", text), Path::new(""), model_cache)?;
    Ok(f64::from(READS) / scenario.run(Detail::Counts)?.time().secs())
}

fn main() -> Result<(), Box<dyn Error>> {
    let (folder, model_cache) = (tempfile::tempdir()?, ModelCache::default());
    let (overlay, recording) =
        (Overlay::load(None, &model_cache)?, folder.path().join("single.toml"));
    let (seen, single) = serve_reads(&overlay, &recording, 1)?;
    let (_, queued) = serve_reads(&overlay, &folder.path().join("queued.toml"), DEPTH)?;
    let steps = Scenario::load(&recording, &model_cache)?.run(Detail::Counts)?.steps;
    let simulated: Vec<_> = steps.iter().map(|step| 1e3 * step.time().secs()).collect();
    let mut late: Vec<_> =
        seen.iter().zip(&simulated).map(|(seen, simulated)| seen - simulated).collect();
    late.sort_by(f64::total_cmp);
    let [seen, simulated] =
        [seen, simulated].map(|times| times.iter().sum::<f64>() / f64::from(READS));
    println!("{READS} random reads of {BLOCKS} blocks on {}", overlay.drives.first().model.name());
    println!("mean latency seen by the initiator: {seen:.3} ms");
    println!("mean latency simulated:             {simulated:.3} ms");
    println!(
        "difference: {:+.2} % (target: within {TARGET_PERCENT} %)",
        100.0 * (seen / simulated - 1.0)
    );
    // A long tail means that the machine is busy.
    let [median, tail] = [50, 99].map(|percent| late[late.len() * percent / 100]);
    println!(
        "a reply is late by {median:.3} ms at the median, and {tail:.3} ms at the 99th percentile"
    );
    let workload = [workload_rate(&model_cache, 1)?, workload_rate(&model_cache, DEPTH)?];
    for (who, [single, queued]) in [("the initiator", [single, queued]), ("a workload", workload)] {
        println!("{who}: {single:.1} reads a second at depth 1, and {queued:.1} at depth {DEPTH}");
    }
    Ok(())
}
