//! HIPPO: Y. Li, P. Voulgaris and N. M. Freris, *Distributed Primal-dual Optimization for
//! Heterogeneous Multi-agent Systems*.

// To read the step itself, start at `paired.rs`.

mod agent;
mod batches;
mod config;
mod fixed;
mod holder;
mod mu_theta;
mod newton;
mod paired;
mod pass;
mod penalty;
mod policy;
mod primal;
mod reshape;
mod round;
mod rows;
mod state;
mod sums;

pub(crate) use config::GradientHolders;
pub use config::{Config, EdgePenalty, Protocol, ProxAt, SharedPenalty};
pub use policy::NewtonPolicy;
pub(crate) use reshape::Plan;
pub use state::{Duals, State};

pub use crate::iteration::StepKind;

use std::sync::OnceLock;

use crate::activation::Awake;
use crate::cost::Costs;
use crate::error::{Error, Result};
use crate::instance::Instance;
use crate::iteration::Method;
use crate::linalg::Field;
use crate::link::Mailboxes;
use crate::tuning::Tuning;
use holder::Holders;
use penalty::Penalties;
use primal::Primal;
use reshape::Reshapings;
use round::Worker;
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
    config: Config,
    operators: Operators,
    /// Every `x_i`; or in a row space, `B x_i`.
    x: Field,
    /// In a row space, the `x_i` of this round, once they have been asked for.
    points: OnceLock<Field>,
    form: Form,
    holders: Holders,
    reshapings: Option<Reshapings>,
    workers: Vec<Worker>,
    /// Room for the list of awake agents that are not silent.
    present: Vec<u32>,
    round: u64,
}

/// The agents' losses, `H_i` and `K_ij`, which stay fixed from one reshaping to the next.
struct Operators {
    instance: Instance,
    primal: Primal,
    penalties: Penalties,
}

/// How the duals of the edges are kept.
enum Form {
    /// Within the message at each edge end.
    Ends(Box<Mailboxes>),
    /// As one sum `φ_i` for each agent.
    Sums(Sums),
}

crate::opaque_debug!(Hippo);

impl Hippo {
    /// All-Newton `paired` HIPPO, with its parameters chosen from the data.
    pub fn tuned(instance: &Instance) -> Result<Self> {
        Self::new(instance, &Tuning::default().config(instance)?)
    }

    /// HIPPO from the paper's zero start.
    ///
    /// On a synchronous, reliable instance the two protocols have the same iterates, so `paired` runs
    /// in the cheaper `φ` form, which refuses a round with a sleeper. To keep the edge duals, use [`from_state`](Self::from_state).
    pub fn new(instance: &Instance, config: &Config) -> Result<Self> {
        let graph = instance.own_graph();
        let agents = graph.agents();
        let dimension = instance.dimension();
        let is_lockstep = instance.is_lockstep() && !instance.problem().is_pooled();
        let duals = if config.protocol == Protocol::Printed || is_lockstep {
            Duals::Sums(Field::zeros(agents, dimension))
        } else {
            Duals::Ends(Field::zeros(graph.end_count(), dimension))
        };
        let start = State {
            x: Field::zeros(agents, dimension),
            duals,
            theta: vec![0.0; dimension],
            lambda: vec![0.0; dimension],
        };
        Self::from_state(instance, config, start)
    }

    /// HIPPO from any start.
    pub fn from_state(instance: &Instance, config: &Config, start: State) -> Result<Self> {
        config.check(instance)?;
        start.check(instance)?;
        let graph = instance.own_graph();
        // The set-up's costs are the whole network's, so one process counts them.
        let mut costs = if instance.problem().holds(0) { config.setup } else { Costs::default() };
        let primal = Primal::new(instance, config, &mut costs);
        let penalties = Penalties::new(config, instance, primal.rows.as_ref());
        let operators = Operators { instance: instance.clone(), primal, penalties };
        let mut workers = Worker::all(&operators, config);
        workers[0].work.solver.costs = costs;

        let variables = start.at_holders(holder::places(instance, config).len());
        let holders = Holders::new(&operators, config, &start.x, variables, workers.len());
        let x = match &operators.primal.rows {
            Some(rows) => rows.to_stored(&start.x),
            None => start.x,
        };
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
                Form::Ends(Box::new(mail))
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
            config: config.clone(),
            operators,
            holders,
            x,
            points: OnceLock::new(),
            form,
            reshapings: Reshapings::planned(instance, config),
            workers,
            present: Vec::new(),
            round: 0,
        })
    }

    /// The parameters now in force. Only a [reshaping](Config::reshapes) changes them.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// A copy of every variable: `x`, the duals, `θ` and `λ`.
    pub fn state(&self) -> State {
        let duals = match &self.form {
            Form::Sums(sums) => Duals::Sums(sums.phi.clone()),
            Form::Ends(mail) => {
                let mut y = mail.sent.clone();
                self.operators.penalties.shift(
                    self.operators.instance.own_graph(),
                    &mut y,
                    -1.0,
                    &self.x,
                );
                Duals::Ends(y)
            }
        };
        let variables = [self.holders.theta.clone(), self.holders.lambda.clone()];
        State::from_parts(self.iterates().clone(), duals, variables, self.leader_place())
    }

    /// The leader's place among this process's holders; or beyond them, if another process has it.
    fn leader_place(&self) -> usize {
        let place = self.operators.instance.problem().place_of(self.config.leader);
        place.map_or(usize::MAX, |place| place - self.holders.agents.start)
    }
}

impl Method for Hippo {
    fn round(&mut self, awake: &Awake) -> Result<()> {
        let agents = self.operators.instance.own_graph().agents();
        match (self.config.protocol, &self.form) {
            // With a sleeper, the φ form would be the printed protocol.
            (Protocol::Paired, Form::Sums(_)) => awake.check_everyone(agents)?,
            _ => awake.check(agents)?,
        }
        self.play_round(awake);
        self.points.take();
        if self.next_reshaping() == Some(self.round)
            && !self.operators.instance.problem().is_pooled()
        {
            self.reshape();
        }
        Ok(())
    }

    fn iterates(&self) -> &Field {
        match &self.operators.primal.rows {
            None => &self.x,
            Some(rows) => {
                self.points.get_or_init(|| rows.to_points(&self.x, &self.holders.theta[0]))
            }
        }
    }

    /// The leader's `θ`, which lies in the domain of `g` and has its exact zeros.
    fn solution(&self) -> Vec<f64> {
        let theta = self.holders.theta.get(self.leader_place());
        theta.map_or_else(|| vec![0.0; self.x.dimension()], <[f64]>::to_vec)
    }

    fn costs(&self) -> Costs {
        let mut total = Costs::default();
        self.workers.iter().for_each(|worker| total += worker.work.solver.costs);
        total
    }

    fn instance(&self) -> Option<&Instance> {
        Some(&self.operators.instance)
    }

    fn step_kind(&self, agent: usize) -> StepKind {
        self.operators.primal.newton.kind(agent, self.round)
    }
}
