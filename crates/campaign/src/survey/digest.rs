//! A survey as a compact table. It omits the doses, which a trial's index reproduces.
use spindlesim_input::{Error, Result, parse_hex};
use spindlesim_scsi::key_and_asc;

use super::{Sighting, Survey, firmware_name};
use crate::Campaign;

const HEADINGS: &str = "firmware,codes,sense,kind,retries,trials";

impl Survey {
    /// The survey as CSV. No cell holds a user's text or a comma, so none needs quoting.
    pub fn to_digest(&self) -> String {
        let row = |(sighting, trials): (&Sighting, &Vec<u64>)| {
            let Sighting { firmware, codes, sense, kind, retries } = sighting;
            let sense = sense.map(|[key, asc]| key_and_asc(key, asc)).unwrap_or_default();
            format!("{firmware},{},{sense},{kind},{retries},{}\n", spaced(codes), spaced(trials))
        };
        format!("{HEADINGS}\n{}", self.seen.iter().map(row).collect::<String>())
    }

    /// The survey that `campaign` gave, from its `digest`.
    pub fn from_digest(campaign: &Campaign, digest: &str) -> Result<Self> {
        let damaged = || Error::new("the survey is damaged").help("install spindlesim again");
        let seen =
            digest.lines().skip(1).map(read_row).collect::<Option<_>>().ok_or_else(damaged)?;
        Ok(Self { seen, ..Self::empty(&campaign.design, campaign.settings.clone()) })
    }
}

fn spaced(items: &[impl ToString]) -> String {
    items.iter().map(ToString::to_string).collect::<Vec<_>>().join(" ")
}

fn read_row(line: &str) -> Option<(Sighting, Vec<u64>)> {
    let [firmware, codes, sense, kind, retries, trials] =
        line.split(',').collect::<Vec<_>>().try_into().ok()?;
    let sighting = Sighting {
        firmware: firmware_name(firmware).unwrap_or_default(),
        codes: codes.split_whitespace().map(|code| code.parse().ok()).collect::<Option<_>>()?,
        sense: parse_hex(&sense.replace('/', " ")).ok().and_then(|bytes| bytes.try_into().ok()),
        kind: kind.to_owned(),
        retries: retries.parse().ok()?,
    };
    Some((sighting, trials.split(' ').map(|index| index.parse().ok()).collect::<Option<_>>()?))
}
