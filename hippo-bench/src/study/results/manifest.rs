//! `manifest.json`: which study a folder holds.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;
use std::sync::LazyLock;

use hippo_core::method::{Esom, NetworkNewton};
use hippo_core::unstable::{MetricUse, Precondition};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Layout, Ordering};
use crate::error::{Error, Result};
use crate::experiment::settings::{MethodSettings, Settings};
use crate::store;

/// Settings by their keys, in order.
pub(crate) type Keys = serde_json::Map<String, Value>;

/// The values that give the same run as leaving their key out, so that a new key of the grid may hold the old runs.
static AS_IF_LEFT_OUT: LazyLock<Keys> = LazyLock::new(|| {
    const NEUTRAL: &str = "step-scale = 1\ncompress = 'none'\npenalty = 'auto'\nprox-at = 'auto'\n\
        drop = 0\ndelay = 0\nduplicate = 0\noutage = 0\nnoise = 0";
    let settings =
        Settings::from_toml(NEUTRAL).and_then(|neutral| keys_of(&neutral.with_defaults()));
    settings.expect("these are valid settings")
});

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub format_version: u32,
    pub hippo_version: String,
    /// The SHA-256 of each table. It is empty until the sweep has finished.
    pub tables: BTreeMap<String, String>,
    pub inputs: Vec<Input>,
    pub layout: Layout,
    pub configurations: Vec<Configuration>,
}

/// Data, or a graph file.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Input {
    pub setting: String,
    pub source: String,
    /// Of a file's bytes, or else of the rows that the first seed gets.
    pub sha256: String,
}

impl Input {
    pub fn is_synthetic(&self) -> bool {
        self.setting == "data" && self.source.starts_with("synthetic:")
    }
}

/// One choice of every setting but the seed.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Configuration {
    pub label: String,
    /// The label without the tuned keys. A report shows the best configuration of each series.
    pub series: String,
    pub variant: String,
    pub grid: Keys,
    pub tuned: Keys,
    pub seeds: Vec<u64>,
    /// Rates are predicted for this many of the seeds.
    pub predict: usize,
    /// Whether the method came from a user's crate.
    pub external: bool,
    pub settings: Keys,
    /// The first seed's settings, with every default filled in.
    pub resolved: Keys,
    /// What was read, dropped or mapped for the first seed.
    pub notes: Vec<String>,
}

impl Configuration {
    /// Whether this `value` of a `key` gives the same run as leaving it out.
    fn is_default(&self, key: &str, value: &Value) -> bool {
        let method = self.settings.get("method").and_then(Value::as_str);
        let has_series = [Esom::RIVAL.name, NetworkNewton::RIVAL.name].map(Some).contains(&method);
        AS_IF_LEFT_OUT.get(key) == Some(value) || (key == "inner" && *value == 1 && has_series)
    }

    /// Its preconditioner, unless its method is the same under any.
    pub fn metric(&self) -> Option<Precondition> {
        let mut keys = self.resolved.clone();
        keys.retain(|key, _| {
            key == "precondition" || key == "penalty" || (key == "method" && !self.external)
        });
        let settings: MethodSettings = serde_json::from_value(keys.into()).ok()?;
        let is_needless =
            settings.name().rival().is_some_and(|it| it.metric == MetricUse::Needless);
        (!is_needless).then(|| settings.metric())
    }

    /// Whether the run of this seed gets predicted rates.
    pub fn predicts(&self, seed: u64) -> bool {
        !self.external && self.seeds.iter().take(self.predict).any(|&first| first == seed)
    }
}

