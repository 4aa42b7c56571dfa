//! HIPPO: Y. Li, P. Voulgaris and N. M. Freris, *Distributed Primal-dual Optimization for
//! Heterogeneous Multi-agent Systems*.

// To read the step itself, start at `paired.rs`.

mod adoption;
mod agent;
mod batches;
mod config;
mod edge_penalty;
mod holder;
pub(crate) mod mu_theta;
mod operators;
pub(crate) mod outlook;
mod paired;
mod pass;
mod penalty;
mod policy;
mod round;
pub(crate) mod shaping;
mod sketching;
mod space;
mod state;
pub(crate) mod step;
mod steps;
mod sums;
mod warm;
mod waves;

pub use config::{Config, Protocol, ProxAt};
pub use edge_penalty::{EdgePenalty, SharedPenalty};
pub use policy::NewtonPolicy;
pub use state::{Duals, State};

pub use crate::driver::StepKind;

use std::sync::OnceLock;

use crate::driver::Method;
use crate::instance::{Awake, Instance};
use crate::linalg::Field;
use crate::link::{Mailboxes, Version};
use crate::metric::Metric;
use crate::support::{Costs, Error, Result};
use adoption::Engine;
use holder::Holders;
use operators::Operators;
use round::{Form, Round, Worker};
use step::Iterative;
use sums::Sums;
use waves::Waves;

/// The factor on a `Δ_i` that has proved too small. After finitely many, it is above the loss's bound.
const DAMPING_RAISE: f64 = 2.0;

/// The HIPPO iteration on one instance. An awake agent `i` computes
///
/// ```text
/// H_i  = J_i + Σ_j K_ij + Δ_i + [i holds g] μ_θ
/// x_i⁺ = x_i − H_i⁻¹ (∇f_i(x_i) + pull_i + [i holds g](λ + μ_θ(x_i − θ)))
/// ```
///
/// where the [`Protocol`] defines its neighbours' pull. If it is one of the `h` holders of `g`, which
/// [`ProxAt`] names, it goes on to update its own
///
/// ```text
/// θ⁺ = argmin g(θ)/h + ½‖θ − x_i⁺ − μ_θ⁻¹λ‖²_{μ_θ}
/// λ⁺ = λ + μ_θ(x_i⁺ − θ⁺)
/// ```
pub struct Hippo {
    operators: Operators,
    /// What the space stores for every `x_i`.
    x: Field,
    /// The `x_i` of this round, once they have been asked for, if they are not what is stored.
    points: OnceLock<Option<Field>>,
    form: Form,
    holders: Holders,
    /// `None` once the penalties will not change any more.
    waves: Option<Box<Waves>>,
    setup_rounds: Option<u64>,
    workers: Vec<Worker>,
    /// Room for the list of awake agents that are not silent.
    present: Vec<u32>,
    round: u64,
}

crate::support::opaque_debug!(Hippo);

impl Hippo {
    /// HIPPO from the paper's zero start. If [`Tuning`](crate::Tuning) has shaped the penalties, the first rounds
    /// are a set-up, in which the agents form them from messages.
    ///
    /// On a synchronous, reliable instance the two protocols have the same iterates, so `paired` runs
    /// in the cheaper `φ` form, which refuses a round with a sleeper. To keep the edge duals, use [`from_state`](Self::from_state).
    pub fn new(instance: &Instance, config: &Config) -> Result<Self> {
        let site = instance.site();
        let zeros = |count| Field::zeros(count, instance.dimension());
        let is_lockstep = instance.is_lockstep() && site.pool.is_alone();
        let duals = match config.protocol == Protocol::Printed || is_lockstep {
            true => Duals::Sums(zeros(site.graph.agents())),
            false => Duals::Ends(zeros(site.graph.end_count())),
        };
        Self::with_setup(instance, config, State::zero_but(instance, duals))
    }

    /// HIPPO from any start, with agents that have their penalties already.
    pub fn from_state(instance: &Instance, config: &Config, start: State) -> Result<Self> {
        Self::build(instance, config, start, false)
    }

    /// HIPPO from any start, with the set-up of [`new`](Self::new).
    #[doc(hidden)]
    pub fn with_setup(instance: &Instance, config: &Config, start: State) -> Result<Self> {
        Self::build(instance, config, start, config.needs_setup())
    }

