//! Ranking the kinds of fault by their share of the trials that show a symptom.
use std::collections::BTreeMap;

use spindlesim_algorithms::{sort_by, sort_by_key};
use spindlesim_supervisor::{Code, Firmware};

use super::{Sighting, Survey};
use crate::Variable;

/// The weight of a trial with further codes besides the symptom's: people often see only some.
const PARTIAL_WEIGHT: f64 = 0.03;
/// The total weight of the trials whose codes are only similar. It matters for a rare sequence.
const SIMILAR_WEIGHT: f64 = 5.0;
const LEAST_SHARE: f64 = 0.002;
/// A suspect's doses are summarised from at most this many trials.
const MOST_DOSES: usize = 400;
const MOST_PICKS: usize = 3;

/// What someone has seen of a failure.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Symptom {
    /// The codes, in order, each once.
    pub codes: Vec<Code>,
    /// The sense key and ASC, if the symptom is sense data, which has only a command's first code.
    pub sense: Option<[u8; 2]>,
    /// The firmware, if it is known.
    pub firmware: Option<Firmware>,
}

/// A kind of fault that gives a symptom.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Suspect {
    /// Its name.
    pub kind: String,
    /// Its share of the survey's trials with the symptom.
    pub share: f64,
    /// How many trials had the symptom. If none, the fields below describe the nearest trials.
    pub trials: usize,
    /// Each parameter with the middle 90 % of its values in those trials, or its commonest ones.
    pub doses: Vec<(String, String)>,
    /// The fewest and the most retries.
    pub retries: [u32; 2],
    /// The share of those trials in which no command failed.
    pub recovered: f64,
    /// The index of the trial that fits best.
    pub example: u64,
}

impl Symptom {
    /// A symptom of `codes`, of which repeats count once.
    pub fn new(codes: &[Code], sense: Option<[u8; 2]>, firmware: Option<Firmware>) -> Self {
        let is_first = |(index, code): &(usize, &Code)| !codes[..*index].contains(code);
        let codes = codes.iter().enumerate().filter(is_first).map(|(_, code)| *code).collect();
        Self { codes, sense, firmware }
    }

    /// The weight of `sighting` as a match for this symptom, and the similarity of their codes.
    fn fit(&self, sighting: &Sighting) -> [f64; 2] {
        let is = |asked: &Code, seen: &Code| asked == seen || *asked == seen.catalogued();
        let (asked, seen) = (&self.codes, &sighting.codes);
        if self.firmware.is_some_and(|firmware| !["", firmware.name()].contains(&sighting.firmware))
        {
            return [0.0; 2];
        }
        if asked.is_empty() {
            return [f64::from(u8::from(self.sense.is_some_and(|it| sighting.reports(it)))), 0.0];
        }
        let shared = asked.iter().filter(|code| seen.iter().any(|other| is(code, other))).count();
        let leading = asked.iter().zip(seen).take_while(|(asked, seen)| is(asked, seen)).count();
        let is_whole = leading == asked.len()
            && match self.sense {
                Some([key, _]) => (key > 1) == sighting.sense.is_some(),
                None => seen.len() == asked.len(),
            };
        let weight = match (is_whole, shared == asked.len()) {
            (true, _) => 1.0,
            (_, true) => PARTIAL_WEIGHT,
            _ => 0.0,
        };
        let overlap = shared as f64 / (asked.len() + seen.len() - shared) as f64;
        [weight, libm::pow(overlap, 8.0) * (1 + leading) as f64]
    }
}

impl Sighting {
    /// Whether its host got this sense key and ASC. A recovered error has the ASC of its code.
    fn reports(&self, sense: [u8; 2]) -> bool {
        let gives = |code: &Code| {
            Firmware::ALL.iter().any(|it| it.look_up(*code).is_some_and(|it| it.asc == sense[1]))
        };
        self.sense
            .map_or(sense[0] == 1 && self.codes.first().is_some_and(gives), |own| own == sense)
    }
}

/// A sighting with its trials and its fit.
type Match<'a> = (&'a Sighting, &'a [u64], [f64; 2]);

impl Survey {
    /// The kinds of fault that give `symptom`, the likeliest first.
    pub fn suspects(&self, symptom: &Symptom) -> Vec<Suspect> {
        let mut kinds: BTreeMap<&str, Vec<Match<'_>>> = BTreeMap::new();
        let mut totals: BTreeMap<&[Code], usize> = BTreeMap::new();
        for (sighting, trials) in &self.seen {
            *totals.entry(&sighting.codes).or_default() += trials.len();
        }
        for (sighting, trials) in &self.seen {
            let mut fit = symptom.fit(sighting);
            // A similar sequence counts by the root of its trials, or the commonest would outweigh the nearest.
            fit[1] /= (totals[sighting.codes.as_slice()] as f64).sqrt();
            if fit != [0.0; 2] {
                kinds.entry(&sighting.kind).or_default().push((sighting, trials, fit));
            }
        }
        let sum = |matches: &[Match<'_>], part: usize| -> f64 {
            matches.iter().map(|(_, trials, fit)| fit[part] * trials.len() as f64).sum()
        };
        let likeness: f64 = kinds.values().map(|matches| sum(matches, 1)).sum();
        let weight = |matches: &[Match<'_>]| {
            sum(matches, 0) + SIMILAR_WEIGHT * sum(matches, 1) / likeness.max(f64::MIN_POSITIVE)
        };
        let total: f64 = kinds.values().map(|matches| weight(matches)).sum();
        let shares = kinds.into_values().map(|matches| (weight(&matches) / total, matches));
        let mut suspects: Vec<Suspect> = shares
            .filter(|(share, _)| *share >= LEAST_SHARE)
            .map(|(share, matches)| self.suspect(share, matches))
            .collect();
        sort_by(&mut suspects, |a, b| b.share.total_cmp(&a.share));
        suspects
    }

