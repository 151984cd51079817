//! The firmware's choices that a model file can make: filters and retry ladders.
use spindlesim_input::{Dimension, Node, Result};
use spindlesim_servo::{Choices, Filter};
use spindlesim_supervisor::Recovery;

use super::ModelFile;

const MOST_RUNGS: usize = 32;
const MOST_NOTCHES: usize = 16;
const MOST_COEFFICIENTS: usize = 17;
/// The offset of an `offset-read` that gives none. Each goes to the other side.
const USUAL_OFFSET_TRACKS: f64 = 0.12;

fn limited<'a>(node: &'a Node, what: &str, most: usize) -> Result<&'a [Node]> {
    match node.list()? {
        items if items.len() <= most => Ok(items),
        _ => Err(node.error("the list is too long").help(format!("give it up to {most} {what}"))),
    }
}

fn read_notch(node: &Node, rate_hz: f64) -> Result<Filter> {
    let table = node.table(&["frequency", "depth", "width"])?;
    let given = table.need("frequency")?;
    let frequency = given.quantity(Dimension::FREQUENCY, 10.0..=1e6)? / rate_hz;
    if frequency > 0.5 {
        let alias = Dimension::FREQUENCY.format((frequency - frequency.round()).abs() * rate_hz);
        return Err(given
            .error("this is beyond half the sample rate")
            .help(format!("the DSP sees it as {alias}; put the notch there")));
    }
    let depth = table.read("depth", |node| node.quantity(Dimension::LEVEL, 0.0..=80.0))?;
    let width = table.read("width", |node| node.quantity(Dimension::SHARE, 0.001..=2.0))?;
    Ok(Filter::notch(
        frequency,
        width.unwrap_or(0.5),
        libm::pow(10.0, -depth.unwrap_or(20.0) / 20.0),
    ))
}

fn read_compensator(node: &Node) -> Result<Option<Filter>> {
    if node.list().is_ok_and(<[Node]>::is_empty) {
        return Ok(None);
    }
    let table = node.table(&["numerator", "denominator"])?;
    let read = |key: &str| -> Result<Vec<f64>> {
        let items = limited(table.need(key)?, "coefficients", MOST_COEFFICIENTS)?;
        let numbers = items.iter().map(|item| item.number(-1e12..=1e12));
        numbers.skip_while(|number| matches!(number, Ok(0.0))).collect()
    };
    match (read("numerator")?, read("denominator")?) {
        (_, below) if below.is_empty() => Err(table
            .need("denominator")?
            .error("the denominator is zero")
            .help("use [1] for none")),
        (above, below) if above.len() > below.len() => Err(table
            .need("numerator")?
            .error("the numerator is of a higher order, so the law would need the future")
            .help("add zeros to the end of the denominator")),
        (above, below) => Ok(Some(Filter::new(&above, &below))),
    }
}

impl ModelFile {
    pub(super) fn choices(&self, sample_rate_hz: f64) -> Result<Choices> {
        let notches = limited(self.node("servo.notches")?, "notches", MOST_NOTCHES)?;
        let notch = |node| read_notch(node, sample_rate_hz);
        let mut choices = Choices::default();
        choices.notches = notches.iter().map(notch).collect::<Result<_>>()?;
        choices.compensator = read_compensator(self.node("servo.compensator")?)?;
        choices.law = self.law.clone();
        Ok(choices)
    }

    /// The ladder at `key`, whose rungs are of those `allowed`.
    pub(super) fn ladder(&self, key: &str, allowed: &[Recovery]) -> Result<Vec<Recovery>> {
        let rungs = limited(self.node(key)?, "rungs", MOST_RUNGS)?;
        rungs.iter().map(|rung| rung.choice("retry", allowed.to_vec(), |it| it.name())).collect()
    }

    pub(super) fn read_ladder(&self) -> Result<Vec<(Recovery, f64)>> {
        use Recovery::{OffsetRead, Recalibrate, Reread, Reseek};
        let mut side = -USUAL_OFFSET_TRACKS;
        let rung = |node: &Node| {
            if node.entries().is_ok() {
                let offset = node.table(&["offset"])?.need("offset")?;
                return Ok((OffsetRead, offset.quantity(Dimension::TRACKS, -0.45..=0.45)?));
            }
            let all = [Reread, OffsetRead, Reseek, Recalibrate];
            let recovery = node.choice("retry", all, |it| it.name())?;
            side *= if recovery == OffsetRead { -1.0 } else { 1.0 };
            Ok((recovery, if recovery == OffsetRead { side } else { 0.0 }))
        };
        limited(self.node("recovery.read_ladder")?, "rungs", MOST_RUNGS)?.iter().map(rung).collect()
    }
}