    fn build(instance: &Instance, config: &Config, start: State, has_setup: bool) -> Result<Self> {
        config.check(instance)?;
        start.check(instance)?;
        let mut costs = Costs::default();
        let mut operators = Operators::new(instance, config, &mut costs);
        operators.config.is_settled = !has_setup;
        let mut workers = Worker::all(&operators);
        workers[0].work.costs = costs;
        if !has_setup {
            workers.iter_mut().for_each(|worker| worker.prepare(&operators));
        }

        let graph = operators.graph();
        let holders = Holders::new(&operators, &start.x, start.at_holders(operators.holders.len()));
        let x = operators.space.stored(start.x);
        let sums = |phi| {
            Form::Sums(Sums {
                phi,
                pull: Field::zeros(graph.agents(), instance.dimension()),
                is_current: false,
            })
        };
        let form = match (config.protocol, start.duals.into_edges()) {
            (Protocol::Paired, Duals::Ends(y)) => {
                Form::Ends(Box::new(mailboxes(&operators, &x, y, has_setup)))
            }
            (Protocol::Paired, Duals::Sums(_)) if !instance.is_lockstep() => {
                return Err(Error::Conflict {
                    first: "a start from the sums φ",
                    second: "the paired protocol when agents sleep or links fail",
                    mend: "give a dual for each edge end",
                });
            }
            (_, Duals::Sums(phi)) => sums(phi),
            (_, ends) => sums(ends.phi(graph)?),
        };
        Ok(Self {
            waves: Waves::of(&operators, has_setup).map(Box::new),
            setup_rounds: (!has_setup).then_some(0),
            present: Vec::new(),
            operators,
            holders,
            x,
            points: OnceLock::new(),
            form,
            workers,
            round: 0,
        })
    }

    /// The last parameters that all agents had. Only the set-up and a [reshaping](Config::reshapes) change them.
    pub fn config(&self) -> &Config {
        &self.operators.config
    }

    /// A copy of every variable: `x`, the duals, `θ` and `λ`.
    pub fn state(&self) -> State {
        let duals = match &self.form {
            Form::Sums(sums) => Duals::Sums(sums.phi.clone()),
            Form::Ends(mail) => {
                let graph = self.operators.graph();
                let mut y = mail.sent.clone();
                self.operators.penalties.shift(graph, 0..graph.agents(), &mut y, -1.0, &self.x);
                Duals::Ends(y)
            }
        };
        let variables = [self.holders.theta.clone(), self.holders.lambda.clone()];
        State::from_parts(self.iterates().clone(), duals, variables, self.leader_place())
    }

    /// Whether every agent has the penalties with which the run ends.
    #[doc(hidden)]
    pub fn has_final_penalties(&self) -> bool {
        self.waves.as_ref().is_none_or(|waves| waves.are_over(&self.operators))
    }

    /// The steps of the `present` agents that have started.
    fn step(&mut self, awake: &Awake, present: &[u32]) {
        let Self { operators, holders, workers, x, form, waves, .. } = self;
        let round = Round { number: self.round, operators, holders, workers };
        match waves.as_mut().and_then(|waves| waves.started_among(present)) {
            None => round.play(awake, present, x, form),
            Some(started) if started.as_slice().is_empty() => return,
            Some(started) => round.play(started, started.as_slice(), x, form),
        }
        self.points.take();
        if self.workers.iter().any(|worker| !worker.work.underdamped.is_empty()) {
            self.raise_damping();
        }
    }

    #[inline(never)]
    fn pass_waves(&mut self, present: &[u32]) {
        let Self { operators, holders, workers, x, form, waves, .. } = self;
        // They are kept for a round after their last work, so that its time can be read.
        waves.take_if(|waves| waves.are_over(operators));
        let Some(waves) = waves else { return };
        waves.pass(self.round, present, Engine { operators, x, form, holders, workers });
        self.setup_rounds = waves.wave.setup_rounds();
    }

    /// Raises the `Δ_i` of each agent that has asked for it. No other agent needs to know.
    #[cold]
    fn raise_damping(&mut self) {
        let Self { operators, workers, .. } = self;
        for Worker { steps, work, .. } in workers {
            for place in work.underdamped.drain(..) {
                let agent = operators.instance.site().pool.agent_at(place);
                let damping = &mut operators.config.damping[agent];
                *damping = damping.times(DAMPING_RAISE);
                steps.prepare(place..place + 1, operators, &mut work.costs);
            }
        }
    }

    /// The leader's place among the holders; or beyond them, if it is at another site.
    fn leader_place(&self) -> usize {
        let place = self.operators.instance.site().pool.place_of(self.config().leader);
        place.map_or(usize::MAX, |place| place - self.operators.holders.start)
    }
}

