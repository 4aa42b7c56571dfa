//! Ways to deal rows out to agents.

use std::fmt;
use std::str::FromStr;

use hippo_core::{Random, Samples, Shard, Stream};
use rand::RngExt;
use rand::seq::SliceRandom;
use rand_distr::weighted::WeightedIndex;
use rand_distr::{Distribution, Exp1, Gamma};

use crate::error::{Error, Result, parameter};

/// Targets with more distinct values than this are cut into this many quantile bins.
const CLASSES: usize = 10;

/// How rows are assigned to agents. Every agent gets at least one.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Partition {
    /// In file order; the first `rows mod m` agents get one more row.
    Contiguous,
    /// As `Contiguous`, after a shuffle.
    Shuffled,
    /// As `Contiguous`, after sorting by target, so that agents disagree most.
    Sorted,
    /// Each class is dealt in proportions drawn from Dirichlet(α). Small α gives skewed agents.
    Dirichlet(f64),
}

impl Partition {
    /// One shard per agent.
    pub fn split(&self, samples: Samples, agents: usize, seed: u64) -> Result<Vec<Shard>> {
        // An even split also refuses an impossible number of agents.
        if *self == Self::Contiguous || !(1..=samples.rows()).contains(&agents) {
            return Ok(samples.split_evenly(agents)?);
        }
        let mut order = Vec::from_iter(0..samples.rows());
        let mut random = Stream::Partition.random(seed);
        if *self == Self::Shuffled {
            order.shuffle(&mut random);
        } else {
            order.sort_by(|&a, &b| samples.targets()[a].total_cmp(&samples.targets()[b]));
        }
        let Self::Dirichlet(alpha) = *self else {
            return Ok(samples.select(order)?.split_evenly(agents)?);
        };
        let hands = deal(&classes(&order, samples.targets()), agents, alpha, &mut random)?;
        Ok(samples.select(hands.iter().flatten().copied())?.split(hands.iter().map(Vec::len))?)
    }
}

fn classes<'a>(sorted_rows: &'a [usize], targets: &[f64]) -> Vec<&'a [usize]> {
    let by_label: Vec<_> = sorted_rows.chunk_by(|&a, &b| targets[a] == targets[b]).collect();
    if by_label.len() <= CLASSES {
        by_label
    } else {
        sorted_rows.chunks(sorted_rows.len().div_ceil(CLASSES)).collect()
    }
}

fn deal(
    classes: &[&[usize]],
    agents: usize,
    alpha: f64,
    random: &mut Random,
) -> Result<Vec<Vec<usize>>> {
    let out_of_range = || Error::out_of_range("Dirichlet's α", alpha, "from 1e-9 to 1e9");
    let gamma = Gamma::new(alpha + 1.0, 1.0)
        .ok()
        .filter(|_| (1e-9..=1e9).contains(&alpha))
        .ok_or_else(out_of_range)?;
    let mut hands = vec![Vec::new(); agents];
    for class in classes {
        // Gamma(α) = Gamma(α + 1)·U^(1/α), in logarithms because small α underflows.
        let logs: Vec<f64> = (0..agents)
            .map(|_| gamma.sample(random).ln() - random.sample::<f64, _>(Exp1) / alpha)
            .collect();
        let top = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let owner = WeightedIndex::new(logs.iter().map(|log| (log - top).exp()))
            .map_err(|_| out_of_range())?;
        class.iter().for_each(|&row| hands[owner.sample(random)].push(row));
    }
    let mut donors = Vec::from_iter(0..agents);
    donors.sort_by_key(|&agent| hands[agent].len());
    for agent in 0..agents {
        while let Some(&donor) = donors.last().filter(|_| hands[agent].is_empty()) {
            if hands[donor].len() > 1 {
                hands[agent] = hands[donor].pop().into_iter().collect();
            } else {
                donors.pop();
            }
        }
    }
    Ok(hands)
}

impl FromStr for Partition {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match (text, text.split_once(':')) {
            ("contiguous", _) => Ok(Self::Contiguous),
            ("shuffled", _) => Ok(Self::Shuffled),
            ("sorted", _) => Ok(Self::Sorted),
            (_, Some(("dirichlet", alpha))) => {
                Ok(Self::Dirichlet(parameter(alpha, "a number α after dirichlet:")?))
            }
            _ => Err(Error::syntax("contiguous, shuffled, sorted or dirichlet:α", text)),
        }
    }
}

impl fmt::Display for Partition {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Contiguous => formatter.write_str("contiguous"),
            Self::Shuffled => formatter.write_str("shuffled"),
            Self::Sorted => formatter.write_str("sorted"),
            Self::Dirichlet(alpha) => write!(formatter, "dirichlet:{alpha}"),
        }
    }
}
