//! What a step says must hold.

mod check;

use spindlesim_input::{Meanings, Node, Result, Table, Value, keys_of, parse_hex};
use spindlesim_scsi::Status;
use spindlesim_servo::Phase;
use spindlesim_supervisor::{Code, Recovery};
use spindlesim_timeline::Duration;

use crate::{Bound, MEASURES, MeasureKind, Method, Offer, STATISTICS};

/// The keys of an `expect` table, each with its meaning.
pub static EXPECT_KEYS: &Meanings = &[
    (
        "status",
        "good, check-condition, busy, intermediate, reservation-conflict, queue-full, bus-free, \
         no-response or timed-out.",
    ),
    (
        "sense",
        "The sense key and ASC in hex, such as \"03/11\", with the ASCQ if wanted; or \"none\".",
    ),
    ("code", "The failure code in the sense data, or in the data of a REQUEST SENSE; or \"none\"."),
    ("information", "The valid information field of the sense data."),
    ("sense_data", "How the sense data starts, in hex; ?? stands for any byte."),
    ("codes", "Every code that the drive latched, in order."),
    (
        "retries",
        "The number of attempts after the first; or bounds on those of a command, such as { max = 2 }.",
    ),
    (
        "recovery",
        "How each of those began, and each use of the ECC, or of a spare for a failed write, such as [\"re-read\", \"ecc\"].",
    ),
    ("phases", "Every seek phase, in order."),
    ("data", "How the data starts, in hex; ?? stands for any byte."),
    ("data_length", "The number of bytes of data."),
    (
        "wrong_blocks",
        "How many blocks came back as good but differ from what was written. It must be 0 unless \
         given.",
    ),
    (
        "lost_sectors",
        "How many sectors of the platters are wrong when the step ends, with no word to the host.",
    ),
    ("messages", "Every byte of MESSAGE IN, in hex."),
    ("time", "{ min = \"1 ms\", max = \"20 ms\" }: how long the step may take."),
];

/// The measures of commands, whose names are keys of `expect` too.
pub fn expectable_measures() -> impl Iterator<Item = &'static MeasureKind> {
    MEASURES.iter().filter(|measure| matches!(measure.method, Method::Commands(..)))
}

/// Bytes, of which any may be left open.
type Pattern = Vec<Option<u8>>;

