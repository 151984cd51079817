//! The servo between its samples, and as it settles.

use spindlesim_scenario::{Detail, Outcome};
use spindlesim_timeline::Duration;

use super::MODELS;
use crate::play::{all_codes, play, scenario};
use crate::support::Desk;

/// With noise, the weakest knock is that of the unluckiest trial, which takes a campaign to find.
const QUIET: &str = "servo.position_noise = '0 tracks'\nservo.random_run_out = '0 tracks'\nactuator.windage = '0 N'";

fn knock(rate_khz: u32, strength_g: f64, after_us: u32, more: &str) -> Outcome {
    play(&format!(
        "[set]\nservo.sample_rate = '{rate_khz} kHz'\n{QUIET}\n\
         [[fault]]\nkind = 'shock'\nstrength = '{strength_g} g'\nduration = '0.5 ms'\n{more}\n\
         when = {{ step = 1, phase = 'write', after = '{after_us} us' }}\n\
         [[step]]\nwrite = {{ block = 140317, count = 16 }}"
    ))
}

#[test]
fn the_weakest_knock_that_corrupts_is_the_same_at_any_sample_rate() {
    let weakest = |rate_khz, direction: &str| {
        let corrupts = |strength_g: &f64| {
            let at = |moment: u32| knock(rate_khz, *strength_g, 200 + 13 * moment, direction);
            (0..10).any(|moment| at(moment).findings.has_corruption())
        };
        let strengths = std::iter::successors(Some(300.0), |g| Some(g * 1.03));
        strengths.take(80).find(corrupts).unwrap()
    };
    // What is left of the head's misalignment favours one direction as much as it hinders the other.
    let weakest = [8, 10, 20, 100].map(|rate_khz| {
        (weakest(rate_khz, "direction = 'inward'") * weakest(rate_khz, "direction = 'outward'"))
            .sqrt()
    });
    let [least, most] = [f64::min, f64::max].map(|pick| weakest.into_iter().reduce(pick).unwrap());
    assert!(most < 1.15 * least, "{weakest:?}");
}

#[test]
fn the_gate_closes_between_samples_when_the_closed_form_says() {
    // A rigid arm under a half sine is at a t³ pi / (6 D), which for 100 g and D = 0.5 ms is 0.2
    // tracks after 125 us. The comparator adds 10 us, and the tracking error shifts it a little.
    for after_us in [200, 230, 260] {
        let outcome = scenario(&format!(
            "set = {{ 'actuator.mode_1_gain' = 0, 'actuator.mode_2_gain' = 0 }}\n\
             [[fault]]\nkind = 'shock'\nstrength = '100 g'\nduration = '0.5 ms'\n\
             when = {{ step = 1, phase = 'write', after = '{after_us} us' }}\n\
             [[step]]\nwrite = {{ block = 140317, count = 16 }}"
        ));
        let journal = outcome.run(Detail::Trace).unwrap().probes.unwrap().journal;
        let at =
            |words: &str| journal.iter().find(|entry| format!("{:?}", entry.what).contains(words));
        let closed = at("OffTrack").unwrap().at - at("FaultFired").unwrap().at;
        assert!((closed.millis() - 0.135).abs() < 0.012, "{closed:?}");
    }
}

#[test]
fn a_twentieth_of_a_shock_to_the_case_reaches_the_head() {
    let codes = |strength_g, at| all_codes(&knock(10, strength_g, 200, at));
    assert_eq!(codes(40.0, "at = 'case'"), [""; 0]);
    assert_eq!(codes(40.0, "at = 'head'")[0], "43");
    assert_eq!(codes(800.0, "at = 'case'"), codes(40.0, "at = 'head'"));
}

#[test]
fn a_strong_and_lightly_damped_mode_makes_the_loop_unstable() {
    let desk = Desk::new();
    let further = "actuator.more_modes=[{ frequency = '4.3 kHz', damping = '0.5 %', gain = 3 }]";
    let second = ["--set", "actuator.mode_2_gain=1", "--set", "actuator.mode_2_damping=0.5 %"];
    for set in [&second[..], &["--set", further]] {
        desk.run(&[&["seek", "--from", "0", "--to", "9"], set].concat()).refuses(&["ready"]);
    }
    desk.run(&["seek", "--from", "0", "--to", "9", "--set", &further.replace("= 3 ", "= 0.01 ")])
        .exits(0);
}

#[test]
fn a_head_is_ready_to_read_within_600_us_of_entering_the_window() {
    for model in MODELS {
        for cylinder in [1, 2, 3, 4, 5, 8, 30, 200, 1000, 1900] {
            let text = format!(
                "model = '{model}'\n[[step]]\nseek.cylinder = 0\n[[step]]\nseek.cylinder = {cylinder}"
            );
            let outcome = scenario(&text).run(Detail::Trace).unwrap();
            let phases = &outcome.steps[1].tally.phases;
            let ready = phases.iter().rfind(|span| span.what.name() == "fine-settle").unwrap().end;
            let samples = &outcome.probes.as_ref().unwrap().samples;
            let outside = samples
                .iter()
                .rfind(|sample| sample.at < ready && sample.error_tracks.abs() >= 0.15);
            assert!(
                ready - outside.unwrap().at <= Duration::from_micros(600),
                "{model} {cylinder}"
            );
        }
    }
}

#[test]
fn noise_trips_the_pll_as_often_as_a_gaussian_does() {
    // 6,000 writes of 128 blocks at this jitter meet about 13 phase errors beyond the lock window.
    let desk = Desk::new();
    desk.write(
        "c.toml",
        "trials = 18000\n[[fault]]\nkind = 'servo-jitter'\njitter = '360 ns'\n\
         [[step]]\nwrite = { block = { uniform = [100000, 1000000] }, count = 128 }",
    );
    let summary = desk.run(&["campaign", "c.toml", "--out", "out", "--json"]).exits(0).json();
    let faults = summary["codes"]["41"].as_u64().unwrap();
    assert!((20..=58).contains(&faults), "{faults}");
}
