//! Times out a stalled read, resets the bus and carries on: `cargo run --example time_out`.

use spindlesim::{Cdb, Drive, Duration, Fault, Model, Request, SenseKey, Status};

const READ_10: u8 = 0x28;
const TIME_OUT: Duration = Duration::from_millis(100);

fn main() -> spindlesim::Result<()> {
    let model = Model::load("hp-c2490a")?;
    let mut drive = Drive::ready(&model)?;
    let stall = "kind = 'dsp-stall'\nwhen.phase = 'coast'\nduration = '400 ms'";
    drive.add_fault(Fault::parse(stall, &model)?);

    let (start, mut resets) = (drive.now(), 0);
    let data = loop {
        let id = drive.submit(Request::new(Cdb::ten(READ_10, 0, 4_000_000, 1).bytes()));
        let Some(done) = drive.wait_for_until(id, drive.now() + TIME_OUT) else {
            println!("{}: timed out, so the bus is reset", drive.now() - start);
            drive.reset_bus();
            assert_eq!(drive.wait_for(id).status, Status::BusFree);
            resets += 1;
            continue;
        };
        let Some(sense) = done.sense() else { break done.data_in };
        println!("{}: {sense}", drive.now() - start);
        assert_eq!(sense.key, SenseKey::UNIT_ATTENTION);
    };
    println!("{}: read {} bytes, after {resets} resets", drive.now() - start, data.len());
    assert!(resets > 0 && data == [0; 512]);
    Ok(())
}
