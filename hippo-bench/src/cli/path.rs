//! `hippo path`

use std::path::PathBuf;

use clap::Args;

use super::console::{self, Console};
use super::{Goal, InstanceArguments};
use crate::error::Result;
use crate::experiment::path::{Local, PathPoint, PathRequest, RegularisationPath};
use crate::text::number::{counted, digits, figure};
use crate::text::sheet::row;
use crate::text::wording::Interface;

#[derive(Args)]
#[command(after_help = "Examples:
  hippo path --data synthetic --folds 5 --out path
  hippo path --data train.libsvm --loss logistic --over l2 --values 100,10,1,0.1 --holdout 0.2")]
pub(super) struct Arguments {
    /// Save the path as JSON, as a table and as a figure in this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Under mpirun: spread the agents over the ranks
    #[arg(long)]
    mpi: bool,
    #[command(flatten)]
    pub instance: InstanceArguments,
    #[command(flatten)]
    request: PathRequest,
}

impl Arguments {
    pub fn execute(&self, console: &mut Console) -> Result<Goal> {
        if self.mpi {
            return self.execute_on_mpi(console);
        }
        let settings = self.instance.settings()?;
        self.claim_folder()?;
        let runs = &mut Local::new(self.instance.start_threads()?, Interface::Command);
        self.conclude(console, &self.request.follow(&settings, runs)?)
    }

    #[cfg(not(feature = "mpi"))]
    fn execute_on_mpi(&self, _: &mut Console) -> Result<Goal> {
        Err(super::no_mpi())
    }

    /// Only rank 0 speaks or fails, so that the launcher never kills it before it has.
    #[cfg(feature = "mpi")]
    fn execute_on_mpi(&self, console: &mut Console) -> Result<Goal> {
        let world = crate::cluster::World::join()?;
        if !world.is_root() {
            crate::experiment::phase::stop_watching();
        }
        let follow = || {
            let settings = world.agree(self.instance.settings())?;
            world.agree(if world.is_root() { self.claim_folder() } else { Ok(()) })?;
            let idle_threads = world.agree(self.instance.start_threads_of_a_rank())?;
            let mut path = self.request.follow(&settings, &mut crate::cluster::OnRanks(&world))?;
            path.warnings.extend(idle_threads);
            Ok::<_, crate::error::Error>(path)
        };
        let path = follow();
        if world.is_root() { self.conclude(console, &path?) } else { Ok(Goal::Met) }
    }

    fn claim_folder(&self) -> Result<()> {
        self.out.as_deref().map_or(Ok(()), RegularisationPath::claim)
    }

    fn conclude(&self, console: &mut Console, path: &RegularisationPath) -> Result<Goal> {
        if self.instance.json {
            console.json(path);
        } else {
            print(console, path);
        }
        console::warn(&path.warnings);
        path.advice.iter().for_each(|advice| console::tell("advice", advice));
        self.out.iter().try_for_each(|folder| path.save(folder))?;
        Ok(Goal::met_if(path.advice.is_empty()))
    }
}

fn print(console: &mut Console, path: &RegularisationPath) {
    path.notes.iter().for_each(|note| console.line(format_args!("note: {note}")));
    let mut heading = row![path.over, "status", "rounds", "nonzeros", "objective"];
    heading.extend(path.scores().map(|(name, _)| name.replace('_', " ")).chain([String::new()]));
    let cells = |point: &PathPoint| {
        let PathPoint { value, status, rounds, nonzeros, objective, .. } = *point;
        let mut cells = row![figure(value), status, rounds, nonzeros, digits(objective, 12)];
        cells.extend(path.scores().map(|(_, score)| score(point).map_or("-".into(), figure)));
        cells.extend((path.chosen == Some(value)).then(|| "chosen".into()));
        cells
    };
    console.table(&Vec::from_iter([heading].into_iter().chain(path.points.iter().map(cells))));
    let weights = counted(path.points.len(), "weight");
    console.line(format_args!("\n{} rounds for {weights}", path.rounds));
    if let Some(chosen) = path.chosen {
        console.line(format_args!(
            "{} more on the folds, whose loss is least with --{} {chosen}",
            path.fold_rounds, path.over
        ));
    }
}
