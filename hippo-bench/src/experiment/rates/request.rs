//! Which rates are asked for, and the order in which they share the time.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use hippo_core::loss::Constants;
use serde::Deserialize;

use super::{Deadline, Rates, Trial, Wanted, counterexample};
use crate::error::{Error, Result};
use crate::experiment::settings::Settings;
use crate::experiment::{Experiment, phase};
use crate::store;
use crate::text::wording::Interface;

/// With fewer runs there is no interval to speak of.
const RUNS: RangeInclusive<u64> = 3..=10_000;
const DEFAULT_RUNS: u64 = 32;

#[derive(Args, Default, Deserialize)]
#[command(about = None, long_about = None)]
#[serde(default)]
pub(crate) struct RatesRequest {
    /// Give rates without data, for any losses with this strong convexity constant; needs ‹smoothness›
    #[arg(long, value_name = "m_f")]
    strong_convexity: Option<f64>,
    /// The Lipschitz constant of each agent's gradient; needs ‹strong_convexity›
    #[arg(long, value_name = "M_f")]
    smoothness: Option<f64>,
    /// Also give the ‹step_scale› with the best certified rate; for hippo, the ‹mu_theta› and ‹epsilon› at which our
    /// theorem's formula gives its best rate
    #[arg(long, alias = "optimize")]
    optimise: bool,
    /// Also measure the rate from runs, with a 95% confidence interval
    #[arg(long)]
    observed: bool,
    /// The number of runs that ‹observed› averages when agents wake at random [default: 32]
    #[arg(long, value_name = "N")]
    runs: Option<u64>,
    /// The probability with which the certified rounds hold, if agents sleep or links fail [default: 0.95]
    #[arg(long, value_name = "P")]
    probability: Option<f64>,
    /// Save the certificate as JSON, for ‹hippo check›
    #[arg(long, value_name = "FILE")]
    certificate: Option<PathBuf>,
    /// If the method is biased, save a small run that shows it in this folder, for ‹hippo run›
    #[arg(long, value_name = "DIR")]
    #[serde(skip)]
    counterexample: Option<PathBuf>,
}

impl RatesRequest {
    /// If there is data, `announce` sees its experiment before the work begins. Unless the settings have a time
    /// limit, the certified and the exact rate may have a `patience` of their own, beyond the default limit.
    pub fn rates(
        &self,
        settings: &Settings,
        interface: Interface,
        patience: Option<Duration>,
        announce: impl FnOnce(&Experiment),
    ) -> Result<Rates> {
        self.check()?;
        let patience = patience.filter(|_| settings.budget.time_limit.is_none());
        let deadline = Deadline::after(match settings.budget.time_limit {
            Some(_) => settings.budget.time_limit().unwrap_or(Duration::MAX / 2),
            None => Deadline::DEFAULT_LIMIT,
        });
        let mut rates = match self.strong_convexity.zip(self.smoothness) {
            Some((strong_convexity, smoothness)) => {
                let deadline = patience.map_or(deadline, Deadline::after);
                Rates::of_constants(
                    settings,
                    Constants::new(strong_convexity, smoothness),
                    deadline,
                    self.wanted(),
                )?
            }
            None => {
                let experiment = Experiment::new(settings, 1)?;
                announce(&experiment);
                self.of_experiment(&experiment, deadline, patience)?
            }
        };
        if self.optimise && rates.optimised.is_none() {
            rates.add_optimised()?;
        }
        rates.notes = interface.word_each(&rates.notes);
        Ok(rates)
    }

    fn wanted(&self) -> Wanted {
        if self.optimise { Wanted::RatesAndBestStep } else { Wanted::Rates }
    }

    fn check(&self) -> Result<()> {
        let (key, cause) = match (self.strong_convexity, self.smoothness, self.runs) {
            (Some(_), None, _) => ("strong-convexity", "it also needs ‹smoothness›".into()),
            (None, Some(_), _) => ("smoothness", "it also needs ‹strong_convexity›".into()),
            (Some(_), ..) if self.observed => {
                ("observed", "it needs data, and not ‹smoothness›".into())
            }
            (.., Some(_)) if !self.observed => ("runs", "it also needs ‹observed = true›".into()),
            (.., Some(runs)) if !RUNS.contains(&runs) => (
                "runs",
                format!("{runs} is out of range; give from {} to {}", RUNS.start(), RUNS.end()),
            ),
            _ if self.probability.is_some_and(|p| !(p > 0.0 && p < 1.0)) => {
                ("probability", "give a number above 0 and below 1".into())
            }
            (Some(_), ..) if self.probability.is_some() => {
                ("probability", "it needs data, and not ‹smoothness›".into())
            }
            _ => return self.certificate.as_deref().map_or(Ok(()), check_place),
        };
        Err(Error::setting(key, cause))
    }

    fn of_experiment(
        &self,
        experiment: &Experiment,
        deadline: Deadline,
        patience: Option<Duration>,
    ) -> Result<Rates> {
        let trial = Trial::first(experiment, deadline)?;
        let mut rates = Rates::of_experiment(
            experiment,
            Some(patience.map_or(deadline, Deadline::after)),
            self.probability,
            self.wanted(),
        )?;
        let deadline = patience.map_or(deadline, |_| Deadline::after(Deadline::DEFAULT_LIMIT));
        rates.trial = Some(trial.prolonged(experiment, deadline)?);
        if self.observed || rates.exact.is_none() {
            rates.add_observed(experiment, self.runs.unwrap_or(DEFAULT_RUNS), deadline)?;
        }
        Ok(rates)
    }

    /// Saves the counterexample if that was asked for, and returns a complaint if there is none.
    pub fn save_counterexample(&self, rates: &Rates) -> Result<Option<String>> {
        let Some(folder) = &self.counterexample else { return Ok(None) };
        match rates.bias.as_ref().and_then(|bias| bias.counterexample.as_ref()) {
            Some(example) => counterexample::save(example, &rates.method, folder).map(|()| None),
            None => Ok(Some(format!("there is no counterexample to save in {}", folder.display()))),
        }
    }

    /// Saves the certificate if that was asked for, and returns a complaint if there is none.
    pub fn save_certificate(&self, rates: &Rates) -> Result<Option<String>> {
        let Some(path) = &self.certificate else { return Ok(None) };
        let Some(certified) = &rates.certified else {
            return Ok(Some(format!("there is no certificate to save in {}", path.display())));
        };
        phase::begin("saving the certificate");
        store::write_with(path, |file| {
            Ok(serde_json::to_writer(file, &certified.rate.matrices())?)
        })?;
        Ok(None)
    }
}

/// Refuses, before any work, a path at which no file can be.
fn check_place(path: &Path) -> Result<()> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    match (path.is_dir(), folder.is_none_or(Path::is_dir)) {
        (true, _) => Err(Error::file(path, "this is a folder; ‹certificate› needs a file's name")),
        (_, false) => Err(Error::file(path, "its folder does not exist")),
        _ => Ok(()),
    }
}
