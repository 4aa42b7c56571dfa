//! A method's offsets from its rest, on known quadratics.

use faer::Mat;

use super::minimal::{range, side_by_side};
use super::sectors::scalar_model;
use super::{Call, Linear, Step, all, filled_rows};
use crate::model::ball::select;
use crate::model::{Ball, Model, Part};

/// One of the directions along which the Hessian of `g` is diagonal.
#[derive(Clone, Copy)]
pub(crate) struct Direction<'a> {
    pub method: &'a Linear,
    /// That of `g/m`. It is infinite if `g` holds the direction.
    pub curvature: f64,
}

impl Linear {
    /// The same method along a direction that `g` holds. Its duals stand still there, and nothing sees them, so they are left out.
    pub fn held(&self) -> Self {
        let mut held = self.clone();
        for part in &mut held.parts {
            for index in (0..part.calls.len()).filter(|&it| matches!(part.calls[it], Call::Prox(_)))
            {
                part.change.0.col_mut(self.order() + index).fill(0.0);
                part.queries.0.col_mut(self.order() + index).fill(0.0);
                part.queries.0.row_mut(index).fill(0.0);
            }
        }
        held.observable()
    }

    /// Whether every step ends at the rest, whatever the state and the gradients.
    pub fn settles_at_once(&self) -> bool {
        const ROUNDING: f64 = 1e-12;
        let [Step { change, .. }] = &self.parts[..] else { return false };
        change.nrows() == self.order()
            && (&change.0 + Mat::<f64>::identity(change.nrows(), change.ncols())).norm_max()
                <= ROUNDING
    }

    /// Whether it can rest elsewhere than at the optimum, on strongly convex quadratics.
    pub fn has_other_rests(&self) -> bool {
        /// A state that changes by less than this part of itself is at rest.
        const STILL: f64 = 1e-10;
        /// One curvature could cancel a step by chance, but not both.
        const CURVATURES: [f64; 2] = [0.618, 0.377];
        let free = [Direction { method: self, curvature: 0.0 }];
        CURVATURES.into_iter().all(|part| {
            // Steep enough to show beside the mixing, however short the step is.
            let steep = vec![
                Mat::full(1, 1, part * self.unit / self.points.norm_max().min(1.0));
                self.agents()
            ];
            let rows = Vec::from_iter(
                self.changes(&free, &steep).map(|(_, change)| change.transpose().to_owned()),
            );
            range(&side_by_side(&rows, self.order()), STILL).ncols() < self.order()
        })
    }

    /// For losses with these `hessians` in the basis of the `directions`, when parts happen `together` with these probabilities.
    pub fn closed(
        &self,
        directions: &[Direction<'_>],
        hessians: &[Mat<f64>],
        together: &Mat<f64>,
    ) -> Model {
        let part = |(rows, change): (Vec<usize>, Mat<f64>)| {
            let columns = filled_rows(change.transpose());
            Part {
                change: Ball::exact(select(&change, &all(rows.len()), &columns)),
                rows,
                columns,
                sectors: Vec::new(),
            }
        };
        let order = directions.iter().map(|it| it.method.order()).sum();
        scalar_model(self.changes(directions, hessians).map(part).collect(), together, order, 1.0)
    }

    /// Each part's rows and change, on a state that lists each direction's in turn.
    fn changes(
        &self,
        directions: &[Direction<'_>],
        hessians: &[Mat<f64>],
    ) -> impl Iterator<Item = (Vec<usize>, Mat<f64>)> {
        let orders = Vec::from_iter(directions.iter().map(|it| it.method.order()));
        let (first, total) = (
            Vec::from_iter((0..orders.len()).map(|j| orders[..j].iter().sum::<usize>())),
            orders.iter().sum(),
        );
        (0..self.parts.len()).map(move |part| {
            let (calls, step) =
                (&self.parts[part].calls, |j: usize| &directions[j].method.parts[part]);
            // Each direction's answers, as functions of the whole state.
            let mut answers = vec![Mat::zeros(calls.len(), total); directions.len()];
            let on_state = |j: usize, matrix: faer::MatRef<'_, f64>, answers: &Mat<f64>| {
                let mut whole = matrix.get(.., orders[j]..) * answers;
                let mut own = whole.subcols_mut(first[j], orders[j]);
                own += matrix.get(.., ..orders[j]);
                whole
            };
            for (index, &call) in calls.iter().enumerate() {
                let query = |j: usize| {
                    on_state(j, step(j).queries.subrows(index, 1), &answers[j])
                        .transpose()
                        .to_owned()
                };
                let queries =
                    side_by_side(&Vec::from_iter((0..directions.len()).map(query)), total);
                let answered = match call {
                    Call::Gradient(agent) => queries * &hessians[agent] / self.unit,
                    Call::Prox(step) => Mat::from_fn(total, directions.len(), |row, j| {
                        queries[(row, j)] / (1.0 + step * directions[j].curvature)
                    }),
                };
                answers
                    .iter_mut()
                    .zip(answered.col_iter())
                    .for_each(|(own, answer)| own.row_mut(index).copy_from(answer.transpose()));
            }
            let change = |j: usize| {
                on_state(j, step(j).change.0.as_ref(), &answers[j]).transpose().to_owned()
            };
            let rows = (0..directions.len())
                .flat_map(|j| Vec::from_iter(step(j).rows.iter().map(|row| first[j] + row)))
                .collect();
            (
                rows,
                side_by_side(&Vec::from_iter((0..directions.len()).map(change)), total)
                    .transpose()
                    .to_owned(),
            )
        })
    }
}
