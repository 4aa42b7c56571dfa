//! A method's offsets from its rest, when only bounds on the losses' curvatures are known.

use faer::Mat;

use super::{Call, Linear, Step, all, filled_rows};
use crate::model::ball::select;
use crate::model::{Ball, Model, Part, Sector, Sizes, Source};

/// A computed `m_i` or `M_i` may be off by this part of `M_i`.
const ERROR_IN_CONSTANTS: f64 = 1e-10;
/// The search asks for margins in proportion to the weights. Nothing says what `P` looks like, so they are this part of its size.
const LIGHT: f64 = 1e-3;

impl Linear {
    /// For losses whose curvatures lie between these `bounds`, when parts happen `together` with these probabilities.
    pub fn within(&self, bounds: &[[f64; 2]], together: &Mat<f64>) -> Model {
        let (order, mut inputs) = (self.order(), 0);
        // Each multiplier is about the weight of its call in a primal-dual energy.
        let holders = self.prox_steps().count() as f64;
        let part = |step: &Step| {
            let mut read = filled_rows(
                faer::concat![[step.change.0], [step.queries.0]].transpose().get(..order, ..),
            );
            let own = order..order + step.calls.len();
            let columns = read.iter().copied().chain(own.clone().map(|it| it + inputs)).collect();
            read.extend(own);
            inputs += step.calls.len();
            let sector = |(index, &call): (usize, &Call)| {
                let query = Ball::exact(select(&step.queries, &[index], &read));
                let answer = Ball::exact(Mat::from_fn(1, read.len(), |_, k| {
                    f64::from(read[k] == order + index)
                }));
                match call {
                    Call::Gradient(agent) => {
                        let [low, high] = bounds[agent].map(|it| it / self.unit);
                        let [low, high] =
                            [low - ERROR_IN_CONSTANTS * high, high + ERROR_IN_CONSTANTS * high];
                        let left = (&answer - &query.times(low))
                            .times((low + high).max(ERROR_IN_CONSTANTS).recip());
                        Sector { source: Source::Secant, left, right: &query.times(high) - &answer }
                    }
                    Call::Prox(step) => {
                        let right = (&query - &answer)
                            .times(self.agents() as f64 / (holders * step * self.unit));
                        Sector { source: Source::Prox, left: answer, right }
                    }
                }
            };
            let sectors = step.calls.iter().enumerate().map(sector).collect();
            Part {
                rows: step.rows.clone(),
                change: Ball::exact(select(&step.change, &all(step.rows.len()), &read)),
                columns,
                sectors,
            }
        };
        let parts = self.parts.iter().map(part).collect();
        // A coordinate moves an `x_i` by about `αM_f`, and the energy of that is its square over `αM_f`.
        scalar_model(parts, together, order, LIGHT * self.points.norm_max())
    }
}

pub(super) fn scalar_model(
    parts: Vec<Part>,
    together: &Mat<f64>,
    order: usize,
    weight: f64,
) -> Model {
    let sizes = Sizes { order, width: 1, core: order, leader: 0 };
    Model {
        sizes,
        parts,
        together: together.clone(),
        weights: vec![Mat::full(1, 1, weight); order],
    }
}
