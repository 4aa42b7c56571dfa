//! A fair race, as a study: every method that can run, each with one preconditioner and one budget for tuning.

use clap::ValueEnum;
use hippo_core::unstable::{Precondition, Trials};

use super::results::{Axis, Layout};
use super::{Choice, Dimension, Grid, Study, Variant};
use crate::error::{Error, Result};
use crate::experiment::settings::{MethodName, MethodSettings, Settings};
use crate::experiment::{Data, Experiment};
use crate::text::number::digits;

/// Unless the rounds are given, each trial may take this many times the epochs of untuned HIPPO, within these limits.
const PATIENCE: u64 = 20;
const LEAST_EPOCHS: u64 = 1000;
const MOST_EPOCHS: u64 = 100_000;
/// The settings of a method that a race may be given. It chooses the others itself.
const FREE_KEYS: [&str; 8] = [
    "precondition",
    "protocol",
    "leader",
    "prox-at",
    "newton",
    "newton-agents",
    "newton-policy",
    "safeguard",
];

pub(crate) struct Race {
    pub study: Study,
    pub precondition: Precondition,
    /// What tuning minimises: time on a fleet, and otherwise rounds.
    pub axis: Axis,
    /// Each method that cannot run, with the reason.
    pub absent: Vec<(MethodName, Error)>,
}

impl Race {
    /// On the instance of these `settings`, with this many `seeds` from theirs on.
    pub fn new(settings: &Settings, seeds: u64) -> Result<Self> {
        let given = toml::Table::try_from(&settings.method).map_err(Error::encoding)?;
        if let Some(key) = given.keys().find(|key| !FREE_KEYS.contains(&key.as_str())) {
            return Err(Error::conflict(format_args!(
                "a race runs every method from 0, and tunes each itself; leave ‹{}› out",
                key.replace('-', "_")
            )));
        }
        let mut settings = settings.completed()?;
        let precondition = *settings.method.precondition.get_or_insert(Precondition::Hessian);
        let data = Data::load(&settings)?;

        // HIPPO runs in every setting, so what stops it is bad input.
        let hippo = Experiment::with_data(settings.clone(), data.clone())?;
        hippo.require_reference()?;
        let epochs = match settings.budget.rounds {
            Some(_) => None,
            None => Some(hippo.run()?.last.round / hippo.instance().epoch()),
        };
        let epochs = epochs.map(|it| it.saturating_mul(PATIENCE).clamp(LEAST_EPOCHS, MOST_EPOCHS));

        let (mut variants, mut absent) = (Vec::new(), Vec::new());
        for &method in MethodName::value_variants() {
            match entry((&settings, &data), method, epochs) {
                Ok(variant) => variants.push(variant),
                Err(cause) if method == MethodName::Hippo => return Err(cause),
                Err(cause) => absent.push((method, cause)),
            }
        }
        let axis = if settings.conditions.has_fleet() { Axis::Time } else { Axis::Rounds };
        let mut layout =
            Layout { title: Some("A race on equal terms".into()), ..Layout::default() };
        layout.description = Some(format!(
            "Each method has the preconditioner {precondition}, and is shown at the best of {} settings.",
            Trials::SCALES.len()
        ));
        layout.report.axes = vec![axis, Axis::BitsSent];
        let first = settings.budget.seed.take().unwrap_or(0);
        let study = Study {
            shared: Settings { method: MethodSettings::default(), ..settings },
            seeds: (first..first + seeds).collect(),
            predict: 0,
            grid: Grid::new(),
            tune: Grid::new(),
            variants,
            layout,
        };
        Ok(Self { study, precondition, axis, absent })
    }
}

/// The variant for one `method` with a budget of these `epochs`, or why it cannot run. On a free-running fleet, one that needs rounds waits for its
/// slowest agent instead.
fn entry(
    (shared, data): (&Settings, &Data),
    method: MethodName,
    epochs: Option<u64>,
) -> Result<Variant> {
    let mut settings = Settings { method: shared.method.taken_by(method), ..Settings::default() };
    settings.method.method = Some(method);
    let epoch_under = |own: &Settings| {
        let all = Settings { method: own.method.clone(), ..shared.overridden_by(own) };
        let experiment = Experiment::with_data(all, data.clone())?;
        experiment.method().map(|_| experiment.instance().epoch())
    };
    let mut label = method.to_string();
    let mut epoch = epoch_under(&settings);
    if epoch.is_err() && method != MethodName::Hippo && shared.conditions.is_free_running() {
        settings.conditions.free_running = Some(false);
        settings.conditions.latency = Some(shared.conditions.latency.unwrap_or(0.0));
        label += " in lockstep";
        epoch = epoch_under(&settings);
    }
    let epoch = epoch?;
    settings.budget.rounds = epochs.map(|epochs| epochs.saturating_mul(epoch));
    let tune = grid(match method.rival().map_or(Trials::Scales, |rival| rival.trials) {
        // The dual step must then follow the compression, as its default does.
        Trials::DualSteps(..) if shared.conditions.compression().is_some() => Trials::Scales,
        trials => trials,
    });
    Ok(Variant { label, settings, tune: Some(tune), ..Variant::default() })
}

fn grid(trials: Trials) -> Grid {
    let scales =
        |all: &[f64]| dimension("step-scale", all, |it, scale| it.step_scale = Some(scale));
    match trials {
        Trials::None => Grid::new(),
        Trials::Scales => vec![scales(&Trials::SCALES)],
        Trials::Inner(some, inner) => {
            vec![scales(&some), dimension("inner", &inner, |it, inner| it.inner = Some(inner))]
        }
        Trials::DualSteps(some, steps) => {
            vec![
                scales(&some),
                dimension("dual-step", &steps, |it, step| it.dual_step = Some(step)),
            ]
        }
    }
}

fn dimension<T: Copy + Into<f64>>(
    key: &str,
    values: &[T],
    set: fn(&mut MethodSettings, T),
) -> Dimension {
    let choice = |&value: &T| {
        let mut settings = Settings::default();
        set(&mut settings.method, value);
        Choice { text: digits(value.into(), 15), settings }
    };
    Dimension { key: key.into(), choices: values.iter().map(choice).collect() }
}
