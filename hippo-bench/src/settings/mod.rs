//! Every setting of an experiment. A flag and its TOML key share one name and one parser.

mod activation;
mod budget;
mod conditions;
mod constraint;
mod data;
mod file;
mod method;
mod network;
mod objective;
mod text;

use clap::Args;
use serde::{Deserialize, Serialize};
use toml::Table;

pub(crate) use activation::Waking;
pub(crate) use budget::{BudgetSettings, Stop};
pub(crate) use conditions::ConditionSettings;
pub(crate) use data::{DataSettings, DataSource};
pub(crate) use file::{Document, unknown_key};
pub(crate) use method::{MethodName, MethodSettings};
pub(crate) use network::{GraphSource, NetworkSettings};
pub(crate) use objective::{LossChoice, ObjectiveSettings};
pub(crate) use text::Text;

use crate::{Error, Result};

/// Keys that exclude each other, so that setting one clears the others from lower layers.
const RIVALS: [(&str, &[&str]); 6] = [
    ("newton", &["newton-agents"]),
    ("newton-agents", &["newton"]),
    ("mu-z", &["penalty", "step-scale"]),
    ("mu-theta", &["penalty", "step-scale"]),
    ("step", &["step-scale"]),
    ("step-scale", &["step", "mu-z", "mu-theta"]),
];

/// The settings of one experiment, each of which may be left out. `docs/cli.md` lists the keys.
#[derive(Debug, Clone, Default, PartialEq, Args, Serialize, Deserialize)]
#[command(about = None, long_about = None)]
pub(crate) struct Settings {
    #[command(flatten)]
    #[serde(flatten)]
    pub(crate) data: DataSettings,
    #[command(flatten)]
    #[serde(flatten)]
    pub(crate) objective: ObjectiveSettings,
    #[command(flatten)]
    #[serde(flatten)]
    pub(crate) network: NetworkSettings,
    #[command(flatten)]
    #[serde(flatten)]
    pub(crate) conditions: ConditionSettings,
    #[command(flatten)]
    #[serde(flatten)]
    pub(crate) method: MethodSettings,
    #[command(flatten)]
    #[serde(flatten)]
    pub(crate) budget: BudgetSettings,
}

impl Settings {
    /// Checked, with the example's defaults if there is no data, and with absolute paths.
    pub(crate) fn completed(&self) -> Result<Self> {
        self.check()?;
        let mut settings = self.or_example()?;
        settings.locate_files(std::path::Path::new(""));
        Ok(settings)
    }

    /// These settings, with whatever `winner` sets taking their place.
    pub fn overridden_by(&self, winner: &Self) -> Result<Self> {
        let (mut merged, winner) = (self.to_table()?, winner.to_table()?);
        for (_, rivals) in RIVALS.iter().filter(|(key, _)| winner.contains_key(*key)) {
            merged.retain(|key, _| !rivals.contains(&key));
        }
        merged.extend(winner);
        merged.try_into().map_err(Error::encoding)
    }

    pub(crate) fn to_table(&self) -> Result<Table> {
        Table::try_from(self).map_err(Error::encoding)
    }

    pub(crate) fn seed(&self) -> u64 {
        self.budget.seed.unwrap_or(0)
    }

    /// Without data, what is left out comes from the built-in example: a LASSO of the paper's
    /// shape, with half of the agents on Newton steps and half of them awake.
    pub(crate) fn or_example(&self) -> Result<Self> {
        if self.data.data.is_some() {
            return Ok(self.clone());
        }
        let mut example = Self::default();
        example.data.data = Some(Text(DataSource::Synthetic(hippo_data::Synthetic::default())));
        let (objective, method) = (&self.objective, self.method.name());
        example.objective.l1 =
            (objective.group_l1.is_none() && objective.constraint.is_none()).then_some(1.0);
        if method == MethodName::Hippo {
            example.method.newton = Some(0.5);
            example.network.activation =
                (!self.conditions.is_free_running()).then_some(Text(Waking::Fraction(0.5)));
        }
        example.overridden_by(self)
    }

    /// Checks the plain numbers, before any file is read.
    pub(crate) fn check(&self) -> Result<()> {
        let (objective, method) = (&self.objective, &self.method);
        let non_negative = [
            ("l1", objective.l1),
            ("l2", objective.l2),
            ("tol", self.budget.tol),
            ("time-limit", self.budget.time_limit),
        ];
        let epsilons = method
            .epsilon
            .iter()
            .flat_map(|list| &list.0)
            .map(|&epsilon| ("epsilon", Some(epsilon)));
        for (key, value) in non_negative.into_iter().chain(epsilons) {
            check_range(key, value, |value| value >= 0.0, "at least 0")?;
        }
        for (key, value) in [
            ("mu-z", method.mu_z),
            ("mu-theta", method.mu_theta),
            ("step", method.step),
            ("step-scale", method.step_scale),
            ("group-l1", objective.group_l1),
        ] {
            check_range(key, value, |value| value > 0.0, "above 0")?;
        }
        check_range(
            "check-every",
            self.budget.check_every.map(|rounds| rounds as f64),
            |rounds| rounds >= 1.0,
            "at least 1",
        )
    }
}

pub(crate) fn check_range(
    key: &'static str,
    value: Option<f64>,
    holds: fn(f64) -> bool,
    allowed: &str,
) -> Result<()> {
    match value {
        Some(value) if !(value.is_finite() && holds(value)) => Err(Error::setting(
            key,
            format_args!("{value:?} is out of range; give a finite number {allowed}"),
        )),
        _ => Ok(()),
    }
}
