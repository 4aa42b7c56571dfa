//! What a Python object keeps from round to round, in a form that the tracer can read and set.

use hippo_core::unstable::Mode;
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use super::worker::call_python;

/// A user's method or agent.
pub(super) struct Keeper {
    object: Py<PyAny>,
    dimension: usize,
    /// A copy of its state, from when that was last asked for until it runs again.
    copy: Option<Copied>,
}

struct Copied {
    /// A `hippo_optim._state.State`.
    state: Py<PyAny>,
    entries: Vec<f64>,
    modes: Vec<Mode>,
}

impl Keeper {
    pub fn new(object: Py<PyAny>, dimension: usize) -> Self {
        Self { object, dimension, copy: None }
    }

    /// The object, with any changes to the copy written back.
    pub fn object<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        if let Some(Copied { state, entries, .. }) = self.copy.take() {
            state.call_method1(py, "write", (PyArray1::from_vec(py, entries),))?;
        }
        Ok(self.object.bind(py).clone())
    }

    pub fn state(&mut self) -> Vec<&mut [f64]> {
        vec![&mut self.copied().entries]
    }

    pub fn modes(&mut self) -> Vec<Mode> {
        self.copied().modes.clone()
    }

    fn copied(&mut self) -> &mut Copied {
        let copy = |py: Python<'_>| {
            let state = py
                .import("hippo_optim._state")?
                .call_method1("State", (&self.object, self.dimension))?;
            let entries = state
                .call_method0("read")?
                .extract::<PyReadonlyArray1<'_, f64>>()?
                .as_array()
                .to_vec();
            Ok(Copied { modes: state.getattr("modes")?.extract()?, state: state.unbind(), entries })
        };
        self.copy.get_or_insert_with(|| call_python(copy))
    }
}
