//! From the data settings to rows.

use std::path::Path;

use hippo_core::Samples;
use hippo_core::loss::RowLoss;
use hippo_data::{
    Cache, DataReader, DataSet, Input, NamedSet, RowGroups, Synthetic, Targets, Units,
};

use super::shards::{self, Shards};
use super::{memory, parquet};
use crate::settings::{DataSource, Settings, Text};
use crate::{Error, Result};

/// The rows of an experiment, ready to be dealt out.
#[derive(Clone)]
pub(crate) struct Data {
    pub samples: Samples,
    pub features: Features,
    pub layout: Layout,
    /// What was read, dropped or mapped on the way.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

/// What the data itself says about which agent holds which row.
#[derive(Clone)]
pub(crate) enum Layout {
    Unassigned,
    Groups(RowGroups),
    /// The rows are in the agents' order, with these counts.
    Sizes(Vec<usize>),
}

/// What the entries of a solution mean.
#[derive(Clone)]
pub(crate) struct Features {
    pub names: Option<Vec<String>>,
    pub target: Option<String>,
    pub units: Units,
    pub has_intercept: bool,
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
        let DataSet {
            samples,
            feature_names: names,
            target,
            row_groups: groups,
            notes,
            warnings,
            ..
        } = data;
        Ok(Self {
            samples,
            features: Features { names, target, units, has_intercept: preparation.intercept },
            layout: sizes
                .map(Layout::Sizes)
                .or(groups.map(Layout::Groups))
                .unwrap_or(Layout::Unassigned),
            notes,
            warnings,
        })
    }
}

pub(super) fn reader(settings: &Settings) -> Result<DataReader> {
    let mut reader = settings.data.reader()?;
    reader.partition_column = settings.network.partition_column().map(String::from);
    reader.targets = match (settings.objective.row_loss(), &settings.data.positive_class) {
        (RowLoss::Logistic, Some(label)) => Targets::PositiveClass(label.to_string()),
        (RowLoss::Logistic, None) => Targets::TwoClasses,
        (_, Some(_)) => return Err(Error::setting("positive-class", "needs --loss logistic")),
        (_, None) => Targets::Numbers,
    };
    Ok(reader)
}

fn generate(spec: &Synthetic, settings: &Settings) -> Result<DataSet> {
    let mut reader = reader(settings)?;
    let has_classes = reader.targets == Targets::TwoClasses;
    if has_classes {
        reader.targets = Targets::Numbers;
    }
    if reader != DataReader::default() {
        return Err(Error::conflict(
            "synthetic data has no columns or labels to choose; give --data FILE, or leave out the flags that read one, such as --target and --partition column:NAME",
        ));
    }
    memory::check_synthetic(spec)?;
    let seed = settings.seed();
    Ok(if has_classes { spec.classification(seed)? } else { spec.regression(seed)? }.into())
}

/// A file wins over a data set of the same name.
fn read(path: &Path, mut reader: DataReader) -> Result<DataSet> {
    let Some(set) = path.to_str().and_then(NamedSet::find).filter(|_| !path.is_file()) else {
        return if path.try_exists().unwrap_or(true) {
            read_file(path, &reader)
        } else {
            Err(absent(path))
        };
    };
    let cached = Cache::from_environment()?.fetch(set, memory::available())?;
    reader.features.get_or_insert(set.features());
    let mut data = read_file(&cached, &reader)?;
    data.notes.insert(0, format!("took the data set {} from {}", set.name(), cached.display()));
    Ok(data)
}

pub(super) fn read_file(path: &Path, reader: &DataReader) -> Result<DataSet> {
    if path.is_dir() {
        let (table, note) = parquet::read_folder(path)?;
        let mut data = reader.read_table(&table)?;
        data.notes.push(note);
        return Ok(data);
    }
    let input = Input::open_within(path, memory::available())?;
    Ok(if reader.takes_as_parquet(&input) {
        reader.read_table(&parquet::read(&input)?)?
    } else {
        reader.read_input(input)?
    })
}

fn absent(path: &Path) -> Error {
    let shown = path.display().to_string();
    let mend = if shown.contains("://") {
        "download it first, and give its path".into()
    } else if let Some(set) = NamedSet::nearest(&shown).filter(|_| path.components().count() == 1) {
        format!("did you mean the data set {}?", set.name())
    } else {
        "give a LIBSVM, CSV, JSON or Parquet file, a name such as space_ga_scale or a9a, or synthetic:rows=N,features=D".into()
    };
    Error::setting("data", format_args!("there is no file or data set {shown}; {mend}"))
}
