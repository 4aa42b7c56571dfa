//! A synchronous method that is written in Python, and the network that it works through.

use std::sync::Arc;

use hippo_core::activation::Awake;
use hippo_core::method::{Mixing, Oracle};
use hippo_core::unstable::Mode;
use hippo_core::{Costs, Field, Instance, Method};
use numpy::ndarray::Array3;
use numpy::{IntoPyArray, PyArray1, PyArray2, PyArray3};
use pyo3::exceptions::PyValueError;
use pyo3::intern;
use pyo3::prelude::*;

use super::arrays::{to_array, to_field};
use super::kept::Keeper;
use super::refusal;
use super::worker::{call_python, catch};
use crate::experiment::settings::BuildMethod;

struct PythonMethod {
    keeper: Keeper,
    network: Py<Network>,
    x: Field,
    costs: Costs,
}

/// `build(network)` returns a `hippo_optim.Method`.
pub(super) fn methods(build: Py<PyAny>) -> Arc<BuildMethod> {
    Arc::new(move |instance, step_scale| {
        let network = Network::new(instance, step_scale)?;
        let x = network.zeros.clone();
        Ok(Box::new(call_python(|py| {
            let network = Py::new(py, network)?;
            let object = build.call1(py, (&network,))?;
            let mut method = PythonMethod {
                keeper: Keeper::new(object, x.dimension()),
                network,
                x,
                costs: Costs::default(),
            };
            method.take_state(py).map(|()| method)
        })))
    })
}

impl PythonMethod {
    fn take_state(&mut self, py: Python<'_>) -> PyResult<()> {
        self.x = to_field(
            &self.keeper.object(py)?.getattr(intern!(py, "x"))?,
            &self.x,
            "the method's `x`",
        )?;
        self.costs = self.network.try_borrow(py)?.costs;
        Ok(())
    }
}

impl Method for PythonMethod {
    fn round(&mut self, _: &Awake) -> hippo_core::Result<()> {
        call_python(|py| {
            self.network.try_borrow_mut(py)?.mixing.begin_round();
            self.keeper.object(py)?.call_method0(intern!(py, "round"))?;
            self.take_state(py)
        });
        Ok(())
    }

    fn iterates(&self) -> &Field {
        &self.x
    }

    fn costs(&self) -> Costs {
        self.costs
    }

    fn state(&mut self) -> Vec<&mut [f64]> {
        self.keeper.state()
    }

    fn modes(&mut self) -> Vec<Mode> {
        self.keeper.modes()
    }
}

/// What a `Method` computes and communicates with. Each call adds to the run's costs.
///
/// An argument `x` has one row for each agent.
#[pyclass(module = "hippo_optim")]
pub(super) struct Network {
    instance: Instance,
    oracle: Oracle,
    mixing: Mixing,
    zeros: Field,
    costs: Costs,
    /// The setting of that name, or 1. Multiply your step by it, so that a study or `rate` can tune it.
    #[pyo3(get)]
    step_scale: f64,
}

type Rows<'py> = Bound<'py, PyArray2<f64>>;

impl Network {
    fn new(instance: &Instance, step_scale: f64) -> hippo_core::Result<Self> {
        let mut costs = Costs::default();
        Ok(Self {
            instance: instance.clone(),
            mixing: Mixing::varying(instance, "a method in Python, unless it is an `Agent`,")?,
            oracle: Oracle::new(instance.problem(), &mut costs),
            zeros: Field::zeros(instance.agents(), instance.dimension()),
            costs,
            step_scale,
        })
    }

    /// A row of any length for each agent.
    fn message(&self, x: &Bound<'_, PyAny>) -> PyResult<Field> {
        let length = x.get_item(0).and_then(|row| row.len()).unwrap_or(self.instance.dimension());
        to_field(x, &Field::zeros(self.instance.agents(), length.max(1)), "the argument `x`")
    }

    fn field(&self, x: &Bound<'_, PyAny>) -> PyResult<Field> {
        to_field(x, &self.zeros, "the argument `x`")
    }
}

#[pymethods]
impl Network {
    /// m
    #[getter]
    fn agents(&self) -> usize {
        self.instance.agents()
    }

    /// d
    #[getter]
    fn dimension(&self) -> usize {
        self.instance.dimension()
    }

    /// The pairs of agents that are neighbours; in a directed graph, each sender and receiver.
    #[getter]
    fn edges(&self) -> Vec<(usize, usize)> {
        self.instance.graph().listed_pairs().collect()
    }