    /// The kinds of fault that give the most of `symptoms`, the likeliest first, and how many each
    /// gives. The symptoms are taken to be independent once the kind is known.
    pub fn common_suspects(&self, symptoms: &[Symptom]) -> (Vec<Suspect>, usize) {
        let mut kinds = BTreeMap::<String, Vec<Suspect>>::new();
        for suspect in symptoms.iter().flat_map(|symptom| self.suspects(symptom)) {
            kinds.entry(suspect.kind.clone()).or_default().push(suspect);
        }
        let most = kinds.values().map(Vec::len).max().unwrap_or(0);
        let joined = |each: Vec<Suspect>| {
            let seen = self.seen.iter().filter(|(sighting, _)| sighting.kind == each[0].kind);
            let prior = seen.map(|(_, trials)| trials.len()).sum::<usize>() as f64;
            let share = each.iter().map(|it| it.share / prior).product::<f64>() * prior;
            // The rarest symptom says most about the dose.
            Some(Suspect {
                share,
                ..each.into_iter().min_by_key(|it| (it.trials == 0, it.trials))?
            })
        };
        let mut suspects = Vec::from_iter(
            kinds.into_values().filter(|each| each.len() == most).filter_map(joined),
        );
        let total: f64 = suspects.iter().map(|it| it.share).sum();
        suspects.iter_mut().for_each(|it| it.share /= total);
        sort_by(&mut suspects, |a, b| b.share.total_cmp(&a.share));
        (suspects, most)
    }

    fn suspect(&self, share: f64, mut matches: Vec<Match<'_>>) -> Suspect {
        let rank = |(_, trials, fit): &Match<'_>| (fit[0], fit[1] * trials.len() as f64);
        sort_by(&mut matches, |a, b| {
            rank(b).partial_cmp(&rank(a)).unwrap_or(std::cmp::Ordering::Equal)
        });
        let (first, examples, best) = matches[0];
        matches
            .retain(|(it, _, fit)| fit[0] == best[0] && (best[0] > 0.0 || it.codes == first.codes));
        let mut trials: Vec<u64> = matches.iter().flat_map(|it| it.1).copied().collect();
        trials.sort_unstable();
        let retries = || matches.iter().map(|(sighting, ..)| sighting.retries);
        let recovered = matches.iter().filter(|it| it.0.sense.is_none()).map(|it| it.1.len());
        Suspect {
            kind: first.kind.clone(),
            share,
            trials: if best[0] > 0.0 { trials.len() } else { 0 },
            doses: self.doses(&trials[..trials.len().min(MOST_DOSES)]),
            retries: [retries().min(), retries().max()].map(Option::unwrap_or_default),
            recovered: recovered.sum::<usize>() as f64 / trials.len() as f64,
            example: examples[0],
        }
    }

    fn doses(&self, trials: &[u64]) -> Vec<(String, String)> {
        let draws: Vec<Vec<f64>> = trials.iter().map(|&index| self.design.draw(index).1).collect();
        let dose = |(index, variable): (usize, &Variable)| {
            let name = variable.name.rsplit('.').next()?;
            let is_dose = variable.fault().is_some() && name.starts_with(char::is_alphabetic);
            let values = draws.iter().map(|values| values[index]).filter(|value| !value.is_nan());
            let said = (is_dose && name != "after").then(|| span(variable, values.collect()))??;
            Some((name.replace('_', " "), said))
        };
        self.design.variables.iter().enumerate().filter_map(dose).collect()
    }
}

/// The middle 90 % of `values`; for a list, the few options that cover 90 %, if there are such.
fn span(variable: &Variable, mut values: Vec<f64>) -> Option<String> {
    sort_by(&mut values, f64::total_cmp);
    if !variable.is_list() {
        let tail = values.len() / 20;
        let [low, high] = [values.get(tail)?, values.iter().rev().nth(tail)?]
            .map(|value| variable.short_label(*value));
        return Some(if low == high { low } else { format!("{low} to {high}") });
    }
    let mut picks: Vec<&[f64]> = values.chunk_by(|a, b| a == b).collect();
    sort_by_key(&mut picks, |pick| std::cmp::Reverse(pick.len()));
    let few = MOST_PICKS.min((variable.range[1] as usize).div_ceil(2).min(picks.len()));
    let is_most = |count: &usize| {
        10 * picks[..*count].iter().map(|pick| pick.len()).sum::<usize>() >= 9 * values.len()
    };
    let named = picks[..(1..=few).find(is_most)?].iter().map(|pick| variable.short_label(pick[0]));
    Some(named.collect::<Vec<_>>().join(" or "))
}
