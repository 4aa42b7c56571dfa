//! The prox of a separable `g` in a full metric, by a primal active-set method.
//!
//! Each coordinate is either *held* at a kink or bound of `g`, or *free* on a piece where `g` is linear. Newton
//! steps minimise over the free ones, and hold any that reaches the end of its piece. Then the held coordinates
//! that pull hardest are freed. At least one of those moves inwards, so each pass ends at the minimum for its
//! set, lower than the last, and no set ends two passes. Each change costs one update of the factor, whatever the
//! conditioning.

use super::{BASE_STEPS, ROUNDING};
use crate::linalg::Triangular;
use crate::problem::prox::{Piece, Separable};

/// A step frees one coordinate for every so many that are free already. Of more, most would be held again at once.
const FREE_PER_FREED: usize = 8;
/// But it may always free this many.
const LEAST_FREED: usize = 8;

/// A quadratic `q`, with a positive definite Hessian `M`.
pub(crate) trait Quadratic {
    /// `M_jk`
    fn entry(&self, j: usize, k: usize) -> f64;

    /// `√M_kk`, for each `k`.
    fn scales(&self) -> &[f64];

    /// `out = ∇q(x)`, and its flops.
    fn write_gradient(&mut self, x: &[f64], out: &mut [f64]) -> u64;

    /// The flops of one [`entry`](Self::entry).
    fn entry_flops(&self) -> u64 {
        0
    }
}

/// The free coordinates and their factor, which one minimisation leaves to the next.
pub(crate) struct ActiveSet {
    free: Vec<Free>,
    /// For each coordinate; empty until the first minimisation.
    is_free: Vec<bool>,
    /// Of the free block of `M`.
    factor: Triangular,
}

#[derive(Clone, Copy)]
struct Free {
    coordinate: usize,
    piece: Piece,
}

/// Space for one minimisation at a time.
pub(crate) struct Workspace {
    gradient: Vec<f64>,
    /// The objective's slope along each free coordinate.
    slopes: Vec<f64>,
    step: Vec<f64>,
    /// The held coordinates that pull away, and how hard.
    pulling: Vec<(f64, Free)>,
}

impl Workspace {
    pub fn new(dimension: usize) -> Self {
        Self {
            gradient: vec![0.0; dimension],
            slopes: Vec::with_capacity(dimension),
            step: Vec::with_capacity(dimension),
            pulling: Vec::with_capacity(dimension),
        }
    }
}

impl ActiveSet {
    /// It allocates nothing more while at most `room` coordinates are free.
    pub fn new(dimension: usize, room: usize) -> Self {
        Self {
            free: Vec::with_capacity(room),
            is_free: Vec::with_capacity(dimension),
            factor: Triangular::with_room(room),
        }
    }

    pub fn has_started(&self) -> bool {
        !self.is_free.is_empty()
    }

    /// Call this when `M` is multiplied by `growth`.
    pub fn scale_hessian(&mut self, growth: f64) {
        self.factor.scale(growth);
    }

    /// Moves `x` to the minimiser of `q + Σ terms`, and returns the flops. From the second call on, `M` and
    /// `x` must be as the last call left them.
    pub fn minimise(
        &mut self,
        quadratic: &mut impl Quadratic,
        terms: &[Separable],
        x: &mut [f64],
        work: &mut Workspace,
    ) -> u64 {
        let mut flops = 0;
        if !self.has_started() {
            flops += self.start_at(quadratic, terms, x);
        }
        flops += quadratic.write_gradient(x, &mut work.gradient);
        let mut last_imbalance = f64::INFINITY;
        let mut settled = self.free.len();
        for _ in 0..BASE_STEPS + 2 * x.len() {
            let (step_flops, has_changed) = self.descend(x, settled, work);
            flops += step_flops + quadratic.write_gradient(x, &mut work.gradient);

            let rounding = Rounding::at(quadratic.scales(), x);
            let imbalance = self.imbalance(&work.gradient, rounding);
            let is_idle = !has_changed && imbalance >= 0.5 * last_imbalance;
            self.find_pulling(terms, x, rounding, work);
            if is_idle || (work.pulling.is_empty() && imbalance <= 1.0) {
                break;
            }
            last_imbalance = imbalance;
            settled = self.free.len();
            for &(_, free) in &work.pulling {
                flops += self.set_free(quadratic, free);
            }
        }
        flops
    }

