//! From the data settings to rows.

use hippo_core::Samples;
use hippo_data::{
    DataReader, DataSet, Encoding, Label, Labels, RowGroups, Synthetic, Targets, Units,
};

use super::coefficients::Shape;
use super::files::{read, reader};
use super::settings::{DataSource, Named, OwnCode, Settings, Text};
use super::shards::{self, Shards};
use super::unseen::Unseen;
use super::{class_weights, holdout, memory};
use crate::error::{Error, Result};

/// The rows of an experiment, ready to be dealt out.
#[derive(Clone)]
pub(crate) struct Data {
    pub samples: Samples,
    pub layout: Option<Layout>,
    pub description: Description,
}

/// What the data itself says about which agent holds which row.
#[derive(Clone)]
pub(crate) enum Layout {
    Groups(RowGroups),
    /// The rows are in the agents' order, with these counts.
    Sizes(Vec<usize>),
}

/// What is still known of the data once its rows are dealt out.
#[derive(Clone)]
pub(crate) struct Description {
    pub rows: usize,
    /// What the entries of a solution mean.
    pub feature_names: Option<Vec<String>>,
    pub target: Option<String>,
    pub units: Units,
    pub shape: Shape,
    pub encoding: Encoding,
    /// `Σω` and `Σω|b|` over the rows.
    pub total_weight: f64,
    pub total_target: f64,
    pub held_out: Option<Unseen>,
    /// What was read, dropped or mapped on the way.
    pub notes: Vec<String>,
    /// What the data and the problem gave cause to warn of.
    pub warnings: Vec<String>,
}

impl Data {
    pub fn load(settings: &Settings) -> Result<Self> {
        if let Some(pattern) = shards::pattern(settings) {
            let shards =
                Shards::read(settings, pattern, shards::count(settings, pattern)?, |_| true)?;
            let (features, classes) = (shards.features(), shards.classes());
            let (data, sizes) = shards.join(pattern, features, classes)?;
            return Self::prepare(settings, data, Some(sizes));
        }
        let mut data = match &settings.data.data {
            Some(Text(DataSource::Memory(Named { name, object }))) => {
                let data = object.read(name, reader(settings)?)?;
                if let Some(sizes) = object.sizes() {
                    shards::check_whole(settings, &data, &sizes)?;
                    return Self::prepare(settings, data, Some(sizes));
                }
                data
            }
            Some(Text(DataSource::File(path))) => read("data", path, reader(settings)?)?,
            Some(Text(DataSource::Synthetic(spec))) => generate(spec, settings)?,
            None => return Err(Error::setting("data", "is needed here")),
        };
        if let Some(rows) = settings.data.rows {
            let all = data.samples.rows();
            if !(1..=all).contains(&rows) {
                let cause = format_args!("{rows} is out of range; the data has {all} rows");
                return Err(Error::setting("rows", cause));
            }
            data.truncate(rows)?;
        }
        Self::prepare(settings, data, None)
    }

