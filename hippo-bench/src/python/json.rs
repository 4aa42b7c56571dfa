//! Results cross to Python as the JSON that the command line prints.

use pyo3::prelude::*;
use pyo3::types::{PyString, PyType};
use serde::Serialize;

use super::refusal;
use crate::error::{Error, Result};

pub(super) fn json(value: &impl Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(Error::encoding)
}

/// JSON that is large, and so is written only when `str` asks for it. It pickles as that text.
#[pyclass(frozen, module = "hippo_optim._native")]
pub(super) struct Deferred(Box<dyn Fn() -> Result<String> + Send + Sync>);

impl Deferred {
    pub fn new(write: impl Fn() -> Result<String> + Send + Sync + 'static) -> Self {
        Self(Box::new(write))
    }
}

#[pymethods]
impl Deferred {
    fn __str__(&self, py: Python<'_>) -> PyResult<String> {
        py.detach(|| self.0()).map_err(refusal)
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyType>, (String,))> {
        Ok((py.get_type::<PyString>(), (self.__str__(py)?,)))
    }
}
