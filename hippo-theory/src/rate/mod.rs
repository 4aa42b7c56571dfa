//! Rates of convergence. Each is the factor per round on a squared distance.

mod baseline;
mod bound;
mod budget;
mod certificate;
mod choice;
mod exact;
mod forecast;
mod mean_square;
mod moments;
mod observed;
mod setting;
mod spectral;
mod tangent;
mod traced;

pub use baseline::Baseline;
pub use bound::{Bound, Term, Theorem};
#[doc(hidden)]
pub use certificate::Audit;
pub(crate) use certificate::{Argument, Witness};
pub use certificate::{Certificate, Coverage, LossClass};
pub use choice::Parameters;
pub use exact::Exact;
pub use forecast::Forecast;
pub use observed::{Fitted, Observed, Sampling};
pub use setting::Setting;
pub use traced::{Bias, Counterexample, Traced, Tracer};

/// The rounds that a squared distance needs to fall by the factor `tol`, when each
/// round removes the share `decay = 1 − rate`. That is
/// `⌈ln tol / ln(1 − decay)⌉`, or `None` if it never gets there.
pub fn rounds_to(tol: f64, decay: f64) -> Option<f64> {
    let rounds = (tol.clamp(0.0, 1.0).ln() / (-decay).ln_1p()).ceil().abs();
    (decay > 0.0 && rounds.is_finite()).then_some(rounds)
}
