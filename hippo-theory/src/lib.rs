//! Convergence rates of HIPPO, and machine checks of its lemmas and theorems.
//!
//! [`rate`] has the printed, proved, exact and observed rates, and [`claims`] checks each lemma
//! and theorem on an instance. This is the proved rate of a triangle, half of whose agents sleep:
//!
//! ```
//! use hippo_core::{Graph, loss::Constants};
//! use hippo_theory::rate::{Parameters, Setting, Theorem};
//!
//! let triangle = Graph::new(3, [(0, 1), (1, 2), (2, 0)])?;
//! let setting = Setting::new(Constants::new(1.0, 10.0), &triangle, 0)?.with_p_min(0.5)?;
//! assert!((setting.spectrum().sigma_min_plus.value - (2.0 - 3f64.sqrt())).abs() < 1e-12);
//!
//! let bound = Theorem::Paired.best_bound(&setting, Parameters::default())?;
//! assert!(bound.rate < 1.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod claims;
mod flows;
mod literal;
mod model;
mod obstacle;
pub mod rate;
mod spectrum;
mod statistics;
mod vector;

pub use obstacle::{NotApplicable, Obstacle};
pub use spectrum::{Eigenvalue, Spectrum};
