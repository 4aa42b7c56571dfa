//! The sets of `--constraint` and `--agent-constraint`.

use std::fmt;
use std::str::FromStr;

use hippo_core::prox::{Ball, Halfspace, Hyperplane, Prox, Separable, Simplex};

use super::text::{List, name_and_argument, number};
use crate::error::{Error, Result};
use crate::experiment::coefficients::Shape;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Constraint {
    Box(f64, f64),
    Ball(f64),
    Simplex(f64),
    Hyperplane(List<f64>, f64),
    Halfspace(List<f64>, f64),
}

impl Constraint {
    pub fn indicator(&self, shape: Shape) -> Result<Box<dyn Prox>> {
        let normal = |entries: &List<f64>| {
            let all = entries.spread(shape.penalised() * shape.outputs, shape.entries());
            all.map(|all| shape.interleaved(&all)).map_err(Error::Conflict)
        };
        Ok(match self {
            Self::Box(low, high) => Separable::NONE.within(*low, *high)?.into(),
            Self::Ball(radius) => Ball::new(*radius)?.into(),
            Self::Simplex(total) => Simplex::new(*total)?.into(),
            Self::Hyperplane(entries, offset) => Hyperplane::new(normal(entries)?, *offset)?.into(),
            Self::Halfspace(entries, offset) => Halfspace::new(normal(entries)?, *offset)?.into(),
        })
    }
}

impl FromStr for Constraint {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let usage = || {
            format!(
                "cannot read {text:?}; use box:LOW,HIGH, orthant, ball:R, simplex[:SUM], hyperplane:A1,…,Ad=B or halfspace:A1,…,Ad=B"
            )
        };
        let (name, argument) = name_and_argument(text);
        let parts = |separator| {
            argument.and_then(|argument| argument.split_once(separator)).ok_or_else(usage)
        };
        match (name, argument) {
            ("orthant", None) => Ok(Self::Box(0.0, f64::INFINITY)),
            ("box", _) => Ok(Self::Box(number(parts(',')?.0)?, number(parts(',')?.1)?)),
            ("ball", Some(radius)) => number(radius).map(Self::Ball),
            ("simplex", total) => total.map_or(Ok(1.0), number).map(Self::Simplex),
            ("hyperplane", _) => {
                Ok(Self::Hyperplane(parts('=')?.0.parse()?, number(parts('=')?.1)?))
            }
            ("halfspace", _) => Ok(Self::Halfspace(parts('=')?.0.parse()?, number(parts('=')?.1)?)),
            _ => Err(usage()),
        }
    }
}

impl fmt::Display for Constraint {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Box(0.0, f64::INFINITY) => formatter.write_str("orthant"),
            Self::Box(low, high) => write!(formatter, "box:{low},{high}"),
            Self::Ball(radius) => write!(formatter, "ball:{radius}"),
            Self::Simplex(total) => write!(formatter, "simplex:{total}"),
            Self::Hyperplane(normal, offset) => write!(formatter, "hyperplane:{normal}={offset}"),
            Self::Halfspace(normal, offset) => write!(formatter, "halfspace:{normal}={offset}"),
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct AgentConstraint {
    pub agent: usize,
    pub set: Constraint,
}

impl FromStr for AgentConstraint {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts = text.split_once('=').and_then(|(agent, set)| Some((number(agent).ok()?, set)));
        let (agent, set) = parts.ok_or_else(|| {
            format!(
                "cannot read {text:?}; give an agent's number from 0 and its set, as in 3=ball:2"
            )
        })?;
        Ok(Self { agent, set: set.trim().parse()? })
    }
}

impl fmt::Display for AgentConstraint {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}={}", self.agent, self.set)
    }
}
