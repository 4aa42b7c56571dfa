//! Records as the run table and the trace table, and back.

use std::path::Path;

use hippo_core::Status;
use polars::prelude::{Column, DataFrame, DataType};
use serde::Deserialize;
use serde::de::IntoDeserializer;
use serde_json::Value;

use super::record::FIRST_DEFAULTS;
use super::{Axis, Certified, Configuration, Guarantee, Measure, Record, Trace, text_of};
use crate::error::{Error, Result};
use crate::experiment::settings::Settings;
use crate::study::frame::{Columns, reals, texts};

impl<'a, Row> Columns<'a, Row> {
    /// Three columns: a bound's decay, and the parameters at which it holds.
    pub fn guarantee(self, name: &str, cell: impl Fn(&'a Row) -> Option<Guarantee>) -> Self {
        self.real(&format!("{name}_decay"), |row| cell(row).map(|bound| bound.decay))
            .real(&format!("{name}_mu_theta"), |row| cell(row).map(|bound| bound.mu_theta))
            .real(&format!("{name}_epsilon"), |row| cell(row).map(|bound| bound.epsilon))
    }
}

pub(super) fn run_table(configurations: &[Configuration], records: &[Record]) -> Result<DataFrame> {
    let of = |record: &Record| &configurations[record.configuration];
    let mut table = Columns::of(records)
        .position("run")
        .count("configuration", |record| record.configuration)
        .text("label", |record| of(record).label.clone())
        .text("series", |record| of(record).series.clone())
        .text("variant", |record| of(record).variant.clone())
        .with(Column::new("seed".into(), Vec::from_iter(records.iter().map(|r| r.seed as i64))));
    let declared = Settings::default().with_defaults().to_table()?;
    for key in varied_keys(configurations) {
        // The budget of rounds must not take the name of the rounds that were used.
        let name = if key == "rounds" { "round_budget".into() } else { key.replace('-', "_") };
        let value = |configuration: &'_ Configuration| {
            // A value that is chosen from the data differs from seed to seed, so it has no place here.
            let default = || configuration.resolved.get(key).filter(|_| declared.contains_key(key));
            configuration.settings.get(key).or_else(default).cloned()
        };
        table = if configurations.iter().filter_map(value).all(|value| value.is_number()) {
            table.real(&name, |record| value(of(record)).as_ref().and_then(Value::as_f64))
        } else {
            table.text(&name, |record| value(of(record)).as_ref().map(text_of))
        };
    }
    table = table.text("status", Record::status_name);
    for axis in Axis::all().filter(|&axis| axis != Axis::RowsRead) {
        let name = if axis == Axis::Rounds { "rounds".into() } else { axis.column() };
        let last = Vec::from_iter(records.iter().map(|r| r.trace.cost(axis).last().copied()));
        table = table.with(typed(Column::new(name.into(), last), axis)?);
    }
    for measure in Measure::all().filter(|measure| !measure.is_held_out()) {
        table = table.real(&measure.column(), |r| r.trace.measure(measure).last().copied());
    }
    table = table
        .real("objective", |record| record.objective)
        .real("certified_decay", |record| Some(record.prediction.certified?.decay))
        .real("certified_rounds", |record| record.prediction.certified?.rounds)
        .real("exact_decay", |record| record.prediction.exact_decay)
        .guarantee("proved", |record| record.prediction.proved)
        .guarantee("printed", |record| record.prediction.printed)
        .text("prediction_notes", |record| record.prediction.notes.clone())
        .text("message", |record| record.message.clone())
        .text("settings", |record| record.settings.clone())
        .count("defaults", |record| record.defaults as usize)
        .count("setup_rounds", |record| record.setup_rounds.map(|rounds| rounds as usize))
        .real("gap_bound", |record| record.gap_bound)
        .count("rows_read", |r| r.trace.cost(Axis::RowsRead).last().map(|&rows| rows as usize));
    for measure in measures_of(records).filter(|measure| measure.is_held_out()) {
        table = table.real(&measure.column(), |r| r.trace.measure(measure).last().copied());
    }
    table.finish()
}

