//! HIPPO: Y. Li, P. Voulgaris and N. M. Freris, *Distributed Primal-dual Optimization for
//! Heterogeneous Multi-agent Systems*.

// To read the step itself, start at `paired.rs`.

mod agent;
mod config;
mod holder;
mod newton;
mod paired;
mod pass;
mod penalty;
mod policy;
mod primal;
mod reshape;
mod round;
mod state;
mod sums;

pub(crate) use config::GradientHolders;
pub use config::{Config, EdgePenalty, Protocol, ProxAt, SharedPenalty};
pub use policy::NewtonPolicy;
pub use state::{Duals, State};

pub use crate::iteration::StepKind;

use crate::activation::Awake;
use crate::cost::Costs;
use crate::error::{Error, Result, same_size};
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
    x: Field,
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
        let agents = instance.agents();
        let dimension = instance.dimension();
        let duals = if config.protocol == Protocol::Printed || instance.is_lockstep() {
            Duals::Sums(Field::zeros(agents, dimension))
        } else {
            Duals::Ends(Field::zeros(2 * instance.graph().edge_count(), dimension))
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
        let graph = instance.graph();
        let mut costs = config.setup;
        let operators = Operators {
            instance: instance.clone(),
            primal: Primal::new(instance, config, &mut costs),
            penalties: Penalties::new(config, graph, instance.dimension()),
        };
        let sums = |phi| {
            Form::Sums(Sums {
                phi,
                pull: Field::zeros(graph.agents(), instance.dimension()),
                is_current: false,
            })
        };
        let variables = start.at_holders(config.holders(instance).len());
        let edge_duals = match start.duals {
            Duals::WithHolders { edges, .. } => edges.edges().clone(),
            duals => duals,
        };
        let form = match (config.protocol, edge_duals) {
            (Protocol::Paired, Duals::Ends(mut messages)) => {
                operators.penalties.shift(graph, &mut messages, 1.0, &start.x);
                Form::Ends(Box::new(Mailboxes::new(instance, messages)))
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
        let mut workers = Worker::all(&operators);
        workers[0].work.solver.costs = costs;
        Ok(Self {
            config: config.clone(),
            operators,
            holders: Holders::new(instance, config, &start.x, variables, workers.len()),
            x: start.x,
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

    /// The message last sent from an edge end, unless the run keeps only `φ`.
    ///
    /// With [`receive`](Self::receive), it lets several processes each wake their own agents.
    #[doc(hidden)]
    pub fn sent(&self, end: usize) -> Option<&[f64]> {
        match &self.form {
            Form::Ends(mail) if end < mail.sent.count() => Some(&mail.sent[end]),
            _ => None,
        }
    }

    /// Puts a message from elsewhere in the inbox at an edge end.
    #[doc(hidden)]
    pub fn receive(&mut self, end: usize, message: &[f64]) -> Result<()> {
        same_size("numbers in a message", self.x.dimension(), message.len())?;
        match &mut self.form {
            Form::Ends(mail) if end < mail.received.count() => {
                mail.received[end].copy_from_slice(message)
            }
            _ => return Err(Error::out_of_range("the edge end", end, "one that has an inbox")),
        }
        Ok(())
    }

    /// A copy of every variable: `x`, the duals, `θ` and `λ`.
    pub fn state(&self) -> State {
        let duals = match &self.form {
            Form::Sums(sums) => Duals::Sums(sums.phi.clone()),
            Form::Ends(mail) => {
                let mut y = mail.sent.clone();
                self.operators.penalties.shift(
                    self.operators.instance.graph(),
                    &mut y,
                    -1.0,
                    &self.x,
                );
                Duals::Ends(y)
            }
        };
        let variables = [self.holders.theta.clone(), self.holders.lambda.clone()];
        State::from_parts(self.x.clone(), duals, variables, self.config.leader)
    }
}

impl Method for Hippo {
    fn round(&mut self, awake: &Awake) -> Result<()> {
        let agents = self.operators.instance.agents();
        match (self.config.protocol, &self.form) {
            // With a sleeper, the φ form would be the printed protocol.
            (Protocol::Paired, Form::Sums(_)) => awake.check_everyone(agents)?,
            _ => awake.check(agents)?,
        }
        self.play_round(awake);
        if self.next_reshaping() == Some(self.round)
            && !self.operators.instance.problem().is_pooled()
        {
            self.reshape();
        }
        Ok(())
    }

    fn iterates(&self) -> &Field {
        &self.x
    }

    /// The leader's `θ`, which lies in the domain of `g` and has its exact zeros.
    fn solution(&self) -> Vec<f64> {
        self.holders.theta[self.config.leader - self.holders.agents.start].to_vec()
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
