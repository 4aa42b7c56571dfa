//! A proved lower bound on the objective, from any dual point. It is Theorem 16, in `papers/gap.md`.
//!
//! The bound holds whatever step the probe has. A good step only makes it tight.

use super::conjugate::{self, Extent};
use super::{Gram, Prover, TIGHT};
use crate::linalg::{Enclosure, Factor};
use crate::problem::loss::{Evidence, Growth};
use crate::problem::prox::{Kind, Term};

/// A slope along a column that is this part of `‖u‖` times a typical entry could come from rounding in the data.
const DATA_ROUNDING: f64 = 1e-14;
/// Beside rows that are this much heavier, columns may look dependent although they differ on the light ones.
const MOST_WEIGHT_SPREAD: f64 = 1e10;
/// It covers the rounding of the few plain operations in a quantity that only needs to be large enough.
const TO_SPARE: f64 = 1.001;
/// The roundings in one row's term of a Gram matrix with several outputs, beside two for each output.
const COUPLING_ROUNDINGS: usize = 16;

/// No point has a lower objective.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Floor {
    pub value: f64,
    /// The bound takes this many columns, which depend on the others to rounding, to do so exactly.
    pub dependent_columns: usize,
}

impl Floor {
    /// No built-in loss or term is ever negative.
    pub const ZERO: Self = Self { value: 0.0, dependent_columns: 0 };

    pub fn raised_to(self, other: Self) -> Self {
        if other.value > self.value { other } else { self }
    }
}

/// Why a dual point proves nothing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shortfall {
    /// The Gram matrix is too ill-conditioned for its precision.
    Precision,
    /// The dual point is too far from feasible.
    Feasibility,
}

/// The objective is at least `constant + Σ_k [e_k x_k + ρ_k (x_k − anchor_k)²/2]` wherever it is at most the `ceiling`.
struct Minorant<'a> {
    prover: &'a Prover,
    term: &'a Term,
    point: &'a [f64],
    ceiling: f64,
    evidence: &'a Evidence,
    /// `−Σ ℓ*(u_r)`
    of_rows: Enclosure,
    constant: Enclosure,
    /// `e`
    remainder: Vec<Enclosure>,
    anchor: Vec<f64>,
    /// The slope along each column that rounding in the data explains.
    noise: Vec<f64>,
}

/// An exact change `ũ` of the dual point, which is never computed, that cancels the remainder on some columns.
#[derive(Default)]
struct Repair {
    /// Those columns, and the unbounded ones that depend on them. Both ascend.
    cancelled: Vec<usize>,
    dependent: Vec<usize>,
    /// No less than `‖ũ‖`.
    length: f64,
    /// No less than any row's `|ũ_r|` over its weight.
    widest: f64,
}

impl Prover {
    /// The floor that the `evidence` of a probe at a `point` proves, with the `multipliers` of its step, if it has any.
    /// `gram` is from [`Self::rigidity`].
    pub fn floor(
        &self,
        point: &[f64],
        (evidence, multipliers): (&Evidence, &[Vec<f64>]),
        gram: Option<&Gram>,
    ) -> Result<Floor, Shortfall> {
        let floor = |term: &Term, loose| {
            Minorant::new(self, term, point, (evidence, multipliers))?.floor(loose, gram)
        };
        let first = floor(&self.formulas.term, Vec::new())?;
        let ceiling = self.objective(point, evidence).upper();
        let Some(gram) = gram.filter(|_| first.value < (1.0 - TIGHT) * ceiling) else {
            return Ok(first);
        };

        // Within far bounds even a tiny remainder is costly, so it may pay to cancel that too.
        let term = self.relaxed(point, ceiling);
        let face = term.face(point);
        let is_free = |&k: &usize| {
            face.pieces[k].is_some()
                && self.columns.ridge[k].lower() <= 0.0
                && !self.formulas.is_pinned(k)
        };
        let free = Vec::from_iter(gram.block.columns.iter().copied().filter(is_free));
        let is_ball = matches!(term.kind, Kind::Ball { .. });
        if is_ball || (term == self.formulas.term && self.unbounded(free.iter().copied()) == free) {
            return Ok(first);
        }
        Ok(floor(&term, free).map_or(first, |second| first.raised_to(second)))
    }

