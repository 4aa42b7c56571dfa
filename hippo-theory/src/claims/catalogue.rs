//! Every claim, with what is known of it.

use serde::Serialize;

use super::{
    Case, Verdict, certificate, convergence, corollary1, lemma1, lemma2, lemma3, paired, remark2,
    theorem1,
};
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
    /// What it says, in a line.
    pub statement: &'static str,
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
    [id, statement]: [&'static str; 2],
    standing: Standing,
    check: fn(&Case) -> Verdict,
    choice: Choice,
) -> Claim {
    Claim { id, statement, standing, check, choice }
}

/// The claims, in the order of `papers/claims.md`.
pub const CLAIMS: &[Claim] = {
    use Choice::{AsRun, BestFor, Scalar, ScalarDamped};
    use Standing::{Proved, Refuted};
    &[
        claim(
            ["lemma-1", "The three-block iteration reduces to the form that agents run."],
            Proved,
            lemma1::check,
            Scalar,
        ),
        claim(
            ["protocols-agree", "With everyone awake, the paired protocol is the printed one."],
            Proved,
            lemma1::protocols_agree,
            AsRun,
        ),
        claim(
            ["lemma-2", "Each step satisfies the optimality conditions up to the model error."],
            Proved,
            lemma2::check,
            Scalar,
        ),
        claim(
            [
                "lemma-3",
                "The error of an agent's quadratic model of its loss is within the paper's bound.",
            ],
            Proved,
            lemma3::check,
            Scalar,
        ),
        claim(
            ["lemma-3-sharp", "That error is within our sharper bound."],
            Proved,
            lemma3::check_sharp,
            AsRun,
        ),
        claim(
            ["theorem-1-printed", "A full step contracts by the paper's η, for any ε."],
            Refuted,
            theorem1::printed,
            BestFor(Theorem::Printed),
        ),
        claim(
            ["theorem-1-proved", "A full step contracts by the corrected η, for a large enough ε."],
            Proved,
            theorem1::proved,
            BestFor(Theorem::Corrected),
        ),
        claim(
            ["theorem-1-async-printed", "Random steps contract towards one optimal dual."],
            Refuted,
            theorem1::asynchronous_printed,
            BestFor(Theorem::Printed),
        ),
        claim(
            ["theorem-1-async-proved", "Random steps contract towards the set of optimal duals."],
            Proved,
            theorem1::asynchronous_proved,
            BestFor(Theorem::Corrected),
        ),
        claim(
            ["corollary-1-printed", "The paper's Algorithm 1 converges when agents sleep."],
            Refuted,
            corollary1::printed,
            BestFor(Theorem::Printed),
        ),
        claim(
            [
                "corollary-1-operator",
                "The operator form of Algorithm 1 converges when agents sleep.",
            ],
            Refuted,
            corollary1::operator_form,
            BestFor(Theorem::Printed),
        ),
        claim(
            [
                "paired-energy",
                "The paired protocol satisfies its energy identity, and each prox its optimality condition.",
            ],
            Proved,
            paired::energy_identity,
            AsRun,
        ),
        claim(
            [
                "paired-contraction",
                "The paired protocol contracts in expectation, for a large enough ε.",
            ],
            Proved,
            paired::contraction,
            BestFor(Theorem::Paired),
        ),
        claim(
            ["remark-2", "The more agents take Newton steps, the faster the run converges."],
            Refuted,
            remark2::check,
            ScalarDamped,
        ),
        claim(
            [
                "paired-convergence",
                "Each step satisfies the descent condition that the proof of convergence needs.",
            ],
            Proved,
            convergence::check,
            AsRun,
        ),
        claim(
            ["certified-rate", "The run is at least as fast as its certificate says."],
            Proved,
            certificate::check,
            AsRun,
        ),
    ]
};