/// The messages `m_ij = y_ij + K_ij x_i`. Before a set-up none has arrived, and each agent takes `y_ij` for `w_ij`.
fn mailboxes(operators: &Operators, x: &Field, y: Field, has_setup: bool) -> Mailboxes {
    let Operators { instance, config, penalties, .. } = operators;
    let graph = operators.graph();
    let message = |mut dual: Field| {
        penalties.shift(graph, 0..graph.agents(), &mut dual, 1.0, x);
        dual
    };
    let mut mail = match has_setup {
        false => Mailboxes::new(instance, message(y)),
        true => {
            let opposite = Field::from_fn(y.count(), y.dimension(), |end, k| -y[end][k]);
            Mailboxes::holding(instance, [message(y), message(opposite)], Version::NONE)
        }
    };
    mail.whiten_by(|| penalty::whitenings(&config.edge_penalty, instance));
    mail
}

impl Method for Hippo {
    fn round(&mut self, awake: &Awake) -> Result<()> {
        let agents = self.operators.graph().agents();
        match (self.config().protocol, &self.form) {
            // With a sleeper, the φ form would be the printed protocol.
            (Protocol::Paired, Form::Sums(_)) => awake.check_everyone(agents)?,
            _ => awake.check(agents)?,
        }
        let mut buffer = std::mem::take(&mut self.present);
        let costs = &mut self.workers[0].work.costs;
        let present = match &mut self.form {
            Form::Ends(mail) => mail.open_round(self.operators.graph(), awake, &mut buffer, costs),
            Form::Sums(_) => awake.as_slice(),
        };
        self.step(awake, present);
        if self.waves.is_some() {
            self.pass_waves(present);
        }
        if let Form::Ends(mail) = &mut self.form {
            let (graph, tasks) = (self.operators.graph(), self.workers.len());
            let costs = &mut self.workers[0].work.costs;
            match tasks {
                1 => mail.close_round(graph, present, costs),
                _ => mail.close_round_in_parallel(graph, awake, tasks, costs),
            }
        }
        self.present = buffer;
        self.round += 1;
        Ok(())
    }

    fn iterates(&self) -> &Field {
        let points = || self.operators.space.points(&self.x, &self.holders.theta);
        self.points.get_or_init(points).as_ref().unwrap_or(&self.x)
    }

    /// The leader's `θ`, which lies in the domain of `g` and has its exact zeros.
    fn solution(&self) -> Vec<f64> {
        let theta = self.holders.theta.get(self.leader_place());
        theta.map_or_else(|| vec![0.0; self.x.dimension()], <[f64]>::to_vec)
    }

    fn leader(&self) -> Option<usize> {
        Some(self.config().leader)
    }

    fn costs(&self) -> Costs {
        let mut total = Costs::default();
        self.workers.iter().for_each(|worker| total += worker.work.costs);
        total
    }

    fn instance(&self) -> Option<&Instance> {
        Some(&self.operators.instance)
    }

    fn step_kind(&self, agent: usize) -> StepKind {
        self.operators.newton.kind(agent, self.round)
    }

    fn setup_rounds(&self) -> Option<u64> {
        self.setup_rounds
    }

    fn efforts(&self) -> &[(u32, u64)] {
        self.waves.as_ref().map_or(&[], |waves| waves.wave.efforts())
    }

    fn step_flops(&self, agent: usize, usual: f64) -> f64 {
        let Operators { instance, config, .. } = &self.operators;
        let (d, loss) = (instance.dimension(), instance.problem().loss(agent));
        let batch = config.batch.filter(|_| self.step_kind(agent) == StepKind::Gradient);
        let usual = usual
            - batch.map_or(0.0, |it| {
                loss.flops().gradient as f64 * (1.0 - it.steps_per_pass(loss).recip())
            });
        let [shape] = config.edge_penalty.shapes() else { return usual };
        let (product, pass) = (shape.product_flops(d), loss.flops().gradient);
        let test = if config.tests_damping(agent, loss) { pass } else { 0 };
        // Every step has a product with K_ij. A gradient step has one with B⁻¹ too, in place of a scaling.
        let (kept, more) = match (self.step_kind(agent), shape) {
            (kind, _) if config.is_matrix_free => {
                let links = (2 * d * instance.graph().degree(agent)) as u64;
                let solve =
                    if kind == StepKind::Newton { Iterative::flops(loss, product) } else { test };
                (0.0, pass + solve + 2 * product + links)
            }
            (StepKind::Newton, Metric::Matrix(_)) => (usual, product),
            (StepKind::Gradient, Metric::Matrix(_)) => (usual, 2 * product - d as u64 + test),
            _ => (usual, 0),
        };
        kept + more as f64
    }
}
