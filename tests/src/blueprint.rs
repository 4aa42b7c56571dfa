//! Whole instances as plain values, so that proptest can shrink them.

use hippo_core::activation::{Activation, Bernoulli, Fraction, Poisson, Single, Synchronous};
use hippo_core::faer::Mat;
use hippo_core::hippo::{Config, Duals, EdgePenalty, NewtonPolicy, ProxAt, State};
use hippo_core::loss::RowLoss;
use hippo_core::prox::{Ball, GroupL1, Halfspace, Hyperplane, Prox, Separable, Simplex};
use hippo_core::{Field, Instance, Metric, Problem, Random, Reference, Stream, Tuning};
use hippo_data::{Synthetic, Topology};
use hippo_theory::claims::Case;
use proptest::prelude::*;
use proptest::sample::select;
use rand::RngExt;

/// The regularisers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Term {
    None,
    L1,
    Group,
    Box,
    Orthant,
    Ball,
    Simplex,
    Hyperplane,
    Halfspace,
}

impl Term {
    /// Every one.
    pub const ALL: [Self; 9] = [
        Self::None,
        Self::L1,
        Self::Group,
        Self::Box,
        Self::Orthant,
        Self::Ball,
        Self::Simplex,
        Self::Hyperplane,
        Self::Halfspace,
    ];

    /// The term in dimension `d`; `size > 0` is its weight, radius or offset.
    pub fn build(self, d: usize, size: f64) -> Box<dyn Prox> {
        let normal = || (0..d).map(|k| 1.5 - k as f64).collect();
        let prox = match self {
            Self::None => Ok(Separable::NONE.into()),
            Self::L1 => Separable::l1(size).map(Into::into),
            Self::Group => GroupL1::new(size, (0..d).step_by(2).map(|start| (d - start).min(2)))
                .map(Into::into),
            Self::Box => Separable::NONE.within(-size, 0.5 * size).map(Into::into),
            Self::Orthant => Ok(Separable::ORTHANT.into()),
            Self::Ball => Ball::new(size).map(Into::into),
            Self::Simplex => Simplex::new(size).map(Into::into),
            Self::Hyperplane => Hyperplane::new(normal(), size).map(Into::into),
            Self::Halfspace => Halfspace::new(normal(), -size).map(Into::into),
        };
        prox.expect("a positive size")
    }
}

/// The activation schemes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Waking {
    Sync,
    Single,
    Half,
    Bernoulli,
    Poisson,
}

/// An instance with HIPPO's parameters and a start.
#[derive(Debug, Clone)]
#[allow(missing_docs)]
pub struct Blueprint {
    pub topology: Topology,
    pub agents: usize,
    pub leader: usize,
    pub features: usize,
    pub rows_each: usize,
    pub condition: f64,
    pub fit: RowLoss,
    pub ridge: f64,
    pub term: Term,
    pub term_size: f64,
    pub waking: Waking,
    pub newton_share: f64,
    /// Whether the Newton set is redrawn in each round.
    pub switching: bool,
    pub mu_z: f64,
    pub mu_theta: f64,
    /// `ε` as a multiple of whatever a property measures it by.
    pub epsilon_factor: f64,
    /// The size of a random start, or 0 for the paper's.
    pub start: f64,
    pub seed: u64,
}

/// Log-uniform between two powers of ten.
pub fn decades(low: f64, high: f64) -> impl Strategy<Value = f64> {
    (low..high).prop_map(|exponent| 10f64.powf(exponent))
}