/// Those that get a column.
fn measures_of(records: &[Record]) -> impl Iterator<Item = Measure> {
    let is_known = |measure| records.iter().any(|record| !record.trace.measure(measure).is_empty());
    Measure::all().filter(move |&measure| !measure.is_held_out() || is_known(measure))
}

/// The keys that a grid varies or that differ between variants.
fn varied_keys(configurations: &[Configuration]) -> Vec<&str> {
    let mut keys = Vec::new();
    for configuration in configurations {
        for (key, value) in &configuration.settings {
            let is_varied = || {
                configuration.grid.contains_key(key)
                    || configurations.iter().any(|other| other.settings.get(key) != Some(value))
            };
            if !keys.contains(&key.as_str()) && is_varied() {
                keys.push(key.as_str());
            }
        }
    }
    keys
}

/// Every cost but time is a count.
fn typed(column: Column, axis: Axis) -> Result<Column> {
    Ok(if axis == Axis::Time { column } else { column.cast(&DataType::Int64)? })
}

pub(super) fn trace_table(records: &[Record]) -> Result<DataFrame> {
    let runs = records.iter().zip(0i64..).flat_map(|(record, run)| vec![run; record.trace.len()]);
    let mut columns = vec![Column::new("run".into(), Vec::from_iter(runs))];
    let column = |name: String, of: &dyn Fn(&Trace) -> &[f64]| {
        let traces = || records.iter().map(|record| &record.trace);
        if traces().all(|trace| of(trace).len() == trace.len()) {
            return Column::new(name.into(), Vec::from_iter(traces().map(of)).concat());
        }
        let cells =
            traces().flat_map(|trace| (0..trace.len()).map(|at| of(trace).get(at).copied()));
        Column::new(name.into(), Vec::from_iter(cells))
    };
    let cost = |axis: Axis| typed(column(axis.column(), &|trace| trace.cost(axis)), axis);
    let measure = |kind: Measure| column(kind.column(), &|trace| trace.measure(kind));
    // Later columns come after those of the first release.
    for axis in Axis::all().filter(|&axis| axis != Axis::RowsRead) {
        columns.push(cost(axis)?);
    }
    columns.extend(measures_of(records).filter(|it| !it.is_held_out()).map(measure));
    columns.push(cost(Axis::RowsRead)?);
    columns.extend(measures_of(records).filter(|it| it.is_held_out()).map(measure));
    Ok(DataFrame::new_infer_height(columns)?)
}

/// The records of these cells.
pub(super) fn records(
    folder: &Path,
    cells: &[(usize, u64)],
    runs: &DataFrame,
    traces: &DataFrame,
) -> Result<Vec<Record>> {
    if runs.height() != cells.len() {
        return Err(Error::file(folder, "the run table does not match the manifest"));
    }
    let statuses = texts(runs, "status")?;
    let messages = texts(runs, "message")?;
    let settings = texts(runs, "settings")?;
    let notes = texts(runs, "prediction_notes")?;
    let objectives = reals(runs, "objective")?;
    let exact = reals(runs, "exact_decay")?;
    let proved = guarantees(runs, "proved")?;
    let printed = guarantees(runs, "printed")?;
    let certified = certificates(runs)?;
    let defaults = match runs.column("defaults") {
        Ok(_) => dense(runs, "defaults")?,
        Err(_) => vec![FIRST_DEFAULTS.into(); runs.height()],
    };
    let setup_rounds = match runs.column("setup_rounds") {
        Ok(column) => column.i64()?.iter().collect(),
        Err(_) => vec![None; runs.height()],
    };
    let gap_bounds = match runs.column("gap_bound") {
        Ok(_) => reals(runs, "gap_bound")?,
        Err(_) => vec![None; runs.height()],
    };
    let mut records = Vec::new();
    for (run, &(configuration, seed)) in cells.iter().enumerate() {
        records.push(Record {
            configuration,
            seed,
            defaults: defaults[run] as u32,
            status: status(statuses[run].as_deref().unwrap_or_default())
                .map_err(|cause| Error::file(folder, cause))?,
            message: messages[run].clone(),
            objective: objectives[run],
            gap_bound: gap_bounds[run],
            setup_rounds: setup_rounds[run].map(|rounds| rounds as u64),
            settings: settings[run].clone(),
            prediction: super::Prediction {
                certified: certified[run],
                exact_decay: exact[run],
                proved: proved[run],
                printed: printed[run],
                notes: notes[run].clone(),
            },
            trace: Default::default(),
        });
    }
    let owners = dense(traces, "run")?;
    if owners.iter().any(|&run| run as usize >= records.len()) {
        return Err(Error::file(folder, "the trace table does not match the run table"));
    }
    let by_run = |cells: Vec<Option<f64>>| {
        let mut columns = vec![Vec::new(); runs.height()];
        owners.iter().zip(cells).for_each(|(&run, cell)| columns[run as usize].extend(cell));
        columns
    };
    let whole = |cells: Vec<f64>| Vec::from_iter(cells.into_iter().map(Some));
    for axis in Axis::all() {
        let cells = if axis == Axis::RowsRead {
            optional(traces, &axis.column())?
        } else {
            whole(costs(traces, axis)?)
        };
        records.iter_mut().zip(by_run(cells)).for_each(|(record, it)| record.trace.costs.push(it));
    }
    for measure in Measure::all() {
        let name = &measure.column();
        let cells = if measure.is_held_out() {
            optional(traces, name)?
        } else {
            whole(dense(traces, name)?)
        };
        records
            .iter_mut()
            .zip(by_run(cells))
            .for_each(|(record, it)| record.trace.measures.push(it));
    }
    match records.iter().all(|record| record.trace.is_rectangular()) {
        true => Ok(records),
        false => Err(Error::file(folder, "the trace table has gaps in a run")),
    }
}

