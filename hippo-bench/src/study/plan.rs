//! Expands a study into its configurations.

use std::collections::HashSet;

use super::results::{Configuration, Keys, keys_of, label_of};
use super::{Dimension, MAX_RUNS, Study, Variant};
use crate::error::{Error, Result};
use crate::experiment::settings::Settings;

/// A configuration with what it takes to run it.
pub(crate) struct Job {
    pub configuration: Configuration,
    pub settings: Settings,
}

impl Study {
    /// Every variant at every point of its grid and of its tuning grid.
    pub(crate) fn jobs(&self) -> Result<Vec<Job>> {
        let mut jobs = Vec::new();
        let mut room = MAX_RUNS;
        for variant in &self.variants {
            jobs.extend(
                self.expand(variant, &mut room)
                    .map_err(|cause| cause.in_variant(&variant.label))?,
            );
        }
        let mut variants = HashSet::new();
        let mut labels = HashSet::new();
        let repeated = (self.variants.iter().map(|variant| &variant.label))
            .find(|label| !variants.insert(*label))
            .or_else(|| {
                jobs.iter().map(|job| &job.configuration.label).find(|label| !labels.insert(*label))
            });
        match repeated {
            Some(label) => Err(Error::conflict(format_args!(
                "two variants are labelled {label:?}; give each a label of its own"
            ))),
            None => Ok(jobs),
        }
    }

    fn expand(&self, variant: &Variant, room: &mut usize) -> Result<Vec<Job>> {
        let is_replaced = |shared: &Dimension| variant.grid.iter().any(|own| own.key == shared.key);
        let grid: Vec<_> =
            self.grid.iter().filter(|shared| !is_replaced(shared)).chain(&variant.grid).collect();
        let tune = Vec::from_iter(variant.tune.as_ref().unwrap_or(&self.tune));
        let seeds = &self.seeds[..variant.seeds.unwrap_or(usize::MAX).min(self.seeds.len())];

        let mut keys: HashSet<_> = variant.settings.to_table()?.keys().cloned().collect();
        keys.extend(variant.settings.own.method.as_ref().map(|_| "method".into()));
        let mut runs = seeds.len();
        for Dimension { key, choices } in grid.iter().chain(&tune) {
            if !keys.insert(key.clone()) {
                return Err(Error::conflict(format_args!(
                    "{key} is given twice among the variant, its grid and its tuning; keep one"
                )));
            }
            runs = runs.saturating_mul(choices.len());
        }
        *room = room.checked_sub(runs).ok_or_else(|| {
            Error::conflict(format_args!("the study has over {MAX_RUNS} runs; split it"))
        })?;

        let mut jobs = Vec::new();
        for (point, settings) in points(&grid, self.shared.overridden_by(&variant.settings)) {
            let series = label_of(&variant.label, &point);
            for (tuned, settings) in points(&tune, settings) {
                check(&settings)?;
                let configuration = Configuration {
                    label: label_of(&series, &tuned),
                    series: series.clone(),
                    variant: variant.label.clone(),
                    grid: point.clone(),
                    tuned,
                    seeds: seeds.to_vec(),
                    predict: variant.predict.unwrap_or(self.predict).min(seeds.len()),
                    external: settings.own.method.is_some(),
                    settings: keys_of(&settings)?,
                    resolved: Keys::new(),
                    notes: Vec::new(),
                };
                jobs.push(Job { configuration, settings });
            }
        }
        Ok(jobs)
    }
}

/// Each point of `grid`, named, on top of `base`. The last key varies fastest.
fn points(grid: &[&Dimension], base: Settings) -> Vec<(Keys, Settings)> {
    let mut points = vec![(Keys::new(), base)];
    for Dimension { key, choices } in grid {
        let mut longer = Vec::new();
        for (names, settings) in &points {
            for choice in choices {
                let mut names = names.clone();
                names.insert(key.clone(), choice.text.clone().into());
                longer.push((names, settings.overridden_by(&choice.settings)));
            }
        }
        points = longer;
    }
    points
}

fn check(settings: &Settings) -> Result<()> {
    settings.check()?;
    // The built-in example differs from method to method, which would make a comparison unfair.
    if settings.data.data.is_none() {
        return Err(Error::conflict("a study needs data: a file, or data = \"synthetic\""));
    }
    settings.check_applicable().map_err(|cause| {
        Error::conflict(format_args!(
            "{cause}. A setting for one method belongs in that method's [[variant]], and a grid over it in grid.KEY = […] there"
        ))
    })
}
