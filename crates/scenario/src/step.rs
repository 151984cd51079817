//! One step of a scenario: what the host does, and how.

mod command;
mod idle_keys;
mod pair;

use spindlesim_drive::Model;
use spindlesim_input::{Meanings, NamedFiles, Node, Result, Table, Value, keys_of};
use spindlesim_scsi::{Fill, Hex, INITIATORS, Message, Request, Stamp, Tag, TagKind};
use spindlesim_timeline::Duration;

pub use self::command::describe_command;
use self::command::{read_cdb, read_seek, read_transfer};
use self::idle_keys::{IdleKey, idle_keys};
pub(crate) use self::pair::check_pairs;
use self::pair::read_pair;
use crate::expect::Expect;
use crate::mode::ModeChange;
use crate::workload::Workload;
use crate::{Drives, Offer};

/// The keys of which a step has exactly one, each with its meaning.
pub static ACTIONS: &Meanings = &[
    ("seek", "{ cylinder = N, head = 0 } sends SPECIAL SEEK; { block = N } sends SEEK(10)."),
    ("read", "{ block = N, count = 1, fua = false } sends READ(10)."),
    (
        "write",
        "{ block = N, count = 1, fua = false } sends WRITE(10). fill = \"A5\" gives bytes to repeat; by default each step writes \
         a pattern of its own.",
    ),
    ("verify", "{ block = N, count = 1 } sends VERIFY."),
    ("cdb", "Any command, in hex."),
    ("message", "Messages in hex, with no command."),
    ("mode", "A table of settings to change with MODE SENSE and MODE SELECT."),
    ("workload", "A table that describes many reads, writes or seeks."),
    (
        "wait",
        "A time; \"ready\" to poll with TEST UNIT READY until the start-up has succeeded or \
         failed; or \"done\" for the end of all that runs in the background.",
    ),
    ("power", "on, off, or cycle, which is off for 20 s."),
    ("reset", "bus, or device for BUS DEVICE RESET."),
];

/// The keys that any step may have besides, each with its meaning.
pub static MODIFIERS: &Meanings = &[
    ("expect", "A table of what must hold."),
    ("pause", "A time that the host lets pass before the step begins."),
    (
        "data_out",
        "The bytes for DATA OUT, in hex. The host pads them with zeros, unless they are a defect list.",
    ),
    ("pad", "false sends no padding, so that the drive refuses a command whose data is cut short."),
    ("initiator", "The host's ID. The default is 7."),
    (
        "target",
        "The ID to select. The default is the first drive's; but `power` and wait = \"ready\" go to all.",
    ),
    ("mirror", "[ID, ID] sends it to a mirrored pair of drives."),
    ("lun", "The logical unit in the IDENTIFY message."),
    ("identify", "false sends no IDENTIFY, as an old host: the command's own LUN bits count."),
    ("tag", "simple, ordered or head."),
    ("tag_number", "The tag's number. The default is the step's, modulo 256."),
    ("messages", "Messages in hex to send before the command."),
    ("disconnect", "false forbids the drive to disconnect."),
    ("auto_sense", "false keeps the host from fetching sense after CHECK CONDITION."),
    ("background", "true starts the next step without waiting for this command or workload."),
    ("timeout", "The time after which the host gives up on a command, and runs its error handler."),
];

#[derive(Clone, Debug)]
pub(crate) enum Action {
    /// Sends the step's request.
    Send,
    Mode(ModeChange),
    Workload(Box<Workload>),
    Wait(Duration),
    WaitReady,
    WaitDone,
    Power(bool),
    PowerCycle,
    BusReset,
}

impl Action {
    fn switches_power(&self) -> bool {
        matches!(self, Self::Power(_) | Self::PowerCycle)
    }

