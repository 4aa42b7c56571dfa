//! Between NumPy's arrays and the engine's vectors.

use hippo_core::Field;
use numpy::ndarray::{Array2, ArrayD};
use numpy::{IntoPyArray, PyArray2, PyReadonlyArrayDyn};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;

/// A copy of `value`, which must be real and have this `shape`. Messages call it `what`.
pub(super) fn floats(
    value: &Bound<'_, PyAny>,
    shape: &[usize],
    what: &str,
) -> PyResult<ArrayD<f64>> {
    static REALS: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    if value.is_none() {
        return Err(PyTypeError::new_err(format!("{what} is None, but must be an array")));
    }
    let plain =
        value.extract::<PyReadonlyArrayDyn<'_, f64>>().ok().filter(|it| it.as_slice().is_ok());
    let array = match plain {
        Some(array) => array,
        None => REALS
            .import(value.py(), "hippo_optim._data", "reals")?
            .call1((value, what))?
            .extract()?,
    };
    match array.as_array() {
        array if array.shape() == shape => Ok(array.to_owned()),
        array => Err(PyValueError::new_err(format!(
            "{what} has the shape {:?}, but must have {shape:?}",
            array.shape()
        ))),
    }
}

/// The vectors of `field` as the rows of an array.
pub(super) fn to_array<'py>(py: Python<'py>, field: &Field) -> Bound<'py, PyArray2<f64>> {
    let shape = (field.count(), field.dimension());
    Array2::from_shape_fn(shape, |(agent, k)| field[agent][k]).into_pyarray(py)
}

/// The rows of `value` as a field of the same shape as `like`.
pub(super) fn to_field(value: &Bound<'_, PyAny>, like: &Field, what: &str) -> PyResult<Field> {
    let rows = floats(value, &[like.count(), like.dimension()], what)?;
    Ok(Field::from_fn(like.count(), like.dimension(), |agent, k| rows[[agent, k]]))
}
