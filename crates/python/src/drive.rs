//! A drive to command, and the bare mechanism.
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use spindlesim::{
    BareMechanism, Completion, Duration, Event, Fault, Instant, Request, RequestId, Stop, Tag,
    TagKind,
};

use crate::alarm::Alarm;
use crate::calls::{Setup, toml_of};
use crate::{Error, raised};

/// How a host slices its waiting changes nothing, so Ctrl-C is heeded between slices this long.
const SLICE: Duration = Duration::from_secs(10);
const LONGEST_S: f64 = 1e9;

/// The status, the data, the sense data, the code, and the start and the end in seconds.
type Ended = (&'static str, Py<PyBytes>, Option<Py<PyBytes>>, Option<String>, f64, f64);

#[pyclass]
pub(crate) struct Drive {
    drive: spindlesim::Drive,
    alarm: Alarm,
}

fn seconds(at: Instant) -> f64 {
    (at - Instant::ZERO).secs()
}

impl Drive {
    fn with<T: Send>(
        &mut self,
        py: Python<'_>,
        action: impl FnOnce(&mut spindlesim::Drive) -> T + Send,
    ) -> PyResult<T> {
        let drive = &mut self.drive;
        self.alarm.settle(py.detach(|| Stop::guard(|| Ok(action(drive)))))
    }

    /// Waits for up to `time_s`, or until request `id` ends.
    fn pass(
        &mut self,
        py: Python<'_>,
        time_s: f64,
        id: Option<u64>,
    ) -> PyResult<Option<Completion>> {
        if !(0.0..=LONGEST_S).contains(&time_s) {
            return Err(Error::new_err(format!(
                "cannot wait for {time_s} s; use 0 to {LONGEST_S}"
            )));
        }
        let deadline = self.drive.now() + Duration::from_secs_f64(time_s);
        loop {
            let until = deadline.min(self.drive.now() + SLICE);
            // No request has the greatest id.
            let ended = self
                .with(py, |drive| drive.wait_for_until(RequestId(id.unwrap_or(u64::MAX)), until))?;
            py.check_signals()?;
            if ended.is_some() || until == deadline {
                return Ok(ended);
            }
        }
    }
}

#[pymethods]
impl Drive {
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
            Ok(drive)
        };
        Ok(Self {
            drive: setup.call_counting(py, None, None, |done| Stop::guard(|| build(done)))?,
            alarm: setup.alarm.clone(),
        })
    }

    fn copy(&mut self, py: Python<'_>) -> PyResult<Self> {
        Ok(Self { drive: self.with(py, |drive| drive.clone())?, alarm: self.alarm.clone() })
    }

    fn now(&self) -> f64 {
        seconds(self.drive.now())
    }

    fn blocks(&self) -> u32 {
        self.drive.model().sectors()
    }

    fn submit(
        &mut self,
        py: Python<'_>,
        cdb: &[u8],
        data: &[u8],
        messages: &[u8],
        tag: Option<u8>,
    ) -> PyResult<u64> {
        if cdb.len() > 16 {
            return Err(Error::new_err("a CDB has 16 bytes at most; put its data in `data`"));
        }
        let mut request = Request::new(cdb).with_data(data);
        request.cdb = request.cdb.filter(|_| !cdb.is_empty());
        (request.messages, request.tag) =
            (messages.to_vec(), tag.map(|number| Tag { kind: TagKind::Simple, number }));
        self.with(py, |drive| drive.submit(request).0)
    }

    fn wait(&mut self, py: Python<'_>, time_s: f64, id: Option<u64>) -> PyResult<Option<Ended>> {
        let bytes = |data: &[u8]| PyBytes::new(py, data).unbind();
        Ok(self.pass(py, time_s, id)?.map(|it| {
            let code = self.drive.code_in(&it).map(|code| code.to_string());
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
        let fault = Fault::parse(&toml_of(json, true)?, self.drive.model()).map_err(raised)?;
        self.with(py, |drive| drive.add_fault(fault))
    }

    fn reseed(&mut self, py: Python<'_>, seed: u64) -> PyResult<()> {
        self.with(py, |drive| drive.reseed(seed))
    }

    fn reset_bus(&mut self, py: Python<'_>) -> PyResult<()> {
        self.with(py, spindlesim::Drive::reset_bus)
    }

    fn set_power(&mut self, py: Python<'_>, on: bool) -> PyResult<()> {
        self.with(py, |drive| drive.set_power(on))
    }

    fn take_events(&mut self) -> Vec<(f64, &'static str, String)> {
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
        self.drive.take_events().into_iter().filter_map(words).collect()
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
