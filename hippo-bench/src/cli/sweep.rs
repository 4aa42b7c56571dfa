//! `hippo sweep`

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use clap::Args;
use indicatif::HumanDuration;

use super::console::{self, Console};
use super::{Goal, report};
use crate::error::{Error, Result};
use crate::report::Report;
use crate::study::Study;
use crate::study::analysis::Analysis;
use crate::study::results::Results;
use crate::study::sweep::{Progress, Sweep};

/// Without a terminal for the bar, a line this often shows that the sweep is alive.
const LINE_INTERVAL: Duration = Duration::from_secs(10);

const MAX_WARNINGS: usize = 10;

#[derive(Args)]
#[command(
    after_help = "A study file holds settings, named like the flags of `hippo run`, and grids:
  data = \"synthetic\"
  l1 = 1
  seeds = 10
  [grid]
  newton = [0, 0.5, 1]

Examples:
  hippo sweep study.toml --out results
  hippo sweep study.toml --out trial --seeds 2 --csv

After an interruption, the same command resumes. With more seeds, grid values or variants, it runs only what is new."
)]
pub(super) struct Arguments {
    /// The study file
    #[arg(value_name = "STUDY.toml")]
    study: PathBuf,
    /// Write the report too, as `hippo report` does
    #[arg(long)]
    report: bool,
    #[command(flatten)]
    sweep: SweepArguments,
}

/// What `sweep` and `reproduce` share.
#[derive(Args)]
pub(super) struct SweepArguments {
    /// The folder for the results. It may hold a part of the study, but no other
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Use the seeds from 0 to N − 1 [default: the study's]
    #[arg(long, value_name = "N")]
    seeds: Option<usize>,
    /// Skip the theoretical rates, which can take far longer to compute than the runs
    #[arg(long)]
    no_predict: bool,
    /// Do this many runs at once; the results do not depend on it [default: one per core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Write the tables as CSV too
    #[arg(long)]
    csv: bool,
    /// Print one JSON object and nothing else
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub fn execute(&self, console: &mut Console) -> Result<Goal> {
        let results = self.sweep.run(Study::from_file(&self.study)?)?;
        if self.report {
            self.sweep.publish(console, &results)?;
        } else if self.sweep.json {
            console.json(&report::summary(&results));
        } else {
            console.line(results.tally());
            console.line(format_args!("next: hippo report {}", self.sweep.out.display()));
        }
        Ok(goal(&results))
    }
}

impl SweepArguments {
    pub fn run(&self, mut study: Study) -> Result<Results> {
        if let Some(seeds) = self.seeds {
            study = study.with_seeds(seeds)?;
        }
        if self.no_predict {
            study = study.without_predictions();
        }
        let results = run(&study, &self.out, self.threads.map(NonZeroUsize::get))?;
        if self.csv {
            results.write_csv(&self.out)?;
        }
        Ok(results)
    }

    /// Writes the report that the study asks for beside the `results`, and prints its gist.
    pub fn publish(&self, console: &mut Console, results: &Results) -> Result<()> {
        report::publish(console, &Report::new(Analysis::new(results)), &self.out, self.json)
    }
}

/// Runs a `study` into a `folder`, and shows its progress and its warnings.
pub(super) fn run(study: &Study, folder: &Path, threads: Option<usize>) -> Result<Results> {
    let bar = console::begin_with_bar(
        "running the study",
        0,
        "{bar:30} {pos}/{len} runs, {elapsed} {msg}",
    );
    let started = Instant::now();
    let last_line = Mutex::new(Instant::now());
    let show = |Progress { done, resumed, total }| {
        bar.set_length(total as u64);
        bar.set_position(done as u64);
        if done == resumed {
            if resumed > 0 {
                let note = format!("{resumed} of {total} runs are already done");
                bar.suspend(|| console::tell("note", note));
            }
            return;
        }
        let left = started.elapsed().mul_f64((total - done) as f64 / (done - resumed) as f64);
        bar.set_message(format!("(about {} left)", HumanDuration(left)));
        if let Ok(mut last) = last_line.lock()
            && bar.is_hidden()
            && last.elapsed() >= LINE_INTERVAL
        {
            *last = Instant::now();
            console::tell("progress", format_args!("{done}/{total} runs {}", bar.message()));
        }
    };
    let mut sweep = Sweep::new(study);
    if let Some(threads) = threads {
        sweep = sweep.with_threads(threads);
    }
    let results = sweep.run_observed(folder, show);
    bar.finish_and_clear();
    let results = results?;
    for note in results.notes().iter().take(MAX_WARNINGS) {
        console::tell("note", note);
    }
    let messages = results.messages();
    messages.iter().take(MAX_WARNINGS).for_each(|message| console::tell("warning", message));
    if messages.len() > MAX_WARNINGS {
        console::tell("warning", "there are more in the message column of the run table");
    }
    Ok(results)
}

pub(super) fn is_about_a_flag(error: &Error) -> bool {
    matches!(error, Error::Setting { key: "out" | "seeds" | "threads", .. })
}

/// A run that diverges is a result; one that could not be set up is not.
pub(super) fn goal(results: &Results) -> Goal {
    Goal::met_if(results.records.iter().all(|record| record.status.is_some()))
}
