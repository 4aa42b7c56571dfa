//! Who wakes when.

use std::fmt;
use std::str::FromStr;

use hippo_core::activation::{
    Activation, Bernoulli, Cycle, Fraction, Poisson, Single, Synchronous,
};

use super::text::{List, name_and_argument, number};
use crate::error::{Error, Result};

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum ActivationChoice {
    Sync,
    Single(Option<List<f64>>),
    Fraction(f64),
    Bernoulli(List<f64>),
    Poisson(Option<List<f64>>),
    Cycle(Vec<List<usize>>),
}

impl ActivationChoice {
    pub fn scheme(&self, agents: usize) -> Result<Box<dyn Activation>> {
        let each = |values: &List<f64>| values.spread(agents, "agents").map_err(Error::Conflict);
        Ok(match self {
            Self::Sync => Synchronous.into(),
            Self::Single(None) => Single::UNIFORM.into(),
            Self::Single(Some(weights)) => Single::weighted(&each(weights)?)?.into(),
            Self::Fraction(fraction) => Fraction::new(*fraction)?.into(),
            Self::Bernoulli(probabilities) => Bernoulli::new(each(probabilities)?)?.into(),
            Self::Cycle(rounds) => {
                Cycle::new(rounds.iter().map(|awake| awake.0.clone()).collect())?.into()
            }
            Self::Poisson(rates) => {
                Poisson::new(&each(rates.as_ref().unwrap_or(&List(vec![1.0])))?)?.into()
            }
        })
    }
}

impl FromStr for ActivationChoice {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match name_and_argument(text) {
            ("sync", None) => Ok(Self::Sync),
            ("single", weights) => weights.map(str::parse).transpose().map(Self::Single),
            ("fraction", Some(fraction)) => number(fraction).map(Self::Fraction),
            ("bernoulli", Some(probabilities)) => probabilities.parse().map(Self::Bernoulli),
            ("poisson", rates) => rates.map(str::parse).transpose().map(Self::Poisson),
            ("cycle", Some(rounds)) => {
                rounds.split('/').map(str::parse).collect::<Result<_, _>>().map(Self::Cycle)
            }
            _ => Err(format!(
                "unknown activation {text:?}; use sync, single, fraction:C, bernoulli:P, poisson or cycle:0,1/2"
            )),
        }
    }
}

impl fmt::Display for ActivationChoice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sync => formatter.write_str("sync"),
            Self::Single(None) => formatter.write_str("single"),
            Self::Single(Some(weights)) => write!(formatter, "single:{weights}"),
            Self::Fraction(fraction) => write!(formatter, "fraction:{fraction}"),
            Self::Bernoulli(probabilities) => write!(formatter, "bernoulli:{probabilities}"),
            Self::Cycle(rounds) => write!(
                formatter,
                "cycle:{}",
                Vec::from_iter(rounds.iter().map(List::to_string)).join("/")
            ),
            Self::Poisson(None) => formatter.write_str("poisson"),
            Self::Poisson(Some(rates)) => write!(formatter, "poisson:{rates}"),
        }
    }
}
