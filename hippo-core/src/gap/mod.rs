//! The Newton-corrected duality gap: a proved bound on `l(θ) − l(x*)` that needs no `x*`.
//!
//! A Newton step from a point gives a dual point, and that gives a floor under the objective. The bound is the
//! objective at `θ` less the highest floor so far. `floor.rs` and `conjugate.rs` must be right for it to hold.

mod conjugate;
mod floor;
mod formulas;
mod model;
mod sums;
mod uncertainty;

use std::fmt;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

pub(crate) use floor::{Floor, Shortfall};
pub(crate) use formulas::Formulas;
pub(crate) use model::{Model, Step};
pub(crate) use sums::{Block, Columns, Gram, Question};
pub use uncertainty::Uncertainty;

use crate::linalg::{DENSE_LIMIT, Enclosure, Precision};
use crate::problem::loss::{Evidence, Growth, Probe, Weights};
use crate::problem::prox::{Kind, Prox, summands};
use crate::problem::{Problem, without_zeros};

/// Up to this many columns, a Newton step takes them all. With more, a separable `g` holds most at little loss.
const FEW_COLUMNS: usize = 128;
/// A bound of this part of the objective is near what its own rounding allows.
pub(crate) const TIGHT: f64 = 1e-13;

/// Why there is no bound on a solution's gap.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unbounded {
    /// The losses are not all sums of one built-in row loss.
    OwnLoss,
    /// `g` is not built in.
    OwnTerm,
    /// Too many coordinates are kept finite by neither `g` nor a ridge.
    TooWide,
    /// The objective at the solution is not a finite number.
    Overflow,
}

impl fmt::Display for Unbounded {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::OwnLoss => "the bound needs the conjugate of the loss, which is known only when all agents have one built-in loss",
            Self::OwnTerm => "the bound needs the conjugate of g, which is known only for the built-in terms",
            Self::TooWide => "the bound takes at most 1,024 coefficients that no ridge, ℓ1 term or bounded set keeps finite",
            Self::Overflow => "the objective at the solution is too large to compute",
        })
    }
}

/// A proved bound on `l(θ) − l(x*)`, with rounding allowed for.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct GapBound {
    /// The bound.
    pub value: f64,
    /// Unpenalised columns that are combinations of the others to rounding. The bound takes them to be so exactly.
    pub dependent_columns: usize,
}

impl GapBound {
    pub(crate) fn between(objective: Enclosure, floor: Floor) -> Result<Self, Unbounded> {
        let value = (objective - floor.value).upper();
        let bound = Self { value: value.max(0.0), dependent_columns: floor.dependent_columns };
        value.is_finite().then_some(bound).ok_or(Unbounded::Overflow)
    }
}

/// What turns sums over the agents into floors.
pub(crate) struct Prover {
    pub problem: Problem,
    formulas: Formulas,
    columns: Columns,
    /// The curvature of each coordinate; and the same, with their mean for each that has none.
    pub curvatures: Vec<f64>,
    pub scales: Vec<f64>,
    /// The last survey, with its point. The end of a run asks for one several times.
    surveyed: Mutex<Option<(Vec<f64>, Evidence)>>,
}

impl Prover {
    pub fn new(problem: &Problem, formulas: Formulas, columns: Columns) -> Self {
        let curvature = columns.curvature;
        let parts = columns.lengths.iter().zip(&columns.ridge);
        let curvatures = parts.map(|(length, ridge)| curvature * length * length + ridge.nearest());
        let curvatures = Vec::from_iter(curvatures);
        let scales = without_zeros(&curvatures);
        Self {
            problem: problem.clone(),
            formulas,
            columns,
            curvatures,
            scales,
            surveyed: Mutex::default(),
        }
    }

    /// `l(point)`, from the `evidence` of any probe there.
    pub fn objective(&self, point: &[f64], evidence: &Evidence) -> Enclosure {
        let ridge = self.columns.ridge.iter().zip(point).map(|(&ridge, &x)| ridge * x * x * 0.5);
        let terms = self.formulas.terms().map(|term| conjugate::value(term, point));
        evidence.loss + ridge.sum::<Enclosure>() + terms.sum::<Enclosure>()
    }

    /// `Σ∇f_i(point)`, from the `survey` there.
    pub fn gradient(&self, point: &[f64], survey: &Evidence) -> Vec<f64> {
        let parts = survey.slope.iter().zip(&self.columns.ridge).zip(point);
        parts.map(|((&slope, &ridge), &x)| (slope + ridge * x).nearest()).collect()
    }

    /// The Hessian that a Newton step from `point` needs, with this share of the secant curvature.
    pub fn curvature(&self, point: &[f64], damping: f64, precision: Precision) -> Block {
        let d = point.len();
        let Formulas { term, others, .. } = &self.formulas;
        let is_separable = matches!(term.kind, Kind::Separable { .. }) && others.is_empty();
        let pieces = term.face(point).pieces;
        let free: Vec<_> = (0..d).filter(|&k| pieces[k].is_some()).collect();
        let columns = match () {
            () if d <= FEW_COLUMNS || (d <= DENSE_LIMIT && !is_separable) => (0..d).collect(),
            () if is_separable && free.len() <= DENSE_LIMIT => free,
            () => self.unbounded(0..d),
        };
        let weights = match self.problem.is_quadratic() {
            true => Weights::Unit,
            false => Weights::Curvature { point: point.to_vec(), damping },
        };
        Block { columns, weights, precision }
    }

