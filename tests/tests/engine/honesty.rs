//! `converged` means that the answer is right, whatever the scales, the offsets and the start.

use std::cell::Cell;

use hippo_core::activation::Fraction;
use hippo_core::hippo::{NewtonPolicy, State};
use hippo_core::loss::{L2, RowLoss};
use hippo_core::method::Nids;
use hippo_core::prox::{ExemptTail, Prox};
use hippo_core::*;
use hippo_data::Topology;
use hippo_tests::blueprint::{Term, decades};
use hippo_tests::property::for_all;
use proptest::prelude::*;
use proptest::sample::select;
use rand::RngExt;

const AGENTS: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Solver {
    Newton,
    HybridAsleep,
    Scalar,
    Nids,
}

/// A regression with an intercept, and how it is solved.
#[derive(Debug, Clone)]
struct Trial {
    fit: RowLoss,
    rows: usize,
    features: usize,
    /// Columns beyond this many repeat the first ones.
    rank: usize,
    /// The share of the true coefficients that is not 0.
    density: f64,
    noise: f64,
    /// The columns' scales span this many powers of ten, each way.
    scale_span: f64,
    /// The mean of the first column, in its own units, and that of the target.
    offsets: [f64; 2],
    term: Term,
    term_size: f64,
    ridge: f64,
    start: f64,
    solver: Solver,
    stops_on_residual: bool,
    seed: u64,
}

fn trials() -> impl Strategy<Value = Trial> {
    let sometimes = |low, high| prop_oneof![Just(0.0), decades(low, high)];
    let fits = vec![RowLoss::Squared, RowLoss::Squared, RowLoss::Logistic, RowLoss::Huber(1.0)];
    let solvers =
        vec![Solver::Newton, Solver::Newton, Solver::HybridAsleep, Solver::Scalar, Solver::Nids];
    let data = (
        select(fits),
        select(vec![4, 12, 40]),
        1..8usize,
        1..12usize,
        0.0..1.0,
        sometimes(-4.0, 0.0),
    );
    let scales = (0.0..3.0, [sometimes(0.0, 7.0), sometimes(0.0, 9.0)]);
    let objective = (select(Term::ALL.to_vec()), decades(-2.0, 2.0), sometimes(-3.0, 1.0));
    let run = (sometimes(0.0, 8.0), select(solvers), any::<bool>(), 0..1000u64);
    (data, scales, objective, run).prop_map(|(data, (scale_span, offsets), objective, run)| {
        let (fit, rows, features, rank, density, noise) = data;
        let (term, term_size, ridge) = objective;
        let (start, solver, stops_on_residual, seed) = run;
        Trial {
            fit,
            rows,
            features,
            rank,
            density,
            noise,
            scale_span,
            offsets,
            term,
            term_size,
            ridge,
            start,
            solver,
            stops_on_residual,
            seed,
        }
    })
}

/// Rows whose last feature is 1, with their targets.
struct Table {
    rows: Vec<Vec<f64>>,
    targets: Vec<f64>,
}

impl Trial {
    /// The data with its offsets, and the same numbers without them. The intercept absorbs the
    /// difference, so both have the same optimal objective.
    fn tables(&self) -> [Table; 2] {
        let mut random = Stream::Analysis.random(self.seed);
        let mut uniform = || random.random_range(-1.0..1.0f64);
        let scales =
            Vec::from_iter((0..self.features).map(|_| 10f64.powf(self.scale_span * uniform())));
        let truth = Vec::from_iter(
            (0..self.features).map(|_| f64::from(uniform().abs() < self.density) * uniform()),
        );
        let is_logistic = self.fit == RowLoss::Logistic;
        let feature_offset = self.offsets[0] * scales[0];
        let target_offset = if is_logistic { 0.0 } else { self.offsets[1] };
        let mut shifted = Table { rows: Vec::new(), targets: Vec::new() };
        for _ in 0..self.rows {
            let basis = Vec::from_iter((0..self.rank).map(|_| uniform()));
            let plain = (0..self.features).map(|k| basis[k % self.rank]);
            let signal: f64 = plain.clone().zip(&truth).map(|(a, x)| a * x).sum();
            let target = signal + if is_logistic { uniform() } else { self.noise * uniform() };
            let mut row =
                Vec::from_iter(plain.zip(&scales).map(|(a, scale)| a * scale).chain([1.0]));
            row[0] += feature_offset;
            shifted.rows.push(row);
            shifted.targets.push(if is_logistic {
                target.signum()
            } else {
                target + target_offset
            });
        }
        let mut centred = Table { rows: shifted.rows.clone(), targets: shifted.targets.clone() };
        centred.rows.iter_mut().for_each(|row| row[0] -= feature_offset);
        centred.targets.iter_mut().for_each(|target| *target -= target_offset);
        [shifted, centred]
    }

