//! Finds the flags that are given more than once, of which only the last value counts.

use std::ffi::OsString;

use clap::{Arg, ArgAction, ArgMatches};

/// A warning for each flag in these `arguments` that loses a value. They must have been parsed without an error.
pub(super) fn warnings(arguments: &[OsString]) -> Vec<String> {
    let keeps_last =
        |flag: &Arg| !flag.is_positional() && matches!(flag.get_action(), ArgAction::Set);
    let keep_all =
        |flag: Arg| if keeps_last(&flag) { flag.action(ArgAction::Append) } else { flag };
    let usual = super::command();
    let lenient = usual.clone().mut_subcommands(|command| command.mut_args(keep_all));
    let matches = lenient.try_get_matches_from(arguments).unwrap_or_default();
    let Some((name, matches)) = matches.subcommand() else { return Vec::new() };
    let flags = usual.find_subcommand(name).into_iter().flat_map(clap::Command::get_arguments);
    flags.filter(|flag| keeps_last(flag)).filter_map(|flag| warning(flag, matches)).collect()
}

fn warning(flag: &Arg, matches: &ArgMatches) -> Option<String> {
    let values = matches.get_raw_occurrences(flag.get_id().as_str())?;
    let mut values = Vec::from_iter(
        values.map(|words| Vec::from_iter(words.map(|word| word.to_string_lossy())).join(" ")),
    );
    let last = values.pop()?;
    values.retain(|value| *value != last);
    let name = flag.get_long().filter(|_| !values.is_empty())?;
    Some(format!(
        "--{name} is given more than once, so {last} counts and {} is dropped",
        values.join(" and ")
    ))
}
