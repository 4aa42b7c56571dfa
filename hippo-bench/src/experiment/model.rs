//! A saved result, as what predicts from new rows.

use std::path::Path;

use hippo_core::Run;
use hippo_data::{EncodedColumn, Encoding, Label, Labels, Precedent, Role};
use polars::prelude::{Column, DataFrame, DataType};
use serde::{Deserialize, Serialize};

use super::Experiment;
use super::coefficients::{PerClass, Shape};
use super::files::read_after;
use super::outcome::Outcome;
use super::settings::{DataSettings, DataSource, LossChoice};
use super::unseen::{Prediction, Score, Unseen};
use crate::error::{Error, Result};
use crate::store::{self, FORMAT_VERSION};
use crate::text::wording::Interface;

/// The part of a result's JSON that predictions need.
#[derive(Deserialize)]
struct Saved {
    solution: PerClass<Vec<f64>>,
    intercept: Option<PerClass<f64>>,
    feature_names: Option<Vec<String>>,
    target: Option<String>,
    settings: toml::Table,
    /// Results of the first releases have none.
    encoding: Option<Encoding>,
}

pub(crate) struct Model {
    loss: LossChoice,
    shape: Shape,
    /// In the engine's order.
    x: Vec<f64>,
    encoding: Encoding,
    /// The decimal mark and the header of the run's data, if they were given.
    format: DataSettings,
    warnings: Vec<String>,
}

/// The JSON of `hippo predict`.
#[derive(Serialize)]
pub(crate) struct Predictions {
    format_version: u32,
    /// A value or a class for each row.
    predictions: Vec<Label>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    classes: Vec<Label>,
    /// Those of the classes, for each row.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    probabilities: Vec<Vec<f64>>,
    /// It is empty unless the rows have their targets.
    #[serde(flatten)]
    pub score: Score,
    pub warnings: Vec<String>,
}

impl Model {
    /// From a run's folder, or its JSON.
    pub fn open(path: &Path) -> Result<Self> {
        let file = if path.is_dir() { path.join("result.json") } else { path.into() };
        Self::from_json(&file, &store::read_text(&file)?)
    }

    /// Messages name the `text` by this `path`.
    pub fn from_json(path: &Path, text: &str) -> Result<Self> {
        let saved: Saved = store::from_json(path, text, "the result of ‹hippo run›")?;
        let loss =
            saved.settings.get("loss").and_then(toml::Value::as_str).and_then(|it| it.parse().ok());
        let loss = loss.ok_or_else(|| {
            Error::file(path, "its loss is not built in, so it makes no predictions")
        })?;
        let rows = saved.solution.all();
        let features = rows.first().map_or(0, Vec::len);
        let shape =
            Shape { features, outputs: rows.len(), has_intercept: saved.intercept.is_some() };
        let mut warnings = Vec::new();
        let encoding = saved
            .encoding
            .clone()
            .unwrap_or_else(|| saved.implied_encoding(loss, shape, &mut warnings));

        let classes = encoding.labels.classes().len();
        let fits_loss = match (loss, &encoding.labels) {
            (LossChoice::Softmax, Labels::Classes(_)) => shape.outputs == classes,
            (LossChoice::Softmax, _) | (_, Labels::Classes(_)) => false,
            _ => shape.outputs == 1 && (loss == LossChoice::Logistic) == (classes > 0),
        };
        let is_whole = features > 0 && rows.iter().all(|row| row.len() == features);
        if !(fits_loss
            && is_whole
            && encoding.features == shape.penalised()
            && encoding.is_consistent())
        {
            return Err(Error::file(
                path,
                "its solution does not fit its columns and classes, so it is damaged",
            ));
        }
        let mut format = saved.settings.clone();
        format.retain(|key, _| ["decimal", "header"].contains(&key));
        let format = format.try_into().map_err(|cause| Error::file(path, cause))?;
        Ok(Self { loss, shape, x: shape.interleaved(&rows.concat()), encoding, format, warnings })
    }