    /// The Gram matrix that a floor needs, unless that is the undamped `curvature` itself.
    pub fn rigidity(&self, curvature: &Block) -> Option<Block> {
        let needs_own = curvature.weights != Weights::Unit
            && matches!(self.formulas.growth, Growth::Residuals { .. });
        let has_no_ridge = |&k: &usize| self.columns.ridge[k].lower() <= 0.0;
        let columns = curvature.columns.iter().copied().filter(has_no_ridge).collect();
        needs_own.then_some(Block {
            columns,
            weights: Weights::Unit,
            precision: curvature.precision,
        })
    }

    /// Those of these coordinates that neither `g` nor the ridge keeps finite.
    fn unbounded(&self, columns: impl Iterator<Item = usize>) -> Vec<usize> {
        columns
            .filter(|&k| self.columns.ridge[k].lower() <= 0.0 && self.formulas.is_open(k))
            .collect()
    }

    /// The prox of the first of the terms.
    fn first_term(&self) -> &dyn Prox {
        summands(self.problem.regulariser())[0]
    }
}

/// With all data at hand. On several processes, all must call together.
impl Prover {
    pub fn of(problem: &Problem) -> Result<Self, Unbounded> {
        let formulas = Formulas::of(problem)?;
        Ok(Self::new(problem, formulas, Columns::read(&ask(problem, &Question::Columns))))
    }

    pub fn evidence(&self, probe: &Probe) -> Evidence {
        Evidence::read(&ask(&self.problem, &Question::Probe(probe.clone())))
    }

    /// The evidence at a `point`, with no step.
    pub fn survey(&self, point: &[f64]) -> Evidence {
        let surveyed = || self.surveyed.lock().unwrap_or_else(PoisonError::into_inner);
        let known = surveyed().clone().filter(|(at, _)| at == point);
        known.map(|(_, survey)| survey).unwrap_or_else(|| {
            let survey = self.evidence(&Probe { point: point.to_vec(), step: None });
            *surveyed() = Some((point.to_vec(), survey.clone()));
            survey
        })
    }

    pub fn gram(&self, block: Block) -> Gram {
        let sums = ask(&self.problem, &Question::Gram(block.clone()));
        Gram::read(block, &sums)
    }

    /// The step to the minimiser of the model with this Hessian; `None` if its precision is too low.
    pub fn step(&self, point: &[f64], survey: &Evidence, hessian: &Gram) -> Option<Step> {
        let pool = self.problem.pool();
        let step = Model::new(self, point, survey, hessian).minimise();
        pool.holds_everywhere(step.is_some()).then_some(())?;
        let mut step = step?;
        pool.agree_on(&mut step.end);
        pool.agree_on(&mut step.change);
        step.multipliers.iter_mut().for_each(|it| pool.agree_on(it));
        Some(step)
    }

    /// The objective at a feasible `point`, and a floor from there. It takes more trouble until the two are within
    /// `enough`, or within the objective's rounding.
    pub fn prove(&self, point: &[f64], enough: f64) -> (Enclosure, Floor) {
        let survey = self.survey(point);
        let objective = self.objective(point, &survey);
        let mut floor = self.agreed(self.floor(point, (&survey, &[]), None));
        for precision in [Precision::Plain, Precision::Doubled] {
            let gap = objective.upper() - floor.value;
            if !gap.is_finite() || gap <= enough + TIGHT * floor.value {
                break;
            }
            let hessian = self.gram(self.curvature(point, 0.0, precision));
            let Some(Step { change, multipliers, .. }) = self.step(point, &survey, &hessian) else {
                continue;
            };
            let evidence = self.evidence(&Probe { point: point.to_vec(), step: Some(change) });
            let rigidity = self.rigidity(&hessian.block).map_or(hessian, |block| self.gram(block));
            let found = self.floor(point, (&evidence, &multipliers), Some(&rigidity));
            floor = floor.raised_to(self.agreed(found));
        }
        (objective, floor)
    }

    fn agreed(&self, floor: Result<Floor, Shortfall>) -> Floor {
        let floor = Floor::ZERO.raised_to(floor.unwrap_or(Floor::ZERO));
        let mut numbers = [floor.value, floor.dependent_columns as f64];
        self.problem.pool().agree_on(&mut numbers);
        Floor { value: numbers[0], dependent_columns: numbers[1] as usize }
    }
}

/// For a `solution` with this `bound`: the bound of a point `nearby`, which may be a little higher.
#[doc(hidden)]
pub fn gap_bound_nearby(
    problem: &Problem,
    (solution, bound): (&[f64], GapBound),
    nearby: &[f64],
) -> Result<GapBound, Unbounded> {
    let prover = Prover::of(problem)?;
    let objective = |x: &[f64]| prover.objective(x, &prover.survey(x));
    let value = (objective(solution) - bound.value).lower().max(0.0);
    GapBound::between(
        objective(nearby),
        Floor { value, dependent_columns: bound.dependent_columns },
    )
}

fn ask(problem: &Problem, question: &Question) -> Vec<Enclosure> {
    let answer = |places: Range<usize>| {
        question.answer(places.filter_map(|it| problem.loss(it).as_shard()), problem.dimension())
    };
    let mut sums = match question {
        // Its rounding is bounded for one running sum, and a copy for each part would be large.
        Question::Gram(_) => answer(0..problem.losses().len()),
        _ => problem.by_parts(answer).into_iter().reduce(added).unwrap_or_default(),
    };
    problem.pool().sum_enclosures(&mut sums);
    sums
}

fn added(mut sums: Vec<Enclosure>, part: Vec<Enclosure>) -> Vec<Enclosure> {
    sums.iter_mut().zip(part).for_each(|(sum, part)| *sum += part);
    sums
}
