//! Runs stop when they are right, and say so when they cannot be.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use approx::{assert_abs_diff_eq, assert_relative_eq};

use crate::{Desk, Reply, number, numbers};

const RING: &str = "--graph ring --agents 10";
/// It would run for hours.
const ENDLESS: &str = "run --method nids --data synthetic:condition=1e14,noise=0 --step-scale 0.001 --rounds 1000000000000";

/// The objectives are scikit-learn's and NumPy's.
#[test]
fn hard_problems_reach_their_optimum_under_either_rule() {
    let cases = [
        ("offset", "--intercept", 3.5525394420),
        ("offset", "--intercept --start 1e8", 3.5525394420),
        ("wide", "--l1 5", 28.4634549866),
        ("outlier", "--loss logistic --l2 0.1", 67.2873244713),
        ("timestamp", "--l2 1 --intercept", 5.9814018547),
        ("separable", "--loss logistic --l2 0.0001", 0.5009432765),
    ];
    for (name, flags, optimum) in cases {
        let desk = Desk::with_case(name);
        for (more, ceiling) in
            [("", 600), ("--stop residual", 1000), ("--activation fraction:0.5", 2000)]
        {
            let result =
                desk.json(&format!("run --data data.csv {RING} {flags} {more} --rounds {ceiling}"));
            assert_relative_eq!(number(&result["objective"]), optimum, max_relative = 1e-9);
            if let Some(reference) = result["reference_objective"].as_f64() {
                assert_relative_eq!(reference, optimum, max_relative = 1e-9);
            }
        }
    }
}

#[test]
fn an_offset_leaves_the_slopes_right_for_any_method_and_tolerance() {
    let desk = Desk::with_case("offset");
    for flags in ["", "--method nids", "--penalty scalar", "--stop residual --tol 1e-8"] {
        let solution = numbers(
            &desk.json(&format!("run --data data.csv --intercept {RING} {flags}"))["solution"],
        );
        assert_abs_diff_eq!(solution[..3], [1.99818, -0.98386, 0.02198], epsilon = 1e-4);
    }
    let result = Desk::with_case("timestamp")
        .json(&format!("run --data data.csv --l2 1 --intercept {RING}"));
    assert_relative_eq!(numbers(&result["solution"])[3], 8.5048e-4, max_relative = 1e-4);
}

#[test]
fn a_start_at_the_optimum_and_the_floor_of_rounding_are_convergence() {
    let desk = Desk::with_case("lmax");
    let run = |flags: &str| desk.json(&format!("run --data data.csv {RING} {flags}"));
    let at_zero = run("--l1 98.4188");
    assert_eq!((number(&at_zero["rounds"]), numbers(&at_zero["solution"])), (0.0, vec![0.0; 3]));
    assert_abs_diff_eq!(
        numbers(&run("--l1 98.32")["solution"])[..],
        [0.00176008, 0.0, 0.0],
        epsilon = 1e-7
    );

    let optimum = numbers(&run("--l1 1 --tol 1e-20")["solution"]);
    let start = Vec::from_iter(optimum.iter().map(f64::to_string)).join(",");
    assert_eq!(run(&format!("--l1 1 --start {start}"))["rounds"], 0);
}

#[test]
fn an_objective_of_zero_converges() {
    let desk = Desk::new();
    desk.write("zeros.csv", "a,b,y\n1,2,0\n3,1,0\n2,2,0\n1,5,0\n");
    for stop in ["loss", "residual"] {
        let exact = desk.json(&format!("run --data synthetic:noise=0 --stop {stop} --rounds 300"));
        assert!(number(&exact["objective"]) < 1e-6);
        let zeros = desk
            .json(&format!("run --data zeros.csv --agents 2 --start 3 --stop {stop} --rounds 600"));
        assert_abs_diff_eq!(numbers(&zeros["solution"])[..], [0.0; 2], epsilon = 1e-9);
    }
}

