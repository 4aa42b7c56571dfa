//! The data of a sweep, read once and fingerprinted.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::fs;
use std::path::Path;

use crate::error::{Error, Result};
use crate::experiment::settings::{DataSource, GraphSource, Settings, Text};
use crate::experiment::{Data, bytes_of};
use crate::store;
use crate::study::plan::Job;
use crate::study::results::{Input, keys_of};

#[derive(Default)]
pub(super) struct Inputs {
    /// Data that is the same for every seed, by what decides it.
    loaded: HashMap<String, Data>,
    pub checksums: Vec<Input>,
}

impl Inputs {
    pub fn read(jobs: &[Job]) -> Result<Self> {
        let mut inputs = Self::default();
        for job in jobs {
            let mut settings = job.settings.clone();
            settings.budget.seed = job.configuration.seeds.first().copied();
            if !matches!(settings.data.data, Some(Text(DataSource::Synthetic(_))))
                && let Entry::Vacant(entry) = inputs.loaded.entry(key_of(&settings)?)
            {
                entry.insert(Data::load(&settings)?);
            }
            for setting in ["data", "test", "graph"] {
                if let Some(source) = job.configuration.settings.get(setting) {
                    inputs.fingerprint(setting, source.as_str().unwrap_or_default(), &settings)?;
                }
            }
        }
        Ok(inputs)
    }

    /// Synthetic rows depend on the seed, and are made afresh so that memory stays bounded.
    pub fn data(&self, settings: &Settings) -> Result<Data> {
        self.loaded.get(&key_of(settings)?).cloned().map_or_else(|| Data::load(settings), Ok)
    }

    fn fingerprint(&mut self, setting: &str, source: &str, settings: &Settings) -> Result<()> {
        if self.checksums.iter().any(|input| input.setting == setting && input.source == source) {
            return Ok(());
        }
        // The path of a file that was found is absolute by now; `ring` is no file.
        let path = Path::new(source);
        let bytes = if let Some(contents) = in_memory(setting, settings) {
            contents
        } else if path.is_absolute() && path.is_file() {
            fs::read(path).map_err(Error::io(path))?
        } else if setting == "data" {
            bytes_of(&self.data(settings)?.samples)
        } else {
            return Ok(());
        };
        let sha256 = store::sha256(&bytes);
        self.checksums.push(Input { setting: setting.into(), source: source.into(), sha256 });
        Ok(())
    }
}

/// The contents of the data or the graph, if a program has supplied it.
fn in_memory(setting: &str, settings: &Settings) -> Option<Vec<u8>> {
    let rows = if setting == "test" { &settings.data.test } else { &settings.data.data };
    match (setting, rows, &settings.network.graph) {
        ("data" | "test", Some(Text(DataSource::Memory(rows))), _) => Some(rows.object.contents()),
        ("graph", _, Some(Text(GraphSource::Memory(graph)))) => Some(graph.object.contents()),
        _ => None,
    }
}

/// The loss decides how labels are read, and a column that names the agents is no feature. The seed picks the held-out rows.
fn key_of(settings: &Settings) -> Result<String> {
    let fit = settings.objective.loss();
    let seed = settings.data.holdout.map(|_| settings.seed());
    let column = settings.network.partition_column();
    Ok(format!("{:?} {fit:?} {column:?} {seed:?}", keys_of(&settings.data)?))
}
