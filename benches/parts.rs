//! Criterion benchmarks of the simulator's parts.

use std::hint::black_box;

use criterion::{Criterion, Throughput};
use spindlesim::{Cdb, Drive, Duration, Model, Request};
use spindlesim_media::{Data, Header, RawSector};

const SEEK_10: u8 = 0x2B;
const READ_10: u8 = 0x28;

fn main() -> spindlesim::Result<()> {
    let mut criterion = Criterion::default().configure_from_args();
    let ready = Drive::ready(&Model::load(Model::DEFAULT)?)?;
    sample(&mut criterion, ready.clone());
    command(&mut criterion, ready.clone(), "seek", SEEK_10, 0);
    command(&mut criterion, ready.clone(), "command", READ_10, 8);
    ecc_decode(&mut criterion);
    criterion.bench_function("fork", |bencher| {
        bencher.iter(|| {
            let mut fork = ready.clone();
            fork.reseed(black_box(2));
            fork
        });
    });
    criterion.final_summary();
    Ok(())
}

/// Reports the time of one servo sample while tracking.
fn sample(criterion: &mut Criterion, mut drive: Drive) {
    drive.set_leaping(false);
    let period: Duration = drive.model().sample_period();
    let mut group = criterion.benchmark_group("servo");
    group.throughput(Throughput::Elements(1)).bench_function("sample", |bencher| {
        bencher.iter_custom(|samples| {
            let began = std::time::Instant::now();
            drive.wait(period * samples);
            began.elapsed()
        });
    });
}

/// One command to a block far from the last.
fn command(criterion: &mut Criterion, mut drive: Drive, name: &str, opcode: u8, blocks: u16) {
    let mut block = 0;
    criterion.bench_function(name, |bencher| {
        bencher.iter(|| {
            block = (block + 1_588_635) % 4_160_000;
            drive.execute(Request::new(Cdb::ten(opcode, 0, block, blocks).bytes()))
        });
    });
}

fn ecc_decode(criterion: &mut Criterion) {
    let mut sector = RawSector::encode(Header([0; 6]), &Data::new(&[0xA5; 512]));
    (1_000..1_065).for_each(|bit| sector.flip(bit));
    criterion.bench_function("ecc-decode", |bencher| {
        bencher.iter(|| black_box(&sector).corrected(72));
    });
}