#[test]
fn a_problem_with_no_optimum_is_named_at_once() {
    let logistic = format!("run --data data.csv --loss logistic {RING}");
    let desk = Desk::with_case("separable");
    for flags in
        ["", "--stop residual", "--method nids", "--intercept", "--constraint box:-inf,inf"]
    {
        desk.refuses(
            &format!("{logistic} {flags}"),
            &["linearly separable", "no minimiser", "--l2"],
        );
    }
    for bounded in ["--l1 0.1", "--constraint ball:3", "--constraint orthant"] {
        assert_eq!(desk.json(&format!("{logistic} {bounded}"))["warnings"], serde_json::json!([]));
    }
    let fixed_budget = desk.json(&format!("{logistic} --tol 0 --rounds 5"));
    assert!(fixed_budget["warnings"][0].as_str().unwrap().contains("no minimiser"));

    let desk = Desk::with_case("oneclass");
    let reply = desk.hippo(&format!("{logistic} --l2 1 --intercept"));
    assert!(reply.code == 2 && reply.err.contains("one class") && !reply.err.contains("--l2"));
    desk.json(&format!("{logistic} --l2 1"));

    desk.write("data.csv", "a,rare,y\n1,0,1\n2,0,0\n-1,0,1\n3,0,0\n1,1,1\n2,1,1\n");
    let reply = desk.hippo("run --data data.csv --loss logistic --agents 2 --rounds 1");
    assert!(reply.err.contains("separable on 2 of the 6 rows"), "{}", reply.err);
}

#[test]
fn advice_names_only_what_the_run_has_not_tried() {
    let desk = Desk::with_case("wide");
    let advice = |flags: &str| {
        let reply = desk.hippo(&format!("run --data data.csv --rounds 15 {RING} {flags} --json"));
        reply.json()["advice"].as_str().unwrap().to_owned()
    };
    let cases = [
        ("--l1 1", "--l2", "Newton"),
        ("--l2 1 --intercept --newton 0.5", "more Newton agents", "--l2"),
        ("--l1 1 --method nids", "--method hippo", "Newton"),
        ("--l1 1 --leader 2 --standardize", "--prox-at all", "--standardize"),
        ("--l1 1 --mu-z 3", "defaults", "--start"),
    ];
    for (flags, present, absent) in cases {
        let advice = advice(flags);
        assert!(advice.contains(present) && !advice.contains(absent), "{flags}: {advice}");
    }
}

fn assert_partial_result(desk: &Desk, reply: &Reply, status: &str) {
    assert!(reply.code == 1 && reply.out.contains(&format!("{status} after")), "{}", reply.out);
    let result: serde_json::Value = serde_json::from_str(&desk.read("out/result.json")).unwrap();
    assert!(result["status"] == status && result["relative_loss"].is_f64());
    let last_row = desk.read("out/trace.csv").lines().last().unwrap().to_owned();
    assert!(last_row.starts_with(&format!("{},", result["rounds"])));
}

#[test]
fn a_time_limit_prints_and_saves_what_there_is() {
    let desk = Desk::new();
    let reply = desk.hippo(&format!("{ENDLESS} --time-limit 0.3 --out out"));
    assert_partial_result(&desk, &reply, "time-limit");
    assert!(reply.err.contains("--time-limit"));
    desk.refuses("run --time-limit -1", &["--time-limit", "out of range"]);
}

#[cfg(unix)]
#[test]
fn a_long_run_reports_through_a_pipe_and_ctrl_c_saves_it() {
    let desk = Desk::new();
    let mut command = desk.command(&format!("{ENDLESS} --out out"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut reports = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    let report = reports.find(|line| line.contains("running the rounds")).unwrap();
    assert!(report.contains("relative loss"), "{report}");

    assert!(
        Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap().success()
    );
    assert_partial_result(&desk, &Reply::of(child.wait_with_output().unwrap()), "interrupted");
}

#[test]
fn saved_settings_keep_their_holders() {
    let desk = Desk::with_case("wide");
    let shared = desk.json(&format!("run --data data.csv --l1 5 {RING} --out out"));
    let repeated = desk.json("run out/settings.toml");
    assert_eq!(shared["settings"]["prox-at"], "all");
    assert_eq!(
        (&repeated["solution"], &repeated["costs"]),
        (&shared["solution"], &shared["costs"])
    );

    desk.write(
        "old.toml",
        "format-version = 1\ndata = 'data.csv'\nl1 = 5.0\nleader = 0\npenalty = 'curvature'",
    );
    let old = desk.json(&format!("run old.toml {RING} --tol 0 --rounds 1"));
    assert_eq!(old["settings"]["prox-at"], "leader");

    // A folder saved without the key still belongs to the command that made it.
    desk.write(
        "out/settings.toml",
        desk.read("out/settings.toml").replace("prox-at = \"all\"\n", ""),
    );
    desk.json(&format!("run --data data.csv --l1 5 {RING} --out out"));
    desk.refuses("run --method nids --prox-at all", &["no use for --prox-at"]);
}
