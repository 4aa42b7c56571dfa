//! From the data settings to rows.

use hippo_core::Samples;
use hippo_data::{DataReader, DataSet, RowGroups, Synthetic, Targets, Units};

use super::files::{read, reader};
use super::memory;
use super::settings::{DataSource, Named, OwnCode, Settings, Text};
use super::shards::{self, Shards};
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
    pub has_intercept: bool,
    /// What was read, dropped or mapped on the way.
    pub notes: Vec<String>,
    /// What the data and the problem gave cause to warn of.
    pub warnings: Vec<String>,
}

impl Data {
    pub fn load(settings: &Settings) -> Result<Self> {
        if let Some(pattern) = shards::pattern(settings) {
            let (data, sizes) =
                Shards::read(settings, pattern, shards::count(settings, pattern)?, |_| true)?
                    .join(pattern, 0)?;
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
            Some(Text(DataSource::File(path))) => read(path, reader(settings)?)?,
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
        sizes: Option<Vec<usize>>,
    ) -> Result<Self> {
        let preparation = settings.data.preparation();
        memory::check_data(&data.samples, preparation)?;
        let units = preparation.apply(&mut data)?;
        let description = Description {
            rows: data.samples.rows(),
            feature_names: data.feature_names,
            target: data.target,
            units,
            has_intercept: preparation.intercept,
            notes: data.notes,
            warnings: data.warnings,
        };
        let layout = sizes.map(Layout::Sizes).or(data.row_groups.map(Layout::Groups));
        Ok(Self { samples: data.samples, layout, description })
    }

    /// With its features centred, if the run needs that and nothing that the user gave is in their coordinates.
    pub fn centred_if_needed(mut self, settings: &Settings) -> Result<Self> {
        let Description { units, has_intercept, notes, .. } = &mut self.description;
        let is_free = settings.method.start.is_none() && settings.own == OwnCode::default();
        if *has_intercept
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

fn generate(spec: &Synthetic, settings: &Settings) -> Result<DataSet> {
    let mut reader = reader(settings)?;
    let has_classes = reader.targets == Targets::TwoClasses;
    if has_classes {
        reader.targets = Targets::Numbers;
    }
    if reader != DataReader::default() {
        return Err(Error::conflict(
            "synthetic data has no columns or labels to choose; give ‹data = FILE›, or leave out the flags that read one, such as ‹target› and ‹partition = column:NAME›",
        ));
    }
    memory::check_synthetic(spec)?;
    let seed = settings.seed();
    Ok(if has_classes { spec.classification(seed)? } else { spec.regression(seed)? }.into())
}

/// Bytes that differ whenever the rows do.
pub(crate) fn bytes_of(samples: &Samples) -> Vec<u8> {
    let mut words = Vec::new();
    for row in samples.iter() {
        words.extend(row.entries().flat_map(|(column, value)| [column as u64, value.to_bits()]));
        words.extend([u64::MAX, row.target().to_bits()]);
    }
    words.into_iter().flat_map(u64::to_le_bytes).collect()
}