    fn regulariser(&self) -> ExemptTail {
        ExemptTail::new(self.term.build(self.features, self.term_size), 1)
    }

    fn problem(&self, table: &Table) -> Result<Problem> {
        let shards = Samples::from_dense(&table.rows, &table.targets)?.split_evenly(AGENTS)?;
        Problem::regression(shards, self.fit, L2::exempt_tail(self.ridge, 1), self.regulariser())
    }

    fn run(&self, problem: &Problem) -> Result<Run> {
        let mut instance =
            Instance::new(problem.clone(), Topology::Ring.generate(AGENTS, 0).unwrap())?;
        let mut tuning = Tuning::default();
        match self.solver {
            Solver::HybridAsleep => {
                instance = instance.with_activation(Fraction::new(0.5)?)?;
                tuning = tuning.with_newton(NewtonPolicy::share(AGENTS, 0.5, 0)?);
            }
            Solver::Scalar => tuning = tuning.with_penalty(Penalty::Scalar),
            Solver::Newton | Solver::Nids => {}
        }
        let d = problem.dimension();
        let x = Field::from_fn(AGENTS, d, |_, _| self.start);
        let start = State { x, theta: vec![self.start; d], ..State::zero(&instance) };
        let mut method: Box<dyn Method> = match self.solver {
            Solver::Nids => Box::new(Nids::new(&instance, Nids::safe_step(&instance))?),
            _ => Box::new(Hippo::from_state(&instance, &tuning.config(&instance)?, start)?),
        };
        let reference = (!self.stops_on_residual).then(|| Reference::solve(problem)).transpose()?;
        let driver = match &reference {
            Some(reference) => Driver::new(&instance, reference),
            None => Driver::without_reference(&instance),
        };
        driver.with_rounds(3000).run(&mut method)
    }

    /// A row's loss and its slope, written apart from the engine's.
    fn row_loss(&self, prediction: f64, target: f64) -> (f64, f64) {
        let residual = prediction - target;
        match self.fit {
            RowLoss::Logistic => {
                let margin = target * prediction;
                ((-margin).max(0.0) + (-margin.abs()).exp().ln_1p(), -target / (1.0 + margin.exp()))
            }
            RowLoss::Huber(delta) if residual.abs() > delta => {
                (delta * (residual.abs() - 0.5 * delta), delta.copysign(residual))
            }
            _ => (0.5 * residual * residual, residual),
        }
    }

    /// The objective and the gradient of its smooth part.
    fn evaluate(&self, table: &Table, x: &[f64]) -> (f64, Vec<f64>) {
        let mut gradient = Vec::from_iter(x.iter().map(|x| self.ridge * x));
        gradient[self.features] = 0.0;
        let mut value = 0.5 * gradient.iter().zip(x).map(|(slope, x)| slope * x).sum::<f64>();
        for (row, &target) in table.rows.iter().zip(&table.targets) {
            let (loss, slope) = self.row_loss(row.iter().zip(x).map(|(a, x)| a * x).sum(), target);
            value += loss;
            gradient.iter_mut().zip(row).for_each(|(sum, a)| *sum += slope * a);
        }
        (value, gradient)
    }

