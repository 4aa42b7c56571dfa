//! The results of a sweep, in memory and in their folder.

mod frames;
mod layout;
mod manifest;
mod quantity;
mod record;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::Cursor;
use std::path::Path;

use polars::prelude::{DataFrame, ParallelStrategy, ParquetReader, SerReader};

pub(crate) use layout::{FigureSpec, Layout, Ordering, check_tolerance};
pub(crate) use manifest::{Configuration, Input, Keys, Manifest, keys_of, label_of, text_of};
pub use quantity::{Axis, Measure};
pub(crate) use quantity::{error_name, progress_at};
pub(crate) use record::{Certified, DEFAULTS, Guarantee, Prediction, Record, Trace};

use super::frame;
use crate::error::{Error, Result};
use crate::experiment::memory;
use crate::store::{self, Staged};
use crate::text::number::counted;

/// The runs of a finished sweep. `docs/studies.md` lists the columns.
#[derive(Debug, Clone)]
pub struct Results {
    pub(crate) manifest: Manifest,
    pub(crate) records: Vec<Record>,
    runs: DataFrame,
    traces: DataFrame,
}

impl Results {
    pub(crate) const PARQUET: [&str; 2] = ["runs.parquet", "traces.parquet"];
    pub(crate) const CSV: [&str; 2] = ["runs.csv", "traces.csv"];
    /// Where a report puts its page, its figures and its tables.
    pub(crate) const REPORT: [&str; 3] = ["report.html", "figures", "tables"];

    /// Reads the folder of a finished sweep, and checks its tables against their checksums.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        let refusal = |cause| Error::file(folder, cause);
        if !folder.join(Manifest::FILE).exists() {
            return Err(refusal("it has no manifest.json; give the ‹out› folder of a sweep"));
        }
        let manifest = Manifest::read(folder)?;
        if !manifest.is_finished() {
            return Err(refusal(
                "it holds an unfinished sweep; run its command again to resume it",
            ));
        }
        let read = |name: &str| {
            let path = folder.join(name);
            let bytes = fs::read(&path).map_err(Error::io(&path))?;
            if manifest.tables.get(name) != Some(&store::sha256(&bytes)) {
                let cause = "it has changed since the sweep wrote it; restore it, or sweep into a new folder";
                return Err(Error::file(&path, cause));
            }
            // polars' own threads do not exist in a forked process.
            let mut reader =
                ParquetReader::new(Cursor::new(bytes)).read_parallel(ParallelStrategy::None);
            memory::check_results(reader.num_rows()?)?;
            Ok(reader.finish()?)
        };
        let runs = read(Self::PARQUET[0])?;
        let traces = read(Self::PARQUET[1])?;
        let records = frames::records(folder, &manifest.cells(), &runs, &traces)?;
        Ok(Self { manifest, records, runs, traces })
    }

    /// Writes the tables, and then the manifest that marks them as whole. Any CSV that the folder has is renewed too.
    pub(crate) fn save(
        mut manifest: Manifest,
        records: Vec<Record>,
        folder: &Path,
    ) -> Result<Self> {
        let mut runs = frames::run_table(&manifest.configurations, &records)?;
        let mut traces = frames::trace_table(&records)?;
        // It comes first, so that a crash among the renames leaves a sweep that resumes from its journal.
        manifest.tables.clear();
        let mut files = vec![manifest.stage(folder, "unfinished")?];
        for (name, table) in Self::PARQUET.into_iter().zip([&mut runs, &mut traces]) {
            let bytes = frame::to_parquet(table)?;
            files.push(Staged::of(&folder.join(name), &bytes)?);
            manifest.tables.insert(name.into(), store::sha256(&bytes));
        }
        let results = Self { manifest, records, runs, traces };
        if Self::CSV.iter().any(|name| folder.join(name).exists()) {
            files.extend(results.stage_csv(folder)?);
        }
        files.push(results.manifest.stage(folder, "finished")?);
        files.into_iter().try_for_each(Staged::commit).map(|()| results)
    }

    /// The run table: a row for each configuration and seed.
    pub fn runs(&self) -> &DataFrame {
        &self.runs
    }

    /// The trace table: a row for each measurement, joined to the run table by `run`.
    pub fn traces(&self) -> &DataFrame {
        &self.traces
    }

    /// Writes both tables into `folder` as `runs.csv` and `traces.csv`.
    pub fn write_csv(&self, folder: impl AsRef<Path>) -> Result<()> {
        self.stage_csv(folder.as_ref())?.into_iter().try_for_each(Staged::commit)
    }

    fn stage_csv(&self, folder: &Path) -> Result<Vec<Staged>> {
        let tables = Self::CSV.into_iter().zip([&self.runs, &self.traces]);
        tables.map(|(name, table)| Staged::of(&folder.join(name), frame::to_csv(table)?)).collect()
    }

    /// How many runs ended in each way.
    pub(crate) fn statuses(&self) -> BTreeMap<String, usize> {
        let mut counts = BTreeMap::new();
        for record in &self.records {
            *counts.entry(record.status_name()).or_default() += 1;
        }
        counts
    }

    /// `12 runs: 10 converged, 2 diverged`
    pub(crate) fn tally(&self) -> String {
        let parts = self.statuses().into_iter().map(|(status, count)| format!("{count} {status}"));
        let runs = counted(self.records.len(), "run");
        format!("{runs}: {}", Vec::from_iter(parts).join(", "))
    }

    /// Each different note on what was read, dropped or mapped.
    pub(crate) fn notes(&self) -> BTreeSet<&String> {
        self.manifest.configurations.iter().flat_map(|configuration| &configuration.notes).collect()
    }

    /// Each different warning or failure, with the first run that had it.
    pub(crate) fn messages(&self) -> Vec<String> {
        let mut seen = BTreeSet::new();
        let first = |record: &'_ Record| {
            let message = record.message.clone().filter(|message| seen.insert(message.clone()))?;
            let label = &self.manifest.configurations[record.configuration].label;
            Some(format!("{label}, seed {}: {message}", record.seed))
        };
        self.mixed_defaults().into_iter().chain(self.records.iter().filter_map(first)).collect()
    }

    /// A warning if the runs are from releases whose defaults differ.
    fn mixed_defaults(&self) -> Option<String> {
        let mut editions = BTreeMap::<&str, BTreeSet<u32>>::new();
        for record in &self.records {
            let series = &self.manifest.configurations[record.configuration].series;
            editions.entry(series).or_default().insert(record.defaults);
        }
        let newest = self.records.iter().map(|record| record.defaults).max()?;
        let older = self.records.iter().filter(|record| record.defaults < newest).count();
        let mixed = editions.iter().filter(|(_, own)| own.len() > 1);
        let mixed = Vec::from_iter(mixed.map(|(series, _)| format!("{series:?}")));
        let within = match mixed.is_empty() {
            true => "no series mixes them with the others".into(),
            false => format!("they are mixed with the others in the series {}", mixed.join(", ")),
        };
        (older > 0).then(|| {
            format!(
                "{older} of the {} runs are from an earlier release, whose defaults differ, and {within}; the column `defaults` tells them apart, and a sweep into a new folder makes them all alike",
                self.records.len()
            )
        })
    }
}
