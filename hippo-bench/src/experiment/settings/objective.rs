//! The loss and the regulariser.

use std::fmt;
use std::str::FromStr;

use hippo_core::loss::{L2, RowLoss};
use hippo_core::prox::{ExemptTail, GroupL1, Prox, Separable};
use hippo_data::Targets;

use super::constraint::{AgentConstraint, Constraint};
use super::declare::settings;
use super::text::{List, Text, name_and_argument, number, one_or_many};
use crate::error::{Error, InSetting, Result};
use crate::experiment::coefficients::Shape;

settings! {
    #[command(next_help_heading = "Objective")]
    struct ObjectiveSettings {
        /// The loss of each row: squared, huber:δ, logistic (two classes), softmax (several) or poisson (counts). The
        /// losses are summed, not averaged [default: squared]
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
        /// A set that one agent alone knows, such as 3=ball:2. Agents count from 0. Repeat it for more: the
        /// solution lies in all of the sets
        #[arg(value_name = "AGENT=SET")]
        #[serde(default, deserialize_with = "one_or_many")]
        agent_constraint: Vec<Text<AgentConstraint>>;
    }
}

impl ObjectiveSettings {
    pub fn row_loss(&self, shape: Shape) -> RowLoss {
        self.loss().0.row_loss(shape)
    }

    /// One of this many equal `parts` of the ridge term.
    pub fn ridge(&self, shape: Shape, parts: usize) -> L2 {
        L2::exempt_tail(self.l2() / parts as f64, shape.exempt())
    }

    /// `g`
    pub fn regulariser(&self, shape: Shape) -> Result<Box<dyn Prox>> {
        Ok(sparing_intercepts(self.shared_term(shape)?, shape))
    }

    /// Each agent's own constraints.
    pub fn agent_terms(&self, shape: Shape) -> Result<Vec<(usize, Box<dyn Prox>)>> {
        let term = |Text(AgentConstraint { agent, set }): &Text<AgentConstraint>| {
            let indicator =
                set.indicator(shape).map_err(|cause| format!("for agent {agent}, {cause}"));
            Ok((*agent, sparing_intercepts(indicator.in_setting("agent-constraint")?, shape)))
        };
        self.agent_constraint.iter().flatten().map(term).collect()
    }

    /// `g` on the penalised coefficients.
    fn shared_term(&self, shape: Shape) -> Result<Box<dyn Prox>> {
        let gamma = self.l1();
        let l1 = Separable::l1(gamma).in_setting("l1")?;
        match (self.group_l1, &self.groups, &self.constraint) {
            (None, None, None) => Ok(l1.into()),
            (None, None, Some(Text(Constraint::Box(low, high)))) => {
                Ok(l1.within(*low, *high).in_setting("constraint")?.into())
            }
            (None, None, Some(Text(set))) if gamma == 0.0 => {
                set.indicator(shape).in_setting("constraint")
            }
            (Some(weight), Some(sizes), None) if gamma == 0.0 => group_l1(weight, sizes, shape),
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

pub(super) fn sparing_intercepts(term: Box<dyn Prox>, shape: Shape) -> Box<dyn Prox> {
    if shape.has_intercept { ExemptTail::new(term, shape.exempt()).into() } else { term }
}

/// A group has the coefficients of its features for every class.
fn group_l1(weight: f64, sizes: &List<usize>, shape: Shape) -> Result<Box<dyn Prox>> {
    let features = shape.penalised();
    let sizes: Vec<_> = match sizes.0[..] {
        [size] if size > 0 => {
            (0..features).step_by(size).map(|start| size.min(features - start)).collect()
        }
        _ => sizes.0.clone(),
    };
    GroupL1::new(weight, sizes.clone())
        .and_then(|it| it.check_dimension(features))
        .in_setting("groups")?;
    Ok(GroupL1::new(weight, Vec::from_iter(sizes.iter().map(|size| size * shape.outputs)))?.into())
}

/// A [`RowLoss`] of this crate's own, so that no `match` on it can overlook a new loss.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum LossChoice {
    Squared,
    Logistic,
    Huber(f64),
    Softmax,
    Poisson,
}

impl LossChoice {
    pub fn row_loss(self, shape: Shape) -> RowLoss {
        match self {
            Self::Squared => RowLoss::Squared,
            Self::Logistic => RowLoss::Logistic,
            Self::Huber(delta) => RowLoss::Huber(delta),
            Self::Softmax => RowLoss::Softmax(shape.outputs),
            Self::Poisson => RowLoss::Poisson,
        }
    }

    pub fn targets(self) -> Targets {
        match self {
            Self::Squared | Self::Huber(_) => Targets::Numbers,
            Self::Logistic => Targets::TwoClasses,
            Self::Softmax => Targets::Classes,
            Self::Poisson => Targets::Counts,
        }
    }
}

impl FromStr for LossChoice {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match name_and_argument(text) {
            ("squared", None) => Ok(Self::Squared),
            ("logistic", None) => Ok(Self::Logistic),
            ("softmax", None) => Ok(Self::Softmax),
            ("poisson", None) => Ok(Self::Poisson),
            ("huber", Some(delta)) => number(delta).map(Self::Huber),
            _ => Err(format!(
                "unknown loss {text:?}; use squared, logistic, softmax, poisson or huber:δ, as in huber:1"
            )),
        }
    }
}

impl fmt::Display for LossChoice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Squared => formatter.write_str("squared"),
            Self::Logistic => formatter.write_str("logistic"),
            Self::Softmax => formatter.write_str("softmax"),
            Self::Poisson => formatter.write_str("poisson"),
            Self::Huber(delta) => write!(formatter, "huber:{delta}"),
        }
    }
}
