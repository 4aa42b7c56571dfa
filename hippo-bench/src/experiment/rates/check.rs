//! What `hippo check` finds in a certificate's file.

use std::path::Path;

use hippo_theory::rate::{Audit, Certificate, Coverage};
use serde::{Deserialize, Serialize};

use super::{headline, of_run};
use crate::error::{Error, Result};
use crate::experiment::{Experiment, phase};
use crate::store::{self, FORMAT_VERSION};
use crate::text::number::digits;

const OF_VERSION_1: &str = "a file of version 1 holds no graph, losses or penalties, so nothing shows that its matrices and sectors are those of HIPPO on any problem, nor that its start, initial distance and parameters are right; ‹hippo rate› with ‹certificate› writes one that can be confirmed";

/// The JSON of `hippo check`.
#[derive(Debug, Serialize)]
pub(crate) struct Verdict {
    format_version: u32,
    /// Whether every claim follows, and the file is about the run if one was given.
    pub confirmed: bool,
    /// If not, why.
    reason: Option<String>,
    /// The claims, if they follow from the file's problem.
    certified: Option<Certificate>,
    /// Whether that is the problem of the run that was given.
    is_about_run: Option<bool>,
    /// What is proved, in sentences.
    #[serde(skip)]
    findings: Vec<String>,
}

impl Verdict {
    /// On the file at a `path`, and on whether it is about a `run`.
    pub fn on(path: &Path, run: Option<&Experiment>) -> Result<Self> {
        phase::begin("checking the certificate");
        let blank = Self {
            format_version: FORMAT_VERSION,
            confirmed: false,
            reason: None,
            certified: None,
            is_about_run: None,
            findings: Vec::new(),
        };
        Ok(match audit(path)? {
            Audit::Refuted(reason) => Self { reason: Some(reason), ..blank },
            Audit::OfMatrices { constant, rate, from_round } => Self {
                reason: Some(OF_VERSION_1.into()),
                findings: vec![format!(
                    "The matrices prove the bound {} · {}ᵗ from round {from_round} on, for the iteration and the sectors that they describe.",
                    digits(constant, 6),
                    digits(rate, 9)
                )],
                ..blank
            },
            Audit::Confirmed(certificate) => {
                let reason = run.map(|run| discrepancy(run, &certificate)).transpose()?;
                Self {
                    is_about_run: reason.as_ref().map(Option::is_none),
                    confirmed: reason.as_ref().is_none_or(Option::is_none),
                    reason: reason.flatten(),
                    findings: findings(&certificate),
                    certified: Some(*certificate),
                    ..blank
                }
            }
        })
    }

    pub fn lines(&self) -> Vec<String> {
        let verdict = match (&self.reason, self.is_about_run) {
            (Some(reason), _) => format!("Not confirmed: {reason}."),
            (None, Some(_)) => "Confirmed: every number that the file claims follows from its problem, which is that of this run.".into(),
            (None, None) => "Confirmed: every number that the file claims follows from its problem. To confirm that this is your problem, add the flags of your run.".into(),
        };
        [vec![verdict], self.findings.clone()].concat()
    }

    pub fn worded(self, word: impl Fn(&str) -> String) -> Self {
        Self { reason: self.reason.as_deref().map(word), ..self }
    }
}

fn audit(path: &Path) -> Result<Audit> {
    #[derive(Deserialize)]
    struct Versioned {
        format_version: u32,
    }
    let text = store::read_text(path)?;
    let unreadable = |cause| Error::file(path, format_args!("this is not a certificate: {cause}"));
    let Versioned { format_version } = serde_json::from_str(&text).map_err(unreadable)?;
    store::check_version_up_to(format_version.into(), Audit::FORMAT_VERSION)
        .map_err(|cause| Error::file(path, cause))?;
    Audit::of(&text, format_version).map_err(unreadable)
}

/// Why the `certificate` is not about the `run`, if it is not.
fn discrepancy(run: &Experiment, certificate: &Certificate) -> Result<Option<String>> {
    phase::begin("comparing the certificate with the run");
    let cause = match of_run::code_of(run) {
        _ if !certificate.has_data() => Some("the file was made without data".into()),
        Some(Ok(code)) => {
            of_run::tracer(run)?.discrepancy(&|instance| code.build(instance), certificate)
        }
        _ if !of_run::is_hippo(run) => Some("its method has no certificate".into()),
        _ => match of_run::forecast(run)?.discrepancy(&of_run::config_of(run), certificate) {
            Ok(cause) => cause,
            Err(cause) => Some(cause.reason),
        },
    };
    Ok(cause.map(|cause| format!("the file is not about this run: {cause}")))
}

fn findings(certificate: &Certificate) -> Vec<String> {
    let Certificate { constant, rate, from_round, probability, tolerance, .. } = *certificate;
    let (mean, chance) = match certificate.covers {
        Coverage::Tail => ("", headline::chance(probability)),
        _ if certificate.is_on_the_mean() => ("E ", String::new()),
        _ => ("", String::new()),
    };
    let unit = if certificate.has_data() {
        String::new()
    } else {
        format!(" · ({})", headline::UNIT_OF_A_CLASS)
    };
    vec![
        format!("The problem: {}, and the tolerance {tolerance:e}.", certificate.problem()),
        headline::guarantee(certificate, tolerance),
        format!(
            "Proved: {mean}Σ‖x_i − x*‖² ≤ {} · {}ᵗ{unit} in each round t from {from_round} on{chance}.",
            digits(constant, 6),
            digits(rate, 9)
        ),
        certificate.scope(),
    ]
}
