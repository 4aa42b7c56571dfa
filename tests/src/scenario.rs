//! Seeded runs that mix every loss, term, scaling, graph, fleet and fault, with no tuning.

use hippo_core::activation::{Activation, Bernoulli, Fraction, Single, Synchronous};
use hippo_core::hippo::{NewtonPolicy, ProxAt, State};
use hippo_core::loss::{L2, RowLoss};
use hippo_core::prox::{
    Ball, ExemptTail, GroupL1, Halfspace, Hyperplane, Prox, Separable, Simplex,
};
use hippo_core::{
    Driver, Faults, Hippo, Instance, Problem, Reference, Result, Run, Samples, Status, Tuning,
};
use hippo_data::{Partition, Topology};
use rand::RngExt;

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
        let mut draw = Draw::new(seed);
        let agents = draw.pick("agents", &[2, 3, 4, 6, 9, 16]);
        let problem = draw.problem(agents, seed)?;
        let family: Topology = draw.pick("graph", &GRAPHS).parse().expect("a family");
        let instance = Instance::new(problem, family.generate(agents, seed).expect("a graph"))?
            .with_activation(draw.activation(agents)?)?
            .with_faults(draw.faults()?)
            .with_seed(seed);
        let holders = draw.pick("holders", &[None, None, Some(ProxAt::Leader), Some(ProxAt::All)]);
        let tuning =
            Tuning::default().with_newton(draw.newton(agents, seed)?).with_prox_at(holders);
        let distance = draw.pick("start", &[0.0, 0.0, 0.0, 0.0, 1.0, 100.0]);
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
enum Scaling {
    Unit,
    Tiny,
    Huge,
    /// Each column has a size of its own, over six orders of magnitude.
    Mixed,
    /// The first column is a year.
    Year,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Term {
    None,
    L1,
    Group,
    Box,
    /// A box that does not hold the origin.
    FarBox,
    Orthant,
    Ball,
    Simplex,
    Hyperplane,
    Halfspace,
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
    fn problem(&mut self, agents: usize, seed: u64) -> Result<Problem> {
        use RowLoss::{Huber, Logistic, Squared};
        let loss =
            self.pick("loss", &[Squared, Logistic, Logistic, Huber(0.1), Huber(1.0), Huber(5.0)]);
        let features = self.pick("features", &[1, 2, 3, 5, 8, 16]);
        let exempt = usize::from(self.pick("intercept", &[false, true]));
        let samples = self.samples(loss, agents, [features, exempt])?;
        let (term, regulariser) = self.regulariser(&samples, loss, features)?;
        // Separable rows have no optimum unless something holds the coefficients back.
        let is_held =
            !matches!(term, Term::None | Term::Orthant | Term::Hyperplane | Term::Halfspace);
        let ridges: &[f64] =
            if loss == Logistic && !is_held { &[0.01, 10.0] } else { &[0.0, 0.0, 0.01, 10.0] };
        let ridge = L2::exempt_tail(self.pick("ridge", ridges), exempt);
        let partition = self.pick(
            "partition",
            &[Partition::Contiguous, Partition::Sorted, Partition::Dirichlet(0.3)],
        );
        let shards = partition.split(samples, agents, seed).expect("a row for each agent");
        match exempt {
            0 => Problem::regression(shards, loss, ridge, regulariser),
            _ => Problem::regression(shards, loss, ridge, ExemptTail::new(regulariser, exempt)),
        }
    }

    fn samples(
        &mut self,
        loss: RowLoss,
        agents: usize,
        [features, exempt]: [usize; 2],
    ) -> Result<Samples> {
        use Scaling::{Huge, Mixed, Tiny, Unit, Year};
        let rows = self.pick("rows", &[12, 60, 200]).max(agents);
        let scaling = self.pick("scaling", &[Unit, Unit, Tiny, Huge, Mixed, Year]);
        let size = self.pick("targets", &[1.0, 1.0, 1e3]);
        let offset = self.pick("offset", &[0.0, 3.0]);
        let noise = self.pick("noise", &[0.01, 0.5, 2.0]);
        let mut unit_and_centre = |column: usize| match scaling {
            Tiny => (1e-4, 0.0),
            Huge => (1e4, 0.0),
            Mixed => (10f64.powf(self.random.random_range(-3.0..3.0)), 0.0),
            Year if column == 0 => (10.0, 2000.0),
            Unit | Year => (1.0, 0.0),
        };
        let columns: Vec<_> = (0..features).map(&mut unit_and_centre).collect();
        let truth: Vec<_> = (0..features).map(|_| self.normal()).collect();
        let mut samples = Samples::new(features + exempt);
        for row in 0..rows {
            let raw: Vec<_> = (0..features).map(|_| self.normal()).collect();
            let signal: f64 = raw.iter().zip(&truth).map(|(raw, truth)| raw * truth).sum();
            let score = signal + noise * self.normal();
            let target = match (loss, row) {
                // With one class alone, an intercept has no optimum.
                (RowLoss::Logistic, 0 | 1) => [1.0, -1.0][row],
                (RowLoss::Logistic, _) => score.signum(),
                _ => size * (score + offset),
            };
            let entries = raw.iter().zip(&columns).map(|(raw, (unit, centre))| centre + unit * raw);
            samples.push(entries.chain(vec![1.0; exempt]).enumerate(), target)?;
        }
        Ok(samples)
    }

    fn regulariser(
        &mut self,
        samples: &Samples,
        loss: RowLoss,
        features: usize,
    ) -> Result<(Term, Box<dyn Prox>)> {
        use Term as T;
        let term = self.pick(
            "term",
            &[
                T::None,
                T::L1,
                T::L1,
                T::Group,
                T::Box,
                T::FarBox,
                T::Orthant,
                T::Ball,
                T::Simplex,
                T::Hyperplane,
                T::Halfspace,
            ],
        );
        let mut weight =
            || self.pick("γ/γ_max", &[0.001, 0.05, 0.5]) * gamma_max(samples, loss, features);
        let ones = vec![1.0; features];
        let regulariser = match term {
            T::None => Separable::NONE.into(),
            T::L1 => Separable::l1(weight())?.into(),
            T::Group => GroupL1::new(weight(), ones.chunks(2).map(<[f64]>::len))?.into(),
            T::Box => Separable::NONE.within(-0.3, 0.3)?.into(),
            T::FarBox => Separable::NONE.within(1.0, 2.0)?.into(),
            T::Orthant => Separable::ORTHANT.into(),
            T::Ball => Ball::new(0.5)?.into(),
            T::Simplex => Simplex::new(1.0)?.into(),
            T::Hyperplane => Hyperplane::new(ones, 1.0)?.into(),
            T::Halfspace => Halfspace::new(ones, -1.0)?.into(),
        };
        Ok((term, regulariser))
    }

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

/// The largest slope of the loss at 0 in a penalised coordinate.
fn gamma_max(samples: &Samples, loss: RowLoss, features: usize) -> f64 {
    let mut slope = vec![0.0; samples.features()];
    for row in samples.iter() {
        let pull = match loss {
            RowLoss::Huber(delta) => row.target().clamp(-delta, delta),
            RowLoss::Logistic => 0.5 * row.target(),
            _ => row.target(),
        };
        row.entries().for_each(|(k, value)| slope[k] += pull * value);
    }
    slope[..features].iter().fold(0.0, |most, slope| slope.abs().max(most))
}
