//! A loss or a prox that is written in Python.

use std::sync::Arc;

use hippo_core::faer::Mat;
use hippo_core::loss::{Constants, Loss, MOST_STEPS, Tangent};
use hippo_core::prox::{Prox, Separable};
use hippo_core::{Field, Shard};
use numpy::PyArray1;
use pyo3::exceptions::PyTypeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyString;

use super::arrays::floats;
use super::worker::call_python;
use crate::experiment::settings::{BuildLoss, BuildProx, Proxes};

struct PythonLoss {
    object: Py<PyAny>,
    dimension: usize,
    constants: Constants,
    is_quadratic: bool,
}

/// `build(agent, (starts, columns, values), features, targets)` returns a `hippo_optim.Loss`.
pub(super) fn losses(build: Py<PyAny>) -> Arc<BuildLoss> {
    Arc::new(move |agent, shard| {
        call_python(|py| {
            let targets = PyArray1::from_slice(py, shard.targets());
            let object =
                build.call1(py, (agent, compressed(py, shard), shard.features(), targets))?;
            Ok(PythonLoss::new(object.into_bound(py), shard.features())?.into())
        })
    })
}

type Indices<'py> = Bound<'py, PyArray1<i64>>;

fn compressed<'py>(
    py: Python<'py>,
    shard: &Shard,
) -> (Indices<'py>, Indices<'py>, Bound<'py, PyArray1<f64>>) {
    let mut starts = vec![0];
    let mut columns = Vec::new();
    let mut values = Vec::new();
    for row in shard.iter() {
        for (column, value) in row.entries() {
            columns.push(column as i64);
            values.push(value);
        }
        starts.push(values.len() as i64);
    }
    (
        PyArray1::from_vec(py, starts),
        PyArray1::from_vec(py, columns),
        PyArray1::from_vec(py, values),
    )
}

impl PythonLoss {
    fn new(object: Bound<'_, PyAny>, features: usize) -> PyResult<Self> {
        let dimension = object.getattr_opt("dimension")?.filter(|value| !value.is_none());
        let dimension = dimension.map_or(Ok(features), |value| value.extract())?;
        let constant = |name: &str| {
            let value = object.getattr_opt(name)?.filter(|value| !value.is_none());
            value.map(|value| number(&value, &format!("the loss's `{name}`"))).transpose()
        };
        let smoothness = constant("smoothness")?.ok_or_else(|| {
            PyTypeError::new_err("a loss needs `smoothness`, a bound on its Hessian's eigenvalues")
        })?;
        let is_quadratic = object.getattr("is_quadratic")?.is_truthy()?;
        let mut constants =
            Constants::new(constant("strong_convexity")?.unwrap_or(0.0), smoothness);
        constants.hessian_lipschitz =
            constant("hessian_lipschitz")?.or(is_quadratic.then_some(0.0));
        Ok(Self { object: object.unbind(), dimension, constants, is_quadratic })
    }
}

fn number(value: &Bound<'_, PyAny>, what: &str) -> PyResult<f64> {
    value.extract().or_else(|_| {
        let kind = value.get_type().name()?;
        Err(PyTypeError::new_err(format!("{what} must be a real number, not {kind}")))
    })
}

/// `object.name(x)`
fn call_at<'py>(
    object: &Py<PyAny>,
    name: &Bound<'py, PyString>,
    x: &[f64],
) -> PyResult<Bound<'py, PyAny>> {
    object.bind(name.py()).call_method1(name, (PyArray1::from_slice(name.py(), x),))
}

fn value_at(object: &Py<PyAny>, x: &[f64], what: &str) -> f64 {
    call_python(|py| number(&call_at(object, intern!(py, "value"), x)?, what))
}

impl Loss for PythonLoss {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn value(&self, x: &[f64]) -> f64 {
        value_at(&self.object, x, "the loss's `value`")
    }

    fn add_gradient(&self, x: &[f64], out: &mut [f64]) {
        let gradient = call_python(|py| {
            let gradient = call_at(&self.object, intern!(py, "gradient"), x)?;
            floats(&gradient, &[x.len()], "the loss's `gradient`")
        });
        out.iter_mut().zip(&gradient).for_each(|(out, entry)| *out += entry);
    }

    fn add_hessian(&self, x: &[f64], out: &mut Mat<f64>) {
        let hessian = call_python(|py| {
            let hessian = call_at(&self.object, intern!(py, "hessian"), x)?;
            floats(&hessian, &[x.len(); 2], "the loss's `hessian`")
        });
        // A product such as `Aᵀ(DA)` is symmetric only to rounding.
        *out += Mat::from_fn(x.len(), x.len(), |j, k| 0.5 * (hessian[[j, k]] + hessian[[k, j]]));
    }

    /// A measurement asks for very many, and each call of Python is slow.
    fn divergences(&self, x: &[f64], steps: &Field) -> [f64; MOST_STEPS] {
        Tangent::of(self, x).divergences(steps)
    }

    fn constants(&self) -> Constants {
        self.constants
    }

    fn is_quadratic(&self) -> bool {
        self.is_quadratic
    }
}

struct PythonProx {
    object: Py<PyAny>,
    is_indicator: bool,
    takes_unequal_weights: bool,
}

impl PythonProx {
    /// `object` is a `hippo_optim.Prox`.
    fn of(object: &Py<PyAny>) -> Box<dyn Prox> {
        call_python(|py| {
            let holds = |name| object.bind(py).getattr(name)?.is_truthy();
            Ok(Self {
                object: object.clone_ref(py),
                is_indicator: holds("is_indicator")?,
                takes_unequal_weights: holds("takes_unequal_weights")?,
            }
            .into())
        })
    }
}

pub(super) fn shared_prox(prox: Py<PyAny>) -> Arc<BuildProx> {
    Arc::new(move || Proxes::Shared(PythonProx::of(&prox)))
}

/// An agent that is listed with `None` has no term, but must exist.
pub(super) fn agent_proxes(proxes: Vec<(usize, Option<Py<PyAny>>)>) -> Arc<BuildProx> {
    let term = |prox: &Option<Py<PyAny>>| {
        prox.as_ref().map_or_else(|| Separable::NONE.into(), PythonProx::of)
    };
    Arc::new(move || {
        Proxes::OfAgents(proxes.iter().map(|(agent, prox)| (*agent, term(prox))).collect())
    })
}

impl Prox for PythonProx {
    fn value(&self, x: &[f64]) -> f64 {
        value_at(&self.object, x, "the prox's `value`")
    }

    fn prox(&self, v: &mut [f64], weights: &[f64]) {
        let image = call_python(|py| {
            let arguments = (PyArray1::from_slice(py, v), PyArray1::from_slice(py, weights));
            let image = self.object.bind(py).call_method1(intern!(py, "prox"), arguments)?;
            floats(&image, &[v.len()], "the result of `prox`")
        });
        v.iter_mut().zip(&image).for_each(|(v, entry)| *v = *entry);
    }

    fn takes_unequal_weights(&self) -> bool {
        self.takes_unequal_weights
    }

    fn is_indicator(&self) -> bool {
        self.is_indicator
    }
}