impl Manifest {
    pub const FILE: &str = "manifest.json";

    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(Self::FILE);
        let blame = |cause: String| Error::file(&path, cause);
        let manifest: Self =
            store::from_json(&path, &store::read_text(&path)?, "the manifest of a sweep")?;
        let has_key = |key: &str| manifest.configurations.iter().any(|c| c.grid.contains_key(key));
        manifest.layout.check(has_key, |_, cause| blame(cause))?;
        manifest.check_variants().map_err(blame)?;
        Ok(manifest)
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        store::write_with(&folder.join(Self::FILE), |file| store::write_json(file, self))
    }

    /// Several may be staged at once, each under its own `name`.
    pub(super) fn stage(&self, folder: &Path, name: &str) -> Result<store::Staged> {
        store::Staged::under(name, &folder.join(Self::FILE), |file| store::write_json(file, self))
    }

    /// Checks that every variant that the layout names is there. A user's method may join after the file is read.
    pub fn check_variants(&self) -> Result<(), String> {
        let Self { layout, configurations, .. } = self;
        let labels = || configurations.iter().map(|configuration| &configuration.variant);
        let figures = layout.figures.iter().flat_map(|figure| &figure.variants);
        let mut named = figures.chain(layout.orderings.iter().flat_map(|claim| &claim.variants));
        if let Some(name) = named.find(|name| !labels().any(|label| label == *name)) {
            let nearest =
                labels().min_by_key(|label| strsim::levenshtein(name, label)).unwrap_or(name);
            return Err(format!(
                "a figure or an ordering names {name:?}, which is not the label of a variant; the nearest is {nearest:?}"
            ));
        }
        let has_common_point = |ordering: &Ordering| {
            configurations.iter().any(|Configuration { grid, .. }| {
                let is_there = |variant: &String| {
                    configurations.iter().any(|it| it.variant == *variant && it.grid == *grid)
                };
                ordering.variants.iter().all(is_there)
            })
        };
        layout.orderings.iter().find(|ordering| !has_common_point(ordering)).map_or(Ok(()), |it| {
            Err(format!("the variants of the ordering {:?} share no point of a grid", it.claim))
        })
    }

    pub fn is_finished(&self) -> bool {
        !self.tables.is_empty()
    }

    /// The configuration and the seed of each run, in the order of the run table.
    pub fn cells(&self) -> Vec<(usize, u64)> {
        let cells = self.configurations.iter().enumerate().flat_map(|(index, configuration)| {
            configuration.seeds.iter().map(move |&seed| (index, seed))
        });
        cells.collect()
    }

    /// For each of this study's configurations, its place in a `larger` study that has all its runs; or else the first
    /// way in which that differs. A file may move, and the layout may change.
    pub fn places_in(&self, larger: &Self) -> Result<Vec<usize>, String> {
        let configurations = || larger.configurations.iter().enumerate();
        let by_label: HashMap<_, _> =
            configurations().map(|(place, it)| (&it.label, place)).collect();
        // A new variant or a new key of the grid changes the labels.
        let has_grown = larger.configurations.len() > self.configurations.len();
        let by_contents: HashMap<_, _> =
            configurations().rev().map(|(place, it)| (larger.contents(it), place)).collect();
        let place_of = |old: &Configuration| {
            let label = &old.label;
            let renamed = || by_contents.get(&self.contents(old)).filter(|_| has_grown);
            let &place = by_label
                .get(label)
                .or_else(renamed)
                .ok_or_else(|| format!("it has {label:?}, which this one lacks"))?;
            let new = &larger.configurations[place];
            let differs = |key: &&String| self.content(old, key) != larger.content(new, key);
            let seeds = HashSet::<&u64>::from_iter(&new.seeds);
            if let Some(key) = old.settings.keys().chain(new.settings.keys()).find(differs) {
                Err(format!("{label:?} differs in {key}"))
            } else if old.external != new.external {
                Err(format!("{label:?} differs in method"))
            } else if !old.seeds.iter().all(|seed| seeds.contains(seed)) {
                Err(format!("{label:?} has seeds that this one lacks"))
            } else if new.predict < old.predict {
                Err(format!("{label:?} differs in predict"))
            } else {
                Ok(place)
            }
        };
        self.configurations.iter().map(place_of).collect()
    }

    /// Text that differs whenever a configuration's runs would, whatever it is called.
    pub fn contents(&self, configuration: &Configuration) -> String {
        let settings: BTreeMap<_, _> = configuration
            .settings
            .keys()
            .filter_map(|key| Some((key, self.content(configuration, key)?)))
            .collect();
        // A method from a user's crate is known by its variant's name alone.
        format!("{settings:?} {:?}", configuration.external.then_some(&configuration.variant))
    }

    /// A setting's value, or the checksum of the file or the data set that it names. A default is none.
    fn content(&self, configuration: &Configuration, key: &str) -> Option<Value> {
        let value = configuration
            .settings
            .get(key)
            .filter(|&value| !configuration.is_default(key, value))?;
        let input = self.inputs.iter().find(|input| input.setting == key && *value == input.source);
        let input = input.filter(|input| !input.is_synthetic());
        Some(input.map_or_else(|| value.clone(), |input| input.sha256.clone().into()))
    }
}

pub(crate) fn keys_of(settings: &impl Serialize) -> Result<Keys> {
    let table = toml::Table::try_from(settings).map_err(Error::encoding)?;
    serde_json::to_value(table).and_then(serde_json::from_value).map_err(Error::encoding)
}

/// A value without the quotes of JSON.
pub(crate) fn text_of(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), String::from)
}

/// `name, key = value, key = value`
pub(crate) fn label_of<'a>(
    name: &str,
    keys: impl IntoIterator<Item = (&'a String, &'a Value)>,
) -> String {
    let parts = keys.into_iter().map(|(key, value)| format!("{key} = {}", text_of(value)));
    let name = (!name.is_empty()).then(|| name.to_owned());
    Vec::from_iter(name.into_iter().chain(parts)).join(", ")
}
