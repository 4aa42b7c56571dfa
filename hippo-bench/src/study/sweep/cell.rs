//! One configuration on one seed.

use hippo_theory::rate::Bound;

use super::inputs::Inputs;
use crate::error::Result;
use crate::experiment::Experiment;
use crate::experiment::rates::{RateAndRounds, Rates, Wanted};
use crate::study::plan::Job;
use crate::study::results::{
    Certified, Configuration, DEFAULTS, Guarantee, Prediction, Record, Trace, keys_of,
};
use crate::text::wording::Interface;

/// Sets `job` up on its first seed, and returns its configuration with what that resolved.
pub(super) fn try_set_up(job: &Job, inputs: &Inputs) -> Result<Configuration> {
    let planned = job.configuration.clone();
    // A method refuses an instance when it is built.
    let experiment = set_up(job, planned.seeds[0], inputs)
        .and_then(|experiment| experiment.method().map(|_| experiment))
        .map_err(|cause| cause.in_variant(&planned.label))?;
    Ok(Configuration {
        resolved: keys_of(experiment.settings())?,
        notes: Interface::File.word_each(experiment.notes()),
        ..planned
    })
}

/// A seed whose instance cannot be set up is a record too, so that it costs no other run.
pub(super) fn run(job: &Job, configuration: usize, seed: u64, inputs: &Inputs) -> Record {
    let record = attempt(job, seed, inputs).unwrap_or_else(|cause| Record {
        message: Some(Interface::File.word(cause)),
        ..Record::default()
    });
    Record { configuration, seed, defaults: DEFAULTS, ..record }
}

fn attempt(job: &Job, seed: u64, inputs: &Inputs) -> Result<Record> {
    let experiment = set_up(job, seed, inputs)?;
    let run = experiment.run()?;
    let is_predicted = job.configuration.predicts(seed);
    let objective = experiment.instance().problem().objective(&run.solution);
    Ok(Record {
        status: Some(run.status),
        message: lines(&[experiment.warnings(), experiment.doubts(&run)].concat()),
        objective: Some(objective).filter(|objective| objective.is_finite()),
        gap_bound: experiment.gap_bound(&run),
        setup_rounds: run.last.setup_rounds,
        settings: Some(experiment.to_toml()?),
        prediction: if is_predicted { predict(&experiment) } else { Prediction::default() },
        trace: Trace::of(&run),
        ..Record::default()
    })
}

fn set_up(job: &Job, seed: u64, inputs: &Inputs) -> Result<Experiment> {
    let mut settings = job.settings.clone();
    settings.budget.seed = Some(seed);
    let data = inputs.data(&settings)?;
    let experiment = Experiment::with_data(settings, data)?;
    experiment.require_reference()?;
    Ok(experiment)
}

fn predict(experiment: &Experiment) -> Prediction {
    let guarantee = |promise: Option<RateAndRounds<Bound>>| {
        let Bound { decay, mu_theta, epsilon, .. } = promise?.rate;
        (decay + mu_theta + epsilon).is_finite().then_some(Guarantee { decay, mu_theta, epsilon })
    };
    match Rates::of_experiment(experiment, None, None, Wanted::ExactRate) {
        Ok(rates) => Prediction {
            certified: rates
                .certified
                .map(|it| Certified { decay: it.rate.decay, rounds: it.rounds }),
            exact_decay: rates.exact.map(|it| it.rate.decay).filter(|decay| decay.is_finite()),
            proved: guarantee(rates.proved),
            printed: guarantee(rates.printed),
            notes: lines(&rates.notes),
        },
        Err(cause) => {
            Prediction { notes: Some(Interface::File.word(cause)), ..Prediction::default() }
        }
    }
}

fn lines(lines: &[String]) -> Option<String> {
    (!lines.is_empty()).then(|| Interface::File.word_each(lines).join("\n"))
}
