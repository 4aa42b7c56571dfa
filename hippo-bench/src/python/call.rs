//! One call of a command.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use hippo_core::Field;
use hippo_theory::claims::CLAIMS;
use numpy::PyArray2;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList};
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use super::arrays::to_array;
use super::json::{Deferred, json};
use super::objects::Object;
use super::results::Results;
use super::{refusal, worker};
use crate::error::{Error, Result};
use crate::experiment::claims::ClaimsRequest;
use crate::experiment::model::Model;
use crate::experiment::outcome::{Outcome, RunFolder};
use crate::experiment::path::{Local, PathRequest, RegularisationPath};
use crate::experiment::phase::{self, Board};
use crate::experiment::rates::RatesRequest;
use crate::experiment::settings::{Document, Objects, Settings, Text};
use crate::experiment::{Experiment, Halt};
use crate::report::figure::Figure;
use crate::study::results::progress_at;
use crate::study::sweep::{Progress, Sweep};
use crate::study::{Study, frame};
use crate::text::wording::Interface::{self, Python as IN_PYTHON};

/// For a certificate. A program goes on to use it, and cannot read a note on how long it would have taken.
const PATIENCE: Duration = Duration::from_secs(120);

/// The settings or the study of a call, and how it is to work.
#[pyclass(frozen, module = "hippo_optim._native")]
pub(super) struct Call {
    /// The settings that the document overrides, or the study in its place.
    file: Option<PathBuf>,
    document: Arc<Document>,
    threads: Option<usize>,
    show: Py<PyAny>,
}

/// The JSON of the outcome and of the trace, the iterates, and the ids of the graph's nodes.
type RunReply<'py> = (String, Deferred, Bound<'py, PyArray2<f64>>, Vec<String>);
/// The JSON of a path, its frame as Parquet, and its figure as SVG and PNG.
type PathReply = (String, Vec<u8>, (String, Vec<u8>));
/// The JSON of the rates with their sheet, any warnings, and the JSON of the certificate's matrices.
type RatesReply = (String, Vec<String>, Option<Deferred>);

#[pymethods]
impl Call {
    #[new]
    fn new(
        file: Option<PathBuf>,
        table: &Bound<'_, PyDict>,
        objects: HashMap<String, PyRef<'_, Object>>,
        threads: Option<usize>,
        show: Py<PyAny>,
    ) -> PyResult<Self> {
        let mut supplied = Objects::new();
        for (name, object) in objects {
            for (key, settings) in object.settings(name.clone()) {
                supplied.insert((key.into(), name.clone()), settings);
            }
        }
        Ok(Self {
            file,
            document: Arc::new(Document::of_program(table_of(table)?, supplied)),
            threads,
            show,
        })
    }

