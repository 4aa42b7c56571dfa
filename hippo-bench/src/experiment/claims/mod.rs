//! What `hippo verify` reports.

mod sheet;

use clap::Args;
use hippo_core::Reference;
use hippo_theory::claims::{Finding, Verdict, Verifier};
use serde::{Deserialize, Serialize};

use super::rates::only_hippo;
use super::{Experiment, memory};
use crate::error::Result;
use crate::store::FORMAT_VERSION;
use crate::text::sheet::Sheet;
use crate::text::wording::Interface;

const DEFAULT_STEPS: u64 = 200;

/// How far the claims are checked.
#[derive(Args, Deserialize)]
#[command(about = None, long_about = None)]
pub(crate) struct ClaimsRequest {
    /// The number of rounds for which each claim is checked [default: 200]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    steps: Option<u64>,
}

/// The JSON of `hippo verify`.
#[derive(Serialize)]
pub(crate) struct Findings {
    format_version: u32,
    pub claims: Vec<Finding>,
}

impl Findings {
    pub fn worded(&self, interface: Interface) -> Self {
        let mut claims = self.claims.clone();
        for claim in &mut claims {
            if let Verdict::NotApplicable(cause) = &mut claim.verdict {
                cause.reason = interface.word(&cause.reason);
            }
        }
        Self { claims, ..*self }
    }

    pub fn sheet(&self) -> Sheet {
        sheet::of(&self.claims)
    }
}

impl ClaimsRequest {
    /// Checks every claim on the current pool, and shows the observer each finding as it comes.
    pub fn check(
        &self,
        experiment: &Experiment,
        observer: impl Fn(&Finding) + Sync,
    ) -> Result<Findings> {
        let instance = experiment.instance();
        let solver = experiment.solver.hippo().ok_or_else(only_hippo)?;
        let at_once =
            memory::claims_at_once(instance, &solver.config)?.min(rayon::current_num_threads());
        // Settings that stop on the residual bring no optimum, and the claims need one.
        let reference = experiment
            .reference()
            .cloned()
            .map_or_else(|| Reference::solve(instance.problem()), Ok)?;
        let mut verifier = Verifier::new(instance, &reference)
            .with_tuning(solver.tuning.clone())
            .with_steps(self.steps.unwrap_or(DEFAULT_STEPS))
            .with_memory_limit(memory::available() / at_once as u64, at_once);
        if let Some(start) = solver.start(instance) {
            verifier = verifier.with_start(start);
        }
        Ok(Findings { format_version: FORMAT_VERSION, claims: verifier.run_observed(observer)? })
    }
}
