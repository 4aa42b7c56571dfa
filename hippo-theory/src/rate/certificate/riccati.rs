//! Looks for a Lyapunov matrix at one decay.
//!
//! Against the worst inputs, the inequality of a certificate is a Riccati equation. Each step takes the
//! worst gain and the noise of the last `P`, and solves the linear equation that is left.

use faer::linalg::matmul::matmul;
use faer::linalg::solvers::Solve;
use faer::{Accum, Mat, Par, unzip, zip};
use hippo_core::unstable::decompose;

use super::Multipliers;
use super::anderson::Anderson;
use crate::model::Part;
use crate::obstacle::NotApplicable;
use crate::rate::budget::{Budget, product_flops};
use crate::rate::moments::{Moments, Stein, add_at, closed_form, stein_flops};

/// The certificate claims this much less than the decay that is solved for, which leaves room for errors.
pub(super) const SLACK: f64 = 0.02;
/// The fall must also exceed this part of the decay times the energy, which keeps `P` well conditioned.
const MARGIN: f64 = 0.01;
/// And this part of the energy of the step, which is far more in the fast directions.
const STEP_MARGIN: f64 = 3e-3;
const MOST_STEPS: usize = 80;
const FIRST_PLAIN_STEPS: usize = 2;
/// An iterate that moves by more than this is not yet worth a test.
const NEARLY_SETTLED: f64 = 0.01;
/// From then on, the Stein equation is renewed only this often.
const STEPS_FOR_A_GAIN: usize = 4;
/// The rest of a step, in matrix products of the full order, as timed.
const PRODUCTS_PER_STEP: f64 = 0.15;

/// Roughly the flops of one step.
pub(super) fn step_flops(core: usize, order: usize) -> f64 {
    stein_flops(core, order) + PRODUCTS_PER_STEP * product_flops(order)
}

/// All of `P` that a step reads: the blocks of the noise, and last `P` times the inputs' columns of `D̄`.
type Summary = Vec<Mat<f64>>;

/// What the inequality looks like, for the `P` of a summary.
struct Forms {
    /// The noise and the sectors, in `ξ`.
    known: Mat<f64>,
    /// The worst inputs are `w = gain · v`.
    gain: Mat<f64>,
    /// Other inputs do better by `‖w − gain · v‖²` in this matrix.
    stiffness: Mat<f64>,
}

pub(super) struct Riccati<'a> {
    moments: &'a Moments<'a>,
    /// The sectors with their multipliers, and the margin on the step, on the columns of each part.
    supplies: Vec<Mat<f64>>,
    decay: f64,
}

/// The linear equation of a step. It takes a recent gain, on the core alone.
struct Linear {
    stein: Stein,
    gain: Mat<f64>,
}

/// A `P`, with the forcing that it answers.
struct Iterate {
    lyapunov: Mat<f64>,
    forcing: Mat<f64>,
    summary: Summary,
}

impl<'a> Riccati<'a> {
    pub fn new(moments: &'a Moments<'a>, multipliers: Multipliers, decay: f64) -> Self {
        let model = moments.model;
        let supply = |(index, part): (usize, &Part)| {
            let change = &part.change.centre;
            let mut weighted = change * (0.5 * STEP_MARGIN * model.together[(index, index)]);
            for first in (0..part.rows.len()).step_by(model.sizes.width) {
                let mut rows = weighted.subrows_mut(first, model.sizes.width);
                let product = &model.weights[part.rows[first] / model.sizes.width] * &rows;
                rows.copy_from(product);
            }
            let mut half = change.transpose() * weighted;
            for sector in &part.sectors {
                let (left, right) = (sector.left.centre.transpose(), &sector.right.centre);
                matmul(&mut half, Accum::Add, left, right, multipliers.of(sector.source), Par::Seq);
            }
            &half + half.transpose()
        };
        Self { moments, supplies: model.parts.iter().enumerate().map(supply).collect(), decay }
    }

