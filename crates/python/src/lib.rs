//! The native half of the Python module. Results cross as JSON, and columns as bytes.

mod alarm;
mod calls;
mod done;
mod drive;
mod law;
mod runs;
mod searches;

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::PyClass;
use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: spindlesim_allocator::Reusing = spindlesim_allocator::Reusing;

pyo3::create_exception!(
    spindlesim,
    Error,
    pyo3::exceptions::PyValueError,
    "Bad input, in the command's own words."
);

fn raised(error: spindlesim::Error) -> PyErr {
    Error::new_err(error.to_string())
}

/// Runs the command, and gives its exit status.
#[pyfunction]
fn main(py: Python<'_>, arguments: Vec<OsString>, program: Option<PathBuf>) -> u8 {
    py.detach(|| spindlesim::cli::main(arguments, program))
}

/// Saves a plot or a page as the command does, so that it replaces only an earlier one.
#[pyfunction]
fn save(path: PathBuf, text: &str) -> PyResult<()> {
    spindlesim::save(&path, text).map_err(raised)
}

fn add_class<T: PyClass>(module: &Bound<'_, PyModule>) -> PyResult<()> {
    const { assert!(align_of::<T>() <= 16, "Python aligns an object to 16 bytes: box its state") };
    module.add_class::<T>()
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("Error", module.py().get_type::<Error>())?;
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    add_class::<calls::Setup>(module)?;
    add_class::<drive::Drives>(module)?;
    add_class::<drive::Mechanism>(module)?;
    add_class::<law::Readings>(module)?;
    add_class::<done::Done>(module)?;
    add_class::<runs::Text>(module)?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(save, module)?)?;
    runs::add_functions(module)?;
    searches::add_functions(module)
}
