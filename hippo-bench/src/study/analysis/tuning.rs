//! Picks the best configuration of each series.

use polars::prelude::DataFrame;

use super::{Analysis, Cost, Runs};
use crate::error::Result;
use crate::study::frame::Columns;
use crate::study::results::label_of;

pub(super) struct Candidate<'a> {
    pub runs: Runs<'a>,
    pub is_best: bool,
    cost: Cost,
    /// Whether a tuned key has the first or the last of several values.
    is_at_edge: bool,
    rivals: usize,
}

impl<'a> Analysis<'a> {
    pub(super) fn candidates(&self) -> Vec<Candidate<'a>> {
        let mut candidates = Vec::new();
        let configurations = self.configurations();
        for rivals in
            configurations.chunk_by(|a, b| a.configuration.series == b.configuration.series)
        {
            let costs = Vec::from_iter(rivals.iter().map(|&runs| self.cost(runs, self.tune_by)));
            // A step that is fastest on most seeds and diverges on the rest is no choice.
            let best = (0..rivals.len()).min_by(|&a, &b| {
                let (a, b) = (costs[a], costs[b]);
                (b.reached.cmp(&a.reached))
                    .then(a.median.total_cmp(&b.median))
                    .then(a.final_loss.total_cmp(&b.final_loss))
            });
            let ends = [0, rivals.len() - 1].map(|end| &rivals[end].configuration.tuned);
            for (place, (&runs, &cost)) in rivals.iter().zip(&costs).enumerate() {
                let is_at_edge = runs.configuration.tuned.iter().any(|(key, value)| {
                    let [first, last] = ends.map(|end| end.get(key));
                    first != last && [first, last].contains(&Some(value))
                });
                let is_best = best == Some(place);
                let rivals = rivals.len();
                candidates.push(Candidate { runs, is_best, cost, is_at_edge, rivals });
            }
        }
        candidates
    }

    /// Every tuned configuration, with the cost that tuning minimises.
    ///
    /// The columns are `series`, `tuned` (the keys and their values), `runs`, `reached`,
    /// `median`, `final_loss` and `best`.
    pub fn tuning(&self) -> Result<DataFrame> {
        let mut rows = self.candidates();
        rows.retain(|row| !row.runs.configuration.tuned.is_empty());
        Columns::of(&rows)
            .text("series", |row| row.runs.configuration.series.clone())
            .text("tuned", |row| label_of("", &row.runs.configuration.tuned))
            .count("runs", |row| row.cost.runs)
            .count("reached", |row| row.cost.reached)
            .real("median", |row| row.cost.median)
            .real("final_loss", |row| row.cost.final_loss)
            .flag("best", |row| row.is_best)
            .finish()
    }

    /// What could make the tuned comparison unfair.
    pub(crate) fn tuning_caveats(&self) -> Vec<String> {
        let mut winners = self.candidates();
        winners.retain(|candidate| candidate.is_best && candidate.rivals > 1);
        let at_edge = winners.iter().filter(|winner| winner.is_at_edge).map(|winner| {
            let label = &winner.runs.configuration.label;
            format!("{label} is at an end of its tuning grid; a wider grid may do better")
        });
        let mut caveats = Vec::from_iter(at_edge);
        if winners.windows(2).any(|pair| pair[0].rivals != pair[1].rivals) {
            caveats.push("the tuning grids differ in size, which favours the larger".into());
        }
        caveats
    }
}
