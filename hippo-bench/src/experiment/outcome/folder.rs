//! The files of a saved run.

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use hippo_core::{Costs, Point, Run};
use toml::Table;

use super::Outcome;
use crate::error::{Error, Result};
use crate::experiment::Experiment;
use crate::store::{self, Staged};

/// The folder of `hippo run ‹out›`.
pub(crate) struct RunFolder {
    path: PathBuf,
    settings: String,
}

impl RunFolder {
    const FILES: [&str; 5] =
        ["settings.toml", "result.json", "trace.csv", "trace.svg", "trace.png"];

    /// Claims the folder before the run, so that a long run cannot end in a refusal. A run that
    /// `continues` the folder's own may replace its files.
    pub fn claim(path: &Path, experiment: &Experiment, continues: bool) -> Result<Self> {
        let settings = experiment.to_toml()?;
        let is_own = continues
            || store::read_text(&path.join(Self::FILES[0]))
                .is_ok_and(|saved| is_same_run(&saved, &settings));
        if let Some(name) = Self::FILES.iter().find(|name| !is_own && path.join(name).exists()) {
            let cause = format!(
                "{} holds the {name} of a different run; choose another folder, or remove it",
                path.display()
            );
            return Err(Error::setting("out", cause));
        }
        fs::create_dir_all(path).map_err(Error::io(path))?;
        tempfile::tempfile_in(path).map_err(Error::io(path))?;
        Ok(Self { path: path.into(), settings })
    }

    /// The last two are the figure of the trace.
    pub fn save(&self, outcome: &Outcome, run: &Run, svg: &str, png: &[u8]) -> Result<()> {
        let [settings, json, csv, svg_file, png_file] =
            Self::FILES.map(|name| self.path.join(name));
        let files = [
            Staged::of(&settings, &self.settings)?,
            Staged::new(&json, |file| store::write_json(file, outcome))?,
            Staged::of(&csv, trace_csv(run))?,
            Staged::of(&svg_file, svg)?,
            Staged::of(&png_file, png)?,
        ];
        files.into_iter().try_for_each(Staged::commit)
    }
}

/// Settings that the first release saved have no `prox-at`.
fn is_same_run(saved: &str, settings: &str) -> bool {
    let (Ok(saved), Ok(mut settings)) = (saved.parse::<Table>(), settings.parse::<Table>()) else {
        return false;
    };
    if !saved.contains_key("prox-at") {
        settings.remove("prox-at");
    }
    let is_saved = |(key, value)| {
        saved.get::<String>(key).is_some_and(|old| store::is_same_setting(old, value))
    };
    saved.len() == settings.len() && settings.iter().all(is_saved)
}

fn trace_csv(run: &Run) -> String {
    let mut csv = String::from(
        "round,time,relative_loss,consensus_error,squared_distance,messages,floats_sent,gradients,hessians,flops,cached_flops,residual,bits_sent,rows_read",
    );
    let scores = |point: &Point| [point.test_loss, point.test_accuracy, point.test_r2];
    let is_scored = [0, 1, 2].map(|at| run.trace.iter().any(|point| scores(point)[at].is_some()));
    let scored = |cells: [String; 3]| {
        String::from_iter(
            cells.iter().zip(is_scored).filter(|it| it.1).map(|(cell, _)| format!(",{cell}")),
        )
    };
    let cell = |value: Option<f64>| value.map(|value| format!("{value:?}")).unwrap_or_default();
    let _ =
        writeln!(csv, "{}", scored(["test_loss", "test_accuracy", "test_r2"].map(String::from)));
    for point in &run.trace {
        let Costs {
            messages,
            floats_sent,
            gradients,
            hessians,
            flops,
            cached_flops,
            bits_sent,
            rows_read,
            ..
        } = point.costs;
        let [loss, distance, residual] =
            [point.relative_loss, point.squared_distance, point.residual].map(cell);
        let _ = writeln!(
            csv,
            "{},{:?},{loss},{:?},{distance},{messages},{floats_sent},{gradients},{hessians},{flops},{cached_flops},{residual},{bits_sent},{rows_read}{}",
            point.round,
            point.time,
            point.consensus_error,
            scored(scores(point).map(cell))
        );
    }
    csv
}