    /// For the rows of a `source`, whose format may be `given`. It scores them too, if they have usable targets.
    pub fn predict(
        &self,
        source: &DataSource,
        given: &DataSettings,
        interface: Interface,
    ) -> Result<Predictions> {
        let format = self.format.overridden_by(given);
        let read = |reads_targets| {
            let precedent = Precedent { encoding: self.encoding.clone(), reads_targets };
            read_after(precedent, ("data", source), &format)
        };
        // A program's rows come with no targets.
        let labelled = matches!(source, DataSource::File(_)).then(|| read(true).ok()).flatten();
        let is_scored = labelled.is_some();
        let data = labelled.map_or_else(|| read(false), Ok)?;
        let rows = Unseen::new(data.samples, self.loss, self.shape)?;

        let classes = self.encoding.labels.classes();
        let (mut predictions, mut probabilities) = (Vec::new(), Vec::new());
        for prediction in rows.predictions(&self.x) {
            predictions.push(match prediction {
                Prediction::Value(value) => Label::Number(value),
                Prediction::Class(place, of_each) => {
                    probabilities.push(of_each);
                    classes[place].clone()
                }
            });
        }
        Ok(Predictions {
            format_version: FORMAT_VERSION,
            predictions,
            classes,
            probabilities,
            score: if is_scored { rows.score(&self.x) } else { Score::default() },
            warnings: interface.word_each(&[self.warnings.clone(), data.warnings].concat()),
        })
    }
}

impl Saved {
    /// What the names of the features say.
    fn implied_encoding(
        &self,
        loss: LossChoice,
        shape: Shape,
        warnings: &mut Vec<String>,
    ) -> Encoding {
        let mut encoding = Encoding { features: shape.penalised(), ..Encoding::default() };
        if loss == LossChoice::Logistic {
            warnings.push("the result was saved without its classes, so they are called -1 and 1; its notes say which is which".into());
            encoding.labels = Labels::TwoClasses([-1.0, 1.0].map(Label::Number));
        }
        encoding.index_base =
            self.settings.get("index-base").and_then(|it| it.clone().try_into().ok());
        let has_one_hot = self.settings.contains_key("one-hot");
        for (feature, name) in
            self.feature_names.iter().flatten().take(encoding.features).enumerate()
        {
            let (name, role) =
                match (name.split_once('=').filter(|_| has_one_hot), encoding.columns.last_mut()) {
                    (
                        Some((name, value)),
                        Some(EncodedColumn { name: last, role: Role::OneHot { values, .. } }),
                    ) if last == name => {
                        values.push(value.into());
                        continue;
                    }
                    (Some((name, value)), _) => {
                        (name, Role::OneHot { feature, values: vec![value.into()] })
                    }
                    (None, _) => (name.as_str(), Role::Number { feature }),
                };
            encoding.columns.push(EncodedColumn { name: name.into(), role });
        }
        encoding
            .columns
            .extend(self.target.clone().map(|name| EncodedColumn { name, role: Role::Target }));
        encoding
    }
}

impl Predictions {
    /// The column `prediction`, and `p_CLASS` for each class.
    pub fn frame(&self) -> Result<DataFrame> {
        let number = |label: &Label| if let Label::Number(it) = label { Some(*it) } else { None };
        let name = "prediction".into();
        let is_whole = |class: &Label| number(class).is_some_and(|it| it as i64 as f64 == it);
        let numbers = Vec::from_iter(self.predictions.iter().map(number));
        let mut columns = vec![match () {
            () if self.classes.iter().any(|class| number(class).is_none()) => {
                Column::new(name, Vec::from_iter(self.predictions.iter().map(Label::to_string)))
            }
            () if !self.classes.is_empty() && self.classes.iter().all(is_whole) => {
                Column::new(name, numbers).cast(&DataType::Int64)?
            }
            () => Column::new(name, numbers),
        }];
        for (place, class) in self.classes.iter().enumerate() {
            let probabilities = Vec::from_iter(self.probabilities.iter().map(|row| row[place]));
            columns.push(Column::new(format!("p_{class}").into(), probabilities));
        }
        Ok(DataFrame::new(self.predictions.len(), columns)?)
    }
}

impl Experiment {
    /// What a `run`'s solution predicts for each row of a `file`, which must have the columns of the run's data.
    ///
    /// The frame has the column `prediction`. Each class also has its probability in `p_CLASS`.
    pub fn predict(&self, run: &Run, file: impl AsRef<Path>) -> Result<DataFrame> {
        let outcome = Outcome::new(self, run, Interface::File)?;
        let json = serde_json::to_string(&outcome).map_err(Error::encoding)?;
        let source = DataSource::File(file.as_ref().into());
        let model = Model::from_json(Path::new("the run"), &json)?;
        model.predict(&source, &DataSettings::default(), Interface::File)?.frame()
    }
}
