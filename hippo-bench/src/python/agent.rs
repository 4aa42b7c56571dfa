//! An agent that is written in Python, and the node that it works through.

use std::sync::Arc;

use hippo_core::method::{self, Agent, Asynchronous};
use hippo_core::unstable::Mode;
use numpy::ndarray::{Array2, ArrayD};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayDyn};
use pyo3::exceptions::PyValueError;
use pyo3::intern;
use pyo3::prelude::*;

use super::arrays::floats;
use super::kept::Keeper;
use super::method::whole_flops;
use super::refusal;
use super::worker::{call_python, catch};
use crate::experiment::settings::BuildMethod;

struct PythonAgent {
    keeper: Keeper,
    node: Py<Node>,
    x: Vec<f64>,
}

/// `build(node)` returns a `hippo_optim.Agent`, whose messages hold this many `vectors`.
pub(super) fn methods(build: Py<PyAny>, vectors: usize) -> Arc<BuildMethod> {
    Arc::new(move |instance, step_scale| {
        let start = |engine: &mut method::Node| {
            Ok(call_python(|py| {
                let node = Py::new(py, Node { engine: engine.clone(), vectors, step_scale })?;
                let object = build.call1(py, (&node,))?;
                engine.clone_from(&node.try_borrow(py)?.engine);
                let x = iterate(object.bind(py), instance.dimension())?;
                Ok(PythonAgent { keeper: Keeper::new(object, x.len()), node, x })
            }))
        };
        Ok(Box::new(Asynchronous::new(instance, vectors, start)?))
    })
}

fn iterate(agent: &Bound<'_, PyAny>, dimension: usize) -> PyResult<Vec<f64>> {
    Ok(floats(&agent.getattr(intern!(agent.py(), "x"))?, &[dimension], "the agent's `x`")?
        .into_iter()
        .collect())
}

impl Agent for PythonAgent {
    fn wake(&mut self, engine: &mut method::Node) -> hippo_core::Result<()> {
        call_python(|py| {
            // Python holds the engine's node for as long as the agent is awake.
            let mut swap = || {
                self.node
                    .try_borrow_mut(py)
                    .map(|mut node| std::mem::swap(&mut node.engine, engine))
            };
            let object = self.keeper.object(py)?;
            swap()?;
            object.call_method0(intern!(py, "wake"))?;
            swap()?;
            self.x = iterate(&object, self.x.len())?;
            Ok(())
        });
        Ok(())
    }

    fn x(&self) -> &[f64] {
        &self.x
    }

    fn state(&mut self) -> Vec<&mut [f64]> {
        self.keeper.state()
    }

    fn modes(&mut self) -> Vec<Mode> {
        self.keeper.modes()
    }
}

/// What one `Agent` computes and communicates with. Each call adds to the run's costs.
#[pyclass(module = "hippo_optim")]
pub(super) struct Node {
    engine: method::Node,
    vectors: usize,
    /// The setting of that name, or 1. Multiply your step by it, so that a study or `rate` can tune it.
    #[pyo3(get)]
    step_scale: f64,
}

type Vector<'py> = Bound<'py, PyArray1<f64>>;

impl Node {
    fn point(&self, x: &Bound<'_, PyAny>) -> PyResult<Vec<f64>> {
        Ok(floats(x, &[self.dimension()], "the argument `x`")?.into_iter().collect())
    }

    fn shape_of_message(&self) -> Vec<usize> {
        (self.vectors > 1).then_some(self.vectors).into_iter().chain([self.dimension()]).collect()
    }
}

#[pymethods]
impl Node {
    /// Its own number i.
    #[getter]
    fn agent(&self) -> usize {
        self.engine.agent()
    }

    /// m
    #[getter]
    fn agents(&self) -> usize {
        self.engine.instance().agents()
    }

    /// d
    #[getter]
    fn dimension(&self) -> usize {
        self.engine.instance().dimension()
    }

    /// The agents that it hears, ascending.
    #[getter]
    fn neighbours(&self) -> Vec<usize> {
        self.engine.neighbours().to_vec()
    }

    /// Those that hear it. Unless the graph is directed, they are the same.
    #[getter]
    fn receivers(&self) -> Vec<usize> {
        self.engine.receivers().to_vec()
    }

    /// Each neighbour's weight in `Network.mix`, or on a directed graph in `Network.mix_rows`.
    #[getter]
    fn weights<'py>(&self, py: Python<'py>) -> Vector<'py> {
        PyArray1::from_slice(py, self.engine.weights())
    }

    /// The newest message that has arrived from each neighbour; zeros until one has.
    #[getter]
    fn inbox<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArrayDyn<f64>>> {
        let inbox = self.engine.inbox();
        let shape = [vec![inbox.count()], self.shape_of_message()].concat();
        let messages = ArrayD::from_shape_vec(shape, inbox.iter().flatten().copied().collect());
        Ok(messages.map_err(|cause| PyValueError::new_err(cause.to_string()))?.into_pyarray(py))
    }

    /// M_f: the largest Lipschitz constant of an agent's gradient. For the Poisson loss it is the curvature to expect.
    #[getter]
    fn smoothness(&self) -> f64 {
        self.engine.instance().problem().usual_smoothness()
    }

    /// m_f: the least strong convexity of an agent's loss.
    #[getter]
    fn strong_convexity(&self) -> f64 {
        self.engine.instance().problem().constants().strong_convexity
    }

    /// A vector of d zeros.
    fn zeros<'py>(&self, py: Python<'py>) -> Vector<'py> {
        PyArray1::zeros(py, self.dimension(), false)
    }

    /// ∇f_i(x)
    fn gradient<'py>(&mut self, x: &Bound<'py, PyAny>) -> PyResult<Vector<'py>> {
        let at = self.point(x)?;
        Ok(PyArray1::from_vec(x.py(), catch(|| self.engine.gradient(&at))?.map_err(refusal)?))
    }

    /// ∇²f_i(x)
    fn hessian<'py>(&mut self, x: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let at = self.point(x)?;
        let hessian = catch(|| self.engine.hessian(&at))?.map_err(refusal)?;
        Ok(Array2::from_shape_fn(hessian.shape(), |place| hessian[place]).into_pyarray(x.py()))
    }

    /// The prox of `step` · g/m at x, with any term of the agent's own. An agent that alone holds g multiplies its step by m.
    fn prox<'py>(&mut self, x: &Bound<'py, PyAny>, step: f64) -> PyResult<Vector<'py>> {
        let at = self.point(x)?;
        Ok(PyArray1::from_vec(x.py(), catch(|| self.engine.prox(&at, step))?.map_err(refusal)?))
    }

    /// Sets the message for every receiver, or for the agent `to`. It leaves when the waking ends, and again after each later
    /// one until it is changed.
    #[pyo3(signature = (message, to = None))]
    fn send(&mut self, message: &Bound<'_, PyAny>, to: Option<usize>) -> PyResult<()> {
        let what = format!("a message of `vectors = {}`", self.vectors);
        let message = Vec::from_iter(floats(message, &self.shape_of_message(), &what)?);
        let Some(to) = to else { return self.engine.broadcast(&message).map_err(refusal) };
        let place = self.engine.receivers().binary_search(&to);
        let place = place.map_err(|_| {
            PyValueError::new_err(format!("agent {} has no link to agent {to}", self.agent()))
        })?;
        self.engine.send(place, &message).map_err(refusal)
    }

    /// Adds work of your own, such as a linear solve, to the count of flops.
    fn count_flops(&mut self, flops: f64) -> PyResult<()> {
        whole_flops(flops).map(|flops| self.engine.count_flops(flops))
    }
}
