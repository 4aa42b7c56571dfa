//! Ceilings on the rounds with no tuning flags. `docs/measurements.md` has the measured values.

use std::fs;

use hippo_tests::real_data::RealData;

use crate::{Desk, number};

/// A real data set, and a recipe for rows of its size and conditioning. With `nonzeros`, that comes from the columns'
/// scales, as in a set that is not scaled.
type Set = (&'static str, &'static str);

const SPACE: Set = ("libsvm/space_ga_scale", "rows=3107,features=6,condition=1e3");
const ABALONE: Set = ("libsvm/abalone", "rows=4177,features=8,condition=3e4");
const CPU: Set = ("libsvm/cpusmall", "rows=8192,features=12,nonzeros=12,condition=1e12");

/// Desks whose `data.toml` names the stand-in, or the real set if it is there. `both.toml` adds a graph of 50.
fn desks((file, recipe): Set) -> Vec<Desk> {
    let with = |data: &str, graph: &str| {
        let desk = Desk::new();
        desk.write("data.toml", format!("data = '{data}'"));
        desk.write("both.toml", format!("data = '{data}'\ngraph = '{graph}'"));
        desk
    };
    let real = RealData::locate().map(|real_data| {
        let desk = with("real", "er50.edgelist");
        fs::copy(real_data.path(file), desk.path("real")).unwrap();
        fs::copy(real_data.path("graphs/er50.edgelist"), desk.path("er50.edgelist")).unwrap();
        desk
    });
    [with(&format!("synthetic:{recipe}"), "er:0.2")].into_iter().chain(real).collect()
}

fn assert_within(desk: &Desk, flags: &str, ceiling: u32) {
    let rounds = number(&desk.json(&format!("run both.toml --rounds 20000 {flags}"))["rounds"]);
    assert!(rounds <= f64::from(ceiling), "{} {flags}: {rounds} rounds", desk.read("both.toml"));
}

#[test]
fn least_squares_takes_at_most_300_rounds_scaled_or_not() {
    let sets = [
        SPACE,
        ABALONE,
        CPU,
        ("libsvm/abalone_scale", "rows=4177,features=8,condition=1e3"),
        ("libsvm/mg_scale", "rows=1385,features=6,condition=100"),
        ("csv/space_ga.csv", "rows=3107,features=6,nonzeros=6,condition=1e16"),
    ];
    for desk in sets.into_iter().flat_map(desks) {
        ["", "--l1 1", "--l1 10"].iter().for_each(|l1| assert_within(&desk, l1, 300));
    }
}

#[test]
fn logistic_regression_keeps_its_rounds() {
    for (set, ceiling) in [
        (("libsvm/heart_scale", "rows=270,features=13,condition=50,noise=1"), 300),
        (("libsvm/australian_scale", "rows=690,features=14,condition=300,noise=1"), 300),
        (("libsvm/diabetes", "rows=768,features=8,condition=1e6,noise=1"), 150),
        (("libsvm/breast-cancer", "rows=683,features=10,nonzeros=10,condition=1e12,noise=1"), 1500),
    ] {
        desks(set)
            .iter()
            .for_each(|desk| assert_within(desk, "--loss logistic --l1 2 --l2 5", ceiling));
    }
}

#[test]
fn the_papers_instance_keeps_its_rounds_hybrid_scalar_and_lossy() {
    for desk in desks(SPACE) {
        for (flags, ceiling) in [
            ("--newton 0.5", 160),
            ("--newton 0", 210),
            ("--penalty scalar", 2250),
            ("--activation fraction:0.5 --drop 0.3 --delay 5", 1500),
        ] {
            assert_within(&desk, &format!("--rows 3000 --l1 1 {flags}"), ceiling);
        }
    }
}

#[test]
fn conditioning_and_singular_local_hessians_cost_few_rounds() {
    for data in
        ["rows=3000,condition=1", "rows=3000,condition=1e12", "rows=100,features=10,condition=1e6"]
    {
        let rounds = number(&Desk::new().json(&format!("run --data synthetic:{data}"))["rounds"]);
        assert!(rounds <= 300.0, "{data}: {rounds} rounds");
    }
}