/// Every family, loss, prox and scheme, with parameters across many orders of magnitude.
pub fn blueprints() -> impl Strategy<Value = Blueprint> {
    use Topology::{Complete, ErdosRenyi, Geometric, Grid, Path, Regular, Ring, Star};
    let network = (
        select(vec![Path, Ring, Star, Complete, Grid, ErdosRenyi(0.5), Geometric(0.7), Regular(3)]),
        2..9usize,
        0..9usize,
    );
    let data = (
        select(vec![1, 2, 3, 4, 5, 7, 10]),
        1..16usize,
        decades(0.0, 3.0),
        select(vec![
            RowLoss::Squared,
            RowLoss::Squared,
            RowLoss::Logistic,
            RowLoss::Logistic,
            RowLoss::Huber(0.5),
        ]),
        decades(-2.0, 2.0),
    );
    let term = (select(Term::ALL.to_vec()), decades(-2.0, 1.0));
    let steps = (
        select(vec![
            Waking::Sync,
            Waking::Single,
            Waking::Half,
            Waking::Bernoulli,
            Waking::Poisson,
        ]),
        select(vec![1.0, 0.0, 0.5]),
        proptest::bool::weighted(0.25),
    );
    let parameters = (
        decades(-3.0, 3.0),
        decades(-3.0, 3.0),
        decades(-3.0, 3.0),
        prop_oneof![Just(0.0), decades(-2.0, 2.0)],
        0..1000u64,
    );
    (network, data, term, steps, parameters).prop_map(
        |(network, data, (term, term_size), (waking, newton_share, switching), parameters)| {
            let (topology, agents, leader) = network;
            let (features, rows_each, condition, fit, ridge) = data;
            let (mu_z, mu_theta, epsilon_factor, start, seed) = parameters;
            let agents =
                if topology == Regular(3) { agents.next_multiple_of(2).max(4) } else { agents };
            Blueprint {
                topology,
                agents,
                leader: leader % agents,
                features,
                rows_each,
                condition,
                fit,
                ridge,
                term,
                term_size,
                waking,
                newton_share,
                switching,
                mu_z,
                mu_theta,
                epsilon_factor,
                start,
                seed,
            }
        },
    )
}

impl Blueprint {
    /// The problem on its network.
    pub fn instance(&self) -> Instance {
        self.instance_with(self.term.build(self.features, self.term_size))
    }

    /// The same with another regulariser.
    pub fn instance_with(&self, regulariser: Box<dyn Prox>) -> Instance {
        let mut data = Synthetic::default();
        data.rows = (self.agents * self.rows_each).max(self.features);
        data.features = self.features;
        data.condition = self.condition;
        data.noise = 0.7;
        let build = || -> hippo_data::Result<Instance> {
            let samples = if self.fit == RowLoss::Logistic {
                data.classification(self.seed)
            } else {
                data.regression(self.seed)
            }?;
            let problem = Problem::regression(
                samples.split_evenly(self.agents)?,
                self.fit,
                self.ridge,
                regulariser,
            )?;
            let uneven: Vec<_> =
                (0..self.agents).map(|agent| 0.2 + 0.35 * (agent % 3) as f64).collect();
            let activation: Box<dyn Activation> = match self.waking {
                Waking::Sync => Synchronous.into(),
                Waking::Single => Single::UNIFORM.into(),
                Waking::Half => Fraction::new(0.5)?.into(),
                Waking::Bernoulli => Bernoulli::new(uneven)?.into(),
                Waking::Poisson => Poisson::new(&uneven)?.into(),
            };
            Ok(Instance::new(problem, self.topology.generate(self.agents, self.seed)?)?
                .with_activation(activation)?
                .with_seed(self.seed))
        };
        build().expect("a valid blueprint")
    }

    /// The choice of Newton agents.
    pub fn steps(&self) -> NewtonPolicy {
        if self.switching {
            NewtonPolicy::random(self.newton_share, self.seed)
        } else {
            NewtonPolicy::share(self.agents, self.newton_share, self.seed)
        }
        .expect("a share")
    }

    /// Scalar penalties, with a different `Δ_i` for each agent, stable or not.
    pub fn config(&self) -> Config {
        let mut config = Config::scalar(self.agents, self.steps(), self.mu_z, self.mu_theta, 0.0);
        config.leader = self.leader;
        config.damping = (0..self.agents)
            .map(|agent| {
                Metric::Scalar(self.epsilon_factor * (self.rows_each * (1 + agent % 2)) as f64)
            })
            .collect();
        config
    }

