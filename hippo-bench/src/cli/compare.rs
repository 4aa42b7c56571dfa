//! `hippo compare`

use std::path::{Path, PathBuf};

use clap::Args;
use hippo_core::unstable::Trials;
use serde_json::json;

use super::console::{self, Console};
use super::{Goal, InstanceArguments, sweep};
use crate::error::{Error, Result};
use crate::experiment::phase;
use crate::experiment::settings::MethodName;
use crate::report::Report;
use crate::store::FORMAT_VERSION;
use crate::study::analysis::{Analysis, Standing};
use crate::study::race::Race;
use crate::study::results::{Axis, label_of};
use crate::text::number::{counted, digits, measured};
use crate::text::sheet::row;
use crate::text::wording::Interface;

#[derive(Args)]
#[command(after_help = "Examples:
  hippo compare --data synthetic --l1 1
  hippo compare --data synthetic --l2 1 --activation fraction:0.5 --drop 0.3 --seeds 5 --out race
  hippo compare --data synthetic --l1 1 --precondition none

Here --precondition is hessian by default, and --rounds is 10 times what untuned hippo needs, but at least 1,000 wakings of each agent.")]
pub(super) struct Arguments {
    /// Save the runs in this folder, as `hippo sweep` does, and write the report there
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Take medians over this many seeds, from ‹seed› on
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    seeds: u16,
    #[command(flatten)]
    pub instance: InstanceArguments,
}

impl Arguments {
    pub fn execute(&self, console: &mut Console) -> Result<Goal> {
        phase::begin("finding the methods that can run");
        let race = Race::new(&self.instance.settings()?, self.seeds.into())?;
        let scratch;
        let folder = match &self.out {
            Some(folder) => folder,
            None => {
                scratch = tempfile::tempdir().map_err(Error::io(&std::env::temp_dir()))?;
                scratch.path()
            }
        };
        let results = sweep::run(&race.study, folder, self.instance.threads.map(usize::from))?;
        let analysis = Analysis::new(&results);
        let report = Report::new(analysis);
        let files = self.out.as_ref().map(|folder| report.write(folder)).transpose()?;
        let page = files.as_ref().and_then(|files| files.last());
        let standings = analysis.standings();
        if self.instance.json {
            let reason = |(method, cause): &(MethodName, Error)| {
                let reason = Interface::Command.word(cause);
                json!({ "method": method, "reason": reason })
            };
            console.json(&json!({
                "format_version": FORMAT_VERSION,
                "precondition": race.precondition,
                "tol": analysis.tolerance,
                "tuned_by": race.axis,
                "methods": standings,
                "absent": Vec::from_iter(race.absent.iter().map(reason)),
                "warnings": results.messages(),
            }));
        } else {
            self.print(console, &race, analysis, &standings, page.map(PathBuf::as_path));
        }
        if page.is_some() {
            report.caveats().iter().for_each(|caveat| console::tell("warning", caveat));
        }
        Ok(sweep::goal(&results))
    }

    fn print(
        &self,
        console: &mut Console,
        race: &Race,
        analysis: Analysis<'_>,
        standings: &[Standing],
        page: Option<&Path>,
    ) {
        console.line(format_args!(
            "The cost of a relative loss of {}, set-up included, on {}.\nEach method has the preconditioner {}, and the best of {} settings by {}.\n",
            digits(analysis.tolerance, 6),
            counted(self.seeds.into(), "seed"),
            race.precondition,
            Trials::SCALES.len(),
            race.axis.title(),
        ));
        let heading = row!["method", "rounds", "time", "bits", "setting", ""];
        console.table(&Vec::from_iter([heading].into_iter().chain(standings.iter().map(cells))));
        console.line(format_args!("\n{}", verdict(standings, race.axis)));
        if !race.absent.is_empty() {
            console.line("\nThese cannot run here:");
            for (method, cause) in &race.absent {
                let (name, reason) = (method.to_string(), Interface::Command.word(cause));
                let reason = reason.strip_prefix(&name).map_or(reason.as_str(), str::trim_start);
                console.line(format_args!("  {name}: {reason}"));
            }
        }
        page.iter().for_each(|page| console.line(format_args!("\nwrote {}", page.display())));
    }
}

fn cells(standing: &Standing) -> Vec<String> {
    let Standing { method, tuned, runs, reached, rounds, time, bits_sent, final_loss } = standing;
    let [rounds, time, bits] =
        [rounds, time, bits_sent].map(|cost| cost.map_or("-".into(), measured));
    let remark = match (standing.rounds, final_loss) {
        (None, None) => "diverged, or could not be set up".into(),
        (None, Some(loss)) => format!("not reached: it ended at {loss:.1e}"),
        (Some(_), _) if reached < runs => format!("reached on {reached} of {runs} seeds"),
        (Some(_), _) => String::new(),
    };
    row![method, rounds, time, bits, label_of("", tuned), remark]
}

/// Where HIPPO stands by this cost: whom it loses to, and whom it beats.
fn verdict(standings: &[Standing], axis: Axis) -> String {
    let cost = |it: &Standing| if axis == Axis::Time { it.time } else { it.rounds };
    let hippo = MethodName::Hippo.to_string();
    let (own, rivals): (Vec<_>, Vec<_>) = standings.iter().partition(|it| it.method == hippo);
    let Some(own) = own.first() else { return format!("{hippo} cannot run here.") };
    let Some(own) = cost(own) else {
        return format!("{hippo} did not reach the tolerance.");
    };
    let finishers = || rivals.iter().filter_map(|it| Some((&it.method, cost(it)?)));
    let with_ratio = |(name, cost): (&String, f64)| {
        format!("{name} ({}×)", digits(own.max(cost) / own.min(cost), 3))
    };
    let ahead = Vec::from_iter(finishers().filter(|&(_, cost)| cost < own).map(with_ratio));
    let level =
        Vec::from_iter(finishers().filter(|&(_, cost)| cost == own).map(|(name, _)| name.clone()));
    let behind = Vec::from_iter(finishers().filter(|&(_, cost)| cost > own).map(with_ratio));
    let groups = [("loses to", ahead), ("ties with", level), ("beats", behind)];
    let groups = groups.into_iter().filter(|(_, names)| !names.is_empty());
    let lines = groups.map(|(verb, names)| format!("{hippo} {verb} {}.", names.join(", ")));
    Some(Vec::from_iter(lines).join("\n"))
        .filter(|text| !text.is_empty())
        .unwrap_or_else(|| format!("Only {hippo} reached the tolerance."))
}