#[test]
fn sparse_solutions_constraints_and_a_far_start_take_at_most_600_rounds() {
    // Each has the flags of the stand-in, and those of the real set with its optimum, if that is known.
    let cases = [
        (ABALONE, ["--l1 2000", "--l1 38608"], None),
        (CPU, ["--l1 2000", "--l1 8e11"], None),
        (SPACE, ["--constraint simplex"; 2], Some(487.3353438147)),
        (SPACE, ["--start 1e6"; 2], Some(52.6054028786)),
    ];
    for (set, flags, optimum) in cases {
        for ((desk, flags), optimum) in desks(set).iter().zip(flags).zip([None, optimum]) {
            let result = desk.json(&format!("run both.toml --rounds 600 {flags}"));
            let optimum = optimum.unwrap_or(number(&result["reference_objective"]));
            approx::assert_relative_eq!(number(&result["objective"]), optimum, max_relative = 1e-9);
        }
    }
}

#[test]
fn the_built_in_example_takes_at_most_400_rounds() {
    Desk::new().json("run --rounds 400");
}

#[test]
fn a_bottleneck_in_the_graph_costs_few_rounds() {
    // Those of the stand-in, and of the real set.
    let ceilings = [[200, 250, 210], [120, 180, 180]];
    for (desk, ceilings) in desks(SPACE).iter().zip(ceilings) {
        for (graph, ceiling) in
            ["barbell --agents 40", "caves --agents 48", "geometric:0.24"].iter().zip(ceilings)
        {
            desk.json(&format!("run data.toml --graph {graph} --rounds {ceiling}"));
        }
    }
}

#[test]
fn gradient_agents_solve_a_year_column_with_an_intercept() {
    let desk = Desk::new();
    let row = |k: u32| {
        let (year, load) = (1990 + k % 31, f64::from(k).sin());
        format!("{},{year},{load}\n", 0.3 * f64::from(year) + 2.0 * load + f64::from(7 * k).cos())
    };
    desk.write("data.csv", String::from_iter((0..400).map(row)));
    let rounds = |share: f64| {
        let flags =
            format!("--data data.csv --target 1 --intercept --l1 1 --agents 20 --newton {share}");
        number(&desk.json(&format!("run {flags}"))["rounds"])
    };
    assert!(rounds(0.5) <= 1.5 * rounds(1.0) && rounds(0.0) <= 2.0 * rounds(1.0));
}

#[test]
fn a_nearly_linear_loss_does_not_blow_up() {
    let ring = "--graph ring --agents 9";
    let cases = [
        (
            "blowup",
            format!(
                "--loss huber:1 --constraint box:-0.3,0.3 --intercept {ring} --seed 207 --newton 0.5 --activation single"
            ),
            Some(14175.5787),
        ),
        (
            "blowup_small",
            "--loss huber:0.1 --constraint box:-0.3,0.3 --intercept --graph grid --agents 3 --seed 792 --newton 0.3 --prox-at leader".into(),
            Some(1048.24827),
        ),
        (
            "blowup_logistic",
            format!(
                "--loss logistic --l2 10 --constraint orthant {ring} --seed 1239 --partition sorted --newton-policy from:20 --activation single:5,1,4,5,5,5,5,5,1 --start=-10.8,-8.03,-13.8,86.6,-146.0"
            ),
            None,
        ),
        (
            "blowup_lossy",
            "--loss huber:0.1 --l2 0.01 --constraint simplex:1 --intercept --graph grid --agents 4 --seed 879 --partition shuffled --newton 0.8 --drop 0.3 --burst 4 --silence 0.2".into(),
            None,
        ),
    ];
    for (name, flags, optimum) in cases {
        let result = Desk::with_case(name).json(&format!("run --data data.csv {flags}"));
        let optimum = optimum.unwrap_or(number(&result["reference_objective"]));
        approx::assert_relative_eq!(number(&result["objective"]), optimum, max_relative = 1e-8);
    }
}
