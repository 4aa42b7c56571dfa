//! Seeded runs that mix every loss, term, scaling, graph, fleet and fault, with no tuning.

mod problem;

use hippo_core::activation::{Activation, Bernoulli, Fraction, Single, Synchronous};
use hippo_core::hippo::{NewtonPolicy, ProxAt, State, StepKind};
use hippo_core::{Driver, Faults, Hippo, Instance, Reference, Result, Run, Status, Tuning};
use hippo_data::Topology;
use rand::RngExt;

pub use problem::Models;

use crate::draw::Draw;

const GRAPHS: [&str; 9] =
    ["ring", "path", "star", "complete", "grid", "er:0.5", "barbell", "tree:2", "caves:3"];

/// A start may be optimal, and a run that converges then ends up to this part above it.
const CONVERGED_GAP: f64 = 1e-9;
/// With this weight, a prox only projects on the domain of `g`.
const PROJECTING_WEIGHT: f64 = 1e30;

/// A problem on a network, with what a user would say about the run.
#[derive(Debug)]
pub struct Scenario {
    /// The problem, the graph, the activation and the faults.
    pub instance: Instance,
    /// The Newton agents, and perhaps the holders of `g`.
    pub tuning: Tuning,
    /// Where every agent begins.
    pub start: Vec<f64>,
    /// Each choice that was drawn, for a failure's message.
    pub description: String,
}

impl Scenario {
    /// The one with this seed.
    pub fn draw(seed: u64) -> Result<Self> {
        Self::draw_from(Models::Plain, seed)
    }

    /// The one of these `models` with this seed.
    pub fn draw_from(models: Models, seed: u64) -> Result<Self> {
        let mut draw = Draw::new(seed);
        let agents = draw.pick("agents", &[2, 3, 4, 6, 9, 16]);
        let problem = draw.problem(models, agents, seed)?;
        let family: Topology = draw.pick("graph", &GRAPHS).parse().expect("a family");
        let instance = Instance::new(problem, family.generate(agents, seed).expect("a graph"))?
            .with_activation(draw.activation(agents)?)?
            .with_faults(draw.faults()?)
            .with_seed(seed);
        let holders = draw.pick("holders", &[None, None, Some(ProxAt::Leader), Some(ProxAt::All)]);
        let holders = holders.filter(|_| !instance.problem().has_agent_proxes());
        let newton = draw.newton(agents, seed)?;
        let takes_gradient_steps =
            (0..agents).any(|agent| newton.may_take(agent, StepKind::Gradient));
        let mut tuning = Tuning::default().with_newton(newton).with_prox_at(holders);
        if models == Models::All && takes_gradient_steps {
            tuning = draw
                .pick("batch", &[None, None, Some(1), Some(5)])
                .into_iter()
                .fold(tuning, Tuning::with_batch);
        }
        // From afar, an exponential overflows.
        let is_bounded = instance.problem().constants().smoothness.is_finite();
        let distance =
            draw.pick("start", &[0.0, 0.0, 0.0, 0.0, 1.0, 100.0]) * f64::from(is_bounded);
        let start = (0..instance.dimension()).map(|_| distance * draw.normal()).collect();
        Ok(Self { instance, tuning, start, description: draw.description() })
    }

    /// The state at the start.
    pub fn first_state(&self) -> State {
        let mut state = State { theta: self.start.clone(), ..State::zero(&self.instance) };
        state.x.iter_mut().for_each(|x| x.copy_from_slice(&self.start));
        state
    }

    /// A run with the default budget. It stops by its residual if the reference solver refuses the problem.
    pub fn run(&self) -> Result<Run> {
        let reference = Reference::solve(self.instance.problem());
        let driver = match &reference {
            Ok(reference) => Driver::new(&self.instance, reference),
            Err(_) => Driver::without_reference(&self.instance),
        };
        let config = self.tuning.config(&self.instance)?;
        driver.run(&mut Hippo::with_setup(&self.instance, &config, self.first_state())?)
    }

    /// Whether the solution's objective, or the agents' error, is larger at the end of this `run` than at its start.
    pub fn ends_worse(&self, run: &Run) -> bool {
        let problem = self.instance.problem();
        let mut start = self.start.clone();
        problem.regulariser().prox(&mut start, &vec![PROJECTING_WEIGHT; problem.dimension()]);
        let first = problem.objective(&start);
        let is_no_higher = problem.objective(&run.solution) <= first + CONVERGED_GAP * first.abs();
        let is_no_further =
            run.status == Status::Converged || run.last.error() <= run.trace[0].error();
        !(is_no_higher && is_no_further)
    }
}

#[derive(Debug, Clone, Copy)]
enum Waking {
    Together,
    Half,
    Unequally,
    OneByOne,
}

#[derive(Debug, Clone, Copy)]
enum Links {
    Reliable,
    Lossy,
    Late,
    BurstyAndSilent,
    Outages,
}

#[derive(Debug, Clone, Copy)]
enum Switching {
    Never,
    AtRandom,
    FromRound20,
}

impl Draw {
    fn activation(&mut self, agents: usize) -> Result<Box<dyn Activation>> {
        use Waking::{Half, OneByOne, Together, Unequally};
        Ok(match self.pick("waking", &[Together, Together, Half, Unequally, OneByOne]) {
            Together => Synchronous.into(),
            Half => Fraction::new(0.5)?.into(),
            Unequally => {
                Bernoulli::new((0..agents).map(|_| self.random.random_range(0.2..1.0)).collect())?
                    .into()
            }
            OneByOne => Single::UNIFORM.into(),
        })
    }

    fn faults(&mut self) -> Result<Faults> {
        use Links::{BurstyAndSilent, Late, Lossy, Outages, Reliable};
        let none = Faults::default();
        match self
            .pick("links", &[Reliable, Reliable, Reliable, Lossy, Late, BurstyAndSilent, Outages])
        {
            Reliable => Ok(none),
            Lossy => none.with_drop(0.3),
            Late => none.with_drop(0.1)?.with_delay(5)?.with_duplicate(0.1),
            BurstyAndSilent => none.with_drop(0.3)?.with_burst(4.0)?.with_silence(0.2, 10.0),
            Outages => none.with_outage(0.3),
        }
    }

    fn newton(&mut self, agents: usize, seed: u64) -> Result<NewtonPolicy> {
        use Switching::{AtRandom, FromRound20, Never};
        let share = self.pick("Newton share", &[0.0, 0.3, 0.5, 0.8, 1.0]);
        match self.pick("switching", &[Never, Never, Never, Never, AtRandom, FromRound20]) {
            Never => NewtonPolicy::share(agents, share, seed),
            AtRandom => NewtonPolicy::random(share, seed),
            FromRound20 => {
                Ok(NewtonPolicy::share(agents, share, seed)?.only_when(|round| round >= 20))
            }
        }
    }
}
