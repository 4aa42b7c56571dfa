//! The `hippo` command as a library: settings, runs, studies and reports.
//!
//! ```
//! use hippo_bench::Experiment;
//!
//! let run = Experiment::from_toml("graph = 'ring'\nagents = 5\nl1 = 2")?.run()?;
//! assert_eq!(run.status, hippo_core::Status::Converged);
//! # Ok::<(), hippo_bench::Error>(())
//! ```
//!
//! A [`Study`] is run by a [`Sweep`], whose [`Results`] an [`Analysis`] turns into polars frames
//! and a [`Report`] into figures. [`Study::with_method`] adds a method of your own.
//!
//! ```
//! use hippo_bench::{Analysis, Axis, Study, Sweep};
//! use hippo_core::method::Nids;
//!
//! let study = Study::from_toml("data = 'synthetic:rows=80,condition=10'\nagents = 4\nseeds = 3")?
//!     .with_method("mine", |instance, scale| Nids::new(instance, scale * Nids::safe_step(instance)));
//! let folder = tempfile::tempdir()?;
//! let results = Sweep::new(&study).run(&folder)?;
//! let costs = Analysis::new(&results).cost_to_reach(Axis::FloatsSent)?;
//! assert_eq!(costs.column("series")?.str()?.get(1), Some("mine"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// Dependencies run one way: python → cli → report → study → experiment → store, error and text.
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "mpi")]
mod cluster;
mod error;
mod experiment;
#[cfg(feature = "python")]
mod python;
mod report;
mod store;
mod study;
mod text;

pub use error::{Error, Result};
pub use experiment::Experiment;
pub use experiment::path::RegularisationPath;
/// The version of polars whose frames this crate returns.
pub use polars;
pub use report::Report;
pub use report::figure::Figure;
pub use study::Study;
pub use study::analysis::Analysis;
pub use study::results::{Axis, Measure, Results};
pub use study::sweep::{Progress, Sweep};
