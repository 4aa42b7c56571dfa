//! Whether a method misses the optimum, and a small run that shows it.

use hippo_core::activation::{Awake, Cycle};
use hippo_core::loss::RowLoss;
use hippo_core::prox::Separable;
use hippo_core::unstable::stop_if_cancelled;
use hippo_core::{Field, Graph, Instance, Problem, Reference, Samples};
use serde::Serialize;

use super::specimen::{Build, guarded};
use crate::obstacle::NotApplicable;
use crate::rate::budget::Budget;
use crate::rate::certificate::Subject;

/// A run is looked at after this many periods of its wakings, at most so many times.
const PERIODS_PER_LOOK: usize = 60;
const MOST_LOOKS: usize = 500;
/// It has settled if it has moved by this part of its distance from the optimum since the last look.
const SETTLED: f64 = 1e-10;
/// Below this it has reached the optimum, and above the second it diverges. The agents' own minima are 1 apart.
const DISTANCES: [f64; 2] = [1e-7, 1e6];
/// The user's own graph is the last to be tried, if it has at most this many agents.
const MOST_AGENTS: usize = 50;
/// The time of a round of an agent, as if it were in Python.
const FLOPS_PER_WAKING: f64 = 1e5;

/// A method does not converge to the optimum.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Bias {
    /// What its traced step shows.
    pub reason: String,
    /// A run that shows it too, if a small one was found.
    pub counterexample: Option<Counterexample>,
}

/// A problem of one variable, with `f_i = ½(a_i x − b_i)²` and `g = l1·|x|`, on which a run settles away from the optimum.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Counterexample {
    /// The graph's edges; or its arcs, if it is `directed`.
    pub edges: Vec<(usize, usize)>,
    /// Whether some of them work one way only.
    pub directed: bool,
    /// Each agent's `a_i` and `b_i`.
    pub rows: Vec<[f64; 2]>,
    /// The weight of `g`.
    pub l1: f64,
    /// The awake agents of each round. They repeat.
    pub wakings: Vec<Vec<usize>>,
    /// The rounds after which the run has settled.
    pub rounds: u64,
    /// Each agent's `x_i` then.
    pub limit: Vec<f64>,
    /// `x*`
    pub optimum: f64,
}

impl Bias {
    pub(super) fn of(
        subject: &Subject,
        instance: &Instance,
        build: &Build<'_>,
        budget: &Budget,
    ) -> Option<Self> {
        let reason = reason(subject)?;
        let shows_it =
            |candidate: Counterexample| guarded(|| candidate.played(build, budget)).ok().flatten();
        Some(Self {
            reason: reason.into(),
            counterexample: candidates(subject, instance).into_iter().find_map(shows_it),
        })
    }
}

pub(super) fn reason(subject: &Subject) -> Option<&'static str> {
    let Subject { method, has_g, .. } = subject;
    if method.rest(*has_g).is_none() {
        return Some(match *has_g && method.prox_steps().next().is_none() {
            true => "the optimum is not a fixed point of its step, which takes no prox of g",
            false => "the optimum is not a fixed point of its step",
        });
    }
    method.has_other_rests().then_some(match subject.is_random() {
        true => "when agents sleep it has other fixed points than the optimum, and the wakings decide at which it ends",
        false => "it has other fixed points than the optimum, and its first steps decide at which it ends",
    })
}

