//! The loss and the regulariser.

use std::fmt;
use std::str::FromStr;

use hippo_core::loss::RowLoss;
use hippo_core::prox::{ExemptTail, GroupL1, Prox, Separable};

use super::constraint::Constraint;
use super::declare::settings;
use super::text::{List, Text, name_and_argument, number};
use crate::error::{Error, InSetting, Result};

settings! {
    #[command(next_help_heading = "Objective")]
    struct ObjectiveSettings {
        /// The loss of each row: squared, logistic or huber:δ. The losses are summed, not averaged
        /// [default: squared]
        loss: Text<LossChoice>, default = Text(LossChoice::Squared);
        /// Add γ‖x‖₁ to the objective [default: 0; without ‹data›, 1]
        #[arg(value_name = "γ")]
        l1: f64, default = 0.0, range = AtLeastZero;
        /// Add (ρ/2)‖x‖² to the objective [default: 0]
        #[arg(value_name = "ρ")]
        l2: f64, default = 0.0, range = AtLeastZero;
        /// Add the group LASSO term γ Σ ‖x_G‖₂, over the ‹groups›
        #[arg(value_name = "γ")]
        group_l1: f64, range = AboveZero;
        /// The sizes of consecutive groups of features, or one size for all
        #[arg(value_name = "SIZES")]
        groups: List<usize>;
        /// Keep x in a set: box:LOW,HIGH, orthant (x ≥ 0), ball:R, simplex[:SUM], hyperplane:A1,…,Ad=B (aᵀx = B)
        /// or halfspace:A1,…,Ad=B (aᵀx ≤ B)
        #[arg(value_name = "SET")]
        constraint: Text<Constraint>;
    }
}

impl ObjectiveSettings {
    pub fn row_loss(&self) -> RowLoss {
        match self.loss().0 {
            LossChoice::Squared => RowLoss::Squared,
            LossChoice::Logistic => RowLoss::Logistic,
            LossChoice::Huber(delta) => RowLoss::Huber(delta),
        }
    }

    pub fn regulariser_exempting(&self, features: usize, exempt: usize) -> Result<Box<dyn Prox>> {
        let regulariser = self.regulariser(features.saturating_sub(exempt))?;
        Ok(if exempt > 0 { ExemptTail::new(regulariser, exempt).into() } else { regulariser })
    }

    /// `g` on this many penalised features.
    fn regulariser(&self, features: usize) -> Result<Box<dyn Prox>> {
        let gamma = self.l1();
        let l1 = Separable::l1(gamma).in_setting("l1")?;
        match (self.group_l1, &self.groups, &self.constraint) {
            (None, None, None) => Ok(l1.into()),
            (None, None, Some(Text(Constraint::Box(low, high)))) => {
                Ok(l1.within(*low, *high).in_setting("constraint")?.into())
            }
            (None, None, Some(Text(set))) if gamma == 0.0 => {
                set.indicator(features).in_setting("constraint")
            }
            (Some(weight), Some(sizes), None) if gamma == 0.0 => group_l1(weight, sizes, features),
            (Some(_), None, _) => {
                Err(Error::setting("group-l1", "needs ‹groups›, such as ‹groups = [2, 2, 2]›"))
            }
            (None, Some(_), _) => Err(Error::setting("groups", "has no effect without ‹group_l1›")),
            _ => Err(Error::conflict(
                "use one of ‹l1›, ‹group_l1› and ‹constraint›; only a box or the orthant combines with ‹l1›",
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
    let prox = GroupL1::new(weight, sizes).in_setting("groups")?;
    prox.check_dimension(features).in_setting("groups")?;
    Ok(prox.into())
}

/// A [`RowLoss`] of this crate's own, so that no `match` on it can overlook a new loss.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum LossChoice {
    Squared,
    Logistic,
    Huber(f64),
}

impl FromStr for LossChoice {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match name_and_argument(text) {
            ("squared", None) => Ok(Self::Squared),
            ("logistic", None) => Ok(Self::Logistic),
            ("huber", Some(delta)) => number(delta).map(Self::Huber),
            _ => Err(format!(
                "unknown loss {text:?}; use squared, logistic or huber:δ, as in huber:1"
            )),
        }
    }
}

impl fmt::Display for LossChoice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Squared => formatter.write_str("squared"),
            Self::Logistic => formatter.write_str("logistic"),
            Self::Huber(delta) => write!(formatter, "huber:{delta}"),
        }
    }
}