    pub fn prepare(
        settings: &Settings,
        mut data: DataSet,
        mut sizes: Option<Vec<usize>>,
    ) -> Result<Self> {
        let preparation = settings.data.preparation();
        memory::check_data(&data.samples, preparation)?;
        let shape = Shape {
            features: data.samples.features() + usize::from(preparation.intercept),
            outputs: outputs_of(&data.encoding.labels)?,
            has_intercept: preparation.intercept,
        };
        let held_out = holdout::set_aside(settings, &mut data, &mut sizes)?;
        let held_out = held_out.map(|rows| Unseen::new(rows, settings.objective.loss().0, shape));
        if let Some(Text(weights)) = &settings.data.class_weight {
            class_weights::apply(weights, &mut data)?;
        }
        let total = |term: fn(f64) -> f64| {
            data.samples.iter().map(|it| it.weight() * term(it.target())).sum()
        };
        let (total_weight, total_target) = (total(|_| 1.0), total(f64::abs));
        // A process that reads only its own agents' files may have no weight, beside others that have.
        let has_all_rows = sizes
            .as_ref()
            .is_none_or(|sizes| shards::pattern(settings).is_none() || !sizes.contains(&0));
        if total_weight == 0.0 && data.samples.is_weighted() && has_all_rows {
            return Err(Error::conflict(
                "every row has the weight zero, so there is nothing to fit",
            ));
        }
        let units = preparation.apply(&mut data)?;
        let description = Description {
            rows: data.samples.rows(),
            feature_names: data.feature_names,
            target: data.target,
            units,
            shape,
            encoding: data.encoding,
            total_weight,
            total_target,
            held_out: held_out.transpose()?,
            notes: data.notes,
            warnings: data.warnings,
        };
        let layout = sizes.map(Layout::Sizes).or(data.row_groups.map(Layout::Groups));
        Ok(Self { samples: data.samples, layout, description })
    }

    /// With its features centred, if the run needs that and nothing that the user gave is in their coordinates.
    pub fn centred_if_needed(mut self, settings: &Settings) -> Result<Self> {
        let Description { units, shape, notes, .. } = &mut self.description;
        let is_free = settings.method.start.is_none() && settings.own == OwnCode::default();
        if shape.has_intercept
            && is_free
            && units.are_original()
            && let Some(centred) = Units::centre_if_needed(&mut self.samples)?
        {
            *units = centred;
            notes.push("centred the features whose means are so large that they hide their differences; the solution is in the original units".into());
        }
        Ok(self)
    }
}

fn outputs_of(labels: &Labels) -> Result<usize> {
    match labels {
        Labels::Classes(classes) if classes.len() < 2 => {
            let only = classes.first().map(Label::quoted).unwrap_or_default();
            Err(Error::conflict(format_args!(
                "every label is {only}, but the softmax loss needs at least two classes"
            )))
        }
        Labels::Classes(classes) => Ok(classes.len()),
        _ => Ok(1),
    }
}

fn generate(spec: &Synthetic, settings: &Settings) -> Result<DataSet> {
    let mut reader = reader(settings)?;
    let targets = settings.objective.loss().0.targets();
    if reader.targets == targets {
        reader.targets = Targets::Numbers;
    }
    if spec.classes.is_some() && targets != Targets::Classes {
        return Err(Error::setting("data", "classes=K needs ‹loss = softmax›"));
    }
    if reader != DataReader::default() {
        return Err(Error::conflict(
            "synthetic data has no columns or labels to choose; give ‹data = FILE›, or leave out the flags that read one, such as ‹target› and ‹partition = column:NAME›",
        ));
    }
    memory::check_synthetic(spec)?;
    let seed = settings.seed();
    let classes = (0..spec.class_count()).map(|class| Label::Number(class as f64));
    let (samples, labels) = match targets {
        Targets::TwoClasses => {
            (spec.classification(seed), Labels::TwoClasses([-1.0, 1.0].map(Label::Number)))
        }
        Targets::Classes => (spec.multi_class(seed), Labels::Classes(classes.collect())),
        Targets::Counts => (spec.counts(seed), Labels::Counts),
        _ => (spec.regression(seed), Labels::Numbers),
    };
    let mut data = DataSet::from(samples?);
    data.encoding.labels = labels;
    Ok(data)
}

/// Bytes that differ whenever the rows do.
pub(crate) fn bytes_of(samples: &Samples) -> Vec<u8> {
    let mut words = Vec::new();
    for row in samples.iter() {
        words.extend(row.entries().flat_map(|(column, value)| [column as u64, value.to_bits()]));
        words.extend([u64::MAX, row.target().to_bits()]);
        words.extend(samples.is_weighted().then(|| row.weight().to_bits()));
    }
    words.into_iter().flat_map(u64::to_le_bytes).collect()
}
