//! Many runs: from a study file of variants, grids and seeds, to results and their frames.

pub(crate) mod analysis;
mod file;
pub(crate) mod frame;
mod plan;
pub(crate) mod race;
mod reproduce;
pub(crate) mod results;
pub(crate) mod sweep;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use hippo_core::{Instance, Method};

use results::Layout;

use crate::error::{InSetting, Result};
use crate::experiment::settings::{BuildMethod, Document, Named, Settings};

/// More runs than this is a slip in a grid; their traces would not fit in memory.
const MAX_RUNS: usize = 1_000_000;

/// What to run, and how to present it. `docs/studies.md` describes the file.
#[derive(Clone)]
#[must_use]
pub struct Study {
    shared: Settings,
    seeds: Vec<u64>,
    predict: usize,
    grid: Grid,
    tune: Grid,
    variants: Vec<Variant>,
    pub(crate) layout: Layout,
}

/// A labelled departure from the shared settings.
#[derive(Clone, Default)]
struct Variant {
    /// Empty for the only variant of a file that has a grid and names none.
    label: String,
    settings: Settings,
    grid: Grid,
    tune: Option<Grid>,
    seeds: Option<usize>,
    predict: Option<usize>,
}

type Grid = Vec<Dimension>;

/// A setting with the values that it takes.
#[derive(Clone)]
struct Dimension {
    key: String,
    choices: Vec<Choice>,
}

#[derive(Clone)]
struct Choice {
    /// The value as labels show it.
    text: String,
    settings: Settings,
}

impl Study {
    /// A study from TOML text.
    pub fn from_toml(text: &str) -> Result<Self> {
        Self::from_document(&Document::inline(text))
    }

    /// A study from a TOML file. Its relative paths start at its own folder.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_document(&Document::read(path.as_ref())?)
    }

    pub(crate) fn from_document(document: &Document) -> Result<Self> {
        file::read(document)
    }

    /// The same study on the seeds from 0 to `count − 1`.
    pub fn with_seeds(self, count: usize) -> Result<Self> {
        Ok(Self { seeds: first_seeds(count).in_setting("seeds")?, ..self })
    }

    pub(crate) fn without_predictions(mut self) -> Self {
        self.variants.iter_mut().for_each(|variant| variant.predict = Some(0));
        self
    }

    /// The same study, with the settings in this TOML text replacing those at the top of its file.
    pub fn with_settings(self, toml: &str) -> Result<Self> {
        Ok(self.overridden_by(&Settings::from_toml(toml)?))
    }

    pub(crate) fn overridden_by(self, winner: &Settings) -> Self {
        Self { shared: self.shared.overridden_by(winner), ..self }
    }

    /// Adds a method of your own as a variant, on the same instances as the others.
    ///
    /// `build` gets each instance and the `step-scale`, which is 1 unless the study sets or
    /// tunes it. A results folder knows the method by its label alone, so after changing the
    /// method, change the label or the folder.
    pub fn with_method<M: Method + 'static>(
        mut self,
        label: &str,
        build: impl Fn(&Instance, f64) -> hippo_core::Result<M> + Send + Sync + 'static,
    ) -> Self {
        let object: Arc<BuildMethod> =
            Arc::new(move |instance, scale| Ok(Box::new(build(instance, scale)?)));
        let mut variant = Variant { label: label.into(), ..Variant::default() };
        variant.settings.own.method = Some(Named { name: String::new(), object });
        self.variants.push(variant);
        self
    }
}

impl fmt::Debug for Study {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let labels = Vec::from_iter(self.variants.iter().map(|variant| &variant.label));
        formatter
            .debug_struct("Study")
            .field("variants", &labels)
            .field("seeds", &self.seeds.len())
            .finish_non_exhaustive()
    }
}

fn first_seeds(count: usize) -> Result<Vec<u64>, String> {
    if (1..=MAX_RUNS).contains(&count) {
        Ok((0..count as u64).collect())
    } else {
        Err(format!("{count} is out of range; give from 1 to {MAX_RUNS} seeds"))
    }
}
