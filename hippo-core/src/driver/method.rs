//! What the driver needs of any method.

use serde::{Deserialize, Serialize};

use crate::instance::{Awake, Instance};
use crate::linalg::Field;
use crate::support::{Costs, Result};

/// An iteration that the [`Driver`](crate::Driver) can run. Implement it to add a method.
///
/// A method's constructor refuses an instance that it cannot handle; see
/// [`Requirement`](crate::Requirement).
pub trait Method {
    /// One round, in which the `awake` agents compute and send. An error ends the run.
    fn round(&mut self, awake: &Awake) -> Result<()>;

    /// Every agent's `x_i`.
    fn iterates(&self) -> &Field;

    /// The method's answer: by default the agents' mean.
    fn solution(&self) -> Vec<f64> {
        self.iterates().mean()
    }

    /// The agent that holds the solution, if one does.
    #[doc(hidden)]
    fn leader(&self) -> Option<usize> {
        None
    }

    /// What the oracle and the links have charged so far.
    fn costs(&self) -> Costs;

    /// The instance that it was made for, so that the driver can refuse to run it on another.
    fn instance(&self) -> Option<&Instance> {
        None
    }

    /// The kind of `agent`'s next step, which sets its share of a round's time on a fleet.
    fn step_kind(&self, _agent: usize) -> StepKind {
        StepKind::Gradient
    }

    /// The flops of that step, given the `usual` ones of its kind in a diagonal metric.
    #[doc(hidden)]
    fn step_flops(&self, _agent: usize, usual: f64) -> f64 {
        usual
    }

    /// The rounds until the last agent had its first metric; `None` until then.
    #[doc(hidden)]
    fn setup_rounds(&self) -> Option<u64> {
        Some(0)
    }

    /// The agents that did other work than their steps in the last round, each with the flops of that.
    #[doc(hidden)]
    fn efforts(&self) -> &[(u32, u64)] {
        &[]
    }

    /// All that it must keep when the metric changes. There are none in the middle of a step, or if it cannot
    /// follow such a change.
    #[doc(hidden)]
    fn variables(&mut self) -> Vec<Variable<'_>> {
        Vec::new()
    }

    /// Every vector that it keeps from one round to the next, or none in the middle of a step. `hippo-theory` sets them to
    /// trace the method, and so to find its rate. Each has `d` entries, or a multiple of that.
    fn state(&mut self) -> Vec<&mut [f64]> {
        let fields =
            self.variables().into_iter().map(|(Variable::Point(it) | Variable::Force(it, _))| it);
        fields.flat_map(Field::iter_mut).collect()
    }

    /// All else that it keeps, such as flags, with the name of each.
    #[doc(hidden)]
    fn modes(&mut self) -> Vec<Mode> {
        Vec::new()
    }
}

/// The name and the value of something that a method keeps, and that is no vector.
pub type Mode = (String, String);

/// A method's variable, by how it changes with the coordinates.
#[derive(Debug)]
pub enum Variable<'a> {
    /// As `x` does.
    Point(&'a mut Field),
    /// It is this multiple of something that changes as a gradient does.
    Force(&'a mut Field, f64),
}

impl<M: Method + ?Sized> Method for Box<M> {
    fn round(&mut self, awake: &Awake) -> Result<()> {
        self.as_mut().round(awake)
    }

    fn iterates(&self) -> &Field {
        self.as_ref().iterates()
    }

    fn solution(&self) -> Vec<f64> {
        self.as_ref().solution()
    }

    fn leader(&self) -> Option<usize> {
        self.as_ref().leader()
    }

    fn costs(&self) -> Costs {
        self.as_ref().costs()
    }

    fn instance(&self) -> Option<&Instance> {
        self.as_ref().instance()
    }

    fn step_kind(&self, agent: usize) -> StepKind {
        self.as_ref().step_kind(agent)
    }

    fn step_flops(&self, agent: usize, usual: f64) -> f64 {
        self.as_ref().step_flops(agent, usual)
    }

    fn setup_rounds(&self) -> Option<u64> {
        self.as_ref().setup_rounds()
    }

    fn efforts(&self) -> &[(u32, u64)] {
        self.as_ref().efforts()
    }

    fn variables(&mut self) -> Vec<Variable<'_>> {
        self.as_mut().variables()
    }

    fn state(&mut self) -> Vec<&mut [f64]> {
        self.as_mut().state()
    }

    fn modes(&mut self) -> Vec<Mode> {
        self.as_mut().modes()
    }
}

/// The paper's choice of `J_i`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum StepKind {
    /// `J_i = 0`
    Gradient,
    /// `J_i = ∇²f_i(x_i)`
    Newton,
}

impl StepKind {
    pub(crate) const ALL: [Self; 2] = [Self::Gradient, Self::Newton];
}
