//! Results are right, their bounds hold, and their statuses are true. The optima are Clarabel's and NumPy's.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use hippo_tests::real_data::RealData;
use serde_json::Value;

use crate::{Desk, number, numbers};

const STOPS: [&str; 3] = ["loss", "residual", "gap"];
const NOISY: &str = "run --data data.csv --loss huber:0.1 --l1 2.91 --graph path --agents 9 --seed 395 --partition sorted --leader 8 --drop 0.3 --outage 0.3";

fn solve(case: &str, flags: &str) -> Value {
    Desk::with_case(case).json(&format!("run --data data.csv {flags}"))
}

fn warnings(result: &Value) -> String {
    result["warnings"].to_string()
}

#[test]
fn hard_problems_converge_to_their_optimum_under_every_stop() {
    let cases = [
        ("infeasible", "--agents 2 --graph path --loss huber:1 --constraint box:1,2", 104.0),
        (
            "no_consensus",
            "--loss huber:0.5 --constraint box:-1,1 --intercept --graph ring --agents 4",
            20764.6469,
        ),
        (
            "admm_infeasible",
            "--loss huber:1 --l1 9.53 --constraint orthant --graph path --agents 1 --method admm",
            101227.66,
        ),
        (
            "bad_reference",
            "--loss huber:0.1 --l1 0.021 --intercept --graph ring --agents 3",
            2.0366158e-5,
        ),
        ("year_stalls", "--loss huber:1 --l1 1 --intercept --graph ring --agents 4", 12.4484368),
        ("year_refused", "--loss huber:1 --l1 1 --intercept --graph ring --agents 4", 6.25074284),
        ("cubic25", "--intercept --graph ring --agents 5", 10.538286912),
        ("cubic-year", "--intercept --graph ring --agents 10", 18.591364613),
        (
            "stalled_at_optimum",
            "--l1 78.1 --intercept --graph star --agents 9 --partition sorted --method nids",
            9.75735821,
        ),
    ];
    for (case, flags, optimum) in cases {
        for stop in STOPS {
            let result = solve(case, &format!("{flags} --stop {stop}"));
            assert_eq!(result["status"], "converged", "{case}, {stop}");
            assert_relative_eq!(number(&result["objective"]), optimum, max_relative = 1e-8);
            assert!(number(&result["gap_bound"]) < 2e-10 * optimum, "{case}, {stop}: {result}");
            assert!(number(&result["consensus_error"]) < 0.1, "{case}, {stop}: {result}");
            assert_eq!(result["reference_objective"].is_null(), stop != "loss");
            if stop == "loss" {
                assert_relative_eq!(
                    number(&result["reference_objective"]),
                    optimum,
                    max_relative = 1e-8
                );
            }
        }
    }
}

#[test]
fn hard_problems_on_real_data_converge() {
    let Some(data) = RealData::locate() else { return };
    let run = |file: &str, flags: &str| {
        Desk::new().json(&format!("run --data {} {flags}", data.path(file).display()))
    };
    let in_box = run("libsvm/abalone", "--loss huber:0.5 --constraint box:-0.2,-0.1");
    assert_eq!(numbers(&in_box["solution"]), [-0.1; 8]);
    let flags = "--target body_mass_g --drop-missing --one-hot --standardize --intercept --loss huber:0.1 --l1 0.1";
    assert_abs_diff_eq!(
        number(&run("csv/penguins.csv", flags)["objective"]),
        7600.73,
        epsilon = 0.005
    );
}

#[test]
fn every_method_is_feasible_in_every_round() {
    let desk = Desk::with_case("admm_infeasible");
    for method in ["hippo", "admm", "nids", "pg-extra", "tree-newton"] {
        for rounds in [0, 1, 7, 30] {
            let flags = format!(
                "--constraint box:1,2 --graph ring --agents 3 --method {method} --rounds {rounds}"
            );
            let result = desk.json(&format!("run --data data.csv {flags} --tol 0"));
            assert!(
                numbers(&result["solution"]).iter().all(|x| (1.0..=2.0).contains(x)),
                "{flags}"
            );
        }
    }
}

#[test]
fn an_exact_fit_is_solved_to_rounding() {
    for stop in STOPS {
        let result = solve("exact", &format!("--intercept --stop {stop}"));
        assert_abs_diff_eq!(
            numbers(&result["solution"])[..],
            [3.0, 1.0, -5.0, 2.0],
            epsilon = 1e-9
        );
        assert!(number(&result["objective"]) <= number(&result["gap_bound"]));
    }
}

