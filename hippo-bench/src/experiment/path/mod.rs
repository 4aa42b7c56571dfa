//! A regularisation path: one run for each weight of a penalty, each starting where the last one ended.

mod penalty;
mod request;
mod runs;

use hippo_core::{Costs, Status};
use hippo_data::Label;
use serde::Serialize;
use statrs::statistics::Statistics;

pub(crate) use penalty::Penalty;
pub(crate) use request::PathRequest;
pub(crate) use runs::{Local, Runs, Trail};

use super::coefficients::PerClass;
use super::outcome::Outcome;
use super::settings::{Fold, Settings};
use super::unseen::Score;
use crate::error::{Error, Result};
use crate::store::FORMAT_VERSION;
use crate::text::number::figure;

/// The solutions for falling weights of a penalty. `docs/models.md` describes it.
#[derive(Debug, Serialize)]
pub struct RegularisationPath {
    format_version: u32,
    pub(crate) over: Penalty,
    pub(crate) points: Vec<PathPoint>,
    /// The weight with the least loss on the folds.
    pub(crate) chosen: Option<f64>,
    /// Of the points, and of the runs on the folds.
    pub(crate) rounds: u64,
    pub(crate) fold_rounds: u64,
    pub(crate) feature_names: Option<Vec<String>>,
    pub(crate) classes: Vec<Label>,
    pub(crate) has_intercept: bool,
    pub(crate) notes: Vec<String>,
    pub(crate) warnings: Vec<String>,
    /// What to try for each run that missed its goal.
    pub(crate) advice: Vec<String>,
    /// Those of the first point.
    settings: toml::Table,
}

#[derive(Debug, Serialize)]
pub(crate) struct PathPoint {
    pub value: f64,
    pub status: Status,
    pub rounds: u64,
    pub objective: f64,
    pub gap_bound: Option<f64>,
    /// Among the coefficients that are no intercept.
    pub nonzeros: usize,
    /// The mean of the folds' held-out losses, and its standard error.
    pub cv_loss: Option<f64>,
    pub cv_standard_error: Option<f64>,
    #[serde(flatten)]
    pub score: Score,
    pub solution: PerClass<Vec<f64>>,
    pub costs: Costs,
}

impl PathRequest {
    /// The path of the problem in these `settings`.
    pub fn follow(&self, settings: &Settings, runs: &mut dyn Runs) -> Result<RegularisationPath> {
        let over = self.penalty(settings)?;
        let mut settings = over.set(settings, 1.0).completed()?;
        if let Some(count) = self.folds() {
            // The last fold is the smallest, so if there are too many it fails before any run.
            runs.begin(&Settings {
                fold: Some(Fold { index: count - 1, count }),
                ..settings.clone()
            })?;
        }
        let values = self.values(over, &settings, runs)?;
        let (outcomes, weight) = along(over, &values, &settings, None, runs)?;
        let mut path = RegularisationPath::new(over, &values, outcomes);
        let Some(count) = self.folds() else { return Ok(path) };

        let mut losses = vec![Vec::new(); values.len()];
        for index in 0..count {
            settings.fold = Some(Fold { index, count });
            let (outcomes, _) = along(over, &values, &settings, Some(weight), runs)?;
            for ((outcome, losses), &value) in outcomes.iter().zip(&mut losses).zip(&values) {
                path.fold_rounds += outcome.rounds;
                let place = format!("in fold {}, at {over} {}", index + 1, figure(value));
                path.advice
                    .extend(outcome.advice.iter().map(|advice| format!("{place}: {advice}")));
                losses.push(outcome.score.test_loss.unwrap_or(f64::INFINITY));
            }
        }
        path.choose(&losses);
        Ok(path)
    }
}

