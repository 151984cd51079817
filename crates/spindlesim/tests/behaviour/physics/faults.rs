//! Faults act on the hardware that they name, or else they have not fired.

use spindlesim::Status;
use spindlesim_scenario::Outcome;

use crate::play::{all_codes, play};

fn stuck(wire: &str, level: u8, more: &str) -> String {
    format!("[[fault]]\nkind = 'stuck-at'\nwire = '{wire}'\nlevel = {level}\n{more}\n")
}

/// Two glitches that together pass parity.
fn two_lines(when: &str) -> String {
    [0, 1]
        .map(|line| {
            format!("[[fault]]\nkind = 'glitch'\nwire = 'scsi.data[{line}]'\nwhen = {when}\n")
        })
        .concat()
}

#[test]
fn a_stuck_write_gate_erases_all_that_passes() {
    let lost = |duration: &str| {
        let more = format!("when = {{ step = 2, after = '20 ms' }}\nduration = '{duration}'");
        let steps = "[[step]]\nseek.block = 100000\n[[step]]\nwait = '2 s'";
        play(&(stuck("write-gate", 1, &more) + steps)).findings.lost_sectors
    };
    // The track has 108 sectors, and 3 ms of a turn's 9.378 touch 35 or 36.
    assert_eq!(lost("1 s"), 108);
    assert!((34..=36).contains(&lost("3 ms")));
}

#[test]
fn two_inverted_data_lines_pass_parity_in_either_direction() {
    let read = "[[step]]\nread.block = 1000\ndisconnect = false";
    let outcome = play(&(two_lines("{ step = 1, phase = 'read' }") + read));
    assert_eq!(
        (outcome.steps[0].status, &outcome.steps[0].data_in[..2]),
        (Status::Good, &[3, 0][..])
    );

    let write = "[[step]]\ncdb = '0A 00 03 E8 01 00'\ndata_out = 'F0 F0'\ndisconnect = false\n";
    let outcome = play(&(two_lines("{ step = 1, phase = 'command' }") + write + read));
    assert_eq!(
        (&outcome.steps[1].data_in[..2], outcome.findings.lost_sectors),
        (&[0xF3, 0xF0][..], 1)
    );
}

#[test]
fn a_stuck_buffer_address_line_gives_two_bytes_one_cell() {
    let steps = "[[step]]\ncdb = '0A 00 03 E8 01 00'\ndata_out = '11 22 33 44'\n[[step]]\ncdb = '28 08 00 00 03 E8 00 00 01 00'";
    let read = |wire| play(&(stuck(wire, 1, "") + steps)).steps[1].data_in[..4].to_vec();
    assert_eq!(read("buffer.address[0]"), [0x22, 0x22, 0x44, 0x44]);
    assert_eq!(read("buffer.address[1]"), [0x33, 0x44, 0x33, 0x44]);

    // Line 9 tells neighbouring sectors apart, so the first of each pair is overwritten.
    let write = "[[step]]\nwrite = { block = 900000, count = 8 }";
    assert_eq!(play(&(stuck("buffer.address[9]", 0, "") + write)).findings.lost_sectors, 4);
}

#[test]
fn a_fault_on_a_wire_fires_only_when_the_wire_is_used() {
    let fired =
        |wire, step: &str| play(&(stuck(wire, 1, "") + "[[step]]\n" + step)).faults[0].fired;
    for wire in ["rom.data[0]", "processor-ram.data[0]", "dsp-ram.data[15]"] {
        assert_eq!(fired(wire, "read.block = 1000"), 0, "{wire}");
        assert_eq!(fired(wire, "cdb = '1D 04 00 00 00 00'"), 1, "{wire}");
    }
}

#[test]
fn a_wire_stuck_where_it_rests_is_not_noticed() {
    let status = "[[step]]\ncdb = 'EF 01 20 00 00 00 00 00 00 00'";
    assert_eq!(play(&(stuck("write-fault", 0, "") + status)).steps[0].data_in, [0, 0, 7]);
}

#[test]
fn a_fast_timer_cuts_a_seeks_phases_short() {
    let codes = |error| {
        all_codes(&play(&format!(
            "[[fault]]\nkind = 'timer-drift'\nerror = '{error}'\n[[step]]\nseek.cylinder = 2600"
        )))
    };
    assert_eq!(codes("10 %"), [""; 0]);
    assert!(codes("100 %")[0].ends_with(['2', 'A']));
}

#[test]
fn a_damaged_index_is_missed_when_lock_has_been_lost() {
    let index = "[[fault]]\nkind = 'damaged-index'\n";
    let dropout = "[[fault]]\nkind = 'servo-dropout'\nwhen.phase = 'coast'\nduration = '1 ms'\n";
    let codes = |faults: &str| all_codes(&play(&format!("{faults}[[step]]\nseek.cylinder = 2000")));
    assert_eq!(codes(index), [""; 0]);
    assert_eq!(codes(&[index, dropout].concat())[..2], ["D1", "87"]);
}

#[test]
fn a_servo_defect_strikes_once_a_turn_on_its_own_cylinders() {
    let sit = |cylinder: u32, length: &str| -> Outcome {
        play(&format!(
            "[[fault]]\nkind = 'servo-defect'\ncylinders = [5, 6]\nlength = '{length}'\nwhen.step = 2\n\
             [[step]]\nseek.cylinder = {cylinder}\n[[step]]\nwait = '937.8 ms'\n[[step]]\nseek.cylinder = {cylinder}"
        ))
    };
    assert_eq!(sit(8, "5 %").faults[0].fired, 0);
    // A hundred turns. 0.3 % of one is 28 us, which the AGC rides out.
    let small = sit(5, "0.3 %");
    assert!((100..=101).contains(&small.faults[0].fired) && all_codes(&small).is_empty());
    assert_eq!(all_codes(&sit(6, "5 %"))[0], "89");
}
