//! The agent at the root of the sums. It raises its floor with each, and says when a solution is proved.
//!
//! A dual point from an earlier `θ` is far nearer to the optimum than that `θ` was. So each sum checks the dual point
//! that the last one gave, beside the objective at a new `θ`, and no sum waits for another.

use super::inquiry::Inquiry;
use crate::gap::{
    Block, Columns, Floor, Formulas, GapBound, Gram, Model, Prover, Question, Shortfall,
};
use crate::linalg::{DENSE_LIMIT, Enclosure, Factor, Precision, difference, dot, weighted_square};
use crate::problem::Problem;
use crate::problem::loss::{Evidence, Probe};
use crate::reference::{Accuracy, Motion, Optimum};
use crate::support::Costs;

/// It looks at its `θ` each time that the run has grown by this part, which bounds how late it stops.
const LOOK_EVERY: f64 = 1.0 / 6.0;
/// A sum is worth its cost once the square of `θ`'s relative change between two looks is the tolerance to this power.
/// At a linear rate, that is before the middle of the run.
const NEARLY_STILL: f64 = 0.4;
/// Agents come no closer if their spread keeps this part of itself from one sum to the next.
const SETTLED: f64 = 0.99;

/// A solution with the bound that proves it.
#[derive(Debug, Clone, PartialEq)]
pub struct Proved {
    #[allow(missing_docs)]
    pub solution: Vec<f64>,
    #[allow(missing_docs)]
    pub bound: GapBound,
}

impl Proved {
    /// The floats that tell other processes of the bound. They are 0 for none, so that a sum shares them.
    pub fn to_floats(proved: Option<&Self>) -> [f64; 3] {
        proved.map_or([0.0; 3], |Self { bound, .. }| {
            [1.0, bound.value, bound.dependent_columns as f64]
        })
    }

    /// The bound in those floats, if there is one.
    pub fn bound_from([is_proved, value, dependent]: [f64; 3]) -> Option<GapBound> {
        (is_proved > 0.0).then_some(GapBound { value, dependent_columns: dependent as usize })
    }
}

pub(super) struct Judge {
    prover: Prover,
    agents: f64,
    tolerance: f64,
    /// The objective at the origin, and the length of the gradient at 0.
    at_origin: f64,
    initial_slope: f64,
    floor: Floor,
    last_gap: f64,
    last_spread: f64,
    precision: Precision,
    /// The Gram matrices of the last `θ`. Those that do not depend on it are summed only once.
    grams: Vec<Gram>,
    /// The dual point to check next, with its multipliers and its Gram matrix.
    pending: Option<(Probe, Vec<Vec<f64>>, Gram)>,
    /// Its `θ` at the last look, and the waking of the next.
    seen: Vec<f64>,
    next_look: u64,
    pub proved: Option<Proved>,
}

/// The totals of one sum.
pub(super) struct Answers {
    survey: Evidence,
    spread: Vec<f64>,
    columns: Option<Columns>,
    grams: Vec<Gram>,
    probe: Option<Evidence>,
}

impl Answers {
    pub fn read(inquiry: &Inquiry, floats: &[f64]) -> Self {
        let d = inquiry.theta.len();
        let mut sums = Enclosure::from_floats(floats);
        let mut take = |count: usize| Vec::from_iter(sums.by_ref().take(count));
        let spread = take(d).into_iter().map(Enclosure::nearest).collect();
        let survey = Evidence::read(&take(inquiry.questions()[0].length(d)));
        let mut answers = Self { survey, spread, columns: None, grams: Vec::new(), probe: None };
        for question in &inquiry.further {
            let sums = take(question.length(d));
            match question {
                Question::Columns => answers.columns = Some(Columns::read(&sums)),
                Question::Probe(_) => answers.probe = Some(Evidence::read(&sums)),
                Question::Gram(block) => answers.grams.push(Gram::read(block.clone(), &sums)),
            }
        }
        answers
    }
}

impl Judge {
    /// From the first sum, which has the columns, a probe at 0, and the nearest feasible point for its `θ`.
    pub fn new(
        problem: &Problem,
        formulas: Formulas,
        tolerance: f64,
        origin: &[f64],
        first: Answers,
    ) -> Self {
        let (columns, at_zero) = first.columns.zip(first.probe).expect("the first sum has them");
        let prover = Prover::new(problem, formulas, columns);
        let gradient = Vec::from_iter(at_zero.slope.into_iter().map(Enclosure::nearest));
        let scaled =
            Vec::from_iter(gradient.iter().zip(&prover.scales).map(|(slope, it)| slope / it));
        Self {
            agents: problem.agents() as f64,
            tolerance,
            at_origin: prover.objective(origin, &first.survey).nearest(),
            initial_slope: dot(&gradient, &scaled).sqrt(),
            floor: Floor::ZERO,
            last_gap: f64::INFINITY,
            last_spread: f64::INFINITY,
            precision: Precision::Plain,
            grams: Vec::new(),
            pending: None,
            seen: origin.to_vec(),
            next_look: 0,
            proved: None,
            prover,
        }
    }

