//! The prox of any `g` in a full metric, by semismooth Newton steps.
//!
//! With the quadratic `q` and a diagonal `W ≻ ∇²q`, let `T(x) = prox_W(x − W⁻¹∇q(x))`. The minimiser is
//! the fixed point of `T`, and the minimum of a smooth convex function: the forward-backward envelope of
//! Patrinos and Bemporad. So semismooth Newton steps with a line search find it for any `g`.

use super::iterate::Iterate;
use super::system::{Blocks, NewtonSystem};
use super::{BASE_STEPS, Model};

/// A prox of the user's may round worse. Within this factor of rounding, a step must gain or be the last.
const NEAR_ROUNDING: f64 = 1e4;
/// An old factor is kept while its steps shrink the residual to this part.
const OLD_FACTOR_GAIN: f64 = 0.1;
/// A line search ends once the derivative has fallen to this part.
const FLAT_ENOUGH: f64 = 1e-3;
/// Enough halvings to find a step of relative length 1e-24.
const BISECTIONS: usize = 80;

/// Space for one minimisation at a time, so that none allocates.
pub(super) struct Envelope {
    here: Iterate,
    trial: Iterate,
    direction: Vec<f64>,
    /// `M · direction`
    turn: Vec<f64>,
    blocks: Blocks,
    flops: u64,
}

impl Envelope {
    pub fn new(dimension: usize) -> Self {
        let vector = || vec![0.0; dimension];
        let iterate = || Iterate {
            x: vector(),
            gradient: vector(),
            forward: vector(),
            image: vector(),
            residual: vector(),
        };
        Self {
            here: iterate(),
            trial: iterate(),
            direction: vector(),
            turn: vector(),
            blocks: Blocks::new(dimension),
            flops: 0,
        }
    }

    /// The minimiser, and the flops of its products, factorisations and solves.
    pub fn minimise(&mut self, model: Model<'_>, system: &mut NewtonSystem) -> (&[f64], u64) {
        self.flops = 0;
        self.here.x.copy_from_slice(model.centre);
        self.here.gradient.copy_from_slice(model.slope);
        self.here.step_forward_backward(model);
        let mut least = model.metric.dual_norm(&self.here.residual);
        for _ in 0..BASE_STEPS + 2 * model.centre.len() {
            if !least.is_finite() {
                break;
            }
            let is_last = if self.tries_old_factor(model, system, least) {
                false
            } else {
                !self.takes_newton_step(model, system)
            };
            let residual = model.metric.dual_norm(&self.here.residual);
            let rounding = self.here.rounding(model);
            let is_idle = residual <= NEAR_ROUNDING * rounding && residual > 0.5 * least;
            if is_last || is_idle || residual <= rounding {
                break;
            }
            least = least.min(residual);
        }
        (&self.here.image, self.flops)
    }

    /// Takes the step that the last factor gives, if that does well. `least` is the best residual yet.
    fn tries_old_factor(
        &mut self,
        model: Model<'_>,
        system: &mut NewtonSystem,
        least: f64,
    ) -> bool {
        if !system.fits(&self.here) {
            return false;
        }
        self.find_direction(model, system);
        self.place_trial(model, system, 1.0);
        let goal = (OLD_FACTOR_GAIN * least).max(self.trial.rounding(model));
        let is_good = model.metric.dual_norm(&self.trial.residual) <= goal;
        if is_good {
            std::mem::swap(&mut self.here, &mut self.trial);
        }
        is_good
    }

    /// Factors the system afresh, and goes as far along its step as the envelope falls, if at all.
    fn takes_newton_step(&mut self, model: Model<'_>, system: &mut NewtonSystem) -> bool {
        self.flops += system.factor(model, &self.here, &mut self.blocks);
        self.find_direction(model, system);
        let moves = self.search_line(model, system);
        if moves {
            std::mem::swap(&mut self.here, &mut self.trial);
        }
        moves
    }

    fn find_direction(&mut self, model: Model<'_>, system: &mut NewtonSystem) {
        self.flops += system.solve(model, &self.here, &self.blocks, &mut self.direction);
        self.turn.fill(0.0);
        self.flops += model.metric.add_product(&self.direction, &mut self.turn);
    }

    /// `trial = here + length · direction`
    fn place_trial(&mut self, model: Model<'_>, system: &NewtonSystem, length: f64) {
        let Self { here, trial, direction, turn, .. } = self;
        for k in 0..direction.len() {
            trial.x[k] = here.x[k] + length * direction[k];
            trial.gradient[k] = here.gradient[k] + length * turn[k];
        }
        if length == 1.0 {
            // The sum may round to just beside a bound.
            system.held().iter().for_each(|&k| trial.x[k] = here.image[k]);
        }
        trial.step_forward_backward(model);
    }

    /// Bisects on the envelope's derivative, which no cancellation spoils. Returns whether it found a step.
    fn search_line(&mut self, model: Model<'_>, system: &NewtonSystem) -> bool {
        let initial = self.derivative(model, &self.here);
        let mut low = 0.0;
        let mut high = 1.0;
        let mut length = 1.0;
        for _ in 0..BISECTIONS {
            self.place_trial(model, system, length);
            let derivative = self.derivative(model, &self.trial);
            let is_flat = derivative.abs() <= -FLAT_ENOUGH * initial;
            let is_solved =
                || model.metric.dual_norm(&self.trial.residual) <= self.trial.rounding(model);
            if is_flat || (length == 1.0 && (derivative < 0.0 || is_solved())) {
                return true;
            }
            if derivative < 0.0 {
                low = length;
            } else {
                high = length;
            }
            length = 0.5 * (low + high);
        }
        self.place_trial(model, system, low);
        self.trial.x != self.here.x
    }

    /// The envelope's gradient is `(I − M W⁻¹) residual`. This is its product with the direction.
    fn derivative(&self, model: Model<'_>, at: &Iterate) -> f64 {
        let inverse_weights = &model.metric.inverse_weights;
        (0..inverse_weights.len())
            .map(|k| at.residual[k] * (self.direction[k] - self.turn[k] * inverse_weights[k]))
            .sum()
    }
}
