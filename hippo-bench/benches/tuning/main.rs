//! Prints the tables of `docs/tuning.md`: the rounds that the automatic parameters need.
//! Arguments pick tables by name, as in `cargo bench --bench tuning -- weights wide`.

mod fleets;
mod sets;
mod stress;

use hippo_bench::Experiment;
use hippo_core::Status;
use hippo_tests::real_data::RealData;
use rayon::prelude::*;

use sets::{FITTED, HELD_OUT, PARTS, Set, constraints, l1_terms, smooth_term};

const BUDGET: u64 = 2000;
const SCALAR_BUDGET: u64 = 100_000;

/// Settings are TOML, with `; ` between the keys.
fn experiment(settings: &str) -> Experiment {
    Experiment::from_toml(&settings.replace("; ", "\n"))
        .unwrap_or_else(|error| panic!("{settings}: {error}"))
}

/// The rounds to convergence at 1e-10, if within the budget.
fn rounds(settings: &str, budget: u64) -> Option<u64> {
    let run = experiment(&format!("rounds = {budget}; {settings}")).run().expect("a valid run");
    (run.status == Status::Converged).then_some(run.last.round)
}

/// The fewest rounds over `variants`. Each run's budget is the best so far.
fn best(variants: impl Iterator<Item = String>, budget: u64) -> Option<u64> {
    variants.fold(None, |best, settings| rounds(&settings, best.unwrap_or(budget)).or(best))
}

fn shown(rounds: Option<u64>, budget: u64) -> String {
    rounds.map_or(format!("over {budget}"), |rounds| rounds.to_string())
}

/// The rounds under each of `terms`, as cells of a row.
fn cells(settings: &str, terms: Vec<String>, budget: u64) -> String {
    let cell = |term: String| shown(rounds(&format!("{settings}; {term}"), budget), budget);
    terms.into_par_iter().with_max_len(1).map(cell).collect::<Vec<_>>().join(" | ")
}

fn table(header: &str, rows: impl IntoIterator<Item = String>) {
    println!("\n| {header} |\n{}|", "|---".repeat(header.matches('|').count() + 1));
    rows.into_iter().for_each(|row| println!("| {row} |"));
}

fn parts_header() -> String {
    PARTS.map(|part| part.to_string()).join(" | ")
}

struct Tables {
    real_data: RealData,
    er50: String,
    /// The paper's data and weight.
    paper: String,
}

impl Tables {
    /// One table for the fitted sets and one for the others.
    fn halves(&self, columns: &str, cells_of: impl Fn(&Set, &str) -> Option<String>) {
        for (title, sets) in [("Fitted", &FITTED[..]), ("Held out", &HELD_OUT[..])] {
            let row = |set: &Set| {
                let cells = cells_of(set, &set.settings(&self.real_data))?;
                Some(format!("`{}` | {cells}", set.name()))
            };
            table(&format!("{title} | {columns}"), sets.iter().filter_map(row));
        }
    }

    fn weights(&self) {
        self.halves(&format!("No g | {}", parts_header()), |set, data| {
            let terms = [vec![smooth_term(set)], l1_terms(data)].concat();
            Some(cells(&format!("{data}; {}", self.er50), terms, BUDGET))
        });
    }

    fn terms(&self) {
        self.halves(
            "Group ℓ1 | Simplex | Ball | Box | Orthant | Hyperplane | Halfspace",
            |set, data| {
                Some(cells(&format!("{data}; {}", self.er50), constraints(set, data), BUDGET))
            },
        );
    }

    fn wide(&self) {
        let row = |(rows, features): (usize, usize)| {
            let data =
                format!("data = 'synthetic:rows={rows},features={features},nonzeros={features}'");
            let settings = format!("{data}; graph = 'ring'; agents = 10");
            format!("{rows} × {features} | {}", cells(&settings, l1_terms(&data), BUDGET))
        };
        table(&format!("Wide | {}", parts_header()), [(30, 100), (100, 300), (200, 1000)].map(row));
    }

