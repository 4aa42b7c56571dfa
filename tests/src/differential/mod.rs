//! Holds a run's bound, status and solution, and the reference optimum, against an independent solver.

mod barrier;
mod case;
mod harsh;

use hippo_core::activation::Fraction;
use hippo_core::hippo::{NewtonPolicy, State};
use hippo_core::method::RIVALS;
use hippo_core::unstable::{Precondition, Values};
use hippo_core::{Driver, Hippo, Instance, Method, Reference, Result, Run, Status, Tuning};
use hippo_data::Topology;
use qd::Quad;

use crate::draw::Draw;
use case::{Case, quad};

const EPOCHS: u64 = 2500;
/// A run that has converged is within this part of the optimum, beside what the next constant explains.
const CONVERGED: f64 = 1.1 * Driver::DEFAULT_TOL;
/// The relative error that rounding may leave in a run's solution, and in the reference's.
const RUN_ROUNDING: f64 = 1e-12;
const REFERENCE_ROUNDING: f64 = 1e-14;
/// An error of this part of the optimum is well above the rounding of its bound.
const CLEAR: f64 = 1e-12;
/// The reference is within this part of the optimum.
const REFERENCE: f64 = 1e-11;
/// The agents of a run that has converged are this near its solution, relatively, with the columns scaled alike.
const AGREEMENT: f64 = 1e-3;

/// How one problem went.
#[derive(Debug)]
pub struct Trial {
    /// Each choice that was drawn.
    pub description: String,
    /// What was wrong. It should be nothing.
    pub faults: Vec<String>,
    /// How the run ended.
    pub status: Status,
    /// Whether the reference's own gap proved it.
    pub has_proof: bool,
    /// The run's bound over its true error, if it converged with an error well above rounding.
    pub looseness: Option<f64>,
}

#[derive(Debug, Clone, Copy)]
enum Start {
    Zero,
    /// It misses most constraints.
    Random,
    Optimal,
}

#[derive(Debug, Clone, Copy)]
enum Stop {
    Loss,
    Residual,
    Gap,
}

/// The independent solver's answer.
struct Truth<'a> {
    case: &'a Case,
    point: Vec<Quad>,
    objective: Quad,
}

impl Trial {
    /// `None` if the problem with this seed has no optimum.
    pub fn run(seed: u64) -> Option<Self> {
        let mut draw = Draw::new(seed);
        let case = draw.case();
        let instance = draw.instance(&case, seed).expect("a valid instance");
        instance.problem().check_optimum().ok()?;
        let point = barrier::solve(&case);
        let truth = Truth { case: &case, objective: case.objective(&point), point };

        let mut faults = Vec::new();
        let reference = Reference::solve(instance.problem());
        match &reference {
            Ok(reference) => truth.judge_reference(reference, &mut faults),
            Err(error) => faults.push(format!("the reference is refused: {error}")),
        }
        let driver = match (draw.pick("stop", &[Stop::Loss, Stop::Residual, Stop::Gap]), &reference)
        {
            (Stop::Loss, Ok(reference)) => Driver::new(&instance, reference),
            (Stop::Gap, _) => Driver::on_gap(&instance),
            _ => Driver::without_reference(&instance),
        };
        let epochs = draw.pick("epochs", &[0, 20, EPOCHS, EPOCHS, EPOCHS, EPOCHS, EPOCHS, EPOCHS]);
        let mut method = draw.method(&instance, &truth).expect("a method that takes the instance");
        let run = driver.with_rounds(epochs * instance.epoch()).run(&mut method).expect("a run");
        truth.judge_run(&run, &mut faults);
        let outcome = format!(
            "round {}, {:.1e} above {:.1e}, bound {:.1e}, the reference's {:.1e}, error {:.1e}",
            run.last.round,
            truth.error(&run.solution),
            truth.objective.0,
            run.gap_bound.map_or(f64::NAN, |it| it.value),
            reference
                .as_ref()
                .ok()
                .and_then(|it| it.gap_bound().ok())
                .map_or(f64::NAN, |it| it.value),
            run.last.error(),
        );
        let error = truth.error(&run.solution);
        let is_clear = run.status == Status::Converged && error > CLEAR * truth.objective.0;
        Some(Self {
            looseness: run.gap_bound.ok().filter(|_| is_clear).map(|bound| bound.value / error),
            description: format!("seed {seed}: {outcome}; {}", draw.description()),
            faults,
            status: run.status,
            has_proof: reference.is_ok_and(|reference| reference.is_proved()),
        })
    }
}

impl Draw {
    fn instance(&mut self, case: &Case, seed: u64) -> Result<Instance> {
        let agents = self.pick("agents", &[1, 2, 3, 4, 9]).min(case.rows.len());
        let family: Topology =
            self.pick("graph", &["ring", "path", "star"]).parse().expect("a family");
        let graph = family.generate(agents, seed).expect("a graph");
        let instance = Instance::new(case.problem(agents)?, graph)?.with_seed(seed);
        match self.pick("sleepers", &[false, false, true]) {
            true => instance.with_activation(Fraction::new(0.5)?),
            false => Ok(instance),
        }
    }

