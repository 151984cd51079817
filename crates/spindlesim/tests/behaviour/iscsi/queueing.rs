//! Tasks in the drive's own queue, and aborts that reach them there.

use super::initiator::*;
use super::server::Server;
use super::wire::Pdu;
use crate::support::Desk;

/// Sends a read of each block in one piece, with the task attribute in its flags, and gives their
/// places in the order of completion.
fn order_of(host: &mut Initiator, reads: &[(u8, u32)]) -> Vec<usize> {
    let command = |&(flags, block): &(u8, u32)| host.command(flags, &ten("28 00", block, 1), 512);
    let commands: Vec<Pdu> = reads.iter().map(command).collect();
    let bytes: Vec<u8> = commands.iter().flat_map(|command| host.wire.encode(command)).collect();
    host.wire.send_bytes(&bytes);
    let place = |_| {
        let reply = host.next().unwrap();
        assert_eq!(reply.header[..4], [0x25, 0x81, 0, 0]);
        commands.iter().position(|command| command.word(16) == reply.word(16)).unwrap()
    };
    (0..reads.len()).map(place).collect()
}

/// The DSP stalls as the first read begins, so that the rest are queued before it ends however
/// slow this machine is.
fn with_a_slow_first_read(desk: &Desk, options: &[&str]) -> (Server, Initiator) {
    desk.write("f.toml", "[[fault]]\nkind = 'dsp-stall'\nduration = '300 ms'\nwhen.step = 1");
    let options = [&["--pace", "real", "--scenario", "f.toml"], options].concat();
    let server = Server::start(desk, &options);
    let host = Initiator::new(&server);
    (server, host)
}

#[test]
fn the_drive_orders_tasks_by_their_attributes_and_a_recording_repeats_it() {
    let (simple, ordered, head) = (0xC1, 0xC2, 0xC3);
    for (flags, expected) in [
        ([simple, simple, simple], [0, 2, 3, 1]),
        ([simple, ordered, simple], [0, 1, 2, 3]),
        ([simple, simple, head], [0, 3, 2, 1]),
    ] {
        let desk = Desk::new();
        let (server, mut host) = with_a_slow_first_read(&desk, &["--record", "session.toml"]);
        let [far, near, middle] = flags;
        let reads = [(simple, 100_000), (far, 4_000_000), (near, 500_000), (middle, 2_000_000)];
        assert_eq!(order_of(&mut host, &reads), expected);
        server.stop();
        desk.run(&["run", "session.toml"]).exits(0);
    }
}

#[test]
fn an_abort_reaches_a_write_that_the_drive_has_begun() {
    let (_server, mut host) = with_a_slow_first_read(&Desk::new(), &[]);
    let write = host.command(WRITES, &ten("2A 00", 4_000_000, 1), 512).carrying(pattern(1, 1));
    host.wire.send(&write);
    assert_eq!(host.manage(1, Some(&write)), 0);
    assert_eq!(host.get(&ten("28 08", 4_000_000, 1), 512).good(), [0; 512]);
}

#[test]
fn a_reset_ends_a_format_and_the_drive_answers() {
    let server = Server::start(&Desk::new(), &["--pace", "real"]);
    let mut host = Initiator::new(&server);
    // It would take nine minutes.
    let format = host.command(0x81, "04 00 00 00 00 00", 0);
    host.wire.send(&format);
    assert_eq!(host.manage(5, None), 0);
    assert_eq!(host.get(TEST_UNIT_READY, 0).check(), [0x06, 0x29]);
    host.read(4_000_000, 1).good();
}
