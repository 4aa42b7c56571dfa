//! The state at which a method rests at the optimum, and how far its start is from that.
//!
//! Both are linear in `z`, which lists `√m x*` and each `∇f_i(x*)/M_f`.

use faer::Mat;
use faer::linalg::solvers::SolveLstsq;
use hippo_core::unstable::decompose;

use super::minimal::side_by_side;
use super::{Call, Linear, Step, all};
use crate::model::Ball;
use crate::model::ball::{round_up, select};

/// An equation holds if it is off by this part of its terms at most.
const RESIDUAL: f64 = 1e-10;

/// `of_state · S = sides`
struct Equations {
    of_state: Mat<f64>,
    sides: Mat<f64>,
    /// The size of what adds up to the `sides`, where it may cancel.
    terms: Mat<f64>,
}

fn magnitudes(matrix: &Mat<f64>) -> Mat<f64> {
    matrix.map(|entry| entry.abs())
}

impl Linear {
    /// `S`, such that no part changes the state `Sz`, and all its queries and points are the optimum's. It is `None` if
    /// the optimum is no fixed point.
    pub fn rest(&self, has_g: bool) -> Option<Mat<f64>> {
        let (order, columns) = (self.order(), self.agents() + 1);
        let optimum = Mat::from_fn(self.agents(), columns, |_, column| self.optimum(column));
        let mut groups = vec![Equations {
            of_state: self.points.0.clone(),
            terms: magnitudes(&optimum),
            sides: optimum,
        }];
        for part in &self.parts {
            let [queries, answers] = self.calls_at_rest(part, has_g);
            let still = Mat::zeros(part.rows.len(), columns);
            groups.extend([(&part.change, still), (&part.queries, queries)].map(
                |(matrix, target)| {
                    let (of_state, of_answers) = matrix.split_at_col(order);
                    let terms = magnitudes(&target)
                        + magnitudes(&of_answers.to_owned()) * magnitudes(&answers);
                    Equations {
                        of_state: of_state.to_owned(),
                        sides: target - of_answers * &answers,
                        terms,
                    }
                },
            ));
        }
        // The groups weigh alike. Those of a group have one size already.
        let stacked = |of: fn(&Equations) -> &Mat<f64>, columns: usize| {
            let size = |it: &Equations| {
                it.of_state.norm_max().max(RESIDUAL * it.terms.norm_max()).max(f64::MIN_POSITIVE)
            };
            side_by_side(
                &Vec::from_iter(groups.iter().map(|it| of(it).transpose() / size(it))),
                columns,
            )
            .transpose()
            .to_owned()
        };
        let (matrix, sides, terms) = (
            stacked(|it| &it.of_state, order),
            stacked(|it| &it.sides, columns),
            stacked(|it| &it.terms, columns),
        );
        (matrix.nrows() >= order).then_some(())?;
        let rest = decompose::pivoted_qr(matrix.as_ref()).solve_lstsq(&sides);
        let residual = matrix * &rest - sides;
        let holds = |k: usize| {
            residual.col(k).norm_max()
                <= RESIDUAL * (rest.col(k).norm_max() + terms.col(k).norm_max())
        };
        (0..columns).all(holds).then_some(rest)
    }

    /// How far a `rest` is from exact, for `‖z‖ = 1`, in units that do not depend on the state's: the error of its points, and how
    /// far a step moves it at most, as `√(vᵀPv)`.
    pub fn errors_of(&self, rest: &Mat<f64>, lyapunov: &Mat<f64>, has_g: bool) -> [f64; 2] {
        let optimum = Mat::from_fn(self.agents(), rest.ncols(), |_, column| self.optimum(column));
        let movement = |part: &Step| {
            let [queries, answers] = self.calls_at_rest(part, has_g);
            let (known, own) =
                (faer::concat![[rest], [answers]], select(lyapunov, &part.rows, &part.rows));
            let length = |change: Mat<f64>| {
                (change.transpose() * &own * change).diagonal().column_vector().sum().abs().sqrt()
            };
            // An answer is off by no more than its query.
            let errors = &*part.queries * &known - queries;
            let of_answer = |call: usize| {
                errors.row(call).norm_l2()
                    * length(part.change.subcols(self.order() + call, 1).to_owned())
            };
            length(&*part.change * &known) + (0..part.calls.len()).map(of_answer).sum::<f64>()
        };
        [(&*self.points * rest - optimum).norm_l2(), self.parts.iter().map(movement).sum()]
    }

    /// The entry for `x*` in a `column` of `z`.
    fn optimum(&self, column: usize) -> f64 {
        f64::from(column == 0) / (self.agents() as f64).sqrt()
    }

    /// The queries and the answers of a `step` at the optimum. Without a `g`, the gradients add up to 0.
    fn calls_at_rest(&self, step: &Step, has_g: bool) -> [Mat<f64>; 2] {
        let mean = |column: usize| f64::from(column > 0) / self.agents() as f64;
        let query = |call, column| match call {
            Call::Gradient(_) => self.optimum(column),
            Call::Prox(step) => self.optimum(column) - step * self.unit * mean(column),
        };
        let answer = |call, column| match call {
            Call::Gradient(agent) => {
                f64::from(column == agent + 1) - if has_g { 0.0 } else { mean(column) }
            }
            Call::Prox(_) => self.optimum(column),
        };
        let of = |entry: &dyn Fn(Call, usize) -> f64| {
            Mat::from_fn(step.calls.len(), self.agents() + 1, |row, column| {
                entry(step.calls[row], column)
            })
        };
        [of(&query), of(&answer)]
    }

    /// No less than `vᵀPv/‖z‖²`, for the offset `v` of the first state from the `rest`. No gradient is steeper than `M_f`.
    pub fn first_energy(&self, lyapunov: &Mat<f64>, rest: &Mat<f64>, has_g: bool) -> f64 {
        /// It covers the error in the `M_i`.
        const STEEPEST: f64 = 1.001;
        let Step { rows, change, queries, calls } = &self.opening;
        let [queries_at_rest, answers] = self.calls_at_rest(&self.opening, has_g).map(Ball::exact);
        let mut state = Ball::zeros(self.order(), calls.len());
        state.add_at(rows, &all(calls.len()), 1.0, &Ball::exact(change.0.clone()));

        // An answer is no further from its rest than its query is.
        let mut reaches =
            (&(&Ball::exact(queries.0.clone()) * &answers) - &queries_at_rest).row_lengths();
        for call in 0..calls.len() {
            let earlier: f64 =
                (0..call).map(|other| queries[(call, other)].abs() * reaches[other]).sum();
            reaches[call] = STEEPEST * (reaches[call] + earlier);
        }
        let energy = |offset: &Ball| offset.inner(&(&Ball::exact(lyapunov.clone()) * offset));
        let of_optimum = energy(&(&(&state * &answers) - &Ball::exact(rest.clone())));
        let scaled = &state
            * &Ball::exact(Mat::from_fn(calls.len(), calls.len(), |j, k| {
                f64::from(j == k) * reaches[j]
            }));
        let of_answers = calls.len() as f64 * energy(&scaled);
        round_up((of_optimum.sqrt() + of_answers.sqrt()).powi(2), 8)
    }
}
