//! The paper's claims, and ours, each as a function from a [`Case`] to a [`Verdict`].
//! A [`Verifier`] runs them all.
//!
//! A check follows one trajectory, so `Holds` is evidence and not proof. `Violated` is a
//! counterexample, beyond a tolerance that follows from the size of the terms.

mod case;
mod catalogue;
pub mod certificate;
pub mod convergence;
pub mod corollary1;
mod iteration;
pub mod lemma1;
pub mod lemma2;
pub mod lemma3;
mod lyapunov;
mod masked;
pub mod paired;
pub mod remark2;
mod rounding;
mod scales;
pub mod theorem1;
mod trajectory;
mod verdict;
mod verifier;

pub use case::Case;
pub use catalogue::{CLAIMS, Claim, Standing};
pub use iteration::Iteration;
pub use verdict::{Evidence, Place, Verdict};
pub use verifier::{Finding, Verifier};