#[test]
fn centred_features_give_a_solution_in_the_original_units() {
    let desk = Desk::with_case("cubic25");
    let result = desk.json("run --data data.csv --intercept --graph ring --agents 5");
    let x = numbers(&result["solution"]);
    let loss = |line: &str| {
        let row = Vec::from_iter(line.split(',').map(|cell| cell.parse::<f64>().unwrap()));
        0.5 * (x[0] * row[0] + x[1] * row[1] + x[2] * row[2] + x[3] - row[3]).powi(2)
    };
    let objective: f64 = desk.read("data.csv").lines().skip(1).map(loss).sum();
    assert_relative_eq!(objective, 10.538286912, max_relative = 1e-6);
    assert!(
        result["notes"].to_string().contains("centred")
            && result["standardized_solution"].is_null()
    );
    assert!(
        !solve("year_stalls", "--intercept --graph ring --agents 4")["notes"]
            .to_string()
            .contains("centred")
    );
}

#[test]
fn a_bound_holds_when_a_run_is_cut_short() {
    let flags = "--loss huber:1 --l1 1 --intercept --graph ring --agents 4 --tol 0";
    for rounds in [0, 30, 100, 180] {
        for stop in STOPS {
            let result = solve("year_stalls", &format!("{flags} --rounds {rounds} --stop {stop}"));
            assert!(number(&result["objective"]) - 12.44843677089 <= number(&result["gap_bound"]));
            assert!(result["gap_bound_reason"].is_null());
        }
    }
}

#[test]
fn a_noisy_run_ends_near_the_optimum_or_fails() {
    let desk = Desk::with_case("noise");
    for noise in ["1e-4", "1e-14"] {
        let result = desk.json(&format!("{NOISY} --noise {noise}"));
        assert_relative_eq!(number(&result["objective"]), 15625.1512, max_relative = 1e-6);
    }
    let swamped = Desk::new().hippo("run --noise 1e6 --json");
    assert_eq!((swamped.code, swamped.json()["status"].as_str()), (1, Some("noise-floor")));
    assert!(swamped.err.contains("above its value at the start"), "{}", swamped.err);
}

#[test]
fn uncertain_coefficients_get_a_warning_that_says_by_how_much() {
    let desk = Desk::new();
    let rows = |apart: f64| {
        let row = |k: u32| {
            let t = f64::from(k);
            format!(
                "{},{},{}\n",
                t.sin(),
                t.sin() + apart * (3.0 * t).cos(),
                (7.0 * t).sin() + t.sin()
            )
        };
        String::from_iter(["a,b,y\n".into()].into_iter().chain((0..60).map(row)))
    };
    let run = |apart: f64, flags: &str| {
        desk.write("data.csv", rows(apart));
        desk.json(&format!("run --data data.csv --graph ring --agents 6 {flags}"))
    };
    assert_eq!(warnings(&run(1.0, "--tol 1e-4")), "[]");
    assert!(warnings(&run(0.0, "")).contains("flat in 1 direction"));

    let (rough, best) = (run(1e-4, "--tol 1e-4"), run(1e-4, "--tol 1e-20"));
    let text = warnings(&rough);
    let amount = text.split("uncertain by about ").nth(1).and_then(|rest| rest.split(';').next());
    let amount: f64 = amount.unwrap_or_else(|| panic!("{text}")).parse().unwrap();
    let error = (numbers(&rough["solution"])[1] - numbers(&best["solution"])[1]).abs();
    assert!(error <= 1.1 * amount && warnings(&best) == "[]", "{error} and {text}");
}

#[test]
fn a_flag_that_loses_a_value_gets_a_warning() {
    let desk = Desk::new();
    let reply =
        desk.hippo("run --l1 0 --constraint box:0,1 --constraint=ball:1 --seed 1 --seed 1 --json");
    let warning = "--constraint is given more than once, so ball:1 counts and box:0,1 is dropped";
    assert_eq!(reply.err, format!("warning: {warning}\n"));
    assert_eq!(reply.json()["warnings"], serde_json::json!([warning]));
    let other = desk.hippo("verify --agents 3 --agents 4 --graph ring");
    assert!(other.err.contains("so 4 counts and 3 is dropped"), "{}", other.err);
}

#[test]
fn an_intercept_that_is_too_large_to_hold_gets_a_warning() {
    let desk = Desk::new();
    let row = |k: u32| {
        format!("{},{}\n", 1e13 + f64::from(k), 100.0 * f64::from(k) + (f64::from(k) / 3.0).sin())
    };
    desk.write("data.csv", String::from_iter((0..20).map(row)));
    let result = desk.json("run --data data.csv --target 2 --intercept --graph ring --agents 4");
    // In exact arithmetic, the solution as it is printed is 2.5e-3 above the optimum.
    assert!(warnings(&result).contains("rounding it") && number(&result["gap_bound"]) > 2.5e-3);
}
