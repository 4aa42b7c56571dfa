//! The true asymptotic rate on quadratic losses.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{self, ComputeEigenvectors, EvdParams};
use faer::{Auto, Mat, Par};
use hippo_core::hippo::Config;
use hippo_core::{Instance, Reference};
use serde::Serialize;

use super::linearised::{Linearised, reduced_size};
use super::mean_square;
use crate::{NotApplicable, Obstacle, require};

/// The factor by which the squared distance to the optimum, or under random activation its
/// mean, eventually falls in each round. Above 1, the iteration diverges.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Exact {
    /// The factor per round.
    pub rate: f64,
    /// `1 − rate`
    pub decay: f64,
    /// On a synchronous instance, the decay of the next slowest mode. If it is close to
    /// `decay`, a run may reach rounding before the slowest mode dominates.
    pub next_decay: Option<f64>,
}

impl Exact {
    /// The largest [`size`](Self::size) of a synchronous instance.
    const MAX_SYNCHRONOUS: usize = 1300;
    /// The largest [`size`](Self::size) under random activation.
    const MAX_RANDOM: usize = 600;

    /// The order of the matrix that is analysed: `(2m + 1)d`, or `(2m + 1 + n)d` under random activation.
    pub(crate) fn size(instance: &Instance) -> usize {
        reduced_size(instance)
    }

    /// The rate of HIPPO with `config`, on the optimum's active set: `ρ(T)²` for the linearised step
    /// `T`, or under random activation the spectral radius of `E[T ⊗ T]`.
    ///
    /// `T` has order `(2m + 1)d`, up to 1,300, or under random activation `(2m + 1 + n)d`, up to 600.
    pub fn of(
        instance: &Instance,
        config: &Config,
        reference: &Reference,
    ) -> Result<Self, NotApplicable> {
        config.check(instance)?;
        reference.check(instance)?;
        crate::require_leader(config)?;
        require(
            instance.problem().is_quadratic(),
            Obstacle::Objective,
            "the exact rate is for quadratic losses; --observed fits one for any loss",
        )?;
        require(
            instance.is_reliable(),
            Obstacle::Network,
            "no rate is known under lost or late messages; --observed fits one",
        )?;
        require(
            config.newton.is_fixed(),
            Obstacle::Parameters,
            "the exact rate needs each agent to keep one kind of step",
        )?;
        require(
            !config.is_biased(instance),
            Obstacle::Parameters,
            "the printed protocol misses the optimum when agents sleep",
        )?;
        let (size, limit) = (
            Self::size(instance),
            if instance.is_synchronous() { Self::MAX_SYNCHRONOUS } else { Self::MAX_RANDOM },
        );
        require(
            size <= limit,
            Obstacle::Size,
            format_args!(
                "the iteration has {size} coordinates, and the limit for this activation is {limit}; --observed fits the rate"
            ),
        )?;

        let mut system = Linearised::of(instance, config, reference)?;
        balance(&mut system);
        let p = instance.probabilities();
        let expected_change = Mat::from_fn(system.owners.len(), size, |row, column| {
            p[system.owners[row]] * system.change[(row, column)]
        });
        let mean = &system.reduce * expected_change + Mat::<f64>::identity(size, size);
        require(mean.is_all_finite(), Obstacle::Numerics, "the iteration's matrix overflows")?;
        let rates = squared_moduli(&mean)?;
        let slowest_below =
            |ceiling: f64| rates.iter().copied().filter(|&rate| rate < ceiling).fold(0.0, f64::max);
        let mean_rate = slowest_below(f64::INFINITY);
        require(
            (mean_rate - 1.0).abs() > 1e-12,
            Obstacle::Numerics,
            "the rate is 1 to rounding: the optimum is not unique, or progress is too slow to resolve",
        )?;

        let rate = if instance.is_synchronous() {
            mean_rate
        } else {
            mean_square::rate(instance, &system, &mean, mean_rate)?
        };
        let next_decay =
            instance.is_synchronous().then(|| 1.0 - slowest_below(mean_rate * (1.0 - 1e-12)));
        Ok(Self { rate, decay: 1.0 - rate, next_decay })
    }
}

/// `|λ|²` for each eigenvalue.
///
/// faer's blocked QR can spin for many minutes on these matrices, and it reports no failure. So
/// this uses the plain QR, shifts the many zero eigenvalues to where they deflate, and checks
/// the result against the trace.
fn squared_moduli(matrix: &Mat<f64>) -> Result<Vec<f64>, NotApplicable> {
    const SHIFT: f64 = 2.0;
    let (size, mut params) = (matrix.nrows(), <EvdParams as Auto<f64>>::auto());
    params.schur.blocking_threshold = size + 1;
    let shifted = matrix + Mat::<f64>::identity(size, size) * SHIFT;
    let [mut real, mut imaginary] = [(); 2].map(|()| Diag::<f64>::full(size, f64::NAN));
    let scratch = evd::evd_scratch::<f64>(
        size,
        ComputeEigenvectors::No,
        ComputeEigenvectors::No,
        Par::Seq,
        params.into(),
    );
    let mut scratch = MemBuffer::new(scratch);
    let outcome = evd::evd_real(
        shifted.as_ref(),
        real.as_mut(),
        imaginary.as_mut(),
        None,
        None,
        Par::Seq,
        MemStack::new(&mut scratch),
        params.into(),
    );
    let trace_error = real.column_vector().sum() - shifted.diagonal().column_vector().sum();
    require(
        outcome.is_ok() && trace_error.abs() <= 1e-9 * shifted.norm_l2(),
        Obstacle::Numerics,
        "the eigensolver did not converge",
    )?;
    Ok((0..size).map(|k| (real[k] - SHIFT).powi(2) + imaginary[k].powi(2)).collect())
}

/// Osborne's scaling of the reduced coordinates, by powers of 2. Without it the eigenvalues
/// lose their digits when features, or `x` and the duals, differ much in size.
fn balance(system: &mut Linearised) {
    let step = &system.reduce * &system.change;
    let (size, mut scales) = (step.nrows(), vec![1f64; step.nrows()]);
    for _ in 0..12 {
        for k in 0..size {
            let others = || (0..size).filter(|&other| other != k);
            let row: f64 = others().map(|other| step[(k, other)].abs() * scales[other]).sum();
            let column: f64 = others().map(|other| step[(other, k)].abs() / scales[other]).sum();
            scales[k] = Some((0.5 * (row / column).log2()).round().exp2())
                .filter(|scale| scale.is_normal())
                .unwrap_or(scales[k]);
        }
    }
    for (k, scale) in scales.into_iter().enumerate() {
        system.change.col_mut(k).iter_mut().for_each(|entry| *entry *= scale);
        system.reduce.row_mut(k).iter_mut().for_each(|entry| *entry /= scale);
    }
}