    /// A `P` that seems to prove the decay less its [`SLACK`], if one is found.
    ///
    /// Plain steps rise from 0 towards the least solution, so their failure shows that there is none.
    /// Accelerated ones may overshoot. Then it goes back, and takes twice as many plain ones.
    pub fn solve(&self, budget: &Budget) -> Result<Option<Mat<f64>>, NotApplicable> {
        let sizes = self.sizes();
        let mut last_plain: Summary = sizes.iter().map(|size| size * 0.0).collect();
        let mut summary = last_plain.clone();
        let mut linear = None;
        let has_noise = summary.len() > 1;
        let mut anderson = Anderson::new(sizes);
        let mut plain_steps = FIRST_PLAIN_STEPS;
        let mut since_restart = 0;
        for step in 1..=MOST_STEPS {
            budget.spend(step_flops(self.moments.core, self.moments.model.order()))?;
            let Some(iterate) = self.step(&summary, &mut linear) else {
                if !has_noise || since_restart <= plain_steps {
                    break;
                }
                summary = last_plain.clone();
                linear = None;
                plain_steps *= 2;
                since_restart = 0;
                anderson.restart();
                continue;
            };
            let (accelerated, distance) = anderson.step(&summary, &iterate.summary);
            let is_settling = distance < NEARLY_SETTLED;
            if is_settling && linear.as_ref().is_some_and(|it| self.seems_right(&iterate, it)) {
                return Ok(Some(symmetric(iterate.lyapunov)));
            }
            let has_gain = self.moments.model.inputs() > 0;
            if has_gain && (!is_settling || step.is_multiple_of(STEPS_FOR_A_GAIN)) {
                linear = None;
            }
            since_restart += 1;
            // Without noise these are Newton's steps, which need no help.
            if has_noise && since_restart > plain_steps {
                summary = accelerated;
            } else {
                last_plain.clone_from(&iterate.summary);
                summary = iterate.summary;
            }
        }
        Ok(None)
    }

    /// The `P` that answers a summary's noise and worst inputs. It makes a `linear` equation if there is none.
    fn step(&self, summary: &Summary, linear: &mut Option<Linear>) -> Option<Iterate> {
        let moments = self.moments;
        let forms = self.forms(summary)?;
        if linear.is_none() {
            let mut gain = forms.gain.clone();
            gain.get_mut(.., moments.core..).fill(0.0);
            *linear = Some(Linear { stein: Stein::new(moments, &gain, self.decay)?, gain });
        }
        let Linear { stein, gain } = linear.as_ref()?;
        let mut forcing = forms.forcing(gain);
        self.add_margin(&mut forcing);
        let mut lyapunov = forcing.clone();
        stein.solve(&mut lyapunov);
        let mut summary = moments.local(&lyapunov);
        summary.push(&lyapunov * moments.input_drift());
        Some(Iterate { lyapunov, forcing, summary })
    }

    /// Whether the fall that `P` was built to have outweighs its own noise and worst inputs.
    fn seems_right(&self, iterate: &Iterate, linear: &Linear) -> bool {
        self.forms(&iterate.summary).is_some_and(|own| {
            let mut room = own.forcing(&linear.gain);
            zip!(&mut room, &iterate.forcing, &iterate.lyapunov)
                .for_each(|unzip!(room, fall, p)| *room = fall + SLACK * self.decay * p - *room);
            decompose::cholesky(room.as_ref()).is_some()
        })
    }

    /// `None` if some input can raise the form without bound.
    fn forms(&self, summary: &Summary) -> Option<Forms> {
        let moments = self.moments;
        let order = self.moments.model.order();
        let mut known = moments.noise(summary);
        for (part, supply) in moments.model.parts.iter().zip(&self.supplies) {
            add_at(&mut known, &part.columns, &part.columns, 1.0, supply);
        }
        let pushed = summary.last()?.transpose();
        let mut rows = known.get(order.., ..) + pushed * &moments.drift * moments.overlap;
        let mut across = rows.get_mut(.., ..order);
        across += pushed;
        let stiffness = symmetric(-rows.get(.., order..));
        let gain = decompose::cholesky(stiffness.as_ref())?.solve(rows.get(.., ..order));
        Some(Forms { known, gain, stiffness })
    }

    fn add_margin(&self, forcing: &mut Mat<f64>) {
        let model = self.moments.model;
        for (block, weight) in model.weights.iter().enumerate() {
            let own = Vec::from_iter(block * model.sizes.width..(block + 1) * model.sizes.width);
            add_at(forcing, &own, &own, MARGIN * self.decay, weight);
        }
    }

    /// The natural size of each entry of a summary.
    fn sizes(&self) -> Summary {
        let scales = &self.moments.scales;
        let drift = self.moments.input_drift();
        let energy = |input: usize| -> f64 {
            drift.col(input).iter().zip(scales).map(|(entry, scale)| scale * entry * entry).sum()
        };
        let energies: Vec<_> = (0..drift.ncols()).map(energy).collect();
        let mut sizes = self.moments.local_sizes();
        sizes.push(Mat::from_fn(drift.nrows(), drift.ncols(), |row, input| {
            (scales[row] * energies[input]).sqrt().max(f64::MIN_POSITIVE)
        }));
        sizes
    }
}

impl Forms {
    /// All of the worst case that the Stein equation for `gain` leaves out.
    fn forcing(self, gain: &Mat<f64>) -> Mat<f64> {
        let mut forcing = closed_form(self.known, gain);
        let rest = &self.gain - gain;
        matmul(&mut forcing, Accum::Add, rest.transpose(), &self.stiffness * &rest, 1.0, Par::Seq);
        forcing
    }
}

fn symmetric(matrix: Mat<f64>) -> Mat<f64> {
    (&matrix + matrix.transpose()) * 0.5
}