    fn method(&mut self, instance: &Instance, truth: &Truth<'_>) -> Result<Box<dyn Method>> {
        let name =
            self.pick("method", &["hippo", "hippo", "hippo", "hippo", "admm", "nids", "pg-extra"]);
        let mut values = Values { precondition: Precondition::Hessian, ..Values::default() };
        let rival = RIVALS.into_iter().find(|rival| rival.name == name);
        if let Some(Ok(method)) = rival.map(|it| it.builder(instance, &mut values)?(instance)) {
            return Ok(method);
        }
        let share = self.pick("Newton share", &[0.5, 1.0]);
        let newton = NewtonPolicy::share(instance.agents(), share, instance.seed())?;
        let config = Tuning::default().with_newton(newton).config(instance)?;
        let best = truth.point.iter().map(|x| x.0);
        let theta: Vec<_> =
            match self.pick("start", &[Start::Zero, Start::Zero, Start::Random, Start::Optimal]) {
                Start::Zero => return Ok(Box::new(Hippo::new(instance, &config)?)),
                Start::Random => best.map(|x| 10.0 * x * self.normal()).collect(),
                Start::Optimal => best.collect(),
            };
        let mut state = State::zero(instance);
        state.x.iter_mut().for_each(|x| x.copy_from_slice(&theta));
        Ok(Box::new(Hippo::with_setup(instance, &config, State { theta, ..state })?))
    }
}

impl Truth<'_> {
    /// No more than the true error, since the solver's point is feasible; and less by 1e-16 of the objective at most.
    fn error(&self, x: &[f64]) -> f64 {
        (self.case.objective(&Vec::from_iter(x.iter().map(|&x| quad(x)))) - self.objective).0
    }

    /// The square of a point's size beside the targets', with the columns scaled alike.
    fn size(&self, x: &[f64]) -> f64 {
        let of_point: f64 =
            self.case.column_squares().iter().zip(x).map(|(it, x)| it * x * x).sum();
        of_point + x.len() as f64 * self.case.targets.iter().map(|b| b * b).sum::<f64>()
    }

    /// The error that a relative change of `rounding` in `x` explains.
    fn explained(&self, x: &[f64], rounding: f64) -> f64 {
        let gradient = self.case.gradient(&self.point);
        let first_order: f64 = gradient.iter().zip(x).map(|(slope, x)| (slope * x).abs()).sum();
        rounding * first_order + rounding.powi(2) * self.size(x)
    }

    fn judge_reference(&self, reference: &Reference, faults: &mut Vec<String>) {
        let (x, error) = (reference.solution(), self.error(reference.solution()));
        let bound = reference.gap_bound().map(|bound| bound.value);
        if !bound.is_ok_and(|bound| error <= bound) {
            faults.push(format!("the reference's bound is {bound:?}, and its error {error:e}"));
        }
        if error.abs() > REFERENCE * self.objective.0 + self.explained(x, REFERENCE_ROUNDING) {
            faults.push(format!(
                "the reference is {error:e} above {:e}; {bound:?}",
                self.objective.0
            ));
        }
    }

    fn judge_run(&self, run: &Run, faults: &mut Vec<String>) {
        let (theta, error) = (&run.solution, self.error(&run.solution));
        let best = self.objective.0;
        let spread = |x: &[f64]| {
            let squares = self.case.column_squares().into_iter().zip(x.iter().zip(theta));
            squares.map(|(square, (x, theta))| square * (x - theta).powi(2)).sum::<f64>()
        };
        let spread = run.iterates.iter().map(spread).sum::<f64>() / run.iterates.count() as f64;
        let disagreement = (spread / self.size(theta)).sqrt();
        let is_right = error <= CONVERGED * best + self.explained(theta, RUN_ROUNDING);
        let is_at_optimum = error <= f64::EPSILON * best && disagreement <= AGREEMENT.powi(2);
        let checks = [
            (self.case.is_feasible(theta), "the solution is not feasible"),
            (run.gap_bound.is_ok_and(|bound| error <= bound.value), "the bound is below the error"),
            (run.status != Status::Converged || is_right, "a wrong answer has converged"),
            (run.status != Status::Converged || disagreement <= AGREEMENT, "the agents disagree"),
            (run.status != Status::Stalled || !is_at_optimum, "it has stalled at the optimum"),
        ];
        for (_, fault) in checks.into_iter().filter(|(holds, _)| !holds) {
            let Run { status, gap_bound, last, .. } = run;
            faults.push(format!(
                "{fault}: {status} in round {}, {error:e} above {best:e}, {disagreement:e} apart, {gap_bound:?}",
                last.round
            ));
        }
    }
}