/// The simplest first.
fn candidates(subject: &Subject, instance: &Instance) -> Vec<Counterexample> {
    let own = instance.graph();
    let small = match own.is_directed() {
        true => [
            Graph::directed(3, [(0, 1), (1, 2), (2, 0)]),
            Graph::directed(3, [(0, 1), (1, 2), (2, 0), (0, 2)]),
        ],
        false => [Graph::new(2, [(0, 1)]), Graph::new(3, [(0, 1), (1, 2)])],
    };
    let graphs =
        small.into_iter().flatten().chain((own.agents() <= MOST_AGENTS).then(|| own.clone()));
    // The curvatures are the user's, since a step may be a fixed number. Half of `M_f` makes for a short run.
    let steepest = subject.method.unit;
    let flattest =
        subject.losses.iter().map(|&[low, _]| low).fold(steepest, f64::min).max(0.5 * steepest);
    let row = |agent: usize| {
        let root = [steepest, flattest][agent % 2].sqrt();
        [root, root * (agent + 1) as f64]
    };
    let mut candidates = Vec::new();
    for graph in graphs {
        let agents = graph.agents();
        for wakings in cycles(agents, subject.is_random()) {
            for l1 in [0.0].into_iter().chain(subject.has_g.then_some(0.5 * steepest)) {
                let (rows, directed) = ((0..agents).map(row).collect(), graph.is_directed());
                candidates.push(Counterexample {
                    edges: graph.listed_pairs().collect(),
                    directed,
                    rows,
                    l1,
                    wakings: wakings.clone(),
                    rounds: 0,
                    limit: Vec::new(),
                    optimum: 0.0,
                });
            }
        }
    }
    candidates
}

/// All awake; and if agents `may_sleep`, one at a time, and then with agent 0 awake more often.
fn cycles(agents: usize, may_sleep: bool) -> Vec<Vec<Vec<usize>>> {
    let (everyone, in_turn) =
        (vec![Vec::from_iter(0..agents)], Vec::from_iter((0..agents).map(|agent| vec![agent])));
    let with_extra_waking = |cycle: &Vec<Vec<usize>>| [cycle.clone(), vec![vec![0]]].concat();
    let uneven = [in_turn.clone(), with_extra_waking(&in_turn), with_extra_waking(&everyone)];
    [everyone].into_iter().chain(uneven.into_iter().filter(|_| may_sleep)).collect()
}

impl Counterexample {
    /// The instance on which to replay it for its `rounds`.
    pub fn instance(&self) -> hippo_core::Result<Instance> {
        let (features, targets): (Vec<_>, Vec<_>) =
            self.rows.iter().map(|&[a, b]| ([a], b)).unzip();
        let (agents, edges) = (self.rows.len(), self.edges.iter().copied());
        let shards = Samples::from_dense(&features, &targets)?.split_evenly(agents)?;
        let problem = Problem::regression(shards, RowLoss::Squared, 0.0, Separable::l1(self.l1)?)?;
        let graph =
            if self.directed { Graph::directed(agents, edges) } else { Graph::new(agents, edges) };
        Instance::new(problem, graph?)?.with_activation(Cycle::new(self.wakings.clone())?)
    }

    /// With its outcome, if the method settles away from the optimum.
    fn played(self, build: &Build<'_>, budget: &Budget) -> Result<Option<Self>, NotApplicable> {
        let instance = self.instance()?;
        let optimum = Reference::solve(instance.problem())?.solution()[0];
        let period = Vec::from_iter(
            self.wakings.iter().map(|awake| Awake::only(instance.agents(), awake.iter().copied())),
        );
        let rounds_per_look = PERIODS_PER_LOOK * period.len();
        let points = |x: &Field| Vec::from_iter(x.iter().map(|x| x[0]));
        let mut method = build(&instance)?;
        for look in 1..=MOST_LOOKS {
            stop_if_cancelled();
            budget.spend(FLOPS_PER_WAKING * (PERIODS_PER_LOOK * instance.agents()) as f64)?;
            let before = points(method.iterates());
            period
                .iter()
                .cycle()
                .take(rounds_per_look)
                .try_for_each(|awake| method.round(awake))?;
            let limit = points(method.iterates());
            let distance: f64 = limit.iter().map(|x| (x - optimum).abs()).sum();
            if !(DISTANCES[0]..DISTANCES[1]).contains(&distance) {
                break;
            }
            if look > 1
                && limit
                    .iter()
                    .zip(before)
                    .all(|(now, before)| (now - before).abs() <= SETTLED * distance)
            {
                return Ok(Some(Self {
                    rounds: (look * rounds_per_look) as u64,
                    limit,
                    optimum,
                    ..self
                }));
            }
        }
        Ok(None)
    }
}
