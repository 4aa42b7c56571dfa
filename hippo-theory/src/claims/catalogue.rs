//! Every claim, with what is known of it.

use serde::Serialize;

use super::{Case, Verdict, corollary1, lemma1, lemma2, lemma3, paired, remark2, theorem1};
use crate::rate::Theorem;

/// What is known of a claim in general, whatever one instance shows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Standing {
    /// It has a proof, so a violation is a fault in the code or in that proof.
    Proved,
    /// It has a counterexample, though it may hold on a given instance.
    Refuted,
}

/// A claim and its check.
#[derive(Debug, Clone, Copy)]
pub struct Claim {
    /// Its name in `hippo verify`.
    pub id: &'static str,
    /// What is known of it.
    pub standing: Standing,
    /// The check.
    pub check: fn(&Case) -> Verdict,
    pub(super) choice: Choice,
}

/// How the parameters that the user left free are chosen for a claim.
#[derive(Debug, Clone, Copy)]
pub(super) enum Choice {
    AsRun,
    Scalar,
    /// Scalar, with every `Δ_i` fit for a gradient step.
    ScalarDamped,
    BestFor(Theorem),
}

const fn claim(
    id: &'static str,
    standing: Standing,
    check: fn(&Case) -> Verdict,
    choice: Choice,
) -> Claim {
    Claim { id, standing, check, choice }
}

/// The claims, in the order of `papers/claims.md`.
pub const CLAIMS: &[Claim] = {
    use Choice::{AsRun, BestFor, Scalar, ScalarDamped};
    use Standing::{Proved, Refuted};
    &[
        claim("lemma-1", Proved, lemma1::check, Scalar),
        claim("protocols-agree", Proved, lemma1::protocols_agree, AsRun),
        claim("lemma-2", Proved, lemma2::check, Scalar),
        claim("lemma-3", Proved, lemma3::check, Scalar),
        claim("lemma-3-sharp", Proved, lemma3::check_sharp, Scalar),
        claim("theorem-1-printed", Refuted, theorem1::printed, BestFor(Theorem::Printed)),
        claim("theorem-1-proved", Proved, theorem1::proved, BestFor(Theorem::Corrected)),
        claim(
            "theorem-1-async-printed",
            Refuted,
            theorem1::asynchronous_printed,
            BestFor(Theorem::Printed),
        ),
        claim(
            "theorem-1-async-proved",
            Proved,
            theorem1::asynchronous_proved,
            BestFor(Theorem::Corrected),
        ),
        claim("corollary-1-printed", Refuted, corollary1::printed, BestFor(Theorem::Printed)),
        claim(
            "corollary-1-operator",
            Refuted,
            corollary1::operator_form,
            BestFor(Theorem::Printed),
        ),
        claim("paired-energy", Proved, paired::energy_identity, AsRun),
        claim("paired-contraction", Proved, paired::contraction, BestFor(Theorem::Paired)),
        claim("remark-2", Refuted, remark2::check, ScalarDamped),
    ]
};
