//! A run as text for the terminal.

use std::time::{Duration, Instant};

use hippo_core::{Point, Run};
use toml::Value;

use crate::cli::console::{self, Console};
use crate::error::{Error, Result};
use crate::experiment::Experiment;
use crate::experiment::coefficients::PerClass;
use crate::experiment::outcome::Outcome;
use crate::experiment::phase::{self, Board};
use crate::experiment::settings::Settings;
use crate::study::results::{error_name, progress_at};
use crate::text::number::{digits, figure, rounded_up};
use crate::text::sheet::row;
use crate::text::wording::Interface;

/// The bar fills with the digits gained or the budget spent, whichever is further on.
pub(super) fn with_progress(
    experiment: &Experiment,
    run: impl FnOnce(&mut dyn FnMut(&Point)) -> Result<Run>,
) -> Result<Run> {
    const TICKS: f64 = 1000.0;
    /// Measurements can come far faster than anyone reads.
    const REFRESH: Duration = Duration::from_millis(50);
    let bar =
        console::begin_with_bar("running the rounds", TICKS as u64, "{bar:30} {elapsed} {msg}");
    let board = Board::of_this_thread();
    let mut shown_at: Option<Instant> = None;
    let run = run(&mut |point| {
        if shown_at.is_some_and(|time| time.elapsed() < REFRESH) {
            return;
        }
        shown_at = Some(Instant::now());
        let gained = point.error().ln() / experiment.tolerance().ln();
        let spent = point.round as f64 / experiment.rounds() as f64;
        let message = progress_at(point);
        bar.set_position((TICKS * gained.max(spent)) as u64);
        bar.set_message(message.clone());
        board.report(message);
    });
    phase::begin("writing the result");
    bar.finish_and_clear();
    run
}

pub(super) fn settings(console: &mut Console, experiment: &Experiment) -> Result<()> {
    let instance = experiment.instance();
    let Settings { data, objective, network, conditions, method, budget, .. } =
        experiment.settings();
    let shape = experiment.description.shape;
    let classes =
        if shape.outputs > 1 { format!(", {} classes", shape.outputs) } else { String::new() };
    let size = format!(
        "{} rows × {} features{classes}, {} agents, {} edges",
        experiment.description.rows,
        shape.features,
        instance.agents(),
        instance.graph().edge_count()
    );
    console.table(&[
        row!["data", listing(data)?],
        row!["size", size],
        row!["objective", listing(objective)?],
        row![
            "network",
            [listing(network)?, listing(conditions)?].join(", ").trim_end_matches(", ")
        ],
        row!["method", listing(method)?],
        row!["stopping", listing(budget)?],
    ]);
    for note in experiment.notes() {
        console.line(Interface::Command.word(format_args!("note: {note}")));
    }
    Ok(())
}

/// A group of settings as `key value, key value`.
fn listing(group: &impl serde::Serialize) -> Result<String> {
    let entry = |(key, value): (String, Value)| match value {
        Value::String(text) if key == "data" => text,
        Value::String(text) => format!("{key} {text}"),
        Value::Float(number) => format!("{key} {}", figure(number)),
        other => format!("{key} {other}"),
    };
    let table = toml::Table::try_from(group).map_err(Error::encoding)?;
    Ok(Vec::from_iter(table.into_iter().map(entry)).join(", "))
}

pub(super) fn trace(console: &mut Console, run: &Run) {
    const PARTS: u64 = 5;
    let at_part = |part| {
        run.trace
            .iter()
            .find(|point| point.round as f64 >= run.last.round as f64 * part as f64 / PARTS as f64)
    };
    let mut points: Vec<_> = (0..=PARTS).filter_map(at_part).collect();
    points.dedup_by_key(|point| point.round);
    let mut rows = vec![row!["round", error_name(&run.last), "consensus error"]];
    rows.extend(points.iter().map(|point| {
        row![
            point.round,
            format!("{:.3e}", point.error()),
            format!("{:.3e}", point.consensus_error)
        ]
    }));
    console.line("");
    console.table(&rows);
}

