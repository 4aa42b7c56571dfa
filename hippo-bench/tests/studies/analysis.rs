//! The statistics, against values worked out from the stored tables.

use approx::assert_relative_eq;
use hippo_bench::{Analysis, Axis, Measure, Results};

use crate::{Lab, numbers, texts};

fn sorted(mut values: Vec<f64>) -> Vec<f64> {
    values.sort_by(f64::total_cmp);
    values
}

/// Each run's cost when its loss is first within 1e-10, from the trace table, in order.
fn arrivals(results: &Results, column: &str) -> Vec<f64> {
    let [runs, losses, costs] =
        ["run", "relative_loss", column].map(|it| numbers(results.traces(), it));
    let mut rows = Vec::from_iter((0..runs.len()).filter(|&row| losses[row] <= 1e-10));
    rows.dedup_by_key(|row| runs[*row]);
    sorted(rows.into_iter().map(|row| costs[row]).collect())
}

#[test]
fn the_cost_is_the_median_with_its_rank_interval() {
    let results = Lab::with_study("seeds = 9\nnewton = 0").sweep();
    let flops = arrivals(&results, "flops");
    let costs = Analysis::new(&results).cost_to_reach(Axis::Flops).unwrap();
    let row = ["reached", "ci_low", "median", "ci_high"].map(|name| numbers(&costs, name)[0]);
    assert_eq!(row, [9.0, flops[1], flops[4], flops[7]]);

    let looser = Analysis::new(&results).with_tol(1e-3).unwrap();
    assert!(numbers(&looser.cost_to_reach(Axis::Flops).unwrap(), "median")[0] < 0.6 * flops[4]);
}

#[test]
fn runs_that_miss_the_tolerance_are_counted_and_not_dropped() {
    let study = "seeds = 9\nnewton = 0\ntol = 0\nrounds = 2000\n";
    let rounds = arrivals(&Lab::with_study(study).sweep(), "round");
    let budgets = format!("{study}grid.rounds = [{}, {}]", rounds[0], rounds[4]);
    let results = Lab::with_study(&budgets).sweep();
    let costs = Analysis::new(&results).cost_to_reach(Axis::Rounds).unwrap();
    let within = |budget| rounds.iter().filter(|&&used| used <= budget).count() as f64;
    assert_eq!(numbers(&costs, "reached"), [within(rounds[0]), within(rounds[4])]);
    assert_eq!(numbers(&costs, "median"), [f64::INFINITY, rounds[4]]);
    assert_eq!(numbers(&costs, "ci_high"), [f64::INFINITY; 2]);
}

#[test]
fn bands_are_the_quantiles_over_seeds() {
    let results = Lab::with_study("seeds = 11\ntol = 0\nrounds = 20").sweep();
    let bands = Analysis::new(&results).bands(Axis::Rounds, Measure::RelativeLoss).unwrap();
    let finals = sorted(numbers(results.runs(), "relative_loss"));
    assert_eq!(numbers(&bands, "cost").last(), Some(&20.0));
    for (name, rank) in [("q10", 1), ("median", 5), ("q90", 9)] {
        let curve = numbers(&bands, name);
        assert_eq!(curve[0], 1.0);
        assert_relative_eq!(curve[curve.len() - 1], finals[rank], max_relative = 1e-12);
    }
}

#[test]
fn tuning_keeps_the_cheapest_point() {
    let lab = Lab::with_study("seeds = 3\nmethod = 'nids'\ntune.step-scale = [0.1, 0.5, 100]");
    let results = lab.sweep();
    let analysis = Analysis::new(&results);
    let medians = numbers(&analysis.tuning().unwrap(), "median");
    assert!(medians[1] < medians[0] && medians[2] == f64::INFINITY);
    assert_eq!(numbers(&analysis.tuning().unwrap(), "best"), [0.0, 1.0, 0.0]);
    assert_eq!(numbers(&analysis.cost_to_reach(Axis::Rounds).unwrap(), "median"), [medians[1]]);
    assert!(!lab.exits(0, "report out --axes rounds").contains("end of its tuning grid"));

    let edge = Lab::with_study("seeds = 1\nmethod = 'nids'\ntune.step-scale = [0.1, 0.2]");
    edge.sweep();
    crate::assert_has(&edge.exits(0, "report out --axes rounds"), &["0.2 is at an end"]);
}

#[test]
fn the_fitted_rate_is_the_exact_one_and_beats_the_printed_bound() {
    let study = "seeds = 2\npredict = 2\nnewton = 0\nmu-z = 2\nepsilon = 400\ntol = 1e-18";
    let results = Lab::with_study(study).sweep();
    let rates = Analysis::new(&results).rates().unwrap();
    assert_eq!(numbers(&rates, "seed"), [0.0, 1.0]);
    assert_eq!(numbers(&rates, "printed_epsilon"), [400.0; 2]);
    for row in 0..2 {
        let [fitted, exact, printed] =
            ["fitted", "exact", "printed"].map(|it| numbers(&rates, &format!("{it}_decay"))[row]);
        assert_relative_eq!(fitted, exact, max_relative = 0.1);
        assert!(0.0 < printed && printed < fitted);
    }
}

#[test]
fn an_ordering_is_judged_both_ways() {
    let study = "seeds = 4\nmethod = 'nids'
        [[variant]]\nlabel = 'slow'\nstep-scale = 0.1\n[[variant]]\nlabel = 'fast'
        [[ordering]]\nclaim = 'right'\nvariants = ['slow', 'fast']
        [[ordering]]\nclaim = 'wrong'\nvariants = ['fast', 'slow']
        [[ordering]]\nclaim = 'tied'\nvariants = ['slow', 'fast']\naxes = ['hessians']";
    let results = Lab::with_study(study).sweep();
    let verdicts = Analysis::new(&results).orderings().unwrap();
    assert_eq!(texts(&verdicts, "claim"), ["right", "wrong", "tied"]);
    assert_eq!(numbers(&verdicts, "holds_for_medians"), [1.0, 0.0, 0.0]);
    assert_eq!(numbers(&verdicts, "seeds_held"), [4.0, 0.0, 0.0]);
}

#[test]
fn a_study_records_the_certificate_and_its_figure_shows_it() {
    let lab = Lab::with_study("seeds = 1\nnewton = 0.5");
    let results = lab.sweep();
    let [certified, exact, promised, rounds] =
        ["certified_decay", "exact_decay", "certified_rounds", "rounds"]
            .map(|name| numbers(results.runs(), name)[0]);
    assert!(0.0 < certified && certified < exact && rounds < promised);
    let reopened = Results::open(lab.path("out")).unwrap();
    assert_eq!(numbers(&Analysis::new(&reopened).rates().unwrap(), "certified_decay"), [certified]);
    lab.exits(0, "report out");
    crate::assert_has(&lab.text("out/figures/rates.svg"), &["certified"]);
}