/// A column that some runs, or the whole table, may lack.
fn optional(frame: &DataFrame, name: &str) -> Result<Vec<Option<f64>>> {
    match frame.column(name) {
        Err(_) => Ok(Vec::new()),
        Ok(column) if column.null_count() == 0 => {
            Ok(dense(frame, name)?.into_iter().map(Some).collect())
        }
        Ok(column) => Ok(column.cast(&DataType::Float64)?.f64()?.iter().collect()),
    }
}

/// A table without bits is from runs that sent whole floats.
fn costs(traces: &DataFrame, axis: Axis) -> Result<Vec<f64>> {
    if axis == Axis::BitsSent && traces.column(&axis.column()).is_err() {
        let floats = costs(traces, Axis::FloatsSent)?;
        return Ok(floats.into_iter().map(|floats| f64::from(u64::BITS) * floats).collect());
    }
    dense(traces, &axis.column())
}

fn status(name: &str) -> Result<Option<Status>, serde::de::value::Error> {
    let parsed = (name != Record::FAILED).then(|| Status::deserialize(name.into_deserializer()));
    parsed.transpose()
}

/// The first tables of version 1 lack these columns.
fn certificates(runs: &DataFrame) -> Result<Vec<Option<Certified>>> {
    if runs.column("certified_decay").is_err() {
        return Ok(vec![None; runs.height()]);
    }
    let columns = reals(runs, "certified_decay")?.into_iter().zip(reals(runs, "certified_rounds")?);
    Ok(columns.map(|(decay, rounds)| Some(Certified { decay: decay?, rounds })).collect())
}

fn guarantees(runs: &DataFrame, name: &str) -> Result<Vec<Option<Guarantee>>> {
    let part = |part| reals(runs, &format!("{name}_{part}"));
    let decays = part("decay")?;
    let mu_thetas = part("mu_theta")?;
    let epsilons = part("epsilon")?;
    let guarantee = |run: usize| {
        Some(Guarantee { decay: decays[run]?, mu_theta: mu_thetas[run]?, epsilon: epsilons[run]? })
    };
    Ok((0..runs.height()).map(guarantee).collect())
}

/// A long column without nulls, copied whole because polars is slow cell by cell.
fn dense(frame: &DataFrame, name: &str) -> Result<Vec<f64>> {
    let column = frame.column(name)?.cast(&DataType::Float64)?.rechunk();
    Ok(column.f64()?.cont_slice()?.to_vec())
}