    pub fn scales(&self) -> &[f64] {
        &self.prover.scales
    }

    /// Whether to put its `theta` on trial at this one of its `wakings`.
    pub fn is_ready(&mut self, wakings: u64, theta: impl FnOnce(&Self) -> Vec<f64>) -> bool {
        if self.tolerance == 0.0 || self.proved.is_some() || wakings < self.next_look {
            return false;
        }
        self.next_look = wakings + (LOOK_EVERY * wakings as f64).ceil() as u64;
        let theta = theta(self);
        let size = weighted_square(&self.prover.curvatures, &theta) + self.initial_slope.powi(2);
        let change = weighted_square(self.scales(), &difference(&theta, &self.seen));
        self.seen = theta;
        change <= self.tolerance.powf(NEARLY_STILL) * size.max(f64::EPSILON * self.at_origin)
    }

    /// The sum about the `θ` that it has just looked at.
    pub fn inquire(&mut self) -> Inquiry {
        let blocks = self.blocks(&self.seen);
        self.grams.retain(|gram| blocks.contains(&gram.block));
        let is_new = |block: &Block| self.grams.iter().all(|gram| gram.block != *block);
        let grams = blocks.into_iter().filter(is_new).map(Question::Gram);
        let probe = self.pending.iter().map(|(probe, ..)| Question::Probe(probe.clone()));
        Inquiry { theta: self.seen.clone(), further: grams.chain(probe).collect() }
    }

    /// The Hessian at `theta`, and last the Gram matrix for the floor, which may be the same.
    fn blocks(&self, theta: &[f64]) -> Vec<Block> {
        let hessian = self.prover.curvature(theta, 0.0, self.precision);
        let rigidity = self.prover.rigidity(&hessian);
        [hessian].into_iter().chain(rigidity).collect()
    }

    /// Takes in the sum about `theta`.
    pub fn review(&mut self, theta: &[f64], answers: Answers, costs: &mut Costs) {
        let Answers { survey, spread, grams, probe: evidence, .. } = answers;
        self.grams.extend(grams);
        let gram = |block: &Block| self.grams.iter().find(|gram| gram.block == *block).cloned();
        let grams = Vec::from_iter(self.blocks(theta).iter().filter_map(gram));
        let (Some(hessian), Some(rigidity)) = (grams.first(), grams.last()) else { return };
        // One factorisation finds the face, one gives the step, and about two prove the floor.
        let flops = 2 * Factor::flops(hessian.matrix.order().min(DENSE_LIMIT), self.precision);
        costs.compute(flops, flops);

        self.learn(self.prover.floor(theta, (&survey, &[]), None));
        if let Some(((probe, multipliers, gram), evidence)) = self.pending.take().zip(evidence) {
            self.learn(self.prover.floor(&probe.point, (&evidence, &multipliers), Some(&gram)));
        }
        self.proved = self.verdict(theta, &survey, &spread);
        match Model::new(&self.prover, theta, &survey, hessian).minimise() {
            None => self.precision = Precision::Doubled,
            Some(step) => {
                let probe = Probe { point: theta.to_vec(), step: Some(step.change) };
                self.pending = Some((probe, step.multipliers, rigidity.clone()));
            }
        }
    }

    fn learn(&mut self, floor: Result<Floor, Shortfall>) {
        match floor {
            Ok(floor) => self.floor = self.floor.raised_to(floor),
            Err(Shortfall::Precision) => self.precision = Precision::Doubled,
            Err(Shortfall::Feasibility) => {}
        }
    }

    fn verdict(&mut self, theta: &[f64], survey: &Evidence, spread: &[f64]) -> Option<Proved> {
        let objective = self.prover.objective(theta, survey);
        let bound = GapBound::between(objective, self.floor).ok()?;
        let has_halved = bound.value < 0.5 * std::mem::replace(&mut self.last_gap, bound.value);
        let accuracy = Accuracy::near(Optimum {
            point: theta,
            subgradient: &self.prover.gradient(theta, survey),
            objective: self.floor.value,
            fall: self.at_origin - objective.nearest(),
            curvatures: &self.prover.curvatures,
            initial_slope: self.initial_slope,
            problem: &self.prover.problem,
        });
        let motion = if has_halved { Motion::Moving } else { Motion::Level };
        let is_right = bound.value <= accuracy.allowance(self.tolerance, motion);
        let apart = spread.iter().sum();
        let have_settled = apart >= SETTLED * std::mem::replace(&mut self.last_spread, apart);
        let weights = accuracy.weights(self.scales(), self.tolerance, have_settled);
        let agree = accuracy.agree(dot(&weights, spread) / self.agents, self.tolerance);
        (is_right && agree).then(|| Proved { solution: theta.to_vec(), bound })
    }
}
