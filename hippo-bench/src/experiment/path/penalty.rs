//! The penalty whose weight varies along a path.

use std::fmt;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use crate::experiment::settings::Settings;

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Penalty {
    L1,
    L2,
    #[serde(alias = "group_l1")]
    GroupL1,
}

impl fmt::Display for Penalty {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(formatter)
    }
}

impl Penalty {
    /// The `settings`, with this `weight` for the penalty.
    pub(super) fn set(self, settings: &Settings, weight: f64) -> Settings {
        let mut settings = settings.clone();
        let objective = &mut settings.objective;
        *match self {
            Self::L1 => &mut objective.l1,
            Self::L2 => &mut objective.l2,
            Self::GroupL1 => &mut objective.group_l1,
        } = Some(weight);
        settings
    }
}
