//! Ending a call early with a Python exception.
use std::sync::{Arc, Mutex, PoisonError};

use pyo3::prelude::*;
use spindlesim::Stop;

use crate::raised;

/// How a call ends early: the switch, and the exception that threw it.
#[derive(Clone, Default)]
pub(crate) struct Alarm {
    pub stop: Stop,
    cause: Arc<Mutex<Option<PyErr>>>,
}

impl Alarm {
    pub(crate) fn raise(&self, cause: PyErr) {
        self.cause.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(cause);
        self.stop.now();
    }

    /// `result`, unless an exception came first.
    pub(crate) fn settle<T>(&self, result: spindlesim::Result<T>) -> PyResult<T> {
        let cause = self.cause.lock().unwrap_or_else(PoisonError::into_inner).take();
        cause.map_or_else(|| result.map_err(raised), Err)
    }
}
