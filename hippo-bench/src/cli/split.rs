//! `hippo split`

use std::path::PathBuf;

use clap::Args;

use super::console::Console;
use super::{Goal, InstanceArguments};
use crate::error::Result;
use crate::text::wording::Interface;

#[derive(Args)]
#[command(after_help = "Example:
  hippo split --data train.libsvm --agents 32 --loss logistic --l2 1 --out shards
  mpirun -n 4 hippo run shards/settings.toml --mpi")]
pub(super) struct Arguments {
    /// A new or empty folder for the shards, the graph and the settings
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    pub instance: InstanceArguments,
}

impl Arguments {
    pub fn execute(&self, console: &mut Console) -> Result<Goal> {
        let notes = crate::experiment::split::split(&self.instance.settings()?, &self.out)?;
        let notes = Interface::Command.word_each(&notes);
        if self.instance.json {
            console.json(&serde_json::json!({ "notes": notes }));
        } else {
            notes.iter().for_each(|note| console.line(note));
        }
        Ok(Goal::Met)
    }
}
