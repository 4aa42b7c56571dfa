//! The loss and the regulariser.

use std::fmt;
use std::str::FromStr;

use clap::Args;
use hippo_core::loss::{L2, RowLoss};
use hippo_core::prox::{ExemptTail, GroupL1, Prox, Separable};
use hippo_core::{Problem, Shard};
use serde::{Deserialize, Serialize};

use super::constraint::Constraint;
use super::text::{List, Text, name_and_argument, number};
use crate::error::{Blame, Error, Result};

#[derive(Debug, Clone, Default, PartialEq, Args, Serialize, Deserialize)]
#[command(next_help_heading = "Objective")]
#[serde(rename_all = "kebab-case")]
pub(crate) struct ObjectiveSettings {
    /// squared, logistic or huber:δ, summed over the rows [default: squared]
    #[arg(long)]
    pub loss: Option<Text<LossChoice>>,
    /// Add γ‖x‖₁ [default: 0; without --data, 1]
    #[arg(long, value_name = "γ")]
    pub l1: Option<f64>,
    /// Add (ρ/2)‖x‖² [default: 0]
    #[arg(long, value_name = "ρ")]
    pub l2: Option<f64>,
    /// Add γ Σ ‖x_G‖₂ over the groups
    #[arg(long, value_name = "γ")]
    pub group_l1: Option<f64>,
    /// The sizes of consecutive groups of features, or one size for all
    #[arg(long, value_name = "SIZES")]
    pub groups: Option<List<usize>>,
    /// box:LOW,HIGH, orthant, ball:R, simplex[:SUM], hyperplane:A1,…,Ad=B or halfspace:A1,…,Ad=B (aᵀx ≤ B)
    #[arg(long, value_name = "SET")]
    pub constraint: Option<Text<Constraint>>,
}

impl ObjectiveSettings {
    pub fn row_loss(&self) -> RowLoss {
        self.loss.as_ref().map_or(RowLoss::Squared, |loss| loss.0.0)
    }

    /// The problem on these shards, with no penalty or constraint on the last `exempt` features.
    pub fn problem(&self, shards: Vec<Shard>, exempt: usize) -> Result<Problem> {
        let features = shards.first().map_or(0, Shard::features);
        let l2 = L2::exempt_tail(self.l2.unwrap_or(0.0), exempt);
        Ok(Problem::regression(
            shards,
            self.row_loss(),
            l2,
            self.regulariser_exempting(features, exempt)?,
        )?)
    }

    pub fn regulariser_exempting(&self, features: usize, exempt: usize) -> Result<Box<dyn Prox>> {
        let regulariser = self.regulariser(features.saturating_sub(exempt))?;
        Ok(if exempt > 0 { ExemptTail::new(regulariser, exempt).into() } else { regulariser })
    }

    /// `g` on this many penalised features.
    pub fn regulariser(&self, features: usize) -> Result<Box<dyn Prox>> {
        let gamma = self.l1.unwrap_or(0.0);
        let l1 = Separable::l1(gamma).blame("l1")?;
        match (self.group_l1, &self.groups, &self.constraint) {
            (None, None, None) => Ok(l1.into()),
            (None, None, Some(Text(Constraint::Box(low, high)))) => {
                Ok(l1.within(*low, *high).blame("constraint")?.into())
            }
            (None, None, Some(Text(set))) if gamma == 0.0 => {
                set.indicator(features).blame("constraint")
            }
            (Some(weight), Some(sizes), None) if gamma == 0.0 => group_l1(weight, sizes, features),
            (Some(_), None, _) => {
                Err(Error::setting("group-l1", "needs --groups, such as --groups 2,2,2"))
            }
            (None, Some(_), _) => Err(Error::setting("groups", "has no effect without --group-l1")),
            _ => Err(Error::conflict(
                "use one of --l1, --group-l1 and --constraint; only a box or the orthant combines with --l1",
            )),
        }
    }
}

fn group_l1(weight: f64, sizes: &List<usize>, features: usize) -> Result<Box<dyn Prox>> {
    let sizes = match sizes.0[..] {
        [size] if size > 0 => {
            (0..features).step_by(size).map(|start| size.min(features - start)).collect()
        }
        _ => sizes.0.clone(),
    };
    let prox = GroupL1::new(weight, sizes).blame("groups")?;
    prox.check_dimension(features).blame("groups")?;
    Ok(prox.into())
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct LossChoice(pub RowLoss);

impl FromStr for LossChoice {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match name_and_argument(text) {
            ("squared", None) => Ok(Self(RowLoss::Squared)),
            ("logistic", None) => Ok(Self(RowLoss::Logistic)),
            ("huber", Some(delta)) => number(delta).map(|delta| Self(RowLoss::Huber(delta))),
            _ => Err(format!(
                "unknown loss {text:?}; use squared, logistic or huber:δ, as in huber:1"
            )),
        }
    }
}

impl fmt::Display for LossChoice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            RowLoss::Huber(delta) => write!(formatter, "huber:{delta}"),
            RowLoss::Logistic => formatter.write_str("logistic"),
            _ => formatter.write_str("squared"),
        }
    }
}
