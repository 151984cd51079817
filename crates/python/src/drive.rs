//! One drive or several to command, and the bare mechanism.
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use spindlesim::{
    BareMechanism, Chain, Duration, Event, Instant, Lines, Request, RequestId, Stop, Tag, TagKind,
    Violation,
};

use crate::alarm::Alarm;
use crate::calls::{Setup, toml_of};
use crate::{Error, raised};

/// How a host slices its waiting changes nothing, so Ctrl-C is heeded between slices this long.
const SLICE: Duration = Duration::from_secs(10);
const LONGEST_S: f64 = 1e9;

/// The status, the data, the sense data, the code, and the start and the end in seconds.
type Ended = (&'static str, Py<PyBytes>, Option<Py<PyBytes>>, Option<String>, f64, f64);

/// A bus with its drives. Wherever a method takes an `id`, none stands for the first drive.
#[pyclass]
pub(crate) struct Drives {
    chain: Chain,
    /// That of each drive's law. Copies share them.
    alarms: Vec<Alarm>,
}

fn seconds(at: Instant) -> f64 {
    (at - Instant::ZERO).secs()
}

impl Drives {
    fn with<T: Send>(
        &mut self,
        py: Python<'_>,
        action: impl FnOnce(&mut Chain) -> T + Send,
    ) -> PyResult<T> {
        let chain = &mut self.chain;
        let result = py.detach(|| Stop::guard(|| Ok(action(chain))));
        self.alarms.iter().try_for_each(|alarm| alarm.settle(Ok(())))?;
        result.map_err(raised)
    }

    fn drive(&mut self, id: Option<u8>) -> PyResult<&mut spindlesim::Target> {
        let id = id.unwrap_or(self.chain.targets()[0].id());
        self.chain.drive(id).ok_or_else(|| Error::new_err(format!("no drive has ID {id}")))
    }

    /// Waits for up to `time_s`, or until `wait` gives something before the time that it is told.
    fn pass<T: Send>(
        &mut self,
        py: Python<'_>,
        time_s: f64,
        wait: impl Fn(&mut Chain, Instant) -> Option<T> + Sync,
    ) -> PyResult<Option<T>> {
        if !(0.0..=LONGEST_S).contains(&time_s) {
            return Err(Error::new_err(format!(
                "cannot wait for {time_s} s; use 0 to {LONGEST_S}"
            )));
        }
        let deadline = self.chain.now() + Duration::from_secs_f64(time_s);
        loop {
            let until = deadline.min(self.chain.now() + SLICE);
            let ended = self.with(py, |chain| wait(chain, until))?;
            py.check_signals()?;
            if ended.is_some() || until == deadline {
                return Ok(ended);
            }
        }
    }
}

#[pymethods]
impl Drives {
    #[new]
    fn new(py: Python<'_>, setup: &Setup, ready: bool, seed: u64) -> PyResult<Self> {
        let build = |_: &_| {
            let model = setup.options.build()?;
            let mut drive = if ready {
                spindlesim::Drive::ready(&model)?
            } else {
                spindlesim::Drive::off(&model)
            };
            drive.reseed(seed);
            drive.take_events();
            Ok(drive.into())
        };
        Ok(Self {
            chain: setup.call_counting(py, None, None, |done| Stop::guard(|| build(done)))?,
            alarms: vec![setup.alarm.clone()],
        })
    }

    /// Copies of `members`, each with its ID, on one bus.
    #[staticmethod]
    fn joined(py: Python<'_>, members: Vec<(u8, Py<Self>)>, seed: u64) -> PyResult<Self> {
        let (mut drives, mut alarms) = (Vec::new(), Vec::new());
        for (id, member) in members {
            let copy = member.borrow_mut(py).copy(py)?;
            drives.extend(copy.chain.into_drives().map(|drive| (id, drive)));
            alarms.extend(copy.alarms);
        }
        Ok(Self { chain: Chain::new(drives, seed).map_err(raised)?, alarms })
    }

    fn copy(&mut self, py: Python<'_>) -> PyResult<Self> {
        Ok(Self { chain: self.with(py, |chain| chain.clone())?, alarms: self.alarms.clone() })
    }

    fn now(&self) -> f64 {
        seconds(self.chain.now())
    }

    fn blocks(&mut self, id: Option<u8>) -> PyResult<u32> {
        Ok(self.drive(id)?.model().sectors())
    }

    fn submit(
        &mut self,
        py: Python<'_>,
        cdb: &[u8],
        data: &[u8],
        messages: &[u8],
        tag_and_target: [Option<u8>; 2],
    ) -> PyResult<u64> {
        if cdb.len() > 16 {
            return Err(Error::new_err("a CDB has 16 bytes at most; put its data in `data`"));
        }
        let mut request = Request::new(cdb).with_data(data);
        let [tag, target] = tag_and_target;
        request.target = target;
        request.cdb = request.cdb.filter(|_| !cdb.is_empty());
        (request.messages, request.tag) =
            (messages.to_vec(), tag.map(|number| Tag { kind: TagKind::Simple, number }));
        self.with(py, |chain| chain.submit(request).0)
    }

    fn wait(
        &mut self,
        py: Python<'_>,
        time_s: f64,
        id: Option<u64>,
        drive: Option<u8>,
    ) -> PyResult<Option<Ended>> {
        let bytes = |data: &[u8]| PyBytes::new(py, data).unbind();
        // No request has the greatest id.
        let id = RequestId(id.unwrap_or(u64::MAX));
        Ok(self.pass(py, time_s, |chain, until| chain.wait_for_until(id, until))?.map(|it| {
            let code = self
                .drive(drive)
                .ok()
                .and_then(|drive| drive.code_in(&it))
                .map(|code| code.to_string());
            (
                it.status.name(),
                bytes(&it.data_in),
                it.sense_data.as_deref().map(bytes),
                code,
                seconds(it.started),
                seconds(it.finished),
            )
        }))
    }

    fn add_fault(&mut self, py: Python<'_>, json: &str) -> PyResult<usize> {
        let text = toml_of(json, true)?;
        self.with(py, |chain| chain.add_fault(&text))?.map_err(raised)
    }

    fn reseed(&mut self, py: Python<'_>, seed: u64) -> PyResult<()> {
        self.with(py, |chain| chain.reseed(seed))
    }

    fn reset_bus(&mut self, py: Python<'_>) -> PyResult<()> {
        self.with(py, Chain::reset_bus)
    }

    fn set_power(&mut self, py: Python<'_>, on: bool, only: Option<u8>) -> PyResult<()> {
        self.drive(only)?;
        self.with(py, |chain| match only {
            Some(id) => _ = chain.set_power_of(id, on),
            None => chain.set_power(on),
        })
    }

    fn use_pins(&mut self, py: Python<'_>) -> PyResult<()> {
        self.with(py, Chain::use_pins)?.map_err(raised)
    }

    fn pins(&self) -> u32 {
        self.chain.pins().bits()
    }

    fn drive_pins(&mut self, py: Python<'_>, lines: u32) -> PyResult<()> {
        let stray = || Error::new_err(format!("{lines:#X} has a bit above 26, which is no line"));
        let lines = Lines::from_bits(lines).ok_or_else(stray)?;
        self.with(py, |chain| chain.drive_pins(lines))?.map_err(raised)
    }

    fn wait_for_pins(&mut self, py: Python<'_>, time_s: f64) -> PyResult<bool> {
        let changed =
            self.pass(py, time_s, |chain, until| chain.wait_for_pins(until).then_some(()));
        Ok(changed?.is_some())
    }

    /// The time in seconds, the rule, the margin in nanoseconds, and all in words.
    fn take_violations(&mut self) -> Vec<(f64, &'static str, Option<i64>, String)> {
        let words = |it: Violation| {
            (seconds(it.at), it.rule.name(), it.margin_ns(), it.describe(Instant::ZERO))
        };
        self.chain.take_violations().into_iter().map(words).collect()
    }

    fn take_events(&mut self, id: Option<u8>) -> PyResult<Vec<(f64, &'static str, String)>> {
        let words = |(at, event)| {
            let (kind, name) = match event {
                Event::Phase(phase) => ("phase", phase.name().to_owned()),
                Event::Tracking => ("phase", "tracking".to_owned()),
                Event::Code(code) => ("code", code.to_string()),
                Event::Recovery(recovery) => ("recovery", recovery.name().to_owned()),
                Event::FaultFired(index) => ("fault-fired", index.to_string()),
                Event::FaultEnded(index) => ("fault-ended", index.to_string()),
                _ => return None,
            };
            Some((seconds(at), kind, name))
        };
        Ok(self.drive(id)?.take_events().into_iter().filter_map(words).collect())
    }
}

#[pyclass]
pub(crate) struct Mechanism(Box<BareMechanism>);

#[pymethods]
impl Mechanism {
    #[new]
    fn new(setup: &Setup, cylinder: f64, seed: u64) -> PyResult<Self> {
        let model = setup.options.build().map_err(raised)?;
        Ok(Self(Box::new(BareMechanism::new(&model, cylinder, seed))))
    }

    fn step(&mut self, current_a: f64) -> f64 {
        self.0.step(current_a)
    }

    /// The position, the velocity, the current and the period.
    fn state(&self) -> (f64, f64, f64, f64) {
        (
            self.0.position_tracks(),
            self.0.velocity_tracks_s(),
            self.0.current_a(),
            self.0.period_s(),
        )
    }
}