pub(super) fn verdict(console: &mut Console, outcome: &Outcome) {
    let Outcome { status, rounds, setup_rounds, solve_seconds, .. } = outcome;
    let setup =
        setup_rounds.filter(|&rounds| rounds > 0).map(|it| format!(", {it} of them set-up"));
    console.line(format_args!(
        "\n{status} after {rounds} rounds{} ({:.1} ms)",
        setup.unwrap_or_default(),
        1e3 * solve_seconds
    ));
    let reference = outcome
        .reference_objective
        .map(|objective| format!(" (reference {})", digits(objective, 12)));
    let mut rows =
        vec![row!["objective", digits(outcome.objective, 12) + &reference.unwrap_or_default()]];
    let bound = outcome
        .gap_bound
        .map(|bound| format!("{} above the optimum at most, proved", rounded_up(bound)));
    let reason = || outcome.gap_bound_reason.as_ref().map(|reason| format!("none: {reason}"));
    rows.extend(bound.or_else(reason).map(|text| row!["gap bound", text]));
    rows.extend(outcome.noise_floor.map(|floor| {
        row!["noise floor", format!("{floor:.2e}, the mean error over the second half of the run")]
    }));
    rows.extend(outcome.score.summary().map(|summary| row!["test", summary]));
    match (&outcome.solution, &outcome.intercept) {
        (PerClass::One(solution), intercept) => {
            rows.extend(solution_rows(solution, intercept.is_some(), outcome));
            console.table(&rows);
        }
        (PerClass::Each(solution), intercept) => {
            console.table(&rows);
            console.line("");
            console.table(&class_rows(solution, intercept.is_some(), outcome));
        }
    }
}

/// A row for each class, with the first coefficients and the intercept.
fn class_rows(solution: &[Vec<f64>], has_intercept: bool, outcome: &Outcome) -> Vec<Vec<String>> {
    const SHOWN: usize = 6;
    let all = solution[0].len();
    let count = all - usize::from(has_intercept);
    let line = |first: String, cell: &dyn Fn(usize) -> String| {
        let rest = (count > SHOWN).then(|| "…".into());
        let cells = (0..count.min(SHOWN)).map(cell).chain(rest).chain((count..all).map(cell));
        Vec::from_iter([first].into_iter().chain(cells))
    };
    let name = |feature: usize| match &outcome.feature_names {
        _ if feature == count => "intercept".into(),
        Some(names) => names[feature].clone(),
        None => format!("x{}", feature + 1),
    };
    let rows = outcome.classes.iter().zip(solution);
    let rows = rows.map(|(class, row)| line(class.to_string(), &|feature| figure(row[feature])));
    [line("class".into(), &name)].into_iter().chain(rows).collect()
}

/// The coefficients on one line, or one a line if they have names; then the intercept.
fn solution_rows(solution: &[f64], has_intercept: bool, outcome: &Outcome) -> Vec<Vec<String>> {
    const SHOWN: usize = 20;
    let all = solution.len();
    let (coefficients, intercept) = solution.split_at(all - usize::from(has_intercept));
    let figures = coefficients.iter().take(SHOWN).map(|&entry| figure(entry));
    let rest = (coefficients.len() > SHOWN).then(|| format!("… (--json has all {all})"));
    let mut rows = match &outcome.feature_names {
        None => vec![row!["solution", figures.chain(rest).collect::<Vec<_>>().join(" ")]],
        Some(names) => {
            let named =
                names.iter().zip(figures).map(|(name, figure)| row![format!("  {name}"), figure]);
            [row!["solution", ""]]
                .into_iter()
                .chain(named)
                .chain(rest.map(|rest| row!["", rest]))
                .collect()
        }
    };
    rows.extend(intercept.iter().map(|&intercept| row!["intercept", figure(intercept)]));
    rows
}
