//! `hippo verify`

use clap::Args;
use hippo_core::Reference;
use hippo_theory::claims::{self, Evidence, Finding, Standing, Verdict, Verifier};
use serde::Serialize;

use super::console::{self, Console, digits, row};
use super::{Goal, InstanceArguments};
use crate::rates::only_hippo;
use crate::store::FORMAT_VERSION;
use crate::{Experiment, Result};

#[derive(Args)]
#[command(
    after_help = "A parameter that is not given is chosen to suit each claim; --json shows the choice.

Examples:
  hippo verify
  hippo verify --data train.libsvm --l2 1 --graph ring --newton 0 --mu-z 0.1 --epsilon 0.5"
)]
pub(super) struct Arguments {
    /// The steps to check along each trajectory
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = clap::value_parser!(u64).range(1..))]
    steps: u64,
    #[command(flatten)]
    instance: InstanceArguments,
}

#[derive(Serialize)]
struct Report {
    format_version: u32,
    claims: Vec<Finding>,
}

impl Arguments {
    pub fn execute(&self, console: &mut Console) -> Result<Goal> {
        let experiment = Experiment::new(&self.instance.settings()?)?;
        experiment.notes.iter().for_each(|note| console::tell("note", note));
        let (instance, solver) =
            (experiment.instance(), experiment.solver.hippo().ok_or_else(only_hippo)?);
        // Settings that stop on the residual bring no optimum, and the claims need one.
        let reference = experiment
            .reference()
            .cloned()
            .map_or_else(|| Reference::solve(instance.problem()), Ok)?;
        let verifier = Verifier::new(instance, &reference)
            .with_tuning(solver.tuning.clone())
            .with_steps(self.steps);
        let verifier = solver.start(instance).into_iter().fold(verifier, Verifier::with_start);
        self.instance.start_threads()?;
        let bar = console::progress_bar(claims::CLAIMS.len() as u64, "{bar:30} {pos}/{len} claims");
        console::begin_phase(&bar, "checking the claims");
        let claims = verifier.run_observed(|_| bar.inc(1))?;
        let report = Report { format_version: FORMAT_VERSION, claims };
        bar.finish_and_clear();
        if self.instance.json {
            console.json(&report)?;
        } else {
            print_findings(console, &report.claims);
        }
        Ok(Goal::met_if(!report.claims.iter().any(Finding::is_fault)))
    }
}

fn print_findings(console: &mut Console, findings: &[Finding]) {
    let mut rows = vec![row!["claim", "in general", "here", "evidence"]];
    rows.extend(findings.iter().map(|finding| {
        let standing = if finding.standing == Standing::Proved { "proved" } else { "refuted" };
        let evidence = match &finding.verdict {
            Verdict::Holds(evidence) | Verdict::Violated(evidence) => summary(evidence),
            Verdict::NotApplicable(cause) => cause.to_string(),
        };
        row![finding.id, standing, finding.verdict.name(), evidence]
    }));
    console.table(&rows);
    console.line("");
    for finding in findings {
        if let Verdict::Violated(evidence) = &finding.verdict {
            let figures: Vec<_> = evidence
                .figures
                .iter()
                .map(|(name, &value)| format!("{} {}", name.replace('_', " "), digits(value, 3)))
                .collect();
            if !figures.is_empty() {
                console.line(format_args!("{}: {}", finding.id, figures.join(", ")));
            }
        }
    }
    console.line(match findings.iter().filter(|finding| finding.is_fault()).count() {
        0 => "No proved claim failed. A margin of 1 is all the room, and below 0 a violation.".into(),
        count => format!("{count} proved claim(s) failed: the code or a proof is wrong. Please report this instance."),
    });
}

fn summary(evidence: &Evidence) -> String {
    let place = evidence.worst_at;
    let agent = place.agent.map(|agent| format!(", agent {agent}")).unwrap_or_default();
    let round = place.round.map(|round| format!(", round {round}")).unwrap_or_default();
    format!(
        "{} steps; least margin {} ({}{round}{agent})",
        evidence.steps,
        digits(evidence.worst_margin, 3),
        place.quantity.replace('_', " ")
    )
}
