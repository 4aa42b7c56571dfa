//! Claims a folder for a sweep, and keeps each finished run in it until the tables are written.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::store;
use crate::study::results::{Manifest, Record, Results};

const JOURNAL: &str = ".journal";

pub(super) enum Claim {
    Finished(Box<Results>),
    Open(Journal),
}

/// The finished runs of an unfinished sweep, a file each.
pub(super) struct Journal {
    path: PathBuf,
    /// The system frees the lock however the process ends.
    _lock: File,
}

impl Claim {
    pub fn new(folder: &Path, manifest: &Manifest) -> Result<Self> {
        // Once before, so that a refusal leaves no trace, and once under the lock.
        earlier(folder, manifest)?;
        let journal = Journal::lock(folder)?;
        match earlier(folder, manifest)? {
            Some(earlier) if earlier.is_finished() => {
                journal.discard()?;
                let mut results = Results::open(folder)?;
                if results.manifest.layout != manifest.layout {
                    results.manifest.layout = manifest.layout.clone();
                    results.manifest.write(folder)?;
                }
                Ok(Self::Finished(Box::new(results)))
            }
            Some(earlier) if earlier.has_the_rows_of(manifest) => Ok(Self::Open(journal)),
            // Runs on rows with other last digits are done again, so that one table has one data set.
            Some(_) | None => {
                journal.clear()?;
                manifest.write(folder).map(|()| Self::Open(journal))
            }
        }
    }
}

/// The manifest that this study left in `folder`, or an error if something else is in the way.
fn earlier(folder: &Path, manifest: &Manifest) -> Result<Option<Manifest>> {
    let refusal = |holding: String| {
        let remedy = "choose another folder, or remove it";
        Err(Error::setting("out", format_args!("{} holds {holding}; {remedy}", folder.display())))
    };
    if !folder.join(Manifest::FILE).exists() {
        let mut names = Results::PARQUET.iter().chain(&Results::CSV).chain(&Results::REPORT);
        return match names.find(|name| folder.join(name).exists()) {
            Some(name) => refusal(format!("{name}, which is not from this study")),
            None => Ok(None),
        };
    }
    let earlier = Manifest::read(folder)?;
    match earlier.difference(manifest) {
        Some(difference) => refusal(format!("a different study ({difference})")),
        None if !earlier.is_finished() && earlier.hippo_version != manifest.hippo_version => {
            refusal(format!("a sweep that hippo {} began", earlier.hippo_version))
        }
        None => Ok(Some(earlier)),
    }
}

impl Journal {
    fn lock(folder: &Path) -> Result<Self> {
        let path = folder.join(JOURNAL);
        fs::create_dir_all(&path).map_err(Error::io(folder))?;
        let lock = File::create(path.join("lock")).map_err(Error::io(folder))?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => Err(Error::setting(
                "out",
                format_args!("another sweep is writing to {}; wait for it", folder.display()),
            )),
            // Some network file systems have no locks, and a sweep should still run there.
            Ok(()) | Err(TryLockError::Error(_)) => Ok(Self { path, _lock: lock }),
        }
    }

    fn file(&self, run: usize) -> PathBuf {
        self.path.join(format!("{run}.json"))
    }

    /// Runs without a manifest are of an unknown study.
    fn clear(&self) -> Result<()> {
        let clear = || {
            for entry in fs::read_dir(&self.path)? {
                let path = entry?.path();
                if path.extension().is_some_and(|extension| extension == "json") {
                    fs::remove_file(path)?;
                }
            }
            Ok(())
        };
        clear().map_err(Error::io(&self.path))
    }

    /// The record of this cell. One that is damaged, or that failed, is run again.
    pub fn read(&self, run: usize, cell: (usize, u64)) -> Option<Record> {
        let record: Record = serde_json::from_slice(&fs::read(self.file(run)).ok()?).ok()?;
        let is_sound = record.status.is_some() && record.trace.is_rectangular();
        (is_sound && (record.configuration, record.seed) == cell).then_some(record)
    }

    pub fn write(&self, run: usize, record: &Record) -> Result<()> {
        let json = serde_json::to_vec(record).map_err(Error::encoding)?;
        store::write_atomically(&self.file(run), json)
    }

    pub fn discard(self) -> Result<()> {
        let Self { path, _lock: lock } = self;
        drop(lock);
        fs::remove_dir_all(&path).map_err(Error::io(&path))
    }
}