    fn run<'py>(&self, py: Python<'py>, out: Option<PathBuf>) -> PyResult<RunReply<'py>> {
        let (outcome, trace, x, ids) = self.with_settings(py, move |settings| {
            let began = Instant::now();
            let experiment = Experiment::new(settings, rayon::current_num_threads())?;
            let mut method = experiment.method()?;
            let folder = out.map(|path| RunFolder::claim(&path, &experiment, false)).transpose()?;
            phase::begin("running the rounds");
            let board = Board::of_this_thread();
            let halt = Halt { began, interrupt: &AtomicBool::new(false) };
            let mut shown_at = began;
            let run = experiment.drive(method.as_mut(), halt, &mut |point| {
                if shown_at.elapsed() >= worker::GLANCE {
                    shown_at = Instant::now();
                    board.report(progress_at(point));
                }
            })?;
            let outcome = Outcome::new(&experiment, &run, IN_PYTHON)?;
            if let Some(folder) = folder {
                let figure = Figure::of_run(&settings.method_label(), &run)?;
                folder.save(&outcome, &run, &figure.svg, &figure.png)?;
            }
            let mut x: Field = run.iterates;
            x.iter_mut()
                .for_each(|x| x.copy_from_slice(&experiment.rows_in_original_units(x).concat()));
            let trace = Deferred::new(move || json(&run.trace));
            Ok((json(&outcome)?, trace, x, experiment.node_ids))
        })?;
        Ok((outcome, trace, to_array(py, &x), ids))
    }

    /// The JSON of what the `result`, which is JSON too, predicts for the data.
    fn predict(&self, py: Python<'_>, result: String) -> PyResult<String> {
        self.with_settings(py, move |settings| {
            let Some(Text(source)) = &settings.data.data else {
                return Err(Error::conflict("give the rows to predict from"));
            };
            let model = Model::from_json(Path::new("the result"), &result)?;
            json(&model.predict(source, &settings.data, IN_PYTHON)?)
        })
    }

    fn path(
        &self,
        py: Python<'_>,
        options: &Bound<'_, PyDict>,
        out: Option<PathBuf>,
    ) -> PyResult<PathReply> {
        let request: PathRequest = parse(options)?;
        self.with_settings(py, move |settings| {
            out.as_deref().map_or(Ok(()), RegularisationPath::claim)?;
            let path = request
                .follow(settings, &mut Local::new(rayon::current_num_threads(), IN_PYTHON))?;
            out.iter().try_for_each(|folder| path.save(folder))?;
            let Figure { svg, png } = path.figure()?;
            Ok((json(&path)?, frame::to_parquet(&mut path.frame()?)?, (svg, png)))
        })
    }

    fn rate(&self, py: Python<'_>, options: &Bound<'_, PyDict>) -> PyResult<RatesReply> {
        let request: RatesRequest = parse(options)?;
        self.with_settings(py, move |settings| {
            let mut warnings = Vec::new();
            let rates = request.rates(settings, IN_PYTHON, Some(PATIENCE), |experiment| {
                warnings = IN_PYTHON.word_each(&experiment.description.warnings);
            })?;
            warnings.extend(IN_PYTHON.word_each(&rates.warnings));
            warnings.extend(request.save_certificate(&rates)?);
            let reply = json(&(&rates, rates.sheet(IN_PYTHON), &rates.method))?;
            let matrices =
                rates.certified.map(|it| Deferred::new(move || json(&it.rate.matrices())));
            Ok((reply, warnings, matrices))
        })
    }

    /// The JSON of the findings in the command's words and in Python's, with their sheet; and any warnings.
    fn verify(
        &self,
        py: Python<'_>,
        options: &Bound<'_, PyDict>,
    ) -> PyResult<(String, Vec<String>)> {
        let request: ClaimsRequest = parse(options)?;
        self.with_settings(py, move |settings| {
            let experiment = Experiment::new(settings, 1)?;
            phase::begin("checking the claims");
            let board = Board::of_this_thread();
            let done = AtomicUsize::new(1);
            let findings = request.check(&experiment, |_| {
                let done = done.fetch_add(1, Ordering::Relaxed);
                board.report(format!("{done} of {}", CLAIMS.len()));
            })?;
            let own = findings.worded(IN_PYTHON);
            let reply = json(&(findings.worded(Interface::Command), &own, own.sheet()))?;
            Ok((reply, IN_PYTHON.word_each(&experiment.description.warnings)))
        })
    }

    fn sweep(
        &self,
        py: Python<'_>,
        out: PathBuf,
        seeds: Option<usize>,
        no_predict: bool,
        csv: bool,
    ) -> PyResult<Results> {
        let (file, document) = (self.file.clone(), Arc::clone(&self.document));
        let threads = self.threads;
        // The sweep has a pool of its own.
        worker::work(self.show.bind(py), Some(1), move || {
            let mut study =
                file.map_or_else(|| Study::from_document(&document), Study::from_file)?;
            if let Some(seeds) = seeds {
                study = study.with_seeds(seeds)?;
            }
            if no_predict {
                study = study.without_predictions();
            }
            phase::begin("running the study");
            let board = Board::of_this_thread();
            let sweep = Sweep::new(&study);
            let results = threads
                .map_or(sweep, |threads| sweep.with_threads(threads))
                .run_observed(&out, |Progress { done, total, .. }| {
                    board.report(format!("{done} of {total} runs"))
                })?;
            if csv {
                results.write_csv(&out)?;
            }
            Ok(results.into())
        })
    }
}

impl Call {
    fn with_settings<T: Send + 'static>(
        &self,
        py: Python<'_>,
        job: impl FnOnce(&Settings) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let keywords = Settings::from_document(&self.document).map_err(refusal)?;
        let Some(file) = self.file.clone() else {
            return worker::work(self.show.bind(py), self.threads, move || job(&keywords));
        };
        let (settings, warning) = keywords.over_file(&file).map_err(refusal)?;
        py.import("hippo_optim._warnings")?.call_method1("warn", (Vec::from_iter(warning),))?;
        let job = move || job(&settings).map_err(|error| keywords.blame_file(&file, error));
        worker::work(self.show.bind(py), self.threads, job)
    }
}

/// A command's own options.
fn parse<T: DeserializeOwned>(options: &Bound<'_, PyDict>) -> PyResult<T> {
    Document::of_program(Table::new(), Objects::new()).options(table_of(options)?).map_err(refusal)
}

fn table_of(dict: &Bound<'_, PyDict>) -> PyResult<Table> {
    dict.iter().map(|(key, value)| Ok((key.extract()?, value_of(&value)?))).collect()
}

fn value_of(value: &Bound<'_, PyAny>) -> PyResult<Value> {
    Ok(if value.is_instance_of::<PyBool>() {
        Value::Boolean(value.extract()?)
    } else if value.is_instance_of::<PyInt>() {
        Value::Integer(value.extract()?)
    } else if value.is_instance_of::<PyFloat>() {
        Value::Float(value.extract()?)
    } else if let Ok(list) = value.cast::<PyList>() {
        Value::Array(list.iter().map(|entry| value_of(&entry)).collect::<PyResult<_>>()?)
    } else if let Ok(dict) = value.cast::<PyDict>() {
        Value::Table(table_of(dict)?)
    } else {
        Value::String(value.extract()?)
    })
}