#[derive(Clone, Debug, Default)]
pub(crate) struct Expect {
    status: Option<Status>,
    /// The key, the ASC and perhaps the ASCQ; empty for no sense.
    sense: Option<Vec<u8>>,
    code: Option<Option<Code>>,
    information: Option<u32>,
    sense_data: Pattern,
    codes: Option<Vec<Code>>,
    retries: Option<u32>,
    recovery: Option<Vec<Recovery>>,
    phases: Option<Vec<Phase>>,
    pub data: Pattern,
    data_length: Option<u32>,
    wrong_blocks: u32,
    pub lost_sectors: Option<u32>,
    messages: Option<Vec<u8>>,
    time: [Option<Duration>; 2],
    bounds: Vec<(&'static MeasureKind, Bound)>,
}

fn is_none(node: &Node) -> bool {
    node.text().is_ok_and(|word| word.eq_ignore_ascii_case("none"))
}

fn read_code(node: &Node) -> Result<Code> {
    if let Value::Integer(_) = node.value {
        return Err(node
            .error("a code is hex, so it goes in quotes")
            .help("write it like \"24\" or \"D1\""));
    }
    node.text()?
        .parse()
        .map_err(|message: String| node.error(message).help("`spindlesim codes` lists them"))
}

fn read_sense(node: &Node) -> Result<Vec<u8>> {
    let bytes = parse_hex(&node.text()?.replace('/', " "))
        .ok()
        .filter(|bytes| matches!(bytes[..], [0..16, _] | [0..16, _, _]));
    bytes.or(is_none(node).then(Vec::new)).ok_or_else(|| {
        node.error("this is not a sense key and ASC").help("write it like \"03/11\", or \"none\"")
    })
}

fn read_pattern(node: &Node) -> Result<Pattern> {
    let mut pattern = Pattern::new();
    for (index, known) in node.text()?.split("??").enumerate() {
        pattern.extend((index > 0).then_some(None));
        let bytes = parse_hex(known)
            .map_err(|message| node.error(message).help("write bytes like \"28 ?? 1F\""))?;
        pattern.extend(bytes.into_iter().map(Some));
    }
    Ok(pattern)
}

fn read_list<T>(
    table: &Table<'_>,
    key: &str,
    read: impl Fn(&Node) -> Result<T>,
) -> Result<Option<Vec<T>>> {
    table.read(key, |node| node.list()?.iter().map(read).collect())
}

fn has_bounds(node: &Node) -> bool {
    node.entries().is_ok()
}

fn read_bounds(table: &Table<'_>, offer: Offer) -> Result<Vec<(&'static MeasureKind, Bound)>> {
    let mut all = Vec::new();
    for measure in expectable_measures() {
        let given =
            table.get(measure.name).filter(|it| measure.name != "retries" || has_bounds(it));
        let Some(node) = given else { continue };
        if !has_bounds(node) {
            let statistic = measure.statistics[measure.statistics.len() - 1];
            let help = format!("write {} = {{ {statistic} = {} }}", measure.name, node.to_toml());
            return Err(node.error("a measure takes a table of bounds").help(help));
        }
        let bounds = measure.read_bounds(node, &node.table_of(keys_of([STATISTICS]))?)?;
        offer.check(measure, node)?;
        all.extend(bounds.into_iter().map(|bound| (measure, bound)));
    }
    Ok(all)
}

impl Expect {
    pub(crate) fn read(node: &Node, offer: Offer) -> Result<Self> {
        let mut keys = Vec::from_iter(keys_of([EXPECT_KEYS]));
        keys.extend(expectable_measures().map(|it| it.name).filter(|name| *name != "retries"));
        let table = node.table(&keys)?;
        let count = |key: &str| table.read(key, |node| node.integer(key, 0..=u32::MAX));
        let time = table.read("time", |node| {
            let bounds = node.table(&["min", "max"])?;
            Ok([bounds.read("min", Node::duration)?, bounds.read("max", Node::duration)?])
        })?;
        Ok(Self {
            status: table.read("status", |node| {
                let statuses = Status::ALL.into_iter().chain([Status::TimedOut]);
                node.choice("status", statuses.collect::<Vec<_>>(), |status| status.name())
            })?,
            sense: table.read("sense", read_sense)?,
            code: table.read("code", |node| {
                if is_none(node) { Ok(None) } else { read_code(node).map(Some) }
            })?,
            information: table
                .read("information", |node| {
                    node.integer("information", i32::MIN.into()..=i64::from(u32::MAX))
                })?
                .map(|n| n as u32),
            sense_data: table.read("sense_data", read_pattern)?.unwrap_or_default(),
            codes: read_list(&table, "codes", read_code)?,
            retries: if table.get("retries").is_some_and(has_bounds) {
                None
            } else {
                count("retries")?
            },
            recovery: read_list(&table, "recovery", |node| {
                node.choice("recovery", Recovery::ALL, |recovery| recovery.name())
            })?,
            phases: read_list(&table, "phases", |node| {
                node.choice("phase", Phase::ALL, |phase| phase.name())
            })?,
            data: table.read("data", read_pattern)?.unwrap_or_default(),
            data_length: count("data_length")?,
            wrong_blocks: count("wrong_blocks")?.unwrap_or(0),
            lost_sectors: count("lost_sectors")?,
            messages: table.read("messages", Node::hex)?,
            time: time.unwrap_or_default(),
            bounds: read_bounds(&table, offer)?,
        })
    }
}
