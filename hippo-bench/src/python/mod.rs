//! The extension module `hippo_optim._native`. The package around it is in `hippo-bench/python/`.

mod agent;
mod arrays;
mod call;
mod code;
mod json;
mod kept;
mod method;
mod objects;
mod pool;
mod results;
mod rows;
mod worker;

use std::ffi::OsString;

use hippo_core::Point;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;

use crate::error::Error;
use crate::experiment::settings::FLAGS;
use crate::report::figure::Figure;
use crate::study::results::error_name;
use crate::text::wording::Interface;

/// What the methods of a loss are called in Rust, and in Python.
const LOSS_METHODS: [(&str, &str); 4] = [
    ("`add_gradient`", "`gradient`"),
    ("`add_hessian`", "`hessian`"),
    ("the m and M of `constants`", "`strong_convexity` and `smoothness`"),
    ("`constants`", "`strong_convexity` and `smoothness`"),
];

fn refusal(cause: impl Into<Error>) -> PyErr {
    let error = cause.into();
    let message = Interface::Python.word(&error);
    match error {
        Error::Mistyped(_) => PyTypeError::new_err(message),
        Error::Core(hippo_core::Error::BadLoss { .. }) => PyValueError::new_err(
            LOSS_METHODS
                .iter()
                .fold(message, |message, (rust, python)| message.replace(rust, python)),
        ),
        _ => PyValueError::new_err(message),
    }
}

/// Runs the `hippo` command, and returns its exit status.
#[pyfunction(name = "main")]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| crate::cli::execute(arguments))
}

/// Each setting's keyword and help.
#[pyfunction]
fn settings() -> Vec<(String, String)> {
    FLAGS
        .iter()
        .map(|(key, help)| (Interface::Python.key(key), Interface::Python.word(help)))
        .collect()
}

/// The SVG and the PNG of a trace in JSON.
#[pyfunction]
fn trace_figure(py: Python<'_>, label: &str, trace: &str) -> PyResult<(String, Vec<u8>)> {
    let draw = || {
        let trace: Vec<Point> = serde_json::from_str(trace).map_err(Error::encoding)?;
        Figure::of_trace(label, &trace, trace.last().map_or("", error_name))
    };
    let Figure { svg, png } = py.detach(draw).map_err(refusal)?;
    Ok((svg, png))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<agent::Node>()?;
    module.add_class::<call::Call>()?;
    module.add_class::<json::Deferred>()?;
    module.add_class::<method::Network>()?;
    module.add_class::<objects::Object>()?;
    module.add_class::<results::Results>()?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_function(wrap_pyfunction!(settings, module)?)?;
    module.add_function(wrap_pyfunction!(trace_figure, module)?)
}
