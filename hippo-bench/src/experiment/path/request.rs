//! Which weights a path has.

use clap::Args;
use hippo_core::Reference;
use serde::Deserialize;

use super::{Penalty, Runs};
use crate::error::{Error, Result};
use crate::experiment::settings::{Constraint, List, Settings, Text};

const DEFAULT_COUNT: u32 = 30;
const MOST_VALUES: u32 = 10_000;
const DEFAULT_RATIO: f64 = 1e-3;
/// The first weight is this many times the least that holds every coefficient at 0, so that rounding frees none.
const MARGIN: f64 = 1.0 + 1e-9;

#[derive(Args, Default, Deserialize)]
#[command(about = None, long_about = None, next_help_heading = "Path")]
#[serde(default, rename_all = "kebab-case")]
pub(crate) struct PathRequest {
    /// The penalty whose weight varies [default: group-l1 if there are ‹groups›, or else l1]
    #[arg(long, value_name = "PENALTY")]
    over: Option<Penalty>,
    /// The weights, with commas between them [default: ‹count› of them, from the least that makes every coefficient 0]
    #[arg(long, value_name = "WEIGHTS")]
    values: Option<List<f64>>,
    /// The number of weights, which fall by equal factors [default: 30]
    #[arg(long, value_name = "N")]
    count: Option<u32>,
    /// The last weight over the first [default: 0.001]
    #[arg(long, value_name = "R")]
    ratio: Option<f64>,
    /// Choose the weight by cross-validation on this many folds of the rows
    #[arg(long, value_name = "K")]
    folds: Option<u32>,
}

impl PathRequest {
    /// Those that a file of settings may have beside its own.
    pub const KEYS: [&str; 5] = ["over", "values", "count", "ratio", "folds"];

    pub(super) fn folds(&self) -> Option<usize> {
        self.folds.map(|folds| folds as usize)
    }

    /// The penalty that varies, or an error if the request cannot be met.
    pub(super) fn penalty(&self, settings: &Settings) -> Result<Penalty> {
        let of_settings =
            if settings.objective.groups.is_some() { Penalty::GroupL1 } else { Penalty::L1 };
        let over = self.over.unwrap_or(of_settings);
        let is_usable = |values: &List<f64>| {
            !values.0.is_empty() && values.0.iter().all(|it| it.is_finite() && *it > 0.0)
        };
        let (key, cause) = match self {
            Self { values: Some(_), count, ratio, .. } if count.is_some() || ratio.is_some() => {
                ("values", "they are the whole path; leave out ‹count› and ‹ratio›".into())
            }
            Self { values: Some(values), .. } if !is_usable(values) => {
                ("values", "give finite numbers above 0".into())
            }
            Self { values: None, .. } if over == Penalty::L2 => (
                "over",
                "no ridge makes every coefficient 0, so a path over it needs ‹values›".into(),
            ),
            Self { count: Some(count), .. } if !(1..=MOST_VALUES).contains(count) => {
                ("count", format!("{count} is out of range; give from 1 to {MOST_VALUES}"))
            }
            Self { ratio: Some(ratio), .. } if !(*ratio > 0.0 && *ratio < 1.0) => {
                ("ratio", format!("{ratio} is out of range; give a number above 0 and below 1"))
            }
            Self { folds: Some(folds @ ..2), .. } => {
                ("folds", format!("{folds} is out of range; give at least 2"))
            }
            _ => return Ok(over),
        };
        Err(Error::setting(key, cause))
    }

    /// The weights, falling.
    pub(super) fn values(
        &self,
        over: Penalty,
        settings: &Settings,
        runs: &mut dyn Runs,
    ) -> Result<Vec<f64>> {
        if let Some(List(values)) = &self.values {
            let mut values = values.clone();
            values.sort_by(|one, other| other.total_cmp(one));
            values.dedup();
            return Ok(values);
        }
        let first = MARGIN * first_weight(over, settings, runs)?;
        if !first.is_normal() {
            return Err(Error::conflict(
                "every coefficient is 0 with no penalty at all, so there is no path; check the data, or give ‹values›",
            ));
        }
        let (count, ratio) =
            (self.count.unwrap_or(DEFAULT_COUNT), self.ratio.unwrap_or(DEFAULT_RATIO));
        let share = |place: u32| f64::from(place) / f64::from((count - 1).max(1));
        Ok((0..count).map(|place| first * ratio.powf(share(place))).collect())
    }
}

/// The least weight at which every coefficient but the intercepts is 0. It is the largest force on a coefficient, or on a
/// group, when all are held there.
fn first_weight(over: Penalty, settings: &Settings, runs: &mut dyn Runs) -> Result<f64> {
    let mut held = settings.clone();
    let objective = &mut held.objective;
    let groups = objective.groups.take().filter(|_| over == Penalty::GroupL1);
    (objective.l1, objective.group_l1, objective.agent_constraint) = (None, None, None);
    objective.constraint = Some(Text(Constraint::Box(0.0, 0.0)));
    held.own.prox = None;
    let mut largest = 0.0;
    runs.inspect(&held, &mut |experiment| {
        let shape = experiment.description.shape;
        let reference = Reference::solve(experiment.instance().problem())?;
        let mut forces = &reference.subgradient()[..shape.penalised() * shape.outputs];
        let sizes = groups.as_ref().map_or(vec![1], |List(sizes)| {
            sizes.iter().map(|it| it.saturating_mul(shape.outputs)).collect()
        });
        for size in sizes.into_iter().cycle().take_while(|&size| size > 0) {
            let Some(group) =
                forces.split_off(..size.min(forces.len())).filter(|it| !it.is_empty())
            else {
                break;
            };
            largest =
                group.iter().fold(0.0, |length: f64, force| length.hypot(*force)).max(largest);
        }
        Ok(())
    })?;
    Ok(largest)
}
