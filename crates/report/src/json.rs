//! The JSON that the command prints. Its field names are a promise.

use serde_json::{Value, json};
use spindlesim_drive::Settings;
use spindlesim_scenario::{
    FaultOutcome, Histogram, Outcome, Scenario, SeekPoint, Span, StepOutcome, Tally,
};
use spindlesim_scsi::Hex;
use spindlesim_servo::Phase;
use spindlesim_timeline::Instant;

use crate::losses::add_findings;
use crate::warnings;

/// A distribution of times.
pub(crate) fn distribution(times: &Histogram) -> Value {
    json!({
        "count": times.count(),
        "mean_ms": times.mean().millis(),
        "min_ms": times.min().millis(),
        "p50_ms": times.percentile(50.0).millis(),
        "p90_ms": times.percentile(90.0).millis(),
        "p99_ms": times.percentile(99.0).millis(),
        "max_ms": times.max().millis(),
    })
}

/// An object of `entries`, in their order.
pub fn object<K: ToString>(entries: impl IntoIterator<Item = (K, impl Into<Value>)>) -> Value {
    Value::Object(entries.into_iter().map(|(key, value)| (key.to_string(), value.into())).collect())
}

/// Which drive was run.
pub fn settings(Settings { model, firmware, set }: &Settings) -> Value {
    json!({ "model": model, "firmware": firmware, "set": object(set.clone()) })
}

/// The outcomes of some scenarios.
pub fn scenarios<'a>(runs: impl IntoIterator<Item = (&'a Scenario, &'a Outcome)>) -> Value {
    let runs = runs.into_iter().map(|(played, outcome)| scenario(played, outcome));
    json!({ "scenarios": runs.collect::<Value>() })
}

fn scenario(scenario: &Scenario, outcome: &Outcome) -> Value {
    let fault = |fault: &FaultOutcome| json!({ "kind": fault.kind, "fired": fault.fired });
    let mut document = json!({
        "name": scenario.name,
        "file": scenario.source.name,
        "model": scenario.rig.model.name(),
        "firmware": scenario.rig.model.firmware().name(),
        "set": object(scenario.rig.model.settings().set.clone()),
        "seed": scenario.seed,
        "passed": outcome.passed(),
        "faults": outcome.faults.iter().map(fault).collect::<Value>(),
        "steps": outcome.steps.iter().map(|one| step(one, outcome.start())).collect::<Value>(),
        "silently_lost_sectors": outcome.findings.lost_sectors,
        "warnings": warnings(scenario, outcome),
        "failures": outcome.failures,
    });
    add_findings(&mut document, &outcome.findings, outcome.start());
    document
}

/// The outcome of one step of a scenario that began at `origin`. Other times count from the step's
/// start.
pub fn step(step: &StepOutcome, origin: Instant) -> Value {
    fn spans<T: Copy>(
        spans: &[Span<T>],
        step: &StepOutcome,
        name: impl Fn(T) -> &'static str,
    ) -> Value {
        let since = |at: Instant| (at - step.start).nanos();
        let span = |span: &Span<T>| {
            let (start, end) = (since(span.start), since(span.end));
            json!({ "phase": name(span.what), "start_ns": start, "end_ns": end })
        };
        spans.iter().map(span).collect()
    }
    let codes = |tally: &Tally| tally.codes.iter().map(ToString::to_string).collect::<Value>();
    let tally = &step.tally;
    json!({
        "status": step.status.name(),
        "sense": step.sense_data.as_deref().map(|sense| Hex(sense).to_string()),
        "data_in": Hex(&step.data_in).to_string(),
        "codes": codes(tally),
        "retries": tally.retries(),
        "recovery": tally.recovery.iter().map(|recovery| recovery.name()).collect::<Value>(),
        "start_ns": (step.start - origin).nanos(),
    "time_ns": step.time().nanos(),
        "phases": spans(&tally.phases, step, Phase::name),
        "bus": spans(&tally.bus, step, |phase| phase.name()),
        "messages_in": Hex(&step.messages_in).to_string(),
        "sense_code": step.reported_code.map(|code| code.to_string()),
        "alignments": tally.alignments,
        "wrong_blocks": step.wrong_blocks,
        "latency": (step.latencies.count() > 0).then(|| distribution(&step.latencies)),
        "requeued": step.requeued,
        "error_handler": step.remedies.iter().map(|(_, remedy)| remedy.name()).collect::<Value>(),
        "background": { "codes": codes(&step.background), "retries": step.background.retries() },
        "failures": step.failures,
    })
}

/// A seek curve.
pub fn seek_curve(points: &[SeekPoint]) -> Value {
    let point = |point: &SeekPoint| {
        let means = point.phases.iter().map(|times| times.mean().millis());
        json!({
            "distance": point.distance,
            "mean_ms": point.times.mean().millis(),
            "min_ms": point.times.min().millis(),
            "max_ms": point.times.max().millis(),
            "seeks": point.times.count(),
            "troubled": point.troubled,
            "phases_ms": object(Phase::ALL.map(Phase::name).into_iter().zip(means)),
        })
    };
    json!({ "points": points.iter().map(point).collect::<Value>() })
}
