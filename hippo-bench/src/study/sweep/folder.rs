//! Claims a folder for a sweep, and keeps each finished run in it until the tables are written.

use std::collections::HashMap;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::store;
use crate::study::results::{Manifest, Prediction, Record, Results};

const JOURNAL: &str = ".journal";
const LOCK: &str = "lock";

pub(super) enum Claim {
    Finished(Box<Results>),
    Open(Journal),
}

/// The finished runs of an unfinished sweep, a file each. A file is named by all that decides its run, so it
/// serves any study that has that run.
pub(super) struct Journal {
    path: PathBuf,
    /// For each of the study's runs.
    names: Vec<String>,
    /// The system frees the lock however the process ends.
    _lock: File,
}

/// What an earlier sweep left in a folder.
struct Earlier {
    manifest: Manifest,
    /// Each configuration's place in the new study.
    places: Vec<usize>,
}

impl Claim {
    pub fn new(folder: &Path, manifest: &Manifest) -> Result<Self> {
        // Once before, so that a refusal leaves no trace, and once under the lock.
        Earlier::find(folder, manifest)?;
        let journal = Journal::lock(folder, manifest)?;
        let Some(earlier) = Earlier::find(folder, manifest)?.filter(|it| it.manifest.is_finished())
        else {
            return manifest.write(folder).map(|()| Self::Open(journal));
        };
        let mut results = match Results::open(folder) {
            Ok(results) => results,
            Err(cause) => return journal.leave().and(Err(cause)),
        };
        if !earlier.is_all_of(manifest) {
            // The old tables stay whole, and open, until every new run is done.
            return earlier
                .carry_over(results.records, manifest, &journal)
                .map(|()| Self::Open(journal));
        }
        journal.leave()?;
        if results.manifest.layout != manifest.layout {
            results.manifest.layout = manifest.layout.clone();
            results.manifest.write(folder)?;
        }
        Ok(Self::Finished(Box::new(results)))
    }
}

impl Earlier {
    /// This study, or a part of it, in `folder`; or an error if something else is in the way.
    fn find(folder: &Path, manifest: &Manifest) -> Result<Option<Self>> {
        let refusal = |holding: String| {
            let remedy = "choose another folder, or remove it";
            Error::setting("out", format_args!("{} holds {holding}; {remedy}", folder.display()))
        };
        if !folder.join(Manifest::FILE).exists() {
            let mut names = Results::PARQUET.iter().chain(&Results::CSV).chain(&Results::REPORT);
            return match names.find(|name| folder.join(name).exists()) {
                Some(name) => Err(refusal(format!("{name}, which is not from this study"))),
                None => Ok(None),
            };
        }
        let earlier = Manifest::read(folder)?;
        let places = earlier
            .places_in(manifest)
            .map_err(|difference| refusal(format!("a different study ({difference})")))?;
        Ok(Some(Self { manifest: earlier, places }))
    }

    /// Whether the new study would have the same tables.
    fn is_all_of(&self, manifest: &Manifest) -> bool {
        let [old, new] = [&self.manifest, manifest].map(|it| {
            it.configurations.iter().map(|it| (&it.label, &it.series, &it.seeds, it.predict))
        });
        old.eq(new)
    }

    /// Puts the old runs in the journal, but for those that now need a prediction.
    fn carry_over(
        &self,
        records: Vec<Record>,
        manifest: &Manifest,
        journal: &Journal,
    ) -> Result<()> {
        let runs: HashMap<_, _> = manifest.cells().into_iter().zip(0..).collect();
        for mut record in records {
            let place = self.places[record.configuration];
            let was_predicted =
                self.manifest.configurations[record.configuration].predicts(record.seed);
            match (was_predicted, manifest.configurations[place].predicts(record.seed)) {
                (false, true) => continue,
                (true, false) => record.prediction = Prediction::default(),
                _ => {}
            }
            journal.write(runs[&(place, record.seed)], &record)?;
        }
        Ok(())
    }
}

/// A name for each of the study's runs. It covers the last digits of synthetic rows, which depend on the processor.
fn names_of(manifest: &Manifest) -> Vec<String> {
    let mut names = Vec::new();
    // Two variants may have the same settings, and must not write one file at once.
    let mut repeats = HashMap::<String, usize>::new();
    for configuration in &manifest.configurations {
        let data = configuration.settings.get("data");
        let rows =
            manifest.inputs.iter().find(|input| data.is_some_and(|data| *data == input.source));
        let contents =
            format!("{} {:?}", manifest.contents(configuration), rows.map(|input| &input.sha256));
        let stem = store::sha256(contents.as_bytes());
        let repeat = *repeats.entry(stem.clone()).and_modify(|count| *count += 1).or_default();
        let name = |(place, seed): (usize, &u64)| {
            let predicted = if place < configuration.predict { "-predicted" } else { "" };
            format!("{stem}-{repeat}-{seed}{predicted}.json")
        };
        names.extend(configuration.seeds.iter().enumerate().map(name));
    }
    names
}

impl Journal {
    fn lock(folder: &Path, manifest: &Manifest) -> Result<Self> {
        let path = folder.join(JOURNAL);
        fs::create_dir_all(&path).map_err(Error::io(folder))?;
        let lock = File::create(path.join(LOCK)).map_err(Error::io(folder))?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => Err(Error::setting(
                "out",
                format_args!("another sweep is writing to {}; wait for it", folder.display()),
            )),
            // Some network file systems have no locks, and a sweep should still run there.
            Ok(()) | Err(TryLockError::Error(_)) => {
                Ok(Self { path, names: names_of(manifest), _lock: lock })
            }
        }
    }

    fn file(&self, run: usize) -> PathBuf {
        self.path.join(&self.names[run])
    }

    /// The record of this cell. One that is damaged, or that failed, is run again.
    pub fn read(&self, run: usize, (configuration, seed): (usize, u64)) -> Option<Record> {
        let record: Record = serde_json::from_slice(&fs::read(self.file(run)).ok()?).ok()?;
        let is_sound = record.status.is_some() && record.trace.is_rectangular();
        (is_sound && record.seed == seed).then_some(Record { configuration, ..record })
    }

    pub fn write(&self, run: usize, record: &Record) -> Result<()> {
        let json = serde_json::to_vec(record).map_err(Error::encoding)?;
        store::write_atomically(&self.file(run), json)
    }

    /// Discards it, unless it holds runs of a larger study that was interrupted.
    fn leave(self) -> Result<()> {
        let files = fs::read_dir(&self.path).map_err(Error::io(&self.path))?.count();
        let own = self.names.iter().filter(|name| self.path.join(name).exists()).count();
        if files > own + [LOCK].len() { Ok(()) } else { self.discard() }
    }

    pub fn discard(self) -> Result<()> {
        let Self { path, _lock: lock, .. } = self;
        drop(lock);
        fs::remove_dir_all(&path).map_err(Error::io(&path))
    }
}
