//! The drive behind the sessions: its clock against the wall's, its files, and its recording.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant as WallTime;

use spindlesim_drive::{Drive, Entry, Model};
use spindlesim_input::{Error, Result};
use spindlesim_scenario::Overlay;
use spindlesim_scsi::{Completion, Message, Request, SenseKey, Status, opcode};
use spindlesim_timeline::{Duration, Instant};

use crate::image::ImageFile;
use crate::recorder::Recorder;
use crate::state::{START_AFRESH, StateFile};
use crate::translate::{Command, Reply};

/// The longest pause that one step of a scenario can have.
/// The rest of a longer one is not simulated.
const LONGEST_PAUSE: Duration = Duration::from_secs(86_400);
/// At fast pace, the time that a host is taken to wait after NOT READY. Without it a spin-up would
/// take thousands of polls.
const POLLING_PAUSE: Duration = Duration::from_secs(1);
/// How long the drive is given to empty its cache when the server stops.
const LONGEST_CLOSE: Duration = Duration::from_secs(600);
/// How often the usage counts are saved.
const USAGE_INTERVAL: std::time::Duration = std::time::Duration::from_secs(30);

/// When a command is answered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pace {
    /// When the simulated drive would.
    Real,
    /// At once. Simulated time passes only during commands, and after NOT READY.
    Fast,
}

/// How to set up a [`Bridge`].
#[derive(Clone, Debug)]
pub struct BridgeOptions {
    /// When commands are answered.
    pub pace: Pace,
    /// The raw file for user data. With none, data lives in memory.
    pub image: Option<PathBuf>,
    /// Where to record the session as a scenario.
    pub record: Option<PathBuf>,
}

/// Is told of each step: its number, what happened during it, and when it began.
type Observer = Box<dyn FnMut(u32, &[Entry], Instant) + Send>;

type Files = (Arc<ImageFile>, StateFile);

/// A ready drive that keeps its data in the image at `path`, and its state beside that.
fn ready_on(path: &Path, model: &Model) -> Result<(Drive, Files)> {
    let mut state = StateFile::beside(path);
    if !path.exists() && state.path.exists() {
        return Err(Error::new(format!("{} is there, but its image is not", state.path.display()))
            .help("put the image back, or move the state file away"));
    }
    let image = Arc::new(ImageFile::open(path, model.sectors())?);
    let kept = state.load(model)?;
    let restored = kept.is_some();
    let mut drive = kept.map_or_else(|| Drive::off(model), |kept| Drive::restored(model, kept));
    drive.attach_image(image.clone());
    match drive.made_ready() {
        Ok(drive) => Ok((drive, (image, state))),
        // A fault may have left its mark in an EEPROM.
        Err(error) if restored && Drive::ready(model).is_ok() => {
            let message =
                format!("with the state in {}, {}", state.path.display(), error.message());
            Err(Error::new(message).help(START_AFRESH))
        }
        Err(error) => Err(error),
    }
}

/// A ready drive with its files.
pub struct Bridge {
    drive: Drive,
    pace: Pace,
    /// The same moment on both clocks.
    origin: (WallTime, Instant),
    files: Option<Files>,
    usage_saved: WallTime,
    recorder: Option<Recorder>,
    steps: u32,
    /// Who made the last reservation, and byte 1 of that command, which may name a third party.
    reserved: Option<(u8, u8)>,
    was_not_ready: bool,
    observer: Observer,
    /// What the user should know, such as that the recording is full.
    pub(crate) warnings: Vec<String>,
}

impl Bridge {
    /// Opens the files, spins the drive up and arms the faults.
    pub fn new(overlay: &Overlay, options: &BridgeOptions, observer: Observer) -> Result<Self> {
        let mut warnings = Vec::new();
        if let (Some(image), Some(_)) = (&options.image, &options.record)
            && image.exists()
        {
            warnings.push(format!(
                "a recording is replayed on a new drive, without the data and the state of {}",
                image.display()
            ));
        }
        let (mut drive, files) = match &options.image {
            Some(path) => {
                ready_on(path, &overlay.rig.model).map(|(drive, files)| (drive, Some(files)))?
            }
            None => (Drive::ready(&overlay.rig.model)?, None),
        };
        drive.reseed(overlay.seed);
        overlay.arm(&mut drive);
        let recorder =
            options.record.as_deref().map(|path| Recorder::create(path, overlay)).transpose()?;
        let (origin, usage_saved) = ((WallTime::now(), drive.now()), WallTime::now());
        let mut bridge = Self {
            drive,
            pace: options.pace,
            origin,
            files,
            usage_saved,
            recorder,
            steps: 0,
            reserved: None,
            was_not_ready: false,
            observer,
            warnings,
        };
        bridge.save(true).map(|()| bridge)
    }

    /// How often the fault with `index` has fired.
    pub fn times_fired(&self, index: usize) -> u32 {
        self.drive.times_fired(index)
    }