    fn large(&self) {
        const MANY_ROWS: [&str; 6] = [
            "space_ga_scale",
            "abalone",
            "winequality-red.csv",
            "space_ga.csv",
            "cpusmall",
            "mammography.csv",
        ];
        self.halves(&parts_header(), |set, data| {
            let settings = format!("{data}; graph = 'regular:6'; agents = 1000");
            MANY_ROWS.contains(&set.name()).then(|| cells(&settings, l1_terms(data), BUDGET))
        });
    }

    fn scalar(&self) {
        let row = |(name, graph, newton): (&str, &str, f64)| {
            let settings = format!("{}; {graph}; newton = {newton}", self.paper);
            let resolved = experiment(&format!("{settings}; penalty = 'scalar'")).to_toml();
            let resolved: toml::Table =
                resolved.expect("valid settings").parse().expect("valid TOML");
            let [mu_z, mu_theta] =
                ["mu-z", "mu-theta"].map(|key| resolved[key].as_float().expect("a scalar penalty"));
            let at = |z: i32, theta: i32| {
                format!(
                    "{settings}; mu-z = {:e}; mu-theta = {:e}",
                    mu_z * 2f64.powi(z),
                    mu_theta * 2f64.powi(theta)
                )
            };
            let automatic = rounds(&at(0, 0), SCALAR_BUDGET).expect("convergence");
            let grid = (-4..=4).flat_map(|z| (-6..=4).map(move |theta| at(z, theta)));
            let grid = best(grid, automatic).unwrap_or(automatic);
            format!("{name} | {}% | {automatic} | {grid}", 100.0 * newton)
        };
        let graphs = [
            ("ring of 50", "graph = 'ring'"),
            ("7 × 7 grid", "graph = 'grid'; agents = 49"),
            ("`er50`", &self.er50),
        ];
        let cases: Vec<_> = graphs
            .iter()
            .flat_map(|&(name, graph)| [0.0, 0.5, 1.0].map(|newton| (name, graph, newton)))
            .collect();
        let rows: Vec<_> = cases.into_par_iter().map(row).collect();
        table("Scalar penalty | Newton | Automatic | Best of the grid", rows);
    }

    fn paper_instance(&self) {
        let cases = [
            ("All Newton", ""),
            ("Half Newton", "newton = 0.5"),
            (
                "Half awake, 30% loss, delays up to 5",
                "activation = 'fraction:0.5'; drop = 0.3; delay = 5",
            ),
        ];
        let row = |(name, extra): (&str, &str)| {
            let settings = |seed| format!("{}; {}; {extra}; seed = {seed}", self.paper, self.er50);
            let mut counts = Vec::from_iter(
                (0..5).map(|seed| rounds(&settings(seed), BUDGET).unwrap_or(u64::MAX)),
            );
            counts.sort_unstable();
            format!("{name} | {} | {} to {}", counts[2], counts[0], counts[4])
        };
        table("The paper's instance | Median of 5 seeds | Range", cases.map(row));
    }
}

fn main() {
    let Some(real_data) = RealData::locate() else { return };
    let tables = Tables {
        er50: format!("graph = {:?}", real_data.path("graphs/er50.edgelist")),
        paper: format!("data = {:?}; rows = 3000; l1 = 1", real_data.path("libsvm/space_ga_scale")),
        real_data,
    };
    let picked: Vec<_> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let all = [
        ("weights", Tables::weights as fn(&Tables)),
        ("terms", Tables::terms),
        ("wide", Tables::wide),
        ("large", Tables::large),
        ("fleets", Tables::fleets),
        ("costs", Tables::fleet_costs),
        ("graphs", Tables::graphs),
        ("set-up", |_| stress::set_up()),
        ("scenarios", |_| stress::scenarios()),
        ("scalar", Tables::scalar),
        ("paper", Tables::paper_instance),
    ];
    for (name, print) in all {
        if picked.is_empty() || picked.iter().any(|picked| picked == name) {
            print(&tables);
        }
    }
}
