//! Fitting a code's scenario to a drive other than the one that it was written for.
//!
//! The cause stays the same, but a heavier arm or a slower spindle takes another dose of it.

use std::path::Path;
use std::sync::Arc;

use spindlesim_algorithms::sort_by_key;
use spindlesim_campaign::Responses;
use spindlesim_input::{Node, Result, Source};
use spindlesim_scenario::{Detail, ModelCache, Scenario};

use super::edit::{edited, kind_of, tables, three_figures};

/// A dose changes by this factor at each step, for up to this many steps either way.
const FACTOR: f64 = 1.12;
const MOST_STEPS: i32 = 14;

/// `source` if it passes in `model_cache`, or else with the nearest dose that gives the same status,
/// sense and code. The codes that follow and the retries are then the drive's own affair.
pub(crate) fn adapted(source: &Arc<Source>, model_cache: &ModelCache) -> Result<Arc<Source>> {
    let passes = |source: &Arc<Source>| -> Result<bool> {
        Ok(Scenario::parse(source, Path::new(""), model_cache)?.run(Detail::Story)?.passed())
    };
    if passes(source)? {
        return Ok(source.clone());
    }
    let root = Node::parse(source)?;
    let steps = || -MOST_STEPS..=MOST_STEPS;
    // A frequency may follow the times or run against them, as a slower spindle's does.
    let ways = |time: i32, size| [[time, size, time], [time, size, -time]];
    let mut doses: Vec<_> =
        steps().flat_map(|time| steps().flat_map(move |size| ways(time, size))).collect();
    sort_by_key(&mut doses, |[time, size, _]| time * time + size * size);
    let mut texts: Vec<String> = Vec::new();
    for text in doses.into_iter().map(|dose| dosed(&root, dose)) {
        if !texts.contains(&text) {
            texts.push(text);
        }
    }
    let candidates = texts.iter().map(|text| Source::new(source.name.clone(), text));
    let respond = |source: &Arc<Source>| Ok(passes(source).unwrap_or(false));
    let mut tried = Responses::scan(candidates, rayon::current_num_threads(), respond, |it| *it)?;
    Ok(tried.0.pop_if(|(_, passes)| *passes).map_or_else(|| source.clone(), |(found, _)| found))
}

/// The text of `root` with its faults' times, strengths and frequencies moved by so many steps.
fn dosed(root: &Node, [time, size, frequency]: [i32; 3]) -> String {
    let mut edits = Vec::new();
    for fault in tables(root, "fault") {
        let doses = kind_of(fault).map_or(&[][..], |kind| kind.doses);
        let own = [Some(fault), fault.get("when")].into_iter().flatten();
        for (key, node) in own.flat_map(|table| table.entries().unwrap_or_default()) {
            let steps = match key.name.as_str() {
                "duration" | "after" => time,
                "frequency" => frequency,
                name if doses.iter().any(|it| it.key == name && it.depends_on_drive) => size,
                _ => 0,
            };
            edits.extend(scaled(node, steps).map(|text| (node.span.clone(), text)));
        }
    }
    for expect in tables(root, "step").iter().filter_map(|step| step.get("expect")) {
        let kept = expect
            .entries()
            .unwrap_or_default()
            .iter()
            .filter(|(key, _)| !["codes", "retries"].contains(&key.name.as_str()));
        let kept: Vec<_> =
            kept.map(|(key, node)| format!("{} = {}", key.name, node.to_toml())).collect();
        edits.push((expect.span.clone(), format!("{{ {} }}", kept.join(", "))));
    }
    edited(root, edits)
}

/// A quantity such as `"4 g"`, moved by `steps` and kept to three figures.
fn scaled(node: &Node, steps: i32) -> Option<String> {
    let (number, unit) = node.text().ok().filter(|_| steps != 0)?.split_once(' ')?;
    let value = number.parse::<f64>().ok()? * libm::pow(FACTOR, steps.into());
    Some(format!("\"{} {unit}\"", three_figures(value)))
}
