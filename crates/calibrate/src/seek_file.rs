//! Reading a measured seek curve: a distance in cylinders and a time in milliseconds on each line.

use spindlesim_algorithms::sort_by_key;
use spindlesim_input::{Error, Lines, Result};

use spindlesim_input::sheet::{Numbers, SEPARATORS, cells, heading, is_blank};

const MOST_POINTS: usize = 100_000;
const DISTANCE: [&str; 3] = ["distance", "cylinders", "tracks"];
const TIME: [&str; 4] = ["time", "seek", "mean", "ms"];

/// What the lines above the first point have said.
struct Titles {
    /// How many points DiskSim's first line announces.
    promised: usize,
    per_ms: f64,
    /// The separator, and the places of the distance and the time, if headings name them.
    columns: Option<(u8, [usize; 2])>,
}

impl Titles {
    fn read(&mut self, line: &str) {
        let mut title = heading(line);
        let count = title.strip_prefix("seek_distances_measured_").map(str::parse);
        self.promised = count.and_then(std::result::Result::ok).unwrap_or(self.promised);
        for separator in SEPARATORS {
            let names: Vec<String> =
                cells(line, separator).iter().map(|cell| heading(cell)).collect();
            let has = |at: &usize, words: &[&str]| {
                names[*at].split('_').any(|word| words.contains(&word))
            };
            let distance = (0..names.len()).find(|at| has(at, &DISTANCE));
            let time = (0..names.len()).find(|at| has(at, &TIME) && Some(*at) != distance);
            if let (Some(distance), Some(time)) = (distance, time) {
                (self.columns, title) = (Some((separator, [distance, time])), names[time].clone());
            }
        }
        let unit = [("_us", 1e3), ("_s", 1e-3)].into_iter().find(|(unit, _)| title.ends_with(unit));
        self.per_ms = unit.map_or(1.0, |(_, per_ms)| per_ms);
    }

    fn cells(&self, line: &str) -> Vec<String> {
        let mut row = self.columns.map_or_else(
            || split(line),
            |(separator, places)| {
                let row = cells(line, separator);
                places.iter().filter_map(|&at| row.get(at).cloned()).collect()
            },
        );
        row.retain(|cell| !cell.is_empty());
        row
    }
}

/// The points of a DiskSim `.seek` file, or of two columns from a spreadsheet, by distance.
pub fn read_seek_curve(mut lines: Lines) -> Result<Vec<(u32, f64)>> {
    let (mut points, mut numbers) = (Vec::new(), Numbers::default());
    let mut titles = Titles { promised: 0, per_ms: 1.0, columns: None };
    while lines.next_line()?.is_some() {
        let line = lines.line().trim();
        let row = titles.cells(line);
        let is_figure =
            |cell: &String| cell.starts_with(|c: char| c.is_ascii_digit() || "-+#".contains(c));
        let has_begun = !points.is_empty() || titles.columns.is_some();
        match &row[..] {
            _ if row.is_empty() || is_blank(line) => {}
            // DiskSim's own files may have a standard deviation after the time.
            [distance, time, rest @ ..]
                if (has_begun || is_figure(distance))
                    && (rest.is_empty() || titles.promised > 0 || line.contains('.'))
                    && rest.iter().all(is_figure) =>
            {
                let distance = Numbers::whole(distance, &lines)?;
                let ms = numbers.real(time, &lines)? / titles.per_ms;
                let implausible = distance > 0 && !(0.01..=500.0).contains(&ms);
                if distance > 32_000 || implausible || points.len() == MOST_POINTS {
                    return Err(lines
                        .error(line, "this seek is out of range")
                        .help("give up to 32000 cylinders, and from 0.01 to 500 ms"));
                }
                points.extend((distance > 0).then_some((distance as u32, ms)));
                titles.promised = titles.promised.saturating_sub(1);
            }
            _ if !has_begun && !row.iter().all(is_figure) => titles.read(line),
            _ => {
                return Err(lines.error(line, "expected a distance and a time").help(
                    "write each line like 100, 4.78, or with decimal commas like 100; 4,78",
                ));
            }
        }
    }
    if points.len() < 2 || titles.promised > 0 {
        let message =
            format!("{} has too few points, or fewer than its first line says", lines.name());
        return Err(
            Error::new(message).help("check that the file is whole, with lines like 100, 4.78")
        );
    }
    sort_by_key(&mut points, |point| point.0);
    Ok(points)
}

/// DiskSim's own files put a comma and white space between the columns.
fn split(line: &str) -> Vec<String> {
    let by = |separator: u8| {
        cells(line, separator).iter().map(|cell| cell.trim_end_matches(',').to_owned()).collect()
    };
    match [b';', b'|', b'\t'].into_iter().find(|&separator| line.contains(char::from(separator))) {
        Some(separator) => by(separator),
        None if line.contains('"') || !line.contains(' ') => by(b','),
        None => line.split_whitespace().map(|cell| cell.trim_matches(',').to_owned()).collect(),
    }
}
