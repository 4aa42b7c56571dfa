//! A problem whose gradients and proxes are whatever the tracer dictates, and which notes where they were asked for.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use faer::Mat;
use hippo_core::loss::{Constants, Loss};
use hippo_core::prox::{Prox, Separable};
use hippo_core::{Instance, Problem};

use crate::model::linear::Call;
use crate::vector::add_scaled;

/// Each coordinate of the probe is one experiment, so more of them take fewer rounds.
const LEAST_WIDTH: usize = 60;

/// Gives each `row` of a state, and then of the answers, its entry in each `column`.
pub(super) type Input = Arc<dyn Fn(usize, usize) -> f64 + Send + Sync>;

/// Draws random inputs, the same ones on every run.
#[derive(Default)]
pub(super) struct Noise {
    draws: u64,
}

impl Noise {
    /// Its rows have these `sizes`, and any later one the size 1, all times a `scale`.
    pub fn input(&mut self, sizes: Vec<f64>, scale: f64) -> Input {
        self.draws += 1;
        let (draw, hasher) = (self.draws, BuildHasherDefault::<DefaultHasher>::new());
        Arc::new(move |row, column| {
            let uniform = hasher.hash_one((draw, row, column)) as i64 as f64 / i64::MAX as f64;
            scale * sizes.get(row).unwrap_or(&1.0) * uniform
        })
    }
}

pub(super) struct Probe {
    pub instance: Instance,
    /// `M_f`
    pub unit: f64,
    tape: Tape,
}

/// What a method has asked for.
#[derive(Default)]
pub(super) struct Recording {
    pub calls: Vec<Call>,
    pub queries: Vec<Vec<f64>>,
    other_use: Option<&'static str>,
    /// The answers are its rows from this one on.
    input: Option<(Input, usize)>,
}

#[derive(Clone, Default)]
struct Tape(Arc<Mutex<Recording>>);

impl Tape {
    fn recording(&self) -> MutexGuard<'_, Recording> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn answer(&self, call: Call, query: &[f64]) -> Vec<f64> {
        let Recording { calls, queries, input, .. } = &mut *self.recording();
        let entry = |column| {
            input.as_ref().map_or(0.0, |(input, first)| input(first + calls.len(), column))
        };
        let answer = (0..query.len()).map(entry).collect();
        calls.push(call);
        queries.push(query.to_vec());
        answer
    }
}

impl Probe {
    /// On the network of a `real` instance, with the constants of its losses.
    pub fn new(real: &Instance) -> hippo_core::Result<Self> {
        let (tape, problem, agents) = (Tape::default(), real.problem(), real.agents());
        let (unit, width) = (problem.constants().smoothness, width_for(real));
        let loss = |(agent, loss): (usize, &dyn Loss)| DictatedLoss {
            tape: tape.clone(),
            constants: loss.constants(),
            agent,
            unit,
            width,
        };
        let g: Box<dyn Prox> = match problem.regulariser().is_zero() {
            true => Separable::NONE.into(),
            false => DictatedProx { tape: tape.clone(), agents }.into(),
        };
        let problem = Problem::new(problem.losses().enumerate().map(loss), g)?;
        Ok(Self { instance: real.clone().with_threads(1).with_problem(problem), unit, tape })
    }

    /// From now on the answers are the rows of this `input`, from the `first` on.
    pub fn dictate(&self, input: &Input, first: usize) {
        *self.tape.recording() =
            Recording { input: Some((Arc::clone(input), first)), ..Recording::default() };
    }

    /// What it has been asked for since then that is neither a gradient nor a prox.
    pub fn other_use(&self) -> Option<&'static str> {
        self.tape.recording().other_use
    }

    /// All since then.
    pub fn recording(&self) -> Recording {
        std::mem::take(&mut self.tape.recording())
    }
}

/// A prime that divides no count of agents or edges, so that an array's shape tells whether it holds vectors.
fn width_for(instance: &Instance) -> usize {
    let counts = [instance.graph().edge_count(), instance.graph().arcs().count()];
    let is_prime =
        |number: usize| (2..=number.isqrt()).all(|divisor| !number.is_multiple_of(divisor));
    let divides_none =
        |number: usize| counts.iter().all(|&count| count == 0 || !count.is_multiple_of(number));
    (LEAST_WIDTH.max(instance.agents() + 1)..)
        .find(|&it| is_prime(it) && divides_none(it))
        .expect("primes never end")
}

struct DictatedLoss {
    tape: Tape,
    constants: Constants,
    agent: usize,
    unit: f64,
    width: usize,
}

impl Loss for DictatedLoss {
    fn dimension(&self) -> usize {
        self.width
    }

    fn value(&self, _: &[f64]) -> f64 {
        self.tape.recording().other_use = Some("the value of a loss");
        0.0
    }

    fn add_gradient(&self, x: &[f64], out: &mut [f64]) {
        add_scaled(out, self.unit, &self.tape.answer(Call::Gradient(self.agent), x));
    }

    fn add_hessian(&self, x: &[f64], out: &mut Mat<f64>) {
        self.tape.recording().other_use = Some("Hessians");
        (0..x.len()).for_each(|k| out[(k, k)] += self.unit);
    }

    fn add_curvature_bound(&self, out: &mut Mat<f64>) {
        self.add_hessian(&vec![0.0; self.width], out);
    }

    fn constants(&self) -> Constants {
        self.constants
    }
}

struct DictatedProx {
    tape: Tape,
    agents: usize,
}

impl Prox for DictatedProx {
    fn value(&self, _: &[f64]) -> f64 {
        self.tape.recording().other_use = Some("the value of g");
        0.0
    }

    fn prox(&self, v: &mut [f64], weights: &[f64]) {
        if weights.iter().any(|&weight| weight != weights[0]) {
            self.tape.recording().other_use = Some("a prox with unequal weights");
        }
        let image = self.tape.answer(Call::Prox(self.agents as f64 / weights[0]), v);
        v.copy_from_slice(&image);
    }
}
