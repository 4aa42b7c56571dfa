//! Tests a claim that each variant costs strictly less than the one before.

use polars::prelude::DataFrame;

use super::{Analysis, Runs};
use crate::error::Result;
use crate::study::frame::Columns;
use crate::study::results::{Axis, Ordering, label_of};
use crate::text::number::measured;

/// A claim on one axis, at one point of the grid.
pub(crate) struct Verdict<'a> {
    claim: &'a str,
    axis: Axis,
    point: String,
    /// Each variant's median cost, in the claimed order.
    medians: Vec<(&'a str, f64)>,
    /// The seeds that every variant ran, and on how many of them the whole order held.
    seeds: usize,
    seeds_held: usize,
}

impl Verdict<'_> {
    fn holds_for_medians(&self) -> bool {
        self.medians.is_sorted_by(|before, after| after.1 < before.1)
    }

    fn listing(&self) -> String {
        let entry = |&(variant, median): &(&str, f64)| match median {
            f64::INFINITY => format!("{variant} not reached"),
            _ => format!("{variant} {}", measured(median)),
        };
        Vec::from_iter(self.medians.iter().map(entry)).join(", ")
    }

    pub fn sentence(&self) -> String {
        let Self { claim, point, seeds, seeds_held, .. } = self;
        format!(
            "{claim} ({}{}{point}): {} for the medians; true on {seeds_held} of {seeds} seeds. Medians: {}.",
            self.axis.title(),
            if point.is_empty() { "" } else { "; " },
            if self.holds_for_medians() { "true" } else { "false" },
            self.listing()
        )
    }
}

impl<'a> Analysis<'a> {
    pub(crate) fn verdicts(&self) -> Vec<Verdict<'a>> {
        let series = self.series();
        let mut verdicts = Vec::new();
        for ordering in &self.results.manifest.layout.orderings {
            let axes = if ordering.axes.is_empty() { &[self.tune_by][..] } else { &ordering.axes };
            let firsts = series
                .iter()
                .filter(|runs| ordering.variants.first() == Some(&runs.configuration.variant));
            for first in firsts {
                let beside = |variant: &String| {
                    series.iter().copied().find(|Runs { configuration, .. }| {
                        configuration.variant == *variant
                            && configuration.grid == first.configuration.grid
                    })
                };
                let chain: Option<Vec<_>> = ordering.variants.iter().map(beside).collect();
                if let Some(chain) = chain {
                    verdicts.extend(axes.iter().map(|&axis| self.verdict(ordering, &chain, axis)));
                }
            }
        }
        verdicts
    }

    fn verdict(&self, ordering: &'a Ordering, chain: &[Runs<'a>], axis: Axis) -> Verdict<'a> {
        // Every variant's seeds are a prefix of the study's, so places pair the runs.
        let seeds = chain.iter().map(|runs| runs.records.len()).min().unwrap_or(0);
        let holds_on = |&place: &usize| {
            let cost = |runs: &Runs<'_>| runs.records[place].cost_to_reach(self.tolerance, axis);
            chain.iter().map(cost).is_sorted_by(|before, after| after < before)
        };
        let median = |runs: &Runs<'a>| {
            let paired = Runs { records: &runs.records[..seeds], ..*runs };
            (runs.configuration.variant.as_str(), self.cost(paired, axis).median)
        };
        Verdict {
            claim: &ordering.claim,
            axis,
            point: label_of("", &chain[0].configuration.grid),
            medians: chain.iter().map(median).collect(),
            seeds,
            seeds_held: (0..seeds).filter(holds_on).count(),
        }
    }

    /// The study's `[[ordering]]` claims, with a row for each axis and point of the grid.
    ///
    /// The columns are `claim`, `axis`, `point`, `holds_for_medians`, `seeds` and `seeds_held`.
    pub fn orderings(&self) -> Result<DataFrame> {
        Columns::of(&self.verdicts())
            .text("claim", |verdict| verdict.claim.to_owned())
            .text("axis", |verdict| verdict.axis.to_string())
            .text("point", |verdict| verdict.point.clone())
            .flag("holds_for_medians", Verdict::holds_for_medians)
            .count("seeds", |verdict| verdict.seeds)
            .count("seeds_held", |verdict| verdict.seeds_held)
            .finish()
    }
}
