//! `hippo reproduce`

use clap::Args;

use super::Goal;
use super::console::{self, Console};
use super::sweep::{self, SweepArguments};
use crate::error::Result;
use crate::study::Study;

#[derive(Args)]
#[command(after_help = "Examples:
  hippo reproduce --data space_ga_scale --out paper
  hippo reproduce --out stand-in --seeds 3 --no-predict

It takes 20 seeds by default. After an interruption, the same command resumes.")]
pub(super) struct Arguments {
    /// The file space_ga_scale of the LIBSVM collection, or that name to fetch it [default: a synthetic stand-in]
    #[arg(long, value_name = "SOURCE")]
    data: Option<String>,
    #[command(flatten)]
    sweep: SweepArguments,
}

impl Arguments {
    pub fn execute(&self, console: &mut Console) -> Result<Goal> {
        if self.data.is_none() {
            console::tell("note", "without --data this runs on a synthetic stand-in for space_ga");
        }
        let results = self.sweep.run(Study::of_paper(self.data.as_deref())?)?;
        self.sweep.publish(console, &results)?;
        Ok(sweep::goal(&results))
    }
}
