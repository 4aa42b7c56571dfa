//! `hippo check`

use std::path::PathBuf;

use clap::Args;

use super::console::Console;
use super::{Goal, InstanceArguments};
use crate::error::Result;
use crate::experiment::Experiment;
use crate::experiment::rates::Verdict;
use crate::experiment::settings::Settings;
use crate::text::wording::Interface;

#[derive(Args)]
#[command(
    after_help = "With the flags or the settings of a run, it also confirms that the file is about that run. The exit status is 0 only if all is confirmed.

Examples:
  hippo check certificate.json
  hippo check certificate.json --data train.libsvm --graph network.edgelist --l2 1"
)]
pub(super) struct Arguments {
    /// A file that `hippo rate --certificate` wrote
    #[arg(value_name = "CERTIFICATE.json")]
    certificate: PathBuf,
    /// Confirm that it is about the run even if no flag describes one, as for the built-in example
    #[arg(long)]
    run: bool,
    #[command(flatten)]
    pub instance: InstanceArguments,
}

impl Arguments {
    pub fn execute(&self, console: &mut Console) -> Result<Goal> {
        let settings = self.instance.settings()?;
        self.instance.start_threads()?;
        let has_run = self.run || self.instance.file.is_some() || settings != Settings::default();
        let run = has_run.then(|| Experiment::new(&settings, 1)).transpose()?;
        let verdict = Verdict::on(&self.certificate, run.as_ref())?
            .worded(|text| Interface::Command.word(text));
        if self.instance.json {
            console.json(&verdict);
        } else {
            verdict.lines().iter().for_each(|line| console.line(line));
        }
        Ok(Goal::met_if(verdict.confirmed))
    }
}
