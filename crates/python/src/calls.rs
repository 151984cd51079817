//! What every call shares: its options, and running with the interpreter's lock released.
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use pyo3::prelude::*;
use serde_json::Value;
use spindlesim::{Firmware, Options};

use crate::Error;
use crate::alarm::Alarm;
use crate::law::PythonLaw;

/// How often a long call looks for Ctrl-C and tells of its progress.
const PULSE: Duration = Duration::from_millis(50);

/// The options of one call.
#[pyclass(frozen)]
pub(crate) struct Setup {
    pub options: Options,
    pub firmware: Option<Firmware>,
    pub alarm: Alarm,
    /// A law in Python needs the lock at every sample, so more threads would only wait.
    has_law: bool,
    progress: Option<Py<PyAny>>,
}

/// JSON text as TOML: a whole document, or else one value.
pub(crate) fn toml_of(json: &str, is_document: bool) -> PyResult<String> {
    let bad = |cause: &dyn std::fmt::Display| {
        Error::new_err(format!("TOML cannot hold this value: {cause}"))
    };
    let value: Value = serde_json::from_str(json).map_err(|cause| bad(&cause))?;
    match value {
        _ if is_document => toml::to_string(&value).map_err(|cause| bad(&cause)),
        Value::String(text) => Ok(text),
        _ => Ok(toml::Value::try_from(value).map_err(|cause| bad(&cause))?.to_string()),
    }
}

#[pymethods]
impl Setup {
    #[new]
    fn new(
        model: Option<&str>,
        firmware: Option<&str>,
        set: Vec<(String, String)>,
        seed: Option<u64>,
        law: Option<(String, Py<PyAny>, bool)>,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Self> {
        let named = |name: &str| {
            let found = Firmware::ALL.into_iter().find(|it| it.name().eq_ignore_ascii_case(name));
            found.ok_or_else(|| {
                Error::new_err(format!("unknown firmware `{name}`; use early or late"))
            })
        };
        let (alarm, firmware, has_law) =
            (Alarm::default(), firmware.map(named).transpose()?, law.is_some());
        let mut options = model.into_iter().fold(Options::new().stop(&alarm.stop), Options::model);
        options = seed
            .into_iter()
            .fold(firmware.into_iter().fold(options, Options::firmware), Options::seed);
        for (key, value) in set {
            options = options.set(&key, toml_of(&value, false)?);
        }
        if let Some((name, callable, seeks)) = law {
            options = options.law(&name, PythonLaw { callable, seeks, alarm: alarm.clone() });
        }
        Ok(Self { options, firmware, alarm, has_law, progress })
    }
}

impl Setup {
    /// Does `work` on other threads, while this one heeds Ctrl-C.
    pub(crate) fn call<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> spindlesim::Result<T> + Send,
    ) -> PyResult<T> {
        self.call_counting(py, None, None, |_| work())
    }

    /// Like [`Setup::call`], on at most `jobs` threads, and reporting the count that `work` keeps.
    ///
    /// Each call has a pool of its own. A child of `fork` has none of its parent's threads, so it
    /// would wait for ever on a pool that the parent had started.
    pub(crate) fn call_counting<T: Send>(
        &self,
        py: Python<'_>,
        jobs: Option<u16>,
        total: Option<u64>,
        work: impl FnOnce(&AtomicU64) -> spindlesim::Result<T> + Send,
    ) -> PyResult<T> {
        let most = std::thread::available_parallelism().map_or(1, usize::from);
        let threads = if self.has_law { 1 } else { jobs.map_or(0, usize::from).min(most) };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        let pool = pool.map_err(|cause| Error::new_err(cause.to_string()))?;
        let done = &AtomicU64::new(0);
        let pulse = |py: Python<'_>| {
            py.check_signals()?;
            self.progress.iter().try_for_each(|report| {
                report.call1(py, (done.load(Ordering::Relaxed), total)).map(drop)
            })
        };
        let result = py.detach(|| {
            std::thread::scope(|scope| {
                let (alive, ended) = mpsc::channel::<()>();
                let worker = scope.spawn(move || {
                    let _alive = alive;
                    pool.install(|| match self.has_law {
                        // The thread keeps its Python state, which is slow to make at every sample.
                        true => Python::attach(|py| py.detach(|| work(done))),
                        false => work(done),
                    })
                });
                while ended.recv_timeout(PULSE) == Err(RecvTimeoutError::Timeout) {
                    Python::attach(pulse).unwrap_or_else(|cause| self.alarm.raise(cause));
                }
                worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })
        });
        self.alarm.settle(result)
    }
}
