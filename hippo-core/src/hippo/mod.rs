//! HIPPO: Y. Li, P. Voulgaris and N. M. Freris, *Distributed Primal-dual Optimization for
//! Heterogeneous Multi-agent Systems*.

// To read the step itself, start at `paired.rs`.

mod agent;
mod batches;
mod config;
mod edge_penalty;
mod holder;
mod mu_theta;
mod operators;
mod paired;
mod pass;
mod penalty;
mod policy;
mod reshape;
mod round;
pub(crate) mod shaping;
mod space;
mod state;
pub(crate) mod step;
mod steps;
mod sums;

pub use config::{Config, Protocol, ProxAt};
pub use edge_penalty::{EdgePenalty, SharedPenalty};
pub use policy::NewtonPolicy;
pub use state::{Duals, State};

pub use crate::driver::StepKind;

use std::sync::OnceLock;

use crate::driver::Method;
use crate::instance::{Awake, Instance};
use crate::linalg::Field;
use crate::link::Mailboxes;
use crate::metric::Metric;
use crate::support::{Costs, Error, Result};
use holder::Holders;
use operators::Operators;
use reshape::Reshapings;
use round::{Form, Round, Worker};
use sums::Sums;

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
    reshapings: Option<Reshapings>,
    workers: Vec<Worker>,
    round: u64,
}

crate::support::opaque_debug!(Hippo);

impl Hippo {
    /// HIPPO from the paper's zero start.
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
        Self::from_state(instance, config, State::zero_but(instance, duals))
    }

    /// HIPPO from any start.
    pub fn from_state(instance: &Instance, config: &Config, start: State) -> Result<Self> {
        config.check(instance)?;
        start.check(instance)?;
        let mut costs = instance.site().pool.share_of(config.setup);
        let operators = Operators::new(instance, config, &mut costs);
        let mut workers = Worker::all(&operators, &mut costs);
        workers[0].work.costs = costs;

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
            (Protocol::Paired, Duals::Ends(mut messages)) => {
                operators.penalties.shift(graph, &mut messages, 1.0, &x);
                let mut mail = Mailboxes::new(instance, messages);
                mail.whiten_by(|| penalty::whitenings(&config.edge_penalty, instance));
                Form::Ends(Box::new(mail), Vec::new())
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
            operators,
            holders,
            x,
            points: OnceLock::new(),
            form,
            reshapings: Reshapings::planned(instance, config),
            workers,
            round: 0,
        })
    }

    /// The parameters now in force. Only a run that [reshapes](Config::reshapes) changes them.
    pub fn config(&self) -> &Config {
        &self.operators.config
    }

    /// A copy of every variable: `x`, the duals, `θ` and `λ`.
    pub fn state(&self) -> State {
        let duals = match &self.form {
            Form::Sums(sums) => Duals::Sums(sums.phi.clone()),
            Form::Ends(mail, _) => {
                let mut y = mail.sent.clone();
                self.operators.penalties.shift(self.operators.graph(), &mut y, -1.0, &self.x);
                Duals::Ends(y)
            }
        };
        let variables = [self.holders.theta.clone(), self.holders.lambda.clone()];
        State::from_parts(self.iterates().clone(), duals, variables, self.leader_place())
    }

    /// The leader's place among the holders; or beyond them, if it is at another site.
    fn leader_place(&self) -> usize {
        let place = self.operators.instance.site().pool.place_of(self.config().leader);
        place.map_or(usize::MAX, |place| place - self.operators.holders.start)
    }
}

impl Method for Hippo {
    fn round(&mut self, awake: &Awake) -> Result<()> {
        let agents = self.operators.graph().agents();
        match (self.config().protocol, &self.form) {
            // With a sleeper, the φ form would be the printed protocol.
            (Protocol::Paired, Form::Sums(_)) => awake.check_everyone(agents)?,
            _ => awake.check(agents)?,
        }
        let Self { operators, holders, workers, .. } = self;
        let round = Round { number: self.round, operators, holders, workers };
        round.play(awake, &mut self.x, &mut self.form);
        self.round += 1;
        self.points.take();
        if self.workers.iter().any(|worker| !worker.work.underdamped.is_empty()) {
            self.raise_damping();
        }
        if self.next_reshaping() == Some(self.round)
            && self.operators.instance.site().pool.is_alone()
        {
            self.reshape();
        }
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

    fn metric_flops(&self, agent: usize) -> u64 {
        let Operators { instance, config, .. } = &self.operators;
        let [Metric::Matrix(_)] = config.edge_penalty.shapes() else { return 0 };
        let d = instance.dimension() as u64;
        let loss = instance.problem().loss(agent);
        // Every step has a product with K_ij. A gradient step has one with B⁻¹ too, in place of a scaling.
        let product = 2 * d * d;
        match self.step_kind(agent) {
            StepKind::Newton => product,
            StepKind::Gradient => {
                let test =
                    if config.tests_damping(agent, loss) { loss.flops().gradient } else { 0 };
                2 * product - d + test
            }
        }
    }
}