    fn sends_commands(&self) -> bool {
        !matches!(
            self,
            Self::Wait(_) | Self::WaitDone | Self::Power(_) | Self::PowerCycle | Self::BusReset
        )
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub action: Action,
    /// The request, or for other actions the way in which theirs are sent.
    pub request: Request,
    /// The IDs of the mirrored pair that it goes to.
    pub mirror: Option<[u8; 2]>,
    pub background: bool,
    pub pause: Duration,
    pub timeout: Option<Duration>,
    /// It is large, and a scenario can have very many steps.
    pub expect: Box<Expect>,
    /// Whether that was written, rather than being the default.
    pub expects: bool,
    idle_keys: Vec<IdleKey>,
}

impl Step {
    pub(crate) fn read(
        node: &Node,
        number: u32,
        drives: &Drives,
        files: &NamedFiles,
    ) -> Result<Self> {
        let table = node.table_of(keys_of([ACTIONS, MODIFIERS]))?;
        let mut request = read_request(&table, number)?;
        let mirror = read_pair(&table, drives)?;
        let aimed_at = mirror.map(|[first, _]| first).or(request.target);
        let model =
            &drives.all()[aimed_at.and_then(|id| drives.place_of(id)).unwrap_or(0)].built.model;
        let action = read_action(&table, number, (model, files), &mut request)?;
        check_ids(&table, &action, drives)?;
        let background = table.read("background", Node::flag)?.unwrap_or(false);
        if background && !matches!(action, Action::Send | Action::Workload(_)) {
            return Err(table
                .need("background")?
                .error("only a single command or a workload can run in the background")
                .help("leave `background` out"));
        }
        let pause = table.read("pause", Node::duration)?.unwrap_or_default();
        let mut step = Self {
            pause,
            idle_keys: idle_keys(node, &action, drives),
            timeout: table.read("timeout", |node| read_timeout(node, &action))?,
            action,
            request,
            mirror,
            background,
            expects: table.get("expect").is_some(),
            expect: Box::default(),
        };
        if let Some(node) = table.get("expect") {
            *step.expect = Expect::read(node, step.offer())?;
        }
        Ok(step)
    }

    pub(crate) fn offer(&self) -> Offer {
        match &self.action {
            Action::Workload(workload) if workload.deadline.is_some() => Offer::Deadlines,
            _ if self.has_commands() => Offer::Commands,
            _ => Offer::Nothing,
        }
    }

    /// What in it has no effect, and what was amiss in its trace.
    pub(crate) fn warnings(&self) -> impl Iterator<Item = String> {
        let of_trace = if let Action::Workload(it) = &self.action { it.warnings() } else { &[] };
        self.idle_keys.iter().map(IdleKey::to_string).chain(of_trace.iter().cloned())
    }

    /// Whether it only watches the drive.
    pub(crate) fn watches(&self) -> bool {
        matches!(self.action, Action::WaitReady) || !self.action.sends_commands()
    }

    /// Whether it sends commands for their own sake, and not only messages or polls.
    pub(crate) fn has_commands(&self) -> bool {
        !self.watches() && (self.request.cdb.is_some() || !matches!(self.action, Action::Send))
    }

    /// The IDs that it names, as its `target` or its `mirror`.
    pub(crate) fn ids(&self) -> impl Iterator<Item = u8> + use<> {
        self.request.target.into_iter().chain(self.mirror.into_iter().flatten())
    }

    /// Whether its commands go to the drive at `place` among `drives`.
    pub(crate) fn goes_to(&self, place: usize, drives: &Drives) -> bool {
        let is_default = self.ids().next().is_none() && place == 0;
        is_default || self.ids().any(|id| drives.place_of(id) == Some(place))
    }

    /// What it does, and on a bus of listed `drives` to which.
    pub(crate) fn describe(&self, drives: &Drives) -> String {
        let doing = self.describe_action();
        match (self.mirror, self.request.target) {
            (Some([first, second]), _) => {
                format!("{doing}, on the mirror of drives {first} and {second}")
            }
            (_, Some(id)) if !drives.listed().is_empty() => format!("{doing}, on drive {id}"),
            _ => doing,
        }
    }

