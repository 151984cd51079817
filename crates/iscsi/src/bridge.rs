//! The drives behind the sessions: their clock against the wall's, their files, and the recording.

mod files;
mod tasks;

use std::collections::VecDeque;
use std::path::PathBuf;
use std::time::{Duration as WallDuration, Instant as WallTime};

use spindlesim_drive::{Drive, JournalEntry, Target};
use spindlesim_input::Result;
use spindlesim_scenario::{Detail, Done, FaultChanges, Host, Order, Overlay};
use spindlesim_scsi::{Request, SenseKey, Status, opcode};
use spindlesim_timeline::{Duration, Instant};

use self::files::{Files, ready_on};
pub(crate) use self::tasks::{Call, Function, Path, ServedTask};
use self::tasks::{Sent, Waiter};
use crate::recorder::Recorder;

/// The longest pause that a scenario's step can have. The rest of a longer one is skipped.
const LONGEST_PAUSE: Duration = Duration::from_secs(86_400);
/// At fast pace, the time that a host is taken to wait after NOT READY. Without it a spin-up would
/// take thousands of polls.
const POLLING_PAUSE: Duration = Duration::from_secs(1);
/// How long the drive is given to empty its cache when the server stops.
const LONGEST_CLOSE: Duration = Duration::from_secs(600);
/// At real pace the drive cannot run ahead to see when a command will end, so it is brought up to
/// the wall's time this often while it has one, and this often while it has none.
const BUSY_TICK: WallDuration = WallDuration::from_micros(200);
const IDLE_TICK: WallDuration = WallDuration::from_millis(100);
/// At fast pace, how far the drive runs before the sessions are heard again.
const STRIDE: Duration = Duration::from_millis(100);

/// When a command is answered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AnswerPace {
    /// When the simulated drive would.
    Real,
    /// At once. Simulated time passes only during commands, and after NOT READY.
    Fast,
}

/// How to set up a [`Bridge`].
#[derive(Clone, Debug)]
pub struct BridgeOptions {
    /// When commands are answered.
    pub pace: AnswerPace,
    /// The raw file for the user data of each drive. With none, data lives in memory.
    pub images: Vec<PathBuf>,
    /// Where to record the session as a scenario.
    pub record: Option<PathBuf>,
}

/// What has happened during a step, or in the background since the step began.
pub struct StepNews<'a> {
    /// The step's number.
    pub step: u32,
    /// When it began.
    pub began: Instant,
    /// What happened inside the drives.
    pub events: &'a [JournalEntry],
    /// How the step has ended. News of the background has none.
    pub done: Option<&'a Done>,
}

type Observer = Box<dyn FnMut(StepNews) + Send>;

/// One of the drives.
struct Served {
    /// The ID to select, if the scenario lists its drives.
    id: Option<u8>,
    files: Option<Files>,
    /// Who made the last reservation, and byte 1 of that command, which may name a third party.
    reserved: Option<(u8, u8)>,
}

/// Ready drives with their files.
pub struct Bridge {
    host: Host,
    pace: AnswerPace,
    /// One moment on both the wall clock and the simulated clock, which ties them together.
    origin: (WallTime, Instant),
    drives: Vec<Served>,
    recorder: Option<Recorder>,
    /// The number of the latest step, and when it began.
    latest: (u32, Instant),
    /// The commands that the drive has no room for yet, and the requests that it has.
    backlog: VecDeque<ServedTask>,
    sent: Vec<Sent>,
    waiters: Vec<Waiter>,
    was_not_ready: bool,
    /// Each path that has had a deferred error since its last flush.
    unflushed: Vec<Path>,
    observer: Observer,
    /// What the user should know, such as that the recording is full.
    pub(crate) warnings: Vec<String>,
}