    /// Moves `x` into the domain of `g`, and frees the coordinates at which `g` is smooth.
    fn start_at(&mut self, quadratic: &impl Quadratic, terms: &[Separable], x: &mut [f64]) -> u64 {
        self.is_free.resize(x.len(), false);
        let mut flops = 0;
        for (coordinate, term) in terms.iter().enumerate() {
            x[coordinate] = term.project(x[coordinate]);
            if let Some(piece) = term.piece_around(x[coordinate]) {
                flops += self.set_free(quadratic, Free { coordinate, piece });
            }
        }
        flops
    }

    fn set_free(&mut self, quadratic: &impl Quadratic, free: Free) -> u64 {
        let k = free.coordinate;
        let beside = self.free.iter().map(|other| quadratic.entry(other.coordinate, k));
        let flops = self.factor.push(beside, quadratic.entry(k, k));
        self.free.push(free);
        self.is_free[k] = true;
        flops + quadratic.entry_flops() * self.free.len() as u64
    }

    /// Takes Newton steps on the free coordinates until one is not cut short. Those after the first `settled` have
    /// just been freed. Returns the flops, and whether it did more than hold all of those again where they were.
    fn descend(&mut self, x: &mut [f64], settled: usize, work: &mut Workspace) -> (u64, bool) {
        let Workspace { gradient, slopes, step, .. } = work;
        slopes.clear();
        slopes.extend(self.free.iter().map(|free| gradient[free.coordinate] + free.piece.slope));
        let mut flops = 0;
        let mut has_changed = false;
        loop {
            step.clear();
            step.extend(slopes.iter().map(|slope| -slope));
            flops += self.factor.solve(step);
            let reach = |free: &Free, step: f64| free.piece.reach(x[free.coordinate], step);
            let reaches = self.free.iter().zip(&*step).map(|(free, &step)| reach(free, step));
            let length = reaches.fold(1.0, f64::min);

            for place in (0..self.free.len()).rev() {
                let Free { coordinate: k, piece } = self.free[place];
                if length < 1.0 && piece.reach(x[k], step[place]) <= length {
                    x[k] = if step[place] > 0.0 { piece.upper } else { piece.lower };
                    self.is_free[k] = false;
                    self.free.remove(place);
                    slopes.remove(place);
                    flops += self.factor.remove(place);
                    has_changed |= length > 0.0 || place < settled;
                } else {
                    x[k] = (x[k] + length * step[place]).clamp(piece.lower, piece.upper);
                    slopes[place] *= 1.0 - length;
                }
            }
            if length == 1.0 {
                return (flops, has_changed || self.free.len() > settled);
            }
        }
    }

    /// The largest slope along a free coordinate, as a multiple of its rounding.
    fn imbalance(&self, gradient: &[f64], rounding: Rounding<'_>) -> f64 {
        let multiple = |&Free { coordinate: k, piece }: &Free| {
            (gradient[k] + piece.slope).abs() / rounding.of(k, gradient[k])
        };
        self.free.iter().map(multiple).fold(0.0, f64::max)
    }

    /// Lists the held coordinates to free next, the hardest pull first.
    fn find_pulling(
        &self,
        terms: &[Separable],
        x: &[f64],
        rounding: Rounding<'_>,
        work: &mut Workspace,
    ) {
        let Workspace { gradient, pulling, .. } = work;
        pulling.clear();
        for (k, (term, &slope)) in terms.iter().zip(&*gradient).enumerate() {
            if !self.is_free[k]
                && let Some(piece) = term.falling_piece(x[k], slope)
                && let pull = (slope + piece.slope).abs()
                && pull > rounding.of(k, slope)
            {
                pulling.push((pull / rounding.scales[k], Free { coordinate: k, piece }));
            }
        }
        pulling.sort_unstable_by(|one, other| other.0.total_cmp(&one.0));
        pulling.truncate(LEAST_FREED.max(self.free.len() / FREE_PER_FREED));
    }
}

/// The error that rounding alone leaves in the gradient at one point.
#[derive(Clone, Copy)]
struct Rounding<'a> {
    scales: &'a [f64],
    /// The point's length, with each coordinate scaled.
    length: f64,
}

impl<'a> Rounding<'a> {
    fn at(scales: &'a [f64], x: &[f64]) -> Self {
        let squares = scales.iter().zip(x).map(|(scale, x)| (scale * x).powi(2));
        Self { scales, length: squares.sum::<f64>().sqrt() }
    }

    fn of(self, coordinate: usize, slope: f64) -> f64 {
        ROUNDING * (slope.abs() + self.scales[coordinate] * self.length)
    }
}
