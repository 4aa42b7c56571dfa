//! A fair race, as a study: every method that can run, each with one preconditioner and one budget for tuning.

use clap::ValueEnum;
use hippo_core::method::RIVALS;
use hippo_core::unstable::{Precondition, Trials};

use super::results::{Axis, Layout};
use super::{Choice, Dimension, Grid, Study, Variant};
use crate::error::{Error, Result};
use crate::experiment::settings::{MethodName, MethodSettings, Settings};
use crate::experiment::{Data, Experiment};
use crate::text::number::digits;

/// Unless the rounds are given, each trial may take this many times the rounds of untuned HIPPO, within these limits.
const PATIENCE: u64 = 10;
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
        // The sums of a preconditioner need links both ways.
        let usual = if settings.network.directed == Some(true) {
            Precondition::None
        } else {
            Precondition::Hessian
        };
        let precondition = *settings.method.precondition.get_or_insert(usual);
        let data = Data::load(&settings)?;

        // One method or another sets the pace in every setting, so what stops that is bad input.
        let as_given = Heat::new(&settings, &data, Settings::default())?;
        let is_free = settings.conditions.is_free_running();
        let in_lockstep =
            is_free.then(|| Heat::new(&settings, &data, lockstep(&settings))).transpose()?;

        let (mut variants, mut absent) = (Vec::new(), Vec::new());
        for &method in MethodName::value_variants() {
            let entry =
                as_given.entry(method, method.to_string()).or_else(|cause| match &in_lockstep {
                    Some(heat) => heat.entry(method, format!("{method} in lockstep")),
                    None => Err(cause),
                });
            match entry {
                Ok(variant) => variants.push(variant),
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
        if first + seeds - 1 > i64::MAX as u64 {
            return Err(Error::setting("seeds", "the last seed would be too large; lower ‹seed›"));
        }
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

/// On a free-running fleet, a method that needs rounds waits for its slowest agent instead.
fn lockstep(shared: &Settings) -> Settings {
    let mut own = Settings::default();
    own.conditions.free_running = Some(false);
    own.conditions.latency = Some(shared.conditions.latency.unwrap_or(0.0));
    own
}

/// The conditions under which some of the methods run.
struct Heat<'a> {
    shared: &'a Settings,
    data: &'a Data,
    /// Its departures from the shared settings, with its budget of rounds.
    own: Settings,
}

impl<'a> Heat<'a> {
    fn new(shared: &'a Settings, data: &'a Data, mut own: Settings) -> Result<Self> {
        let with = |method: MethodName| {
            let method = MethodSettings { method: Some(method), ..shared.method.taken_by(method) };
            let experiment = Experiment::with_data(
                Settings { method, ..shared.overridden_by(&own) },
                data.clone(),
            )?;
            experiment.method().map(drop).map(|()| experiment)
        };
        let for_one_way_links = RIVALS.into_iter().find(|rival| rival.takes_one_way_links);
        let pacer = with(MethodName::Hippo).or_else(|cause| match for_one_way_links {
            Some(rival) if shared.network.directed == Some(true) => with(MethodName::Rival(rival)),
            _ => Err(cause),
        })?;
        pacer.require_reference()?;
        if shared.budget.rounds.is_none() {
            let limits =
                [LEAST_EPOCHS, MOST_EPOCHS].map(|it| it.saturating_mul(pacer.instance().epoch()));
            own.budget.rounds =
                Some(pacer.run()?.last.round.saturating_mul(PATIENCE).clamp(limits[0], limits[1]));
        }
        Ok(Self { shared, data, own })
    }

    /// The variant for one `method`, or why it cannot run.
    fn entry(&self, method: MethodName, label: String) -> Result<Variant> {
        let Self { shared, data, own } = self;
        let chosen = MethodSettings { method: Some(method), ..shared.method.taken_by(method) };
        let all = Settings { method: chosen.clone(), ..shared.overridden_by(own) };
        Experiment::with_data(all, Data::clone(data))?.method()?;
        let tune = grid(match method.rival().map_or(Trials::Scales, |rival| rival.trials) {
            // The dual step must then follow the compression, as its default does.
            Trials::DualSteps(..) if shared.conditions.compression().is_some() => Trials::Scales,
            trials => trials,
        });
        let settings = Settings { method: chosen, ..own.clone() };
        Ok(Variant { label, settings, tune: Some(tune), ..Variant::default() })
    }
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