impl Bridge {
    /// Opens the files, spins the drives up and arms the faults.
    pub fn new(overlay: &Overlay, options: &BridgeOptions, observer: Observer) -> Result<Self> {
        let unrepeatable =
            options.images.iter().filter(|it| options.record.is_some() && it.exists());
        let warnings = Vec::from_iter(unrepeatable.map(|image| {
            format!(
                "a recording is replayed on a new drive, without the data and the state of {}",
                image.display()
            )
        }));
        let (mut ready, mut drives) = (Vec::new(), Vec::new());
        for (place, member) in overlay.drives.all().iter().enumerate() {
            let (drive, files) = match options.images.get(place) {
                Some(path) => {
                    ready_on(path, &member.built.model).map(|(it, files)| (it, Some(files)))?
                }
                None => (Drive::ready(&member.built.model)?, None),
            };
            ready.push(drive);
            let id = overlay.drives.listed().get(place).map(|member| member.id);
            drives.push(Served { id, files, reserved: None });
        }
        let mut chain = overlay.drives.connect(ready.into_iter(), overlay.seed)?;
        overlay.arm(&mut chain);
        let now = chain.now();
        let recorder = options.record.as_deref().map(|path| Recorder::create(path, overlay, now));
        let mut bridge = Self {
            host: Host::new(chain, Detail::Story),
            pace: options.pace,
            origin: (WallTime::now(), now),
            drives,
            recorder: recorder.transpose()?,
            latest: (0, now),
            backlog: VecDeque::new(),
            sent: Vec::new(),
            waiters: Vec::new(),
            was_not_ready: false,
            unflushed: Vec::new(),
            observer,
            warnings,
        };
        bridge.save_all().map(|()| bridge)
    }

    /// The ID of each drive, if the scenario lists its drives.
    pub(crate) fn ids(&self) -> impl Iterator<Item = Option<u8>> {
        self.drives.iter().map(|drive| drive.id)
    }

    /// How often the fault with `index` has fired.
    pub fn times_fired(&mut self, index: usize) -> u32 {
        self.host.bench().times_fired(index)
    }

    /// Arms and removes faults now. A recording could not repeat that, so it ends.
    pub(crate) fn change_faults(&mut self, changes: &FaultChanges) -> Result<()> {
        if self.pace == AnswerPace::Real {
            let wall = self.wall_time();
            self.run_until(wall)?;
        }
        let chain = self.host.bench();
        changes.removed.iter().for_each(|index| chain.remove_fault(*index));
        changes.added.iter().for_each(|fault| _ = chain.arm(fault));
        if changes.added.len() + changes.removed.len() > 0 && self.recorder.take().is_some() {
            self.warnings
                .push("the recording ends here, because the faults have changed".to_owned());
        }
        Ok(())
    }

    /// Lets time pass and takes the sessions' `calls`. Says how long it can be left alone.
    pub(crate) fn turn(&mut self, calls: impl Iterator<Item = Call>) -> Result<WallDuration> {
        if self.pace == AnswerPace::Real {
            let wall = self.wall_time();
            self.run_until(wall)?;
        }
        for call in calls {
            self.take_call(call)?;
        }
        let is_stuck = self.pace == AnswerPace::Fast && !self.sent.is_empty() && !self.stride()?;
        self.tell_of_background();
        Ok(match self.pace {
            _ if self.sent.is_empty() || is_stuck => IDLE_TICK,
            AnswerPace::Real => BUSY_TICK,
            AnswerPace::Fast => WallDuration::ZERO,
        })
    }

    /// The drive's time that the wall clock stands for.
    fn wall_time(&mut self) -> Instant {
        let wall = self.origin.1 + Duration::from_nanos(self.origin.0.elapsed().as_nanos() as u64);
        let excess = wall - (self.latest.1 + LONGEST_PAUSE);
        self.origin.0 += WallDuration::from_nanos(excess.nanos());
        wall - excess
    }

    /// Runs for a stride, or to the end of a request. Says whether the drive did anything.
    fn stride(&mut self) -> Result<bool> {
        let samples = self.host.chain().samples();
        match self.host.next(self.host.now() + STRIDE) {
            Some(done) => self.collect(done).map(|()| true),
            None => {
                self.host.bench().for_each(|_| ());
                Ok(self.host.chain().samples() > samples)
            }
        }
    }

    fn run_until(&mut self, deadline: Instant) -> Result<()> {
        while let Some(done) = self.host.next(deadline) {
            self.collect(done)?;
        }
        Ok(())
    }

