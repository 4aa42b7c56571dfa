//! Fleets with gradient agents, beside the same agents on Newton steps.

use std::time::Instant;

use hippo_core::Status;
use rayon::prelude::*;

use crate::sets::{Set, constraints, l1_terms, smooth_term};
use crate::{BUDGET, Tables, experiment, rounds, shown, table};

/// The shares of Newton agents: all, half and none.
const SHARES: [f64; 3] = [1.0, 0.5, 0.0];
/// No set should come near it. A run that does counts as infinitely slow.
const FLEET_BUDGET: u64 = 10_000;
/// Each set is tried as it is, and in these ways.
const VARIANTS: [&str; 3] = ["", "intercept = true", "partition = 'sorted'"];

/// The median and the largest, as a cell.
fn median_and_worst(mut ratios: Vec<f64>) -> String {
    ratios.sort_by(f64::total_cmp);
    format!("{:.2} ({:.2})", ratios[ratios.len() / 2], ratios[ratios.len() - 1])
}

fn every_term(set: &Set, data: &str) -> Vec<String> {
    [vec![smooth_term(set)], l1_terms(data), constraints(set, data)].concat()
}

impl Tables {
    pub fn fleets(&self) {
        let columns = "Half | None | Intercept: half | None | Sorted: half | None";
        self.halves(columns, |set, data| {
            let cells_of = |variant: &str| {
                let ratios_under = |term: String| {
                    let [all, half, none] = SHARES.map(|share| {
                        let settings = format!("{data}; {}; {variant}; {term}", self.er50);
                        rounds(&format!("{settings}; newton = {share:?}"), FLEET_BUDGET)
                    });
                    let ratio = |mixed: Option<u64>| match (mixed, all) {
                        (Some(mixed), Some(all)) => mixed as f64 / all as f64,
                        _ => f64::INFINITY,
                    };
                    (ratio(half), ratio(none))
                };
                let terms = every_term(set, data).into_par_iter().with_max_len(1);
                let (half, none) = terms.map(ratios_under).unzip();
                format!("{} | {}", median_and_worst(half), median_and_worst(none))
            };
            Some(VARIANTS.map(cells_of).join(" | "))
        });
    }

    /// The runs are timed one at a time, from the reading of the data on.
    pub fn fleet_costs(&self) {
        self.halves("Time | Bytes", |set, data| {
            let ratios_under = |term: String| {
                let [all, half] = [1.0, 0.5].map(|share| {
                    let began = Instant::now();
                    let settings = format!("{data}; {}; {term}; newton = {share:?}", self.er50);
                    let run = experiment(&settings).with_threads(1).run().expect("a valid run");
                    assert_eq!(run.status, Status::Converged, "{settings}");
                    (began.elapsed().as_secs_f64(), run.last.costs.bits_sent as f64)
                });
                (half.0 / all.0, half.1 / all.1)
            };
            let terms = [vec![smooth_term(set)], l1_terms(data)].concat();
            let (time, bytes) = terms.into_iter().map(ratios_under).unzip();
            Some(format!("{} | {}", median_and_worst(time), median_and_worst(bytes)))
        });
    }

    pub fn graphs(&self) {
        let data = format!("data = {:?}", self.real_data.path("libsvm/space_ga_scale"));
        let families = [
            ("barbell", 40),
            ("caves:8", 48),
            ("geometric:0.24", 50),
            ("tree:2", 50),
            ("grid", 49),
            ("ring", 50),
            ("star", 50),
        ];
        let on_family = |(family, agents): (&str, usize)| {
            let settings = format!("{data}; graph = '{family}'; agents = {agents}");
            (format!("`{family}` of {agents}"), settings)
        };
        let example = ("The built-in example, half awake".to_owned(), String::new());
        let row = |(name, settings): (String, String)| {
            let cells_under = |term: &str| {
                let settings = |share| format!("{settings}; {term}; newton = {share:?}");
                SHARES.map(|share| shown(rounds(&settings(share), BUDGET), BUDGET)).join(" | ")
            };
            format!("{name} | {}", ["l1 = 0", "l1 = 1"].map(cells_under).join(" | "))
        };
        let cases = families.map(on_family).into_iter().chain([example]);
        table(
            "Graph | No g: all Newton | Half | None | γ = 1: all Newton | Half | None",
            cases.map(row),
        );
    }
}