    /// Runs `command` for `initiator`. Returns the reply and, at real pace, when to give it.
    pub(crate) fn execute(
        &mut self,
        initiator: u8,
        mut command: Command,
    ) -> Result<(Reply, Option<WallTime>)> {
        let cut = match command.translate(self.drive.block_sectors()) {
            Ok(cut) => cut,
            Err(reply) => return Ok((reply, None)),
        };
        let mut request = Request::new(command.cdb.bytes()).with_data(command.data_out);
        (request.initiator, request.lun) = (initiator, command.unit);
        let completion = self.send(request)?;
        if command.cdb.opcode() == opcode::RESERVE && completion.status == Status::Good {
            self.reserved = Some((initiator, command.cdb.byte(1)));
        }
        // With EECA the drive shuts everyone else out until it gets a message that iSCSI lacks.
        if initiates_recovery(&completion.messages_in) {
            self.send_message(initiator, Message::ReleaseRecovery)?;
        }
        let due = self.origin.0
            + std::time::Duration::from_nanos((completion.finished - self.origin.1).nanos());
        Ok((Reply::of(completion, cut), (self.pace == Pace::Real).then_some(due)))
    }

    /// Resets the bus, or else sends BUS DEVICE RESET.
    pub(crate) fn reset(&mut self, initiator: u8, whole_bus: bool) -> Result<()> {
        self.reserved = None;
        if !whole_bus {
            return self.send_message(initiator, Message::BusDeviceReset);
        }
        let pause = self.begin_step();
        self.drive.reset_bus();
        self.record(pause, None)
    }

    /// A session has ended, and SCSI-2 has no other way to free its reservation.
    pub(crate) fn release(&mut self, initiator: u8) -> Result<()> {
        let Some((_, party)) = self.reserved.take_if(|(maker, _)| *maker == initiator) else {
            return Ok(());
        };
        let mut request = Request::new(&[opcode::RELEASE, party]);
        request.initiator = initiator;
        // A unit attention or a deferred error may each refuse it once.
        for _ in 0..3 {
            if self.send(request.clone())?.status != Status::CheckCondition {
                break;
            }
        }
        Ok(())
    }

    /// Empties the write cache and saves everything.
    pub(crate) fn close(&mut self) -> Result<()> {
        self.recorder = None;
        let started = self.drive.now();
        while self.drive.has_cached_writes() && self.drive.now() < started + LONGEST_CLOSE {
            self.drive.wait(Duration::from_millis(100));
            self.drive.catch_up();
        }
        (self.observer)(self.steps, self.drive.drain_journal().as_slice(), started);
        if self.drive.has_cached_writes() {
            self.warnings.push("the drive could not empty its write cache".to_owned());
        }
        self.save(true)
    }

    /// Lets the time pass that the wall clock says has, and returns it.
    fn begin_step(&mut self) -> Duration {
        let wall = self.origin.1 + Duration::from_nanos(self.origin.0.elapsed().as_nanos() as u64);
        let behind = match (self.pace, std::mem::take(&mut self.was_not_ready)) {
            (Pace::Real, _) => wall - self.drive.now(),
            (Pace::Fast, true) => POLLING_PAUSE,
            (Pace::Fast, false) => Duration::ZERO,
        };
        let pause = behind.min(LONGEST_PAUSE);
        self.origin.0 += std::time::Duration::from_nanos((behind - pause).nanos());
        self.drive.wait(pause);
        self.steps = self.steps.wrapping_add(1);
        self.drive.begin_step(self.steps);
        pause
    }

    fn send_message(&mut self, initiator: u8, message: Message) -> Result<()> {
        let mut request = Request::new(&[]);
        (request.initiator, request.messages) = (initiator, message.to_bytes());
        self.send(request).map(|_| ())
    }

    fn send(&mut self, request: Request) -> Result<Completion> {
        let pause = self.begin_step();
        let kept = self.recorder.is_some().then(|| request.clone());
        let opcode = request.cdb.map(|cdb| cdb.opcode());
        let completion = self.drive.execute(request);
        self.was_not_ready =
            completion.sense().is_some_and(|sense| sense.key == SenseKey::NOT_READY);
        (self.observer)(self.steps, self.drive.drain_journal().as_slice(), completion.started);
        let may_clear_logs = matches!(opcode, Some(opcode::LOG_SELECT | opcode::ACCESS_LOG));
        self.save(may_clear_logs || self.usage_saved.elapsed() > USAGE_INTERVAL)?;
        kept.map_or(Ok(()), |request| self.record(pause, Some((&request, &completion))))?;
        Ok(completion)
    }

    fn record(&mut self, pause: Duration, exchange: Option<(&Request, &Completion)>) -> Result<()> {
        if let Some(recorder) = &mut self.recorder
            && !recorder.add(pause, exchange)?
        {
            self.recorder = None;
            self.warnings
                .push("the recording is as large as a scenario may be, and ends here".to_owned());
        }
        Ok(())
    }

    /// A flush, an FUA write and an uncached write all leave the cache empty, and only they promise
    /// anything.
    fn save(&mut self, with_usage: bool) -> Result<()> {
        let Some((image, state)) = &mut self.files else { return Ok(()) };
        image.settle(!self.drive.has_cached_writes())?;
        if with_usage {
            self.usage_saved = WallTime::now();
        }
        state.save(self.drive.model(), &self.drive.persistent(), with_usage, || image.settle(true))
    }
}

fn initiates_recovery(mut messages: &[u8]) -> bool {
    std::iter::from_fn(|| Message::take(&mut messages))
        .any(|said| said == Message::InitiateRecovery)
}
