//! The command line. It parses and prints; the work is done elsewhere.

mod check;
mod compare;
mod console;
mod path;
mod predict;
mod rate;
mod repeats;
mod report;
mod reproduce;
mod run;
mod split;
mod sweep;
mod verify;
mod watch;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Arg, Args, CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::error::{Error, Result};
use crate::experiment::settings::Settings;
use crate::experiment::{memory, threads};
use crate::text::wording::Interface;
use console::Console;

/// Decentralised optimisation with HIPPO, and its theory checked by machine.
#[derive(Parser)]
#[command(name = "hippo", version, args_override_self = true)]
#[command(
    after_help = "Exit status: 0 for success; 1 for a run that missed its tolerance, a sweep with a run that could not be set up, a proved claim that fails, or a certificate that could not be found or confirmed; 2 for bad input."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Solve one instance; with no arguments, the built-in example
    Run(run::Arguments),
    /// Apply a saved result to the rows of a file
    Predict(predict::Arguments),
    /// Solve for many weights of a penalty, each from the last solution, and choose one by cross-validation
    Path(path::Arguments),
    /// Say how many rounds a run will take, and prove a rate of convergence for it
    Rate(rate::Arguments),
    /// Check a certificate's file, and say what it proves
    Check(check::Arguments),
    /// Check each lemma and theorem numerically on one instance
    Verify(verify::Arguments),
    /// Race every method on one instance, each with the same preconditioner and the same budget for tuning
    Compare(compare::Arguments),
    /// Run a study, which is a grid of settings on several seeds, and save the results as Parquet
    Sweep(sweep::Arguments),
    /// Make figures, tables and report.html from the results of a sweep
    Report(report::Arguments),
    /// Repeat the paper's experiment, and make its report
    Reproduce(reproduce::Arguments),
    /// Write one data file per agent, for a run on several machines
    Split(split::Arguments),
    /// Print a shell's completion script
    #[command(
        after_help = "Example:\n  hippo completions bash > ~/.local/share/bash-completion/completions/hippo"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// An instance from a file, from flags, or from both.
#[derive(Args)]
struct InstanceArguments {
    /// A TOML file of settings, named like the flags. A flag overrides the file
    #[arg(value_name = "SETTINGS.toml")]
    file: Option<PathBuf>,
    /// Print one JSON object and nothing else
    #[arg(long)]
    json: bool,
    /// The number of threads. It does not change the results [default: one per core; one in each rank of MPI]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    #[command(flatten)]
    flags: Settings,
}

impl InstanceArguments {
    /// Sizes rayon's pool, and returns that size.
    fn start_threads(&self) -> Result<usize> {
        start_pool(self.threads.map(usize::from))?;
        memory::settle_threads();
        Ok(rayon::current_num_threads())
    }

    /// Under MPI the ranks share the cores, so by default each has one thread. It warns of more, which no round uses.
    #[cfg(feature = "mpi")]
    fn start_threads_of_a_rank(&self) -> Result<Option<String>> {
        let threads = self.threads.map_or(1, usize::from);
        start_pool(Some(threads))?;
        let warning = "under ‹mpi›, ‹threads› only reads the data, and a rank steps its agents on one thread; to use more cores, start more ranks";
        Ok((threads > 1).then(|| Interface::Command.word(warning)))
    }

    fn settings(&self) -> Result<Settings> {
        let Some(path) = &self.file else { return Ok(self.flags.clone()) };
        let (settings, warning) = self.flags.over_file(path)?;
        warning.iter().for_each(|warning| console::tell("warning", warning));
        Ok(settings)
    }
}

fn start_pool(wanted: Option<usize>) -> Result<()> {
    let pool = threads::pool(threads::count(wanted), None);
    pool.build_global().map_err(|cause| Error::setting("threads", cause))
}

/// Whether a command that had good input met its goal.
enum Goal {
    Met,
    Missed,
}

impl Goal {
    fn met_if(met: bool) -> Self {
        if met { Self::Met } else { Self::Missed }
    }
}

impl Command {
    /// Settings are worded as in the place that they came from.
    fn explain(&self, error: Error) -> String {
        let instance = match self {
            Self::Run(arguments) => &arguments.instance,
            Self::Path(arguments) => &arguments.instance,
            Self::Rate(arguments) => &arguments.instance,
            Self::Check(arguments) => &arguments.instance,
            Self::Verify(arguments) => &arguments.instance,
            Self::Compare(arguments) => &arguments.instance,
            Self::Split(arguments) => &arguments.instance,
            Self::Sweep(_) if !sweep::is_about_a_flag(&error) => {
                return Interface::File.word(error);
            }
            _ => return error.to_string(),
        };
        match &instance.file {
            Some(path) => instance.flags.blame_file(path, error).to_string(),
            None => error.to_string(),
        }
    }
}

#[cfg(not(feature = "mpi"))]
fn no_mpi() -> Error {
    let command = "cargo install --locked --path hippo-bench --features mpi";
    let cause = format!(
        "this build has no MPI; install an MPI library and libclang, then run in hippo's source folder: {command}"
    );
    Error::setting("mpi", cause)
}

fn command() -> clap::Command {
    let in_flags = |flag: Arg| match flag.get_help().map(|help| Interface::Command.word(help)) {
        Some(help) => flag.help(help),
        None => flag,
    };
    // A negative value should reach the range check, not be taken for a flag.
    Cli::command()
        .mut_subcommands(|command| command.allow_negative_numbers(true).mut_args(in_flags))
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    execute(std::env::args_os().collect()).into()
}

/// Runs the command of these `arguments`, the first of which is the program, and returns its exit status.
pub(crate) fn execute(arguments: Vec<OsString>) -> u8 {
    let matches = match command().try_get_matches_from(&arguments) {
        Ok(matches) => matches,
        Err(error) if console::is_too_long(&error) => {
            console::tell("error", error.to_string().trim_start_matches("error: "));
            return 2;
        }
        Err(error) => error.exit(),
    };
    let mut cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    match (&mut cli.command, repeats::warnings(&arguments)) {
        (Command::Run(arguments), warnings) => arguments.repeats = warnings,
        (_, warnings) => console::warn(&warnings),
    }
    let mut console = Console::default();
    watch::start();
    // A write beyond `ulimit -f` then fails with an error, as on a full disk, and does not kill the process.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default());
    let goal = match &cli.command {
        Command::Run(arguments) => arguments.execute(&mut console),
        Command::Predict(arguments) => arguments.execute(&mut console),
        Command::Path(arguments) => arguments.execute(&mut console),
        Command::Rate(arguments) => arguments.execute(&mut console),
        Command::Check(arguments) => arguments.execute(&mut console),
        Command::Sweep(arguments) => arguments.execute(&mut console),
        Command::Report(arguments) => arguments.execute(&mut console),
        Command::Reproduce(arguments) => arguments.execute(&mut console),
        Command::Verify(arguments) => arguments.execute(&mut console),
        Command::Compare(arguments) => arguments.execute(&mut console),
        Command::Split(arguments) => arguments.execute(&mut console),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut command(), "hippo", &mut script);
            console.line(String::from_utf8_lossy(&script).replace('\t', "    ").trim_end());
            Ok(Goal::Met)
        }
    };
    match goal.and_then(|goal| console.finish().map(|()| goal)) {
        Ok(Goal::Met) => 0,
        Ok(Goal::Missed) => 1,
        Err(error) => {
            console::tell("error", cli.command.explain(error));
            2
        }
    }
}
