//! What is in the image after the server has been stopped or killed.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::sync::mpsc;
use std::time::Duration;

use super::initiator::{Initiator, WRITES, pattern, ten};
use super::server::Server;
use crate::support::Desk;

const IMAGE: &[&str] = &["--image", "disk.img"];
const BLOCKS: usize = 8;

fn in_image(desk: &Desk, block: u32) -> Vec<u8> {
    let (mut file, mut data) = (File::open(desk.path("disk.img")).unwrap(), vec![0; BLOCKS * 512]);
    file.seek(SeekFrom::Start(u64::from(block) * 512)).unwrap();
    file.read_exact(&mut data).unwrap();
    data
}

/// Says whether the command ended before the server did.
fn completes(host: &mut Initiator, cdb: &str, data: &[u8]) -> bool {
    let command =
        host.command(if data.is_empty() { 0x81 } else { WRITES }, cdb, data.len()).carrying(data);
    host.wire.send(&command);
    host.follow(&command, &[]).map(|answer| answer.good()).is_some()
}

/// Writes until the server dies. Tells of each write as soon as it has been promised durable.
fn load(mut host: Initiator, round: u32, promise: mpsc::Sender<u32>) {
    let cached = !round.is_multiple_of(3);
    if cached {
        host.set_mode(0x08, 2, 0x04, false);
    }
    let mut unpromised = Vec::new();
    for number in 0..5000 {
        let block = (round * 5000 + number) * BLOCKS as u32;
        let (forced, flushed) =
            (round % 3 == 1 && number % 3 == 2, round % 3 == 2 && number % 3 == 2);
        let cdb = ten(if forced { "2A 08" } else { "2A 00" }, block, BLOCKS);
        unpromised.push(block);
        if !completes(&mut host, &cdb, &pattern(block, BLOCKS))
            || flushed && !completes(&mut host, &ten("35 00", 0, 0), &[])
        {
            return;
        }
        if flushed {
            unpromised.drain(..).for_each(|block| promise.send(block).unwrap());
        } else if forced || !cached {
            promise.send(block).unwrap();
        }
        // LOG SENSE with SP replaces the state file, so that kills land in that too.
        if number % 4 == 3 && !completes(&mut host, "4D 01 42 00 00 00 00 00 00 00", &[]) {
            return;
        }
    }
}

#[test]
fn fifty_kills_lose_no_write_that_was_promised() {
    let (desk, mut promised) = (Desk::new(), Vec::new());
    for round in 0..50 {
        let server = Server::start(&desk, IMAGE);
        let (host, (promise, promises)) = (Initiator::new(&server), mpsc::channel());
        let writer = std::thread::spawn(move || load(host, round, promise));
        promised.extend(promises.iter().take(1 + round as usize % 7));
        std::thread::sleep(Duration::from_micros(u64::from(round) * 37));
        drop(server);
        writer.join().unwrap();
        promised.extend(promises);
        for &block in &promised {
            assert!(
                in_image(&desk, block) == pattern(block, BLOCKS),
                "block {block}, after kill {round}"
            );
        }
    }
    assert!(promised.len() >= 197);
    let server = Server::start(&desk, IMAGE);
    let mut host = Initiator::new(&server);
    for block in promised {
        assert!(host.read(block, BLOCKS).good() == pattern(block, BLOCKS), "block {block}");
    }
}

#[test]
fn a_cached_write_outlives_a_stop_but_not_a_kill() {
    let desk = Desk::new();
    for (block, killed) in [(1000, true), (2000, false)] {
        let server = Server::start(&desk, IMAGE);
        let mut host = Initiator::new(&server);
        host.set_mode(0x08, 2, 0x04, false);
        host.write(block, &pattern(block, BLOCKS)).good();
        if !killed {
            server.stop();
        }
    }
    assert_eq!(in_image(&desk, 1000), [0; BLOCKS * 512]);
    assert_eq!(in_image(&desk, 2000), pattern(2000, BLOCKS));
}

#[test]
fn a_failing_image_stops_the_server_with_no_answer() {
    let desk = Desk::new();
    let server = Server::start(&desk, IMAGE);
    File::create(desk.path("disk.img")).unwrap();
    assert!(!completes(&mut Initiator::new(&server), &ten("28 00", 1000, 1), &[]));
    server.ended().refuses(&["disk.img"]);
}