    /// A random scalar, diagonal or full penalty on each edge, a diagonal `μ_θ`, and diagonal or spiked `Δ_i`.
    pub fn shaped_config(&self, instance: &Instance) -> Config {
        let mut config = self.config();
        let mut random = Stream::Analysis.random(self.seed);
        let d = self.features;
        let diagonal = |random: &mut Random, size: f64| {
            Metric::Diagonal((0..d).map(|_| size * random.random_range(0.2..2.0)).collect())
        };
        let penalty = |edge: usize| match edge % 3 {
            0 => {
                let v: Vec<f64> = (0..d).map(|_| random.random_range(-1.0..1.0)).collect();
                Metric::Matrix(Mat::from_fn(d, d, |i, j| {
                    self.mu_z * (v[i] * v[j] + 0.2 * f64::from(i == j))
                }))
            }
            1 => diagonal(&mut random, self.mu_z),
            _ => Metric::Scalar(self.mu_z),
        };
        config.edge_penalty =
            EdgePenalty::PerEdge((0..instance.graph().edge_count()).map(penalty).collect());
        config.mu_theta = diagonal(&mut random, self.mu_theta);
        let damping =
            |agent: usize| match diagonal(&mut random, self.epsilon_factor * self.rows_each as f64)
            {
                Metric::Diagonal(entries) if agent.is_multiple_of(2) => Metric::Spiked {
                    weight: entries[0],
                    diagonal: entries,
                    direction: (0..d).map(|k| (k as f64).cos()).collect(),
                },
                plain => plain,
            };
        config.damping = (0..self.agents).map(damping).collect();
        config
    }

    /// As [`shaped_config`](Self::shaped_config), with a full `μ_θ` at these holders.
    pub fn full_config(&self, instance: &Instance, holders: ProxAt) -> Config {
        let mut config = self.shaped_config(instance);
        let along = |k: usize| ((k as u64 + self.seed) as f64).sin();
        config.mu_theta = Metric::Matrix(Mat::from_fn(self.features, self.features, |i, j| {
            self.mu_theta * (along(i) * along(j) + 0.05 * f64::from(i == j))
        }));
        config.prox_at = holders;
        config
    }

    /// The penalties that a user gets with these holders, which are reshaped unless the loss is quadratic.
    pub fn tuned_config(&self, instance: &Instance, holders: ProxAt) -> Config {
        let tuning = Tuning::default().with_newton(self.steps()).with_leader(self.leader);
        tuning.with_prox_at(holders).config(instance).expect("valid parameters")
    }

    /// The start.
    pub fn state(&self, instance: &Instance) -> State {
        let mut random = Stream::Analysis.random(self.seed + 1);
        let mut field = |count| {
            Field::from_fn(count, self.features, |_, _| self.start * random.random_range(-1.0..1.0))
        };
        State {
            x: field(self.agents),
            duals: Duals::Ends(field(2 * instance.graph().edge_count())),
            theta: field(1)[0].to_vec(),
            lambda: field(1)[0].to_vec(),
        }
    }

    /// The case with [`config`](Self::config), followed for 40 steps.
    pub fn case(&self) -> Case {
        self.case_with(&self.instance(), &self.config())
    }

    /// The case with other parameters.
    pub fn case_with(&self, instance: &Instance, config: &Config) -> Case {
        Reference::solve(instance.problem())
            .and_then(|reference| Case::new(instance, config, &reference))
            .and_then(|case| case.with_start(self.state(instance)))
            .expect("a valid case")
            .with_steps(40)
    }

    /// The case at `μ_z = 2μ_θ`, with `ε` just above, or far above, what the proofs need.
    pub fn proved_case(&self) -> Case {
        let case = self.case();
        let least = case.setting().least_epsilon();
        case.at(self.mu_theta, least + self.epsilon_factor * if least > 0.0 { least } else { 1.0 })
            .expect("valid parameters")
    }
}