    /// A term that is nowhere above `g`, without a part that plays no role at the `point` but would absorb the remainder.
    fn relaxed(&self, point: &[f64], ceiling: f64) -> Term {
        let term = &self.formulas.term;
        let is_negligible = conjugate::value(term, point).upper() <= TIGHT * ceiling;
        let [lower, upper] = match term.kind {
            Kind::Ball { radius } if term.face(point).normal.is_none() => [-radius, radius],
            Kind::Separable { lower, upper, .. } if is_negligible => [lower, upper],
            Kind::Groups { .. } if is_negligible => [f64::NEG_INFINITY, f64::INFINITY],
            _ => return term.clone(),
        };
        Term { kind: Kind::Separable { gamma: 0.0, lower, upper }, ..*term }
    }
}

impl<'a> Minorant<'a> {
    /// For a `term` that is nowhere above the first of `g`.
    fn new(
        prover: &'a Prover,
        term: &'a Term,
        point: &'a [f64],
        (evidence, multipliers): (&'a Evidence, &[Vec<f64>]),
    ) -> Result<Self, Shortfall> {
        let ceiling = prover.objective(point, evidence).upper();
        let dual_length = evidence.dual_square.lower().max(0.0).sqrt();
        let noise = prover.columns.typical.iter().map(|entry| DATA_ROUNDING * entry * dual_length);
        let noise = Vec::from_iter(noise);

        let mut remainder = evidence.slope.clone();
        let mut of_others = Enclosure::ZERO;
        for (other, multiplier) in prover.formulas.others.iter().zip(multipliers) {
            of_others += add_tangent(other, multiplier, (ceiling, &noise), &mut remainder);
        }
        let ridge = &prover.columns.ridge;
        let anchor = prover.ridge_anchor(point, &remainder);
        let mut of_rows = evidence.minorant;
        let mut of_ridge = Enclosure::ZERO;
        for k in 0..point.len() {
            of_rows -= evidence.slope[k] * point[k];
            remainder[k] += ridge[k] * anchor[k];
            of_ridge -= ridge[k] * anchor[k] * anchor[k] * 0.5;
        }
        let sizes = remainder.iter().map(|entry| entry.magnitude());
        sizes.chain([ceiling]).all(f64::is_finite).then_some(()).ok_or(Shortfall::Feasibility)?;

        let of_term = conjugate::absorb(term, &mut remainder, &above_zero(&noise));
        let constant = of_rows + of_ridge + of_term + of_others;
        Ok(Self {
            prover,
            term,
            point,
            ceiling,
            evidence,
            of_rows,
            constant,
            remainder,
            anchor,
            noise,
        })
    }

    /// Its least value, once the remainder is cancelled on the `loose` columns, and on any along which it would
    /// fall for ever. To repair some may spoil others.
    fn floor(&self, mut loose: Vec<usize>, gram: Option<&Gram>) -> Result<Floor, Shortfall> {
        loop {
            let repair = match loose.is_empty() {
                true => Repair::default(),
                false => self.repair(&loose, gram.ok_or(Shortfall::Feasibility)?)?,
            };
            let parts = Vec::from_iter((0..self.point.len()).map(|k| self.least_part(k, &repair)));
            let known = loose.len();
            loose.extend((0..parts.len()).filter(|&k| parts[k] == f64::NEG_INFINITY));
            loose.sort_unstable();
            loose.dedup();
            if loose.len() == known {
                let parts: Enclosure = parts.into_iter().map(Enclosure::from).sum();
                let value = (self.constant + parts - self.cost_of(&repair)).lower();
                let floor = Floor {
                    value: value.min(self.ceiling),
                    dependent_columns: repair.dependent.len(),
                };
                return value.is_finite().then_some(floor).ok_or(Shortfall::Feasibility);
            }
        }
    }

    /// `(AᵀΩũ)_k`
    fn shift(&self, k: usize, repair: &Repair) -> Enclosure {
        match repair.cancelled.binary_search(&k) {
            Ok(_) => -self.remainder[k],
            Err(_) => {
                let length = product(repair.length, self.steepness());
                Enclosure::ZERO.widened(product(length, self.prover.columns.lengths[k]))
            }
        }
    }

    /// No less than the root of any row's curvature.
    fn steepness(&self) -> f64 {
        match self.prover.formulas.growth {
            Growth::Residuals { .. } | Growth::Entropy { .. } => 1.0,
            Growth::Exponential => {
                self.evidence.curvature.upper_root() * self.prover.columns.lightness
            }
        }
    }

    /// No more than the least value of coordinate `k`'s part, after a `repair`.
    fn least_part(&self, k: usize, repair: &Repair) -> f64 {
        let formulas = &self.prover.formulas;
        if repair.cancelled.binary_search(&k).is_ok() || formulas.is_pinned(k) {
            return 0.0;
        }
        let slope = self.remainder[k] + self.shift(k, repair);
        if repair.dependent.binary_search(&k).is_ok() && slope.magnitude() <= self.noise[k] {
            return (slope * self.point[k]).lower();
        }
        let by_extent = least_within(slope, formulas.extent(self.term, k, self.ceiling));
        let ridge = self.prover.columns.ridge[k].lower();
        if ridge <= 0.0 {
            return by_extent;
        }
        let dip = 0.5 * TO_SPARE * above_underflow(slope.magnitude() / ridge) * slope.magnitude();
        by_extent.max((slope * self.anchor[k] - above_underflow(dip)).lower())
    }

    /// `ũ = −WA K⁻¹e` on the `loose` columns, where `K = AᵀWA` there.
    fn repair(&self, loose: &[usize], gram: &Gram) -> Result<Repair, Shortfall> {
        let Gram { block, matrix } = gram;
        let places = loose.iter().map(|k| block.columns.binary_search(k).ok());
        let matrix =
            matrix.block(&places.collect::<Option<Vec<_>>>().ok_or(Shortfall::Feasibility)?);
        let Factor { kept, least_pivot, .. } =
            Factor::new(&matrix, block.precision).ok_or(Shortfall::Precision)?;
        let columns = &self.prover.columns;
        let roundings = match self.prover.formulas.outputs {
            1 => columns.rows,
            outputs => columns.rows + (2 * outputs + COUPLING_ROUNDINGS) as f64,
        };
        let eigenvalue =
            matrix.block(&kept).least_eigenvalue(roundings, block.precision, least_pivot);
        let gain = TO_SPARE / eigenvalue.ok_or(Shortfall::Precision)?.sqrt();

        let scaled_length = |entry: &dyn Fn(usize) -> f64| {
            let scaled = kept
                .iter()
                .map(|&at| above_underflow(entry(loose[at]) / matrix.at(at, at).high.sqrt()));
            scaled.fold(0.0, f64::hypot)
        };
        let length = gain * scaled_length(&|k| self.remainder[k].magnitude());
        // Either bounds each row's length in `K⁻¹`.
        let flatness = self.evidence.flatness.upper();
        let by_weights =
            if flatness < Evidence::FLATTEST { TO_SPARE * flatness.sqrt() } else { f64::INFINITY };
        let by_columns = gain * columns.lightness * scaled_length(&|k| columns.lengths[k]);
        let widest = product(length, by_weights.min(by_columns));
        let cancelled: Vec<_> = kept.iter().map(|&at| loose[at]).collect();
        let is_credible = columns.weight * columns.lightness.powi(2) <= MOST_WEIGHT_SPREAD;
        let dependent = loose.iter().copied().filter(|k| {
            is_credible && cancelled.binary_search(k).is_err() && columns.lengths[*k] > 0.0
        });
        Ok(Repair { dependent: self.prover.unbounded(dependent), cancelled, length, widest })
    }

    /// What a `repair` takes from the bound.
    fn cost_of(&self, repair: &Repair) -> Enclosure {
        let at_point = || (0..self.point.len()).map(|k| self.shift(k, repair) * self.point[k]);
        // The part of its room that the repair takes from the tightest row.
        let share = |divisor: f64| Some(TO_SPARE * divisor * repair.widest).filter(|&it| it <= 1.0);
        let cost = match self.prover.formulas.growth {
            Growth::Residuals { delta } => {
                let delta = delta / self.prover.columns.lightness;
                let within_bend = (2.0 * self.ceiling).sqrt();
                let residuals = if within_bend <= delta {
                    within_bend
                } else {
                    self.ceiling / delta + 0.5 * delta
                };
                let of_residuals = product(TO_SPARE * repair.length, 2.0 * residuals);
                Some(at_point().sum::<Enclosure>() + of_residuals)
            }
            Growth::Entropy { divisor } => share(divisor).map(|share| self.of_rows * share),
            Growth::Exponential => share(3.0)
                .map(|share| at_point().sum::<Enclosure>() + self.evidence.curvature * share),
        };
        cost.unwrap_or(f64::INFINITY.into())
    }
}

/// Adds to a `slope` that of an affine function which lies below a `term` wherever that is at most the `ceiling`, and
/// returns the function's constant. It is nearly the tangent with this `multiplier`, if there is one.
fn add_tangent(
    term: &Term,
    multiplier: &[f64],
    (ceiling, noise): (f64, &[f64]),
    slope: &mut [Enclosure],
) -> Enclosure {
    let mut remainder = Vec::from_iter(multiplier.iter().map(|&entry| Enclosure::from(-entry)));
    let mut constant = conjugate::absorb(term, &mut remainder, &above_zero(noise));
    for (k, remainder) in remainder.into_iter().enumerate() {
        slope[k] += multiplier[k];
        match least_within(remainder, conjugate::extent(term, k, ceiling)) {
            f64::NEG_INFINITY => slope[k] += remainder,
            least => constant += least,
        }
    }
    constant
}

impl Prover {
    /// The minimiser of `slopeᵀx + g(x)` plus the ridge, which is where the ridge's tangent is best.
    fn ridge_anchor(&self, point: &[f64], slope: &[Enclosure]) -> Vec<f64> {
        let mut anchor = point.to_vec();
        let mut weights = vec![1.0; point.len()];
        for (k, ridge) in self.columns.ridge.iter().enumerate().filter(|(_, it)| it.nearest() > 0.0)
        {
            (anchor[k], weights[k]) = (-slope[k].nearest() / ridge.nearest(), ridge.nearest());
        }
        self.first_term().prox(&mut anchor, &weights);
        anchor
    }
}

/// No more than the least value of `slope · x` for an `x` within the extent.
fn least_within(slope: Enclosure, extent: Extent) -> f64 {
    let at_end = |end: f64| match end {
        f64::INFINITY if slope.lower() >= 0.0 => None,
        f64::NEG_INFINITY if slope.upper() <= 0.0 => None,
        _ => Some(
            Some((slope * end).lower()).filter(|it| it.is_finite()).unwrap_or(f64::NEG_INFINITY),
        ),
    };
    extent.into_iter().filter_map(at_end).reduce(f64::min).unwrap_or(0.0)
}

/// No less than the number that was rounded to this `size`, if that underflowed.
fn above_underflow(size: f64) -> f64 {
    size + f64::MIN_POSITIVE
}

/// Of two sizes. It is 0 only if one of them is.
fn product(one: f64, other: f64) -> f64 {
    if one > 0.0 && other > 0.0 { above_underflow(one * other) } else { one * other }
}

/// A column of zeros has no noise, and counts as far quieter than any other.
fn above_zero(noise: &[f64]) -> Vec<f64> {
    let least = noise.iter().copied().filter(|&noise| noise > 0.0).fold(1.0, f64::min);
    noise.iter().map(|noise| noise.max(f64::EPSILON * least)).collect()
}
