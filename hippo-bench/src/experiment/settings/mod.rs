//! Every setting of an experiment. Each is declared once, in its group's file; `declare.rs` has the form.

mod activation;
mod budget;
mod conditions;
mod constraint;
mod data;
mod declare;
mod file;
mod method;
mod method_name;
mod network;
mod objective;
mod own;
mod text;

use clap::Args;
use serde::{Deserialize, Serialize};
use toml::Table;

pub(crate) use activation::ActivationChoice;
pub(crate) use budget::{BudgetSettings, Stop};
pub(crate) use conditions::ConditionSettings;
pub(crate) use constraint::Constraint;
pub(crate) use data::{ClassWeights, DataSettings, DataSource, Fold, Word};
pub(crate) use file::Document;
#[cfg(feature = "python")]
pub(crate) use file::{FLAGS, Objects};
pub(crate) use method::MethodSettings;
pub(crate) use method_name::MethodName;
pub(crate) use network::{GraphSource, NetworkSettings};
pub(crate) use objective::{LossChoice, ObjectiveSettings};
#[cfg(feature = "python")]
pub(crate) use own::{BuildLoss, BuildProx, Proxes};
pub(crate) use own::{BuildMethod, Edges, Named, OwnCode, RowSource};
pub(crate) use text::{List, Text};

use crate::error::{Error, Result};

/// In `--data`, this stands for the number of an agent, each of which then has its own file.
pub(crate) const AGENT_PLACEHOLDER: &str = "{agent}";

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
    #[arg(skip)]
    #[serde(flatten, skip_deserializing)]
    pub(crate) own: OwnCode,
    /// The rows that a cross-validation holds out.
    #[arg(skip)]
    #[serde(skip)]
    pub(crate) fold: Option<Fold>,
}

impl Settings {
    /// Checked, with the example's defaults if there is no data, and with absolute paths.
    pub(crate) fn completed(&self) -> Result<Self> {
        self.check()?;
        let mut settings = self.or_example();
        settings.locate_files(std::path::Path::new(""));
        settings.network.recognise_family();
        Ok(settings)
    }

    /// These settings, with whatever `winner` sets taking their place.
    pub fn overridden_by(&self, winner: &Self) -> Self {
        Self {
            data: self.data.overridden_by(&winner.data),
            objective: self.objective.overridden_by(&winner.objective),
            network: self.network.overridden_by(&winner.network),
            conditions: self.conditions.overridden_by(&winner.conditions),
            method: self.method.overridden_by(&winner.method),
            budget: self.budget.overridden_by(&winner.budget),
            own: self.code_overridden_by(winner),
            fold: winner.fold.or(self.fold),
        }
        .without_replaced()
    }

    /// These settings, with the declared default of each that is left out.
    pub fn with_defaults(&self) -> Self {
        let method = self.method.name();
        Self {
            data: self.data.with_defaults(method),
            objective: self.objective.with_defaults(method),
            network: self.network.with_defaults(method),
            conditions: self.conditions.with_defaults(method),
            method: self.method.with_defaults(method),
            budget: self.budget.with_defaults(method),
            own: self.own.clone(),
            fold: self.fold,
        }
        .without_replaced()
    }

    pub(crate) fn to_table(&self) -> Result<Table> {
        Table::try_from(self).map_err(Error::encoding)
    }

    pub(crate) fn seed(&self) -> u64 {
        self.budget.seed()
    }

    /// Without data, what is left out comes from the built-in example: a LASSO of the paper's
    /// shape, with half of the agents on Newton steps and half of them awake.
    pub(crate) fn or_example(&self) -> Self {
        if self.data.data.is_some() {
            return self.clone();
        }
        let mut example = Self::default();
        example.data.data = Some(Text(DataSource::Synthetic(hippo_data::Synthetic::default())));
        let objective = &self.objective;
        let method = self.method.name();
        let has_other_g = objective.group_l1.is_some()
            || objective.constraint.is_some()
            || self.own.prox.is_some();
        example.objective.l1 = (!has_other_g).then_some(1.0);
        if method == MethodName::Hippo && self.own.method.is_none() {
            example.method.newton = Some(0.5);
            example.network.activation = (!self.conditions.is_free_running())
                .then_some(Text(ActivationChoice::Fraction(0.5)));
        }
        example.overridden_by(self)
    }

    /// Checks the plain numbers, before any file is read.
    pub(crate) fn check(&self) -> Result<()> {
        self.data.check_ranges()?;
        self.objective.check_ranges()?;
        self.network.check_ranges()?;
        self.conditions.check_ranges()?;
        self.method.check_ranges()?;
        self.budget.check_ranges()
    }
}
