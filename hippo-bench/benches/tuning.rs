//! Prints the tables of `docs/tuning.md`: the rounds that the automatic parameters need.

use hippo_bench::Experiment;
use hippo_core::Status;
use hippo_tests::shared::Shared;
use rayon::prelude::*;

/// The rounds to a relative loss of 1e-10, if within the budget.
fn rounds(settings: &str, budget: u64) -> Option<u64> {
    let experiment =
        Experiment::from_toml(&format!("rounds = {budget}\n{}", settings.replace("; ", "\n")));
    let run = experiment
        .and_then(|experiment| experiment.run())
        .unwrap_or_else(|error| panic!("{error}"));
    (run.status == Status::Converged).then_some(run.last.round)
}

/// The fewest rounds over `variants`. Each run's budget is the best so far.
fn best(variants: impl Iterator<Item = String>, budget: u64) -> Option<u64> {
    variants.fold(None, |best, settings| rounds(&settings, best.unwrap_or(budget)).or(best))
}

fn shown(rounds: Option<u64>, budget: u64) -> String {
    rounds.map_or(format!("over {budget}"), |rounds| rounds.to_string())
}

fn verdict(is_met: bool) -> &'static str {
    if is_met { "met" } else { "**missed**" }
}

fn table(header: &str, rows: Vec<String>) {
    println!("\n| {header} | |\n{}|", "|---".repeat(header.matches('|').count() + 2));
    rows.iter().for_each(|row| println!("| {row} |"));
}

fn least_squares(on_er50: impl Fn(&str) -> String + Sync) {
    let sets = [
        ("libsvm/space_ga_scale", ""),
        ("csv/space_ga.csv", ""),
        ("libsvm/abalone", ""),
        ("libsvm/abalone_scale", ""),
        ("libsvm/cpusmall", ""),
        ("libsvm/mg_scale", ""),
        ("csv/winequality-red.csv", "target = 'quality'"),
        ("csv/auto-mpg-raw.csv", "target = 'mpg'; ignore = 'name'; drop-missing = true"),
    ];
    let row = |(name, extra): &(&str, &str)| {
        let counts =
            [0, 1, 10].map(|l1| rounds(&format!("{}; l1 = {l1}; {extra}", on_er50(name)), 5000));
        let is_met = counts.iter().all(|count| count.is_some_and(|count| count <= 300));
        format!(
            "`{}` | {} | {}",
            stem(name),
            counts.map(|count| shown(count, 5000)).join(" | "),
            verdict(is_met)
        )
    };
    table("Least squares | γ = 0 | γ = 1 | γ = 10", sets.par_iter().map(row).collect());
}

fn stem(name: &str) -> &str {
    name.rsplit('/').next().unwrap_or(name)
}

fn logistic(on_er50: impl Fn(&str) -> String + Sync) {
    let row = |name: &&str| {
        let settings =
            format!("{}; loss = 'logistic'; l1 = 2; l2 = 5", on_er50(&format!("libsvm/{name}")));
        let hippo = rounds(&settings, 5000);
        // Beyond five times HIPPO's rounds the verdict is settled.
        let budget = 5 * hippo.unwrap_or(5000);
        let nids = best(
            [2.2, 1.5, 1.0, 3.3, 5.0]
                .into_iter()
                .map(|scale| format!("{settings}; method = 'nids'; step-scale = {scale}")),
            budget,
        );
        format!(
            "`{name}` | {} | {} | {}",
            shown(hippo, 5000),
            shown(nids, budget),
            verdict(hippo.is_some() && nids.is_none())
        )
    };
    let sets = [
        "heart_scale",
        "australian_scale",
        "diabetes",
        "breast-cancer",
        "a1a",
        "w1a",
        "mushrooms",
        "a9a",
    ];
    table("Logistic | HIPPO | Tuned NIDS", sets.par_iter().with_max_len(1).map(row).collect());
}

fn scalar(paper: &str, er50: &str) {
    let row = |(name, graph, newton): (&str, &str, f64)| {
        let settings = format!("{paper}; {graph}; newton = {newton}");
        let resolved =
            Experiment::from_toml(&format!("{settings}; penalty = 'scalar'").replace("; ", "\n"))
                .and_then(|experiment| experiment.to_toml());
        let resolved: toml::Table = resolved.expect("valid settings").parse().expect("valid TOML");
        let [mu_z, mu_theta] =
            ["mu-z", "mu-theta"].map(|key| resolved[key].as_float().expect("a scalar penalty"));
        let at = |z: i32, theta: i32| {
            format!(
                "{settings}; mu-z = {:e}; mu-theta = {:e}",
                mu_z * 2f64.powi(z),
                mu_theta * 2f64.powi(theta)
            )
        };
        let automatic = rounds(&at(0, 0), 100_000).expect("convergence");
        let grid = best((-4..=4).flat_map(|z| (-6..=4).map(move |theta| at(z, theta))), automatic)
            .unwrap_or(automatic);
        format!(
            "{name} | {}% | {automatic} | {grid} | {}",
            100.0 * newton,
            verdict(automatic <= 2 * grid)
        )
    };
    let graphs = [
        ("ring of 50", "graph = 'ring'"),
        ("7 × 7 grid", "graph = 'grid'; agents = 49"),
        ("`er50`", er50),
    ];
    let cases: Vec<_> = graphs
        .iter()
        .flat_map(|&(name, graph)| [0.0, 0.5, 1.0].map(|newton| (name, graph, newton)))
        .collect();
    table(
        "Scalar penalty | Newton | Automatic | Best of the grid",
        cases.into_par_iter().map(row).collect(),
    );
}

fn paper_instance(paper: &str) {
    let cases = [
        ("Half Newton", "newton = 0.5", 1995),
        (
            "Half awake, 30% loss, delays up to 5",
            "activation = 'fraction:0.5'; drop = 0.3; delay = 5",
            100_000,
        ),
    ];
    let row = |(name, extra, target): (&str, &str, u64)| {
        let mut counts: Vec<_> = (0..5)
            .map(|seed| {
                rounds(&format!("{paper}; {extra}; seed = {seed}"), 100_000).unwrap_or(u64::MAX)
            })
            .collect();
        counts.sort_unstable();
        format!(
            "{name} | {} | {} to {} | {}",
            counts[2],
            counts[0],
            counts[4],
            verdict(counts[4] <= target)
        )
    };
    table("The paper's instance | Median of 5 seeds | Range", cases.map(row).into());
}

fn main() {
    let Some(shared) = Shared::locate() else { return };
    let er50 = format!("graph = {:?}", shared.path("graphs/er50.edgelist"));
    let on_er50 = |name: &str| format!("data = {:?}; {er50}", shared.path(name));
    let paper = format!("data = {:?}; rows = 3000; l1 = 1", shared.path("libsvm/space_ga_scale"));
    least_squares(on_er50);
    scalar(&paper, &er50);
    paper_instance(&format!("{paper}; {er50}"));
    logistic(on_er50);
}
