//! Runs a study in parallel, into a folder that survives a crash.

mod cell;
mod folder;
mod inputs;

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::thread::available_parallelism;

use hippo_core::unstable::Cancellation;
use rayon::ThreadPool;
use rayon::prelude::*;

use super::Study;
use super::plan::Job;
use super::results::{Manifest, Record, Results};
use crate::error::{Error, InSetting, Result};
use crate::experiment::{memory, threads};
use crate::store::FORMAT_VERSION;
use folder::{Claim, Journal};
use inputs::Inputs;

/// Threads beyond this only cost memory.
const MAX_THREADS: usize = 1024;

/// How far a sweep has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// Runs that are finished, those found in the folder included.
    pub done: usize,
    /// Runs that an earlier sweep left in the folder.
    pub resumed: usize,
    /// Runs in the study.
    pub total: usize,
}

/// Runs every configuration of a [`Study`] on each of its seeds.
///
/// The results depend neither on the number of threads nor on interruptions.
#[derive(Debug, Clone, Copy)]
#[must_use]
pub struct Sweep<'a> {
    study: &'a Study,
    threads: usize,
}

impl<'a> Sweep<'a> {
    /// A sweep on every core.
    pub fn new(study: &'a Study) -> Self {
        Self { study, threads: available_parallelism().map_or(1, NonZeroUsize::get) }
    }

    /// Does this many runs at once.
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Does the runs that `folder` lacks, and saves the tables there.
    ///
    /// Every configuration is set up once before anything is written, so a setting that cannot
    /// be used is an error at the start. So is a folder that holds a different study,
    /// but this one may have more seeds, grid values or variants.
    pub fn run(&self, folder: impl AsRef<Path>) -> Result<Results> {
        self.run_observed(folder, |_| {})
    }

    /// As [`run`](Self::run), and shows the observer the progress at the start and after each run.
    pub fn run_observed(
        &self,
        folder: impl AsRef<Path>,
        observer: impl Fn(Progress) + Sync,
    ) -> Result<Results> {
        let folder = folder.as_ref();
        let jobs = self.study.jobs()?;
        let runs = jobs.iter().map(|job| job.configuration.seeds.len()).sum();
        let inputs = Inputs::read(&jobs)?;
        let mut threads = memory::affordable_threads(self.threads.min(runs).clamp(1, MAX_THREADS));
        let (pool, manifest) = loop {
            let pool = pool_of(threads)?;
            match pool.install(|| self.manifest(&jobs, &inputs)) {
                Err(error) if error.is_memory() && threads > 1 => threads /= 2,
                manifest => break (pool, manifest?),
            }
        };
        match Claim::new(folder, &manifest)? {
            Claim::Finished(results) => {
                observer(Progress { done: runs, resumed: runs, total: runs });
                Ok(*results)
            }
            Claim::Open(journal) => {
                let records =
                    pool.install(|| complete(&manifest, &jobs, &inputs, &journal, &observer))?;
                let results = Results::save(manifest, records, folder)?;
                journal.discard().map(|()| results)
            }
        }
    }

    fn manifest(&self, jobs: &[Job], inputs: &Inputs) -> Result<Manifest> {
        // Collected twice, so that the error is the first one whatever the threads do.
        let configurations: Vec<Result<_>> =
            jobs.par_iter().map(|job| cell::try_set_up(job, inputs)).collect();
        let configurations = configurations.into_iter().collect::<Result<Vec<_>>>()?;
        let manifest = Manifest {
            format_version: FORMAT_VERSION,
            hippo_version: env!("CARGO_PKG_VERSION").into(),
            tables: Default::default(),
            inputs: inputs.checksums.clone(),
            layout: self.study.layout.clone(),
            configurations,
        };
        manifest.check_variants().map_err(Error::Conflict)?;
        Ok(manifest)
    }
}

/// A row of the run table, with its settings, takes the memory of this many measurements.
const MEASUREMENTS_IN_A_ROW: usize = 10;

/// Threads that each have an equal share of the memory.
fn pool_of(threads: usize) -> Result<ThreadPool> {
    let pool =
        threads::pool(threads, Cancellation::of_this_thread()).build().in_setting("threads")?;
    pool.install(memory::settle_threads);
    let share = memory::available() / threads as u64;
    pool.broadcast(|_| memory::limit_this_thread(share));
    Ok(pool)
}

/// Every record: those in the journal, and the rest by running them.
fn complete(
    manifest: &Manifest,
    jobs: &[Job],
    inputs: &Inputs,
    journal: &Journal,
    observer: &(dyn Fn(Progress) + Sync),
) -> Result<Vec<Record>> {
    let mut records = BTreeMap::new();
    let mut missing = Vec::new();
    let measurements = AtomicUsize::new(0);
    let make_room = |record: &Record| {
        let own = record.trace.len() + MEASUREMENTS_IN_A_ROW;
        memory::check_results(measurements.fetch_add(own, Ordering::Relaxed) + own)
    };
    for (run, cell) in manifest.cells().into_iter().enumerate() {
        match journal.read(run, cell) {
            Some(record) => {
                make_room(&record)?;
                records.insert(run, record);
            }
            None => missing.push((run, cell)),
        }
    }
    // Seed by seed, cheap and dear runs alternate, which steadies the estimate of time left.
    missing.sort_by_key(|&(run, (_, seed))| (seed, run));
    let resumed = records.len();
    let progress = Progress { done: resumed, resumed, total: resumed + missing.len() };
    observer(progress);

    let records = Mutex::new(records);
    missing.into_iter().par_bridge().try_for_each(|(run, (configuration, seed))| {
        let record = cell::run(&jobs[configuration], configuration, seed, inputs);
        journal.write(run, &record)?;
        make_room(&record)?;
        let mut records = records.lock().unwrap_or_else(PoisonError::into_inner);
        records.insert(run, record);
        observer(Progress { done: records.len(), ..progress });
        Ok::<_, Error>(())
    })?;
    Ok(records.into_inner().unwrap_or_else(PoisonError::into_inner).into_values().collect())
}
