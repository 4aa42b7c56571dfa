//! Ceilings on the rounds with no tuning flags. `docs/tuning.md` has the measured values.

use hippo_tests::real_data::RealData;

use crate::{Desk, number};

fn assert_within(desk: &Desk, flags: &str, ceiling: u32) {
    let rounds =
        number(&desk.json(&format!("run --graph er50.edgelist --rounds 20000 {flags}"))["rounds"]);
    assert!(rounds <= f64::from(ceiling), "{flags}: {rounds} rounds");
}

fn with_data(name: &str) -> Option<Desk> {
    let desk = Desk::with_paper()?;
    std::fs::copy(RealData::locate()?.path(name), desk.path("data")).unwrap();
    Some(desk)
}

#[test]
fn least_squares_takes_at_most_300_rounds_scaled_or_not() {
    for name in [
        "libsvm/space_ga_scale",
        "libsvm/abalone",
        "libsvm/abalone_scale",
        "libsvm/cpusmall",
        "libsvm/mg_scale",
        "csv/space_ga.csv",
    ] {
        let Some(desk) = with_data(name) else { return };
        ["", "--l1 1", "--l1 10"]
            .iter()
            .for_each(|l1| assert_within(&desk, &format!("--data data {l1}"), 300));
    }
}

#[test]
fn logistic_regression_keeps_its_rounds() {
    for (name, ceiling) in [
        ("heart_scale", 300),
        ("australian_scale", 300),
        ("diabetes", 150),
        ("breast-cancer", 1500),
    ] {
        let Some(desk) = with_data(&format!("libsvm/{name}")) else { return };
        assert_within(&desk, "--data data --loss logistic --l1 2 --l2 5", ceiling);
    }
}

#[test]
fn the_papers_instance_keeps_its_rounds_hybrid_scalar_and_lossy() {
    let Some(desk) = Desk::with_paper() else { return };
    assert_within(&desk, "paper.toml --newton 0.5", 160);
    assert_within(&desk, "paper.toml --newton 0", 210);
    assert_within(&desk, "paper.toml --penalty scalar", 2250);
    assert_within(&desk, "paper.toml --activation fraction:0.5 --drop 0.3 --delay 5", 1500);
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
    let cases = [
        ("abalone", "--l1 38608", None),
        ("cpusmall", "--l1 8e11", None),
        ("space_ga_scale", "--constraint simplex", Some(487.3353438147)),
        ("space_ga_scale", "--start 1e6", Some(52.6054028786)),
    ];
    for (name, flags, optimum) in cases {
        let Some(desk) = with_data(&format!("libsvm/{name}")) else { return };
        let result =
            desk.json(&format!("run --data data --graph er50.edgelist --rounds 600 {flags}"));
        let optimum = optimum.unwrap_or(number(&result["reference_objective"]));
        approx::assert_relative_eq!(number(&result["objective"]), optimum, max_relative = 1e-9);
    }
}

#[test]
fn the_built_in_example_takes_at_most_400_rounds() {
    Desk::new().json("run --rounds 400");
}

#[test]
fn a_bottleneck_in_the_graph_costs_few_rounds() {
    let Some(desk) = with_data("libsvm/space_ga_scale") else { return };
    for (graph, ceiling) in
        [("barbell --agents 40", 120), ("caves --agents 48", 180), ("geometric:0.24", 180)]
    {
        desk.json(&format!("run --data data --graph {graph} --rounds {ceiling}"));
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
