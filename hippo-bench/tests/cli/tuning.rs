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
    assert_within(&desk, "paper.toml --newton 0.5", 1995);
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
