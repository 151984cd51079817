//! The simulated host acts as a driver does: time-outs, its error handler, and trying again.

use spindlesim::Status;
use spindlesim_scenario::StepOutcome;

use crate::play::{codes, play};
use crate::support::Desk;

const STALL: &str = "[[fault]]\nkind = 'dsp-stall'\nduration = '2 s'\n";
const FAR_READ: &str = "[[step]]\nread = { block = 4000000 }\n";

fn remedies(step: &StepOutcome) -> Vec<&'static str> {
    step.remedies.iter().map(|(_, remedy)| remedy.name()).collect()
}

#[test]
fn a_command_that_times_out_is_aborted_and_the_host_carries_on() {
    let outcome =
        play(&format!("{STALL}{FAR_READ}timeout = '100 ms'\n[[step]]\nwait = '3 s'\n{FAR_READ}"));
    let [stalled, _, later] = &outcome.steps[..] else { panic!() };
    assert_eq!((stalled.status, remedies(stalled)), (Status::TimedOut, vec!["abort"]));
    assert!((100.0..100.1).contains(&stalled.time().millis()), "{}", stalled.time());
    assert_eq!(later.status, Status::Good);
}

#[test]
fn the_error_handler_goes_on_to_the_next_remedy_when_one_is_not_heard() {
    // A message is lost when it fails twice.
    for (spoilt, expected) in
        [(2, &["abort", "device-reset"][..]), (4, &["abort", "device-reset", "bus-reset"])]
    {
        let noise = format!(
            "[[fault]]\nkind = 'bus-noise'\nduring = 'message-out'\ntransfers = {spoilt}\n\
             when.after = '50 ms'\n"
        );
        let long = "[[step]]\nverify = { block = 0, count = 60000 }\ntimeout = '100 ms'\n";
        let outcome = play(&format!("{noise}{long}{FAR_READ}"));
        assert_eq!(outcome.steps[0].status, Status::TimedOut);
        assert_eq!(remedies(&outcome.steps[0]), expected);
        assert_eq!(outcome.steps[1].status, Status::Good);
    }
}

#[test]
fn request_sense_is_sent_again_if_it_fails() {
    let noise = "[[fault]]\nkind = 'bus-noise'\nduring = 'status'\ntransfers = 2\n\
                 when = { phase = 'command', nth = 2 }\n";
    let outcome = play(&format!("{noise}[[step]]\ncdb = '02 00 00 00 00 00'"));
    assert_eq!(outcome.faults[0].fired, 1);
    assert_eq!(outcome.steps[0].sense().map(|sense| (sense.key.0, sense.asc)), Some((0x05, 0x20)));
}

#[test]
fn queue_full_is_counted_and_is_no_latency_sample() {
    let outcome =
        play("set.'queue.depth' = 4\n[[step]]\nworkload = { commands = 100, depth = 16 }");
    let step = &outcome.steps[0];
    assert_eq!((step.status, step.latencies.count()), (Status::Good, 100));
    // No read that needs the platters ends within a millisecond, and every refusal does.
    assert!(step.requeued >= 12 && step.latencies.min().millis() > 1.0, "{}", step.requeued);
}

#[test]
fn workloads_of_two_initiators_run_at_once() {
    let workload = "[[step]]\nworkload = { commands = 50, reads = '50 %' }\n";
    let outcome = play(&format!("{workload}initiator = 6\nbackground = true\n{workload}"));
    let [first, second] = &outcome.steps[..] else { panic!() };
    assert_eq!((first.start, first.latencies.count()), (second.start, 50));
    // Each waits for the other's command, so a mean of 18 ms doubles.
    for step in [first, second] {
        assert_eq!(step.status, Status::Good);
        assert!(
            (30.0..42.0).contains(&step.latencies.mean().millis()),
            "{}",
            step.latencies.mean()
        );
    }
}

const DROPOUT: &str = "[[fault]]\nkind = 'servo-dropout'\nduration = '1 ms'\n";

#[test]
fn a_triggers_step_follows_its_command_through_the_queue() {
    let queued =
        |block| format!("[[step]]\nread.block = {block}\ntag = 'ordered'\nbackground = true\n");
    let steps = [4_000_000, 0, 4_000_000].map(queued).concat();
    let outcome = play(&format!("{DROPOUT}when = {{ step = 2, phase = 'coast' }}\n{steps}"));
    assert_eq!(outcome.steps.iter().map(codes).collect::<Vec<_>>(), [vec![], vec!["D1"], vec![]]);
}

#[test]
fn work_in_the_background_is_charged_to_no_command() {
    let outcome = play(&format!(
        "model = 'hp-host-spec'\n{DROPOUT}when.phase = 'coast'\n[[step]]\nwrite.block = 4000000\n\
         [[step]]\npause = '2 ms'\nread.block = 0"
    ));
    assert_eq!(outcome.codes().map(|code| code.to_string()).collect::<Vec<_>>(), ["D1"]);
    assert!(outcome.steps.iter().all(|step| step.tally.recovery.is_empty()));
}

#[test]
fn the_story_of_overlapping_commands_has_their_times_and_their_order() {
    let queued =
        |block| format!("[[step]]\nread.block = {block}\ntag = 'simple'\nbackground = true\n");
    let desk = Desk::new();
    desk.write("s.toml", [4_000_000, 0, 3_900_000].map(queued).concat());
    let story = desk.run(&["run", "s.toml"]).exits(0).out;
    assert!(story.contains("the steps ended in the order 1, 3, 2"), "{story}");
    assert_eq!(story.matches("from 0.000 ms to").count(), 3, "{story}");
    let steps = &desk.run(&["run", "s.toml", "--json"]).json()["scenarios"][0]["steps"];
    assert!((0..3).all(|step| steps[step]["start_ns"] == 0));
}

#[test]
fn a_poll_by_another_initiator_does_not_carry_a_write_past_a_power_cut() {
    let outcome = play(
        "[[step]]\nwrite = { block = 4000000, fill = 'A5' }\nbackground = true\n\
         [[step]]\npause = '0.5 ms'\ncdb = '00 00 00 00 00 00'\ninitiator = 6\ndisconnect = false\n\
         [[step]]\npower = 'cycle'\n[[step]]\nwait = 'ready'\n[[step]]\nread.block = 4000000",
    );
    assert_eq!(outcome.steps[4].data_in, [0; 512]);
}