    /// The neighbours that each agent can hear in this round.
    #[getter]
    fn degrees<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        PyArray1::from_iter(py, (0..self.agents()).map(|agent| self.mixing.degree(agent) as f64))
    }

    /// M_f: the largest Lipschitz constant of an agent's gradient. For the Poisson loss it is the curvature to expect.
    #[getter]
    fn smoothness(&self) -> f64 {
        self.instance.problem().usual_smoothness()
    }

    /// m_f: the least strong convexity of an agent's loss.
    #[getter]
    fn strong_convexity(&self) -> f64 {
        self.instance.problem().constants().strong_convexity
    }

    /// An m × d array of zeros.
    fn zeros<'py>(&self, py: Python<'py>) -> Rows<'py> {
        to_array(py, &self.zeros)
    }

    /// ∇f_i(x_i) for each agent.
    fn gradients<'py>(&mut self, x: &Bound<'py, PyAny>) -> PyResult<Rows<'py>> {
        let (at, mut gradients) = (self.field(x)?, self.zeros.clone());
        catch(|| self.oracle.gradients(&at, &mut gradients, &mut self.costs))?.map_err(refusal)?;
        Ok(to_array(x.py(), &gradients))
    }

    /// ∇²f_i(x_i) for each agent, as an m × d × d array.
    fn hessians<'py>(&mut self, x: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyArray3<f64>>> {
        let at = self.field(x)?;
        let hessian = |(agent, x)| self.oracle.hessian(agent, x, &mut self.costs);
        let hessians: hippo_core::Result<Vec<_>> =
            catch(|| at.iter().enumerate().map(hessian).collect())?;
        let hessians = hessians.map_err(refusal)?;
        let shape = (at.count(), at.dimension(), at.dimension());
        Ok(Array3::from_shape_fn(shape, |(agent, j, k)| hessians[agent][(j, k)])
            .into_pyarray(x.py()))
    }

    /// The prox of `step` · g/m at each x_i: every agent holds an equal share of g, and any term of its own.
    fn prox<'py>(&self, x: &Bound<'py, PyAny>, step: f64) -> PyResult<Rows<'py>> {
        if !(step.is_finite() && step > 0.0) {
            return Err(PyValueError::new_err(format!(
                "the step of a prox must be above 0, but is {step}"
            )));
        }
        let mut images = self.field(x)?;
        let weights = vec![self.agents() as f64 / step; self.dimension()];
        let problem = self.instance.problem();
        let apply = |(agent, image): (usize, &mut [f64])| {
            problem.regulariser_at(agent).prox(image, &weights)
        };
        catch(|| images.iter_mut().enumerate().for_each(apply))?;
        Ok(to_array(x.py(), &images))
    }

    /// Wx, for the Metropolis weights W. Every agent sends its row, of any length, to each neighbour.
    fn mix<'py>(&mut self, x: &Bound<'py, PyAny>) -> PyResult<Rows<'py>> {
        self.mixing.require_two_way_links().map_err(refusal)?;
        let sent = self.message(x)?;
        let mut mixed = sent.clone();
        let receive = |agent: usize, weight: f64, message: &[f64]| {
            (0..message.len())
                .for_each(|k| mixed[agent][k] += weight * (message[k] - sent[agent][k]));
        };
        self.mixing.for_each_message(&sent, &mut self.costs, receive).map_err(refusal)?;
        Ok(to_array(x.py(), &mixed))
    }

    /// Rx, for weights whose rows add up to 1: an agent keeps ½, and gives those that it hears equal parts of the rest.
    fn mix_rows<'py>(&mut self, x: &Bound<'py, PyAny>) -> PyResult<Rows<'py>> {
        Ok(to_array(
            x.py(),
            &self.mixing.by_rows(&self.message(x)?, &mut self.costs).map_err(refusal)?,
        ))
    }

    /// Qx, for weights whose columns add up to 1: an agent keeps ½ of its row, and sends equal parts of the rest.
    fn mix_columns<'py>(&mut self, x: &Bound<'py, PyAny>) -> PyResult<Rows<'py>> {
        Ok(to_array(
            x.py(),
            &self.mixing.by_columns(&self.message(x)?, &mut self.costs).map_err(refusal)?,
        ))
    }

    /// The sum of x_j over each agent's neighbours. Every agent sends its x_i to each of them.
    fn neighbour_sum<'py>(&mut self, x: &Bound<'py, PyAny>) -> PyResult<Rows<'py>> {
        let sent = self.message(x)?;
        let mut sums = Field::zeros(sent.count(), sent.dimension());
        let receive = |agent: usize, _, message: &[f64]| {
            sums[agent].iter_mut().zip(message).for_each(|(sum, entry)| *sum += entry);
        };
        self.mixing.for_each_message(&sent, &mut self.costs, receive).map_err(refusal)?;
        Ok(to_array(x.py(), &sums))
    }

    /// Adds work of your own, such as a linear solve, to the count of flops.
    fn count_flops(&mut self, flops: f64) -> PyResult<()> {
        whole_flops(flops).map(|flops| self.costs.compute(flops, flops))
    }
}

pub(super) fn whole_flops(flops: f64) -> PyResult<u64> {
    /// The counts are exact up to here, and far from overflowing.
    const MOST_FLOPS: f64 = 1e15;
    match (0.0..=MOST_FLOPS).contains(&flops) {
        true => Ok(flops as u64),
        false => Err(PyValueError::new_err(format!(
            "flops must be from 0 to {MOST_FLOPS:e}, but is {flops}"
        ))),
    }
}
