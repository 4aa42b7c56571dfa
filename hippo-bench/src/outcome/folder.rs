//! The files of a saved run.

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use hippo_core::{Costs, Run};

use super::Outcome;
use crate::{Error, Experiment, Figure, Result, store};

/// The folder of `hippo run --out`.
pub(crate) struct RunFolder {
    path: PathBuf,
    settings: String,
    label: String,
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
        Ok(Self {
            path: path.into(),
            settings,
            label: experiment.settings().method.name().to_string(),
        })
    }

    pub fn save(&self, outcome: &Outcome, run: &Run) -> Result<()> {
        let (json, csv, figure) =
            (store::to_json(outcome)?, trace_csv(run), Figure::of_run(&self.label, run)?);
        let contents = [
            self.settings.as_bytes(),
            json.as_bytes(),
            csv.as_bytes(),
            figure.svg.as_bytes(),
            &figure.png,
        ];
        Self::FILES.iter().zip(contents).try_for_each(|(name, contents)| {
            store::write_atomically(&self.path.join(name), contents)
        })
    }
}

/// Settings that the first release saved have no `prox-at`.
fn is_same_run(saved: &str, settings: &str) -> bool {
    let lines = settings.lines().filter(|line| !line.starts_with("prox-at = "));
    saved == settings || saved.lines().eq(lines)
}

fn trace_csv(run: &Run) -> String {
    let mut csv = String::from(
        "round,time,relative_loss,consensus_error,squared_distance,messages,floats_sent,gradients,hessians,flops,cached_flops,residual\n",
    );
    for point in &run.trace {
        let Costs { messages, floats_sent, gradients, hessians, flops, cached_flops, .. } =
            point.costs;
        let [loss, distance, residual] =
            [point.relative_loss, point.squared_distance, point.residual]
                .map(|value| value.map(|value| format!("{value:?}")).unwrap_or_default());
        let _ = writeln!(
            csv,
            "{},{:?},{loss},{:?},{distance},{messages},{floats_sent},{gradients},{hessians},{flops},{cached_flops},{residual}",
            point.round, point.time, point.consensus_error
        );
    }
    csv
}