    /// The least objective that restarted FISTA finds. It shares only the plain prox with the engine.
    fn independent_objective(&self, table: &Table) -> f64 {
        let d = self.features + 1;
        let regulariser = self.regulariser();
        let curvature =
            |k: usize| table.rows.iter().map(|row| row[k] * row[k]).sum::<f64>() + self.ridge;
        let weights = Vec::from_iter((0..d).map(|k| d as f64 * curvature(k)));
        let mut x = vec![0.0; d];
        let mut ahead = vec![0.0; d];
        let mut steps_since_restart = 0.0;
        for _ in 0..6000 {
            let gradient = self.evaluate(table, &ahead).1;
            let mut next = Vec::from_iter((0..d).map(|k| ahead[k] - gradient[k] / weights[k]));
            regulariser.prox(&mut next, &weights);
            let uphill: f64 =
                (0..d).map(|k| weights[k] * (ahead[k] - next[k]) * (next[k] - x[k])).sum();
            steps_since_restart = if uphill > 0.0 { 0.0 } else { steps_since_restart + 1.0 };
            let momentum = steps_since_restart / (steps_since_restart + 3.0);
            ahead = Vec::from_iter((0..d).map(|k| next[k] + momentum * (next[k] - x[k])));
            x = next;
        }
        self.evaluate(table, &x).0 + regulariser.value(&x)
    }
}

#[test]
fn a_level_residual_in_a_flat_valley_is_not_convergence() {
    let trial = Trial {
        fit: RowLoss::Huber(1.0),
        rows: 40,
        features: 1,
        rank: 5,
        density: 0.5455608335934121,
        noise: 0.0,
        scale_span: 1.6853812672696267,
        offsets: [3100142.304635897, 0.0],
        term: Term::Halfspace,
        term_size: 28.83846457358376,
        ridge: 0.0,
        start: 0.0,
        solver: Solver::Newton,
        stops_on_residual: true,
        seed: 842,
    };
    let [shifted, centred] = trial.tables();
    let problem = trial.problem(&shifted).unwrap();
    let run = trial.run(&problem).unwrap();
    let is_right =
        problem.objective(&run.solution) <= (1.0 + 1e-6) * trial.independent_objective(&centred);
    assert!(run.status != Status::Converged || is_right, "{:?}", run.last);
}

#[test]
fn converged_implies_an_objective_that_an_independent_solver_confirms() {
    let [total, converged, matched] = [(); 3].map(|()| Cell::new(0));
    let count = |counter: &Cell<u32>| counter.set(counter.get() + 1);
    for_all(400, trials(), |trial| {
        let [shifted, centred] = trial.tables();
        let problem = trial.problem(&shifted)?;
        count(&total);
        let Some(run) = trial.run(&problem).ok().filter(|run| run.status == Status::Converged)
        else {
            return Ok(());
        };
        count(&converged);

        // A prediction is a sum of terms of this size, which no solver can round any finer.
        let size = |(row, target): (&Vec<f64>, &f64)| {
            target.abs() + row.iter().zip(&run.solution).map(|(a, x)| (a * x).abs()).sum::<f64>()
        };
        let terms = shifted.rows.iter().zip(&shifted.targets).map(size).fold(0.0, f64::max);
        // Adding the first column's offset rounded the data too.
        let blur = 1e-15 * terms.max(trial.offsets[0]) * (trial.rows as f64).sqrt();
        let found = problem.objective(&run.solution);
        let best = trial.independent_objective(&centred);
        let rounding = (1e3 * blur).powi(2);
        // An optimum of 0 is judged against what the features explain, or else against the offset.
        let at_origin = [&centred, &shifted]
            .map(|table| trial.evaluate(table, &vec![0.0; trial.features + 1]).0);
        let signal = at_origin.into_iter().find(|&value| value > 0.0).unwrap_or(1.0);
        let scale = if best > rounding + 1e-25 * signal { best } else { signal };
        let allowed = 1e-8 * scale + 4.0 * blur * best.sqrt() + rounding;
        prop_assert!(found <= best + allowed, "{found:e} against {best:e}: {:?}", run.last);
        if best <= found + allowed {
            count(&matched);
        }
        Ok(())
    });
    let total = total.get();
    let converged = converged.get();
    let matched = matched.get();
    assert!(2 * converged >= total, "only {converged} of {total} runs converged");
    assert!(
        10 * matched >= 8 * converged,
        "the other solver matched only {matched} of {converged}"
    );
}