    /// Empties the write cache and the log's queue, and saves everything.
    pub(crate) fn close(&mut self) -> Result<()> {
        self.recorder = None;
        let give_up = self.host.now() + LONGEST_CLOSE;
        let has_work = |drive: &Target| drive.has_cached_writes() || drive.has_queued_log();
        for place in 0..self.drives.len() {
            while has_work(self.host.bench().at(place)) && self.host.now() < give_up {
                self.run_until(self.host.now() + STRIDE)?;
            }
            if self.host.bench().at(place).has_cached_writes() {
                let whose = self.drives[place]
                    .id
                    .map_or("the drive".to_owned(), |id| format!("drive {id}"));
                self.warnings.push(format!("{whose} could not empty its write cache"));
            }
        }
        self.tell_of_background();
        self.save_all()
    }

    /// Begins the step that sends `request`, or with none resets the bus.
    fn begin_step(&mut self, request: Option<&Request>) -> Result<u32> {
        if std::mem::take(&mut self.was_not_ready)
            && self.pace == AnswerPace::Fast
            && self.sent.is_empty()
        {
            self.run_until(self.host.now() + POLLING_PAUSE)?;
        }
        self.tell_of_background();
        self.latest = (self.latest.0.wrapping_add(1), self.host.now());
        let (step, now) = self.latest;
        self.host.bench().begin_step(step, request.is_some());
        self.record(|recorder| recorder.begin(now, request.is_some())).map(|()| step)
    }

    /// Sends `request` as a step of its own, exactly as a scenario would.
    fn submit(&mut self, request: Request) -> Result<u64> {
        let step = self.begin_step(Some(&request))?;
        Ok(self.host.submit(Order::plain(request, step)))
    }

    /// Saves and records what must be before anybody hears of `done`, and then acts on it.
    fn collect(&mut self, done: Done) -> Result<()> {
        let completion = &done.completion;
        self.was_not_ready =
            completion.sense().is_some_and(|sense| sense.key == SenseKey::NOT_READY);
        self.tell_of_background();
        let (step, began, events) = (done.step, completion.started, &done.tally.events);
        (self.observer)(StepNews { step, began, events, done: Some(&done) });
        if let Some(sense) = completion.sense().filter(|sense| sense.deferred) {
            let block =
                sense.information.map(|block| format!(" at block {block}")).unwrap_or_default();
            self.warnings.push(format!(
                "command {} gets a deferred error, for a cached write{block}: {sense}",
                done.step
            ));
        }
        // Only a flush, an FUA write or an uncached write promises durability, and each leaves the
        // cache empty. But other writes may have refilled it while sense was being fetched.
        let place = done.place.unwrap_or(0);
        let durably =
            !self.host.bench().at(place).has_cached_writes() || completion.status != Status::Good;
        let operation = done.request.cdb.map(|cdb| cdb.opcode());
        self.save(
            place,
            durably,
            matches!(operation, Some(opcode::LOG_SELECT | opcode::ACCESS_LOG)),
        )?;
        self.record(|recorder| recorder.end(&done))?;
        self.follow_up(done)
    }

    fn tell_of_background(&mut self) {
        let ((step, began), background) = (self.latest, self.host.take_background());
        (self.observer)(StepNews { step, began, events: &background.events, done: None });
    }

    fn record(&mut self, add: impl FnOnce(&mut Recorder) -> Result<bool>) -> Result<()> {
        if self.recorder.as_mut().map(add).transpose()? == Some(false) {
            self.recorder = None;
            self.warnings
                .push("the recording is as large as a scenario may be, and ends here".to_owned());
        }
        Ok(())
    }

    fn save(&mut self, place: usize, durably: bool, with_usage: bool) -> Result<()> {
        let files = self.drives[place].files.as_mut();
        files.map_or(Ok(()), |files| files.save(self.host.bench().at(place), durably, with_usage))
    }

    fn save_all(&mut self) -> Result<()> {
        (0..self.drives.len()).try_for_each(|place| self.save(place, true, true))
    }
}
