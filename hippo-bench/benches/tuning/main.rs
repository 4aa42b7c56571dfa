//! Prints the tables of `docs/measurements.md` on the rounds that the automatic parameters need.
//! Arguments pick tables by name, as in `cargo bench --bench tuning -- sets networks`.

mod sets;
mod stress;

use hippo_bench::Experiment;
use hippo_core::Status;
use hippo_tests::real_data::RealData;
use rayon::prelude::*;

use sets::{FITTED, HELD_OUT, Set, constraints, l1_terms, smooth_term};

/// No run should come near it. One that does counts as infinitely slow.
const BUDGET: u64 = 10_000;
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

/// The median and the largest, as a cell.
fn median_and_worst(values: impl Iterator<Item = f64>, decimals: usize) -> String {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    format!("{:.decimals$} ({:.decimals$})", values[values.len() / 2], values[values.len() - 1])
}

/// The rounds of these `cases` with Newton agents, and then with half and with none of them, as ratios.
fn by_newton_share(cases: Vec<String>) -> String {
    let at_each_share = |case: String| {
        [1.0, 0.5, 0.0].map(|share| {
            rounds(&format!("{case}; newton = {share:?}"), BUDGET)
                .map_or(f64::INFINITY, |it| it as f64)
        })
    };
    let counts: Vec<[f64; 3]> = cases.into_par_iter().with_max_len(1).map(at_each_share).collect();
    let ratios = |place: usize| median_and_worst(counts.iter().map(|it| it[place] / it[0]), 1);
    format!(
        "{} | {} | {}",
        median_and_worst(counts.iter().map(|it| it[0]), 0),
        ratios(1),
        ratios(2)
    )
}

fn table(header: &str, rows: impl IntoIterator<Item = String>) {
    println!("\n| {header} |\n{}|", "|---".repeat(header.matches('|').count() + 1));
    rows.into_iter().for_each(|row| println!("| {row} |"));
}

const SHARES: &str = "Rounds | Half Newton | No Newton";

struct Tables {
    real_data: RealData,
    er50: String,
    /// The paper's data and weight.
    paper: String,
}

impl Tables {
    /// One table for the fitted sets and one for the others.
    fn sets(&self) {
        let row = |set: &Set| {
            let data = set.settings(&self.real_data);
            let terms = [vec![smooth_term(set)], l1_terms(&data), constraints(set, &data)].concat();
            let cases = terms.iter().map(|term| format!("{data}; {}; {term}", self.er50));
            format!("`{}` | {}", set.name(), by_newton_share(cases.collect()))
        };
        for (title, sets) in [("Fitted", &FITTED[..]), ("Held out", &HELD_OUT[..])] {
            table(&format!("{title} | {SHARES}"), sets.iter().map(row));
        }
    }

    fn networks(&self) {
        let space = format!("data = {:?}", self.real_data.path("libsvm/space_ga_scale"));
        let wide = "data = 'synthetic:rows=100,features=300,nonzeros=300'";
        let on = |graph: &str, agents: usize| {
            (
                format!("`{graph}` of {agents}"),
                &*space,
                format!("graph = '{graph}'; agents = {agents}"),
            )
        };
        let varied = |name: &str, settings: &str| {
            (name.into(), &*space, format!("{}; {settings}", self.er50))
        };
        let cases = [
            on("star", 50),
            on("barbell", 40),
            on("grid", 49),
            on("tree:2", 50),
            on("ring", 50),
            on("regular:6", 1000),
            varied("Rows sorted by target", "partition = 'sorted'"),
            varied(
                "Half awake, 30% lost, delays to 5",
                "activation = 'fraction:0.5'; drop = 0.3; delay = 5",
            ),
            ("100 × 300, on a ring of 10".into(), wide, "graph = 'ring'; agents = 10".into()),
        ];
        let row = |(name, data, network): (String, &str, String)| {
            let cases = l1_terms(data).into_iter().map(|term| format!("{data}; {network}; {term}"));
            format!("{name} | {}", by_newton_share(cases.collect()))
        };
        table(&format!("Setting | {SHARES}"), cases.map(row));
    }

    fn scalar(&self) {
        let row = |newton: f64| {
            let settings = format!("{}; {}; newton = {newton}", self.paper, self.er50);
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
            let default = rounds(&settings, BUDGET).expect("convergence");
            format!("{}% | {default} | {automatic} | {grid}", 100.0 * newton)
        };
        let rows: Vec<_> = [0.0, 0.5, 1.0].into_par_iter().map(row).collect();
        table("Newton agents | The defaults | `--penalty scalar` | The best scalars", rows);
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
        ("sets", Tables::sets as fn(&Tables)),
        ("networks", Tables::networks),
        ("scalar", Tables::scalar),
        ("scenarios", |_| stress::scenarios()),
        ("set-up", |_| stress::set_up()),
    ];
    for (name, print) in all {
        if picked.is_empty() || picked.iter().any(|picked| picked == name) {
            print(&tables);
        }
    }
}
