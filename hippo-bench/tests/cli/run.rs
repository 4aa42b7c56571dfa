use approx::assert_abs_diff_eq;

use crate::{Desk, number, numbers};

#[test]
fn the_example_prints_settings_progress_and_a_verdict() {
    let reply = Desk::new().hippo("run");
    assert_eq!((reply.code, reply.err.as_str()), (0, ""));
    for part in [
        "3000 rows × 6 features, 50 agents",
        "newton 0.5",
        "fraction:0.5",
        "relative loss",
        "converged after",
    ] {
        assert!(reply.out.contains(part), "{part} is not in {}", reply.out);
    }
}

#[test]
fn the_papers_instance_converges_hybrid_and_asynchronous() {
    let Some(desk) = Desk::with_paper() else { return };
    let result = desk.json("run paper.toml --newton 0.5 --activation fraction:0.5 --tol 1e-10");
    assert_eq!((&result["status"], &result["edges"]), (&"converged".into(), &227.into()));
    assert_abs_diff_eq!(number(&result["objective"]), 60.2055918550, epsilon = 1e-6);
    assert!(number(&result["rounds"]) < 20_000.0);
}

#[test]
fn saved_settings_repeat_the_run_bit_for_bit() {
    let desk = Desk::new();
    desk.write("rows.txt", "1 1:1 2:3\n-1 1:2\n1 2:1\n-1 1:1 2:1\n1 1:-1\n");
    let cases = [
        "",
        "--data rows.txt --loss logistic --l2 0.1 --activation poisson --partition shuffled --seed 9",
        "--agents 5 --newton-agents 1 --constraint simplex --start 0.1",
    ];
    for (case, flags) in cases.iter().enumerate() {
        let mut first = desk.json(&format!("run {flags} --state --out first{case}"));
        let mut second =
            desk.json(&format!("run first{case}/settings.toml --state --out second{case}"));
        first["solve_seconds"] = 0.into();
        second["solve_seconds"] = 0.into();
        assert_eq!(first, second);
        assert_eq!(
            desk.read(&format!("first{case}/trace.csv")),
            desk.read(&format!("second{case}/trace.csv"))
        );
    }
}

#[test]
fn a_different_run_never_overwrites_a_folder() {
    let desk = Desk::new();
    desk.json("run --agents 4 --out saved");
    desk.json("run --agents 4 --out saved");
    let before = desk.read("saved/result.json");
    desk.refuses("run --agents 5 --out saved", &["different run"]);
    assert_eq!(desk.read("saved/result.json"), before);
}

#[test]
fn flags_win_over_the_file() {
    let desk = Desk::new();
    desk.write("a.toml", "agents = 4\nmu_z = 3\nnewton = 0.5\nrounds = 7\ntol = 0");
    let result = desk.json("run a.toml --agents 6 --newton-agents 0,2");
    assert_eq!(
        (&result["agents"], &result["rounds"], &result["status"]),
        (&6.into(), &7.into(), &"round-limit".into())
    );
    assert_eq!(number(&result["settings"]["mu-theta"]), 1.5);
}

#[test]
fn every_prox_is_reachable_and_its_solution_obeys_it() {
    type Holds = fn(&[f64]) -> bool;
    let cases: [(&str, Holds); 7] = [
        ("--constraint box:-0.1,0.1", |x| {
            x.iter().all(|x| x.abs() <= 0.1) && x.iter().any(|x| x.abs() == 0.1)
        }),
        ("--constraint orthant --l1 1", |x| x.iter().all(|&x| x >= 0.0) && x.contains(&0.0)),
        ("--constraint ball:0.1", |x| (x.iter().map(|x| x * x).sum::<f64>() - 0.01).abs() < 1e-12),
        ("--constraint simplex:2", |x| {
            x.iter().all(|&x| x >= 0.0) && (x.iter().sum::<f64>() - 2.0).abs() < 1e-12
        }),
        ("--constraint hyperplane:1,-2,0,0,0,0=3", |x| (x[0] - 2.0 * x[1] - 3.0).abs() < 1e-12),
        ("--constraint halfspace:1=-20", |x| (x.iter().sum::<f64>() + 20.0).abs() < 1e-10),
        ("--group-l1 150 --groups 2", |x| {
            x.contains(&0.0) && x.chunks(2).all(|group| (group[0] == 0.0) == (group[1] == 0.0))
        }),
    ];
    for (flags, holds) in cases {
        let solution = numbers(&Desk::new().json(&format!("run --agents 5 {flags}"))["solution"]);
        assert!(holds(&solution), "{flags}: {solution:?}");
    }
}

#[test]
fn printed_with_sleeping_agents_warns_and_misses() {
    let reply = Desk::new().hippo("run --protocol printed --json");
    assert!(
        reply.code == 1 && reply.err.contains("biased") && reply.json()["status"] == "stalled",
        "{}",
        reply.out
    );
    assert_eq!(Desk::new().hippo("run --protocol printed --activation sync").err, "");
}

#[test]
fn divergence_is_a_status_with_advice_and_only_numbers() {
    for flags in ["--mu-z 0.01", "--mu-z 1e-300", "--mu-z 1e-3 --check-every 5000"] {
        let reply =
            Desk::new().hippo(&format!("run --newton 0 --epsilon 0 {flags} --json --state"));
        assert!(
            reply.code == 1
                && reply.err.contains("--epsilon")
                && reply.json()["status"] == "diverged",
            "{}",
            reply.err
        );
        assert!(!reply.out.contains("null"), "{}", reply.out);
    }
}

#[test]
fn a_missed_tolerance_exits_with_1() {
    let reply = Desk::new().hippo("run --rounds 3 --json");
    assert_eq!((reply.code, &reply.json()["status"]), (1, &"round-limit".into()));
}

#[test]
fn a_start_outside_the_constraint_is_never_the_answer() {
    let desk = Desk::new();
    desk.write("zeros.txt", "0 1:0\n0 2:0\n");
    assert_eq!(
        numbers(&desk.json("run --data zeros.txt --constraint simplex")["solution"]),
        [0.5, 0.5]
    );
}
