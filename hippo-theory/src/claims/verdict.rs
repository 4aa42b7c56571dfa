//! What a check found.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::obstacle::{NotApplicable, Obstacle};

/// The answer of a check.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "verdict", rename_all = "kebab-case")]
pub enum Verdict {
    /// Every comparison passed, and at least one could have failed.
    Holds(Evidence),
    /// A comparison failed by more than rounding can explain.
    Violated(Evidence),
    /// The claim says nothing here, or rounding hides what it says.
    NotApplicable(NotApplicable),
}

impl From<NotApplicable> for Verdict {
    fn from(cause: NotApplicable) -> Self {
        Self::NotApplicable(cause)
    }
}

impl Verdict {
    /// The evidence, unless the claim did not apply.
    pub fn evidence(&self) -> Option<&Evidence> {
        match self {
            Self::Holds(evidence) | Self::Violated(evidence) => Some(evidence),
            Self::NotApplicable(_) => None,
        }
    }

    /// `holds`, `violated` or `not-applicable`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Holds(_) => "holds",
            Self::Violated(_) => "violated",
            Self::NotApplicable(_) => "not-applicable",
        }
    }

    /// Runs a check that records its comparisons in a tally.
    pub(super) fn of(check: impl FnOnce(&mut Tally) -> Result<(), NotApplicable>) -> Self {
        let mut tally = Tally::default();
        match (check(&mut tally), tally.worst) {
            (Err(cause), _) => cause.into(),
            (Ok(()), Some((worst_margin, worst_at))) if worst_margin < 0.0 || tally.could_fail => {
                let evidence =
                    Evidence { steps: tally.steps, worst_margin, worst_at, figures: tally.figures };
                if worst_margin >= 0.0 { Self::Holds(evidence) } else { Self::Violated(evidence) }
            }
            (Ok(()), _) => Obstacle::Numerics
                .because("this instance cannot test the claim: a violation would be smaller than the rounding error, because the run barely moves or the data needs ‹standardize = true›")
                .into(),
        }
    }
}

/// What was compared, and how close it came.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Evidence {
    /// The steps checked.
    pub steps: u64,
    /// The least `(allowed − found)/max(|allowed|, |found|)`: 1 is all the room, below 0 a violation.
    pub worst_margin: f64,
    /// Where that was.
    pub worst_at: Place,
    /// Other measurements, by name.
    pub figures: BTreeMap<&'static str, f64>,
}

/// One comparison within a run.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Place {
    /// The round, from 0, if the comparison concerned one.
    pub round: Option<u64>,
    /// The agent, if the comparison concerned one.
    pub agent: Option<usize>,
    /// What was compared.
    pub quantity: &'static str,
}

impl Place {
    pub(super) fn at(round: u64, quantity: &'static str) -> Self {
        Self { round: Some(round), agent: None, quantity }
    }

    pub(super) fn of(self, agent: usize) -> Self {
        Self { agent: Some(agent), ..self }
    }
}

#[derive(Default)]
pub(super) struct Tally {
    pub steps: u64,
    worst: Option<(f64, Place)>,
    pub could_fail: bool,
    figures: BTreeMap<&'static str, f64>,
}

impl Tally {
    /// Records the comparison `found ≤ allowed`. One that is not a number fails.
    pub fn at_most(&mut self, found: f64, allowed: f64, place: Place) {
        let margin = (allowed - found) / allowed.abs().max(found.abs()).max(f64::MIN_POSITIVE);
        let margin = if margin.is_nan() { -1.0 } else { margin };
        if self.worst.is_none_or(|(worst, _)| margin < worst) {
            self.worst = Some((margin, place));
        }
    }

    /// Records that a comparison was a real test, if the `effect` of a fault would stand clear of its `tolerance`.
    pub fn could_fail_if(&mut self, effect: f64, tolerance: f64) {
        /// So that a fault of a tenth of the effect would show.
        const CLEARANCE: f64 = 10.0;
        self.could_fail |= effect > CLEARANCE * tolerance;
    }

    /// Records one step of a contraction. It is a test only if standing still would fail it.
    pub fn falls_by(&mut self, promised: f64, fall: f64, tolerance: f64, place: Place) {
        self.at_most(promised, fall + tolerance, place);
        self.could_fail |= promised > tolerance;
        self.steps += 1;
    }

    pub fn is_violated(&self) -> bool {
        self.worst.is_some_and(|(margin, _)| margin < 0.0)
    }

    pub fn note(&mut self, name: &'static str, value: f64) {
        if value.is_finite() {
            self.figures.insert(name, value);
        }
    }
}