/// The outcome for each of the `values`, and the total weight of the rows. If those are a part of rows with a `whole`
/// weight, the values shrink in proportion, since the losses are sums.
fn along(
    over: Penalty,
    values: &[f64],
    settings: &Settings,
    whole: Option<f64>,
    runs: &mut dyn Runs,
) -> Result<(Vec<Outcome>, f64)> {
    let weight = runs.begin(settings)?;
    let share = whole.map_or(1.0, |whole| weight / whole);
    let mut trail = Trail::new(over);
    let run = |&value: &f64| {
        let outcome =
            runs.run(&over.set(settings, value).with_penalties_times(share), value, &mut trail)?;
        match outcome.status {
            Status::Interrupted => Err(Error::conflict("the path was interrupted")),
            _ => Ok(outcome),
        }
    };
    Ok((values.iter().map(run).collect::<Result<_>>()?, weight))
}

impl Settings {
    fn with_penalties_times(mut self, factor: f64) -> Self {
        let objective = &mut self.objective;
        for weight in [&mut objective.l1, &mut objective.l2, &mut objective.group_l1] {
            weight.iter_mut().for_each(|weight| *weight *= factor);
        }
        self
    }
}

impl RegularisationPath {
    fn new(over: Penalty, values: &[f64], outcomes: Vec<Outcome>) -> Self {
        let first = &outcomes[0];
        let mut path = Self {
            format_version: FORMAT_VERSION,
            over,
            points: Vec::new(),
            chosen: None,
            rounds: outcomes.iter().map(|outcome| outcome.rounds).sum(),
            fold_rounds: 0,
            feature_names: first.feature_names.clone(),
            classes: first.classes.clone(),
            has_intercept: first.intercept.is_some(),
            notes: first.notes.clone(),
            warnings: Vec::from_iter(
                first.warnings.iter().filter(|it| !first.doubts.contains(it)).cloned(),
            ),
            advice: Vec::new(),
            settings: first.settings.clone(),
        };
        let mut doubtful = Vec::new();
        for (&value, outcome) in values.iter().zip(outcomes) {
            let place = format!("at {over} {}", figure(value));
            path.advice.extend(outcome.advice.iter().map(|advice| format!("{place}: {advice}")));
            doubtful.extend(outcome.doubts.first().map(|doubt| format!("{place}, {doubt}")));
            let Outcome { status, rounds, objective, gap_bound, score, solution, costs, .. } =
                outcome;
            let penalised = solution
                .all()
                .iter()
                .flat_map(|row| &row[..row.len() - usize::from(path.has_intercept)]);
            path.points.push(PathPoint {
                nonzeros: penalised.filter(|&&entry| entry != 0.0).count(),
                cv_loss: None,
                cv_standard_error: None,
                value,
                status,
                rounds,
                objective,
                gap_bound,
                score,
                solution,
                costs,
            });
        }
        // A flat direction is most often there at many weights.
        path.warnings.extend(doubtful.first().map(|doubt| match doubtful.len() - 1 {
            0 => doubt.clone(),
            more => format!("{doubt}; {more} later weights have such a warning too"),
        }));
        path
    }

    /// From each point's held-out `losses`, one for each fold.
    fn choose(&mut self, losses: &[Vec<f64>]) {
        for (point, losses) in self.points.iter_mut().zip(losses) {
            point.cv_loss = Some(losses.mean()).filter(|mean| mean.is_finite());
            point.cv_standard_error =
                point.cv_loss.map(|_| losses.std_dev() / (losses.len() as f64).sqrt());
        }
        let scored = self.points.iter().filter_map(|point| Some((point.value, point.cv_loss?)));
        self.chosen = scored.min_by(|one, other| one.1.total_cmp(&other.1)).map(|(value, _)| value);
        if self.points.len() > 1 && self.chosen == self.points.last().map(|point| point.value) {
            self.notes.push("the chosen weight is the smallest of the path, so a smaller one may be better still".into());
        }
    }

    /// The weight with the least mean loss on the folds, if there are folds.
    pub fn chosen(&self) -> Option<f64> {
        self.chosen
    }
}