    fn describe_action(&self) -> String {
        match (&self.action, self.request.cdb) {
            (Action::Send, Some(cdb)) => describe_command(&cdb),
            (Action::Send, None) => {
                format!("message {}", Hex(&self.request.messages))
            }
            (Action::Mode(change), _) => format!("set {change}"),
            (Action::Workload(workload), _) => workload.to_string(),
            (Action::Wait(time), _) => format!("wait {time}"),
            (Action::WaitReady, _) => "wait until ready".to_owned(),
            (Action::WaitDone, _) => "wait until done".to_owned(),
            (Action::Power(on), _) => format!("power {}", if *on { "on" } else { "off" }),
            (Action::PowerCycle, _) => "power cycle".to_owned(),
            (Action::BusReset, _) => "bus reset".to_owned(),
        }
    }
}

/// Bytes that no other write of the scenario has, and that use every data line.
pub fn stamp(step: u32, command: u32) -> Stamp {
    let words = [step, command, !step, !command].map(u32::to_be_bytes);
    Stamp(std::array::from_fn(|at| words[at / 4][at % 4]))
}

/// What the step does. A single command or message goes into `request`.
fn read_action(
    table: &Table<'_>,
    number: u32,
    (model, files): (&Model, &NamedFiles),
    request: &mut Request,
) -> Result<Action> {
    let (key, value) = table.one_of(keys_of([ACTIONS]))?;
    match key {
        "seek" => request.cdb = Some(read_seek(value, model)?),
        "read" | "verify" | "write" => request.cdb = Some(read_transfer(value, key, model)?),
        "cdb" => request.cdb = Some(read_cdb(value)?),
        "message" => request.messages.extend(value.hex()?),
        "mode" => return ModeChange::read(value).map(Action::Mode),
        "workload" => {
            return Workload::read(value, model.sectors(), Some(files))
                .map(|it| Action::Workload(it.into()));
        }
        "wait" if value.text().is_ok_and(|word| word.eq_ignore_ascii_case("ready")) => {
            return Ok(Action::WaitReady);
        }
        "wait" if value.text().is_ok_and(|word| word.eq_ignore_ascii_case("done")) => {
            return Ok(Action::WaitDone);
        }
        "wait" => return value.duration().map(Action::Wait),
        "power" => {
            let [on, off] = [true, false].map(Action::Power);
            let choices = [("on", on), ("off", off), ("cycle", Action::PowerCycle)];
            return Ok(value.choice("power state", choices, |(word, _)| *word)?.1);
        }
        _ => match value.choice("reset", ["bus", "device"], |word| *word)? {
            "bus" => return Ok(Action::BusReset),
            _ => Message::BusDeviceReset.encode(&mut request.messages),
        },
    }
    if key == "write" && request.data_out.is_empty() {
        let given = value.get("fill").map(read_fill).transpose()?;
        request.fill = Some(given.unwrap_or(Fill::Stamped(stamp(number, 0))));
    }
    Ok(Action::Send)
}

fn read_request(table: &Table<'_>, number: u32) -> Result<Request> {
    let id = |key: &str| table.read(key, |node| node.integer(key, 0..=INITIATORS as u8 - 1));
    let kinds = [TagKind::Simple, TagKind::Ordered, TagKind::Head];
    let mut request = Request::new(&[]);
    request.initiator = id("initiator")?.unwrap_or(request.initiator);
    request.target = id("target")?;
    request.lun = table.read("lun", |node| node.integer("logical unit", 0..=7))?.unwrap_or(0);
    request.tag = table
        .read("tag", |node| node.choice("tag", kinds, |kind| kind.name()))?
        .map(|kind| Tag { kind, number: number as u8 });
    if let Some(node) = table.get("tag_number") {
        let untagged = || node.error("the command has no tag").help("add tag = \"simple\"");
        request.tag.as_mut().ok_or_else(untagged)?.number = node.integer("tag number", 0..=255)?;
    }
    request.messages = table.read("messages", Node::hex)?.unwrap_or_default();
    request.data_out = table.read("data_out", Node::hex)?.unwrap_or_default();
    request.pads_data = table.read("pad", Node::flag)?.unwrap_or(true);
    request.may_disconnect = table.read("disconnect", Node::flag)?.unwrap_or(true);
    request.auto_sense = table.read("auto_sense", Node::flag)?.unwrap_or(true);
    request.identify = table.read("identify", Node::flag)?.unwrap_or(true);
    let mut needing_it = ["lun", "tag"].into_iter().filter_map(|key| table.get(key));
    needing_it.find(|_| !request.identify).map_or(Ok(request), |node| {
        Err(node
            .error("this needs the IDENTIFY message, which the step leaves out")
            .help("leave it out, or `identify = false`; an old host puts the LUN in byte 1"))
    })
}

/// Refuses the IDs that a bus of listed `drives` has no way to answer for.
fn check_ids(table: &Table<'_>, action: &Action, drives: &Drives) -> Result<()> {
    if drives.listed().is_empty() {
        return Ok(());
    }
    if let Some(node) = table.get("initiator").filter(|node| drives.read_place(node).is_ok()) {
        return Err(node
            .error("a drive has this ID")
            .help("give the host an ID of its own, such as 7"));
    }
    let switched = table.get("target").filter(|_| action.switches_power());
    switched.map_or(Ok(()), |node| drives.read_place(node).map(drop))
}

fn read_timeout(node: &Node, action: &Action) -> Result<Duration> {
    match node.duration()? {
        _ if !action.sends_commands() => Err(node
            .error("this step sends no command that could time out")
            .help("leave `timeout` out")),
        Duration::ZERO => {
            Err(node.error("no command can end in no time").help("give a time above zero"))
        }
        time => Ok(time),
    }
}

fn read_fill(node: &Node) -> Result<Fill> {
    let bytes = if matches!(node.value, Value::Integer(_)) {
        vec![node.integer("byte", 0..=255)?]
    } else {
        node.hex()?
    };
    if bytes.is_empty() {
        Err(node.error("there is nothing to fill with").help("give bytes, such as \"A5\""))
    } else {
        Ok(Fill::Repeated(bytes.into()))
    }
}
