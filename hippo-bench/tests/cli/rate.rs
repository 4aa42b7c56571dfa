use approx::assert_relative_eq;
use hippo_core::Graph;
use hippo_core::hippo::{NewtonPolicy, StepKind};
use hippo_core::loss::Constants;
use hippo_theory::rate::{Parameters, Setting, Theorem};

use crate::{Desk, number};

/// A triangle with a tail, on which no two leaders but the triangle's are alike.
const LOLLIPOP: &str = "0 1\n1 2\n0 2\n2 3\n3 4\n";

#[test]
fn works_from_constants_alone() {
    let rates = Desk::new().json("rate --graph ring --agents 3 --strong-convexity 1 --smoothness 3 --mu-z 1 --epsilon 4 --activation single");
    let eta = (2.0 - 3f64.sqrt()) / 40.0;
    assert_relative_eq!(number(&rates["printed"]["eta"]), eta, max_relative = 1e-12);
    assert_relative_eq!(
        number(&rates["printed"]["rate"]),
        1.0 - eta / (3.0 + 3.0 * eta),
        max_relative = 1e-14
    );
    assert_relative_eq!(number(&rates["p_min"]), 1.0 / 3.0);
}

#[test]
fn the_printed_theorem_promises_half_a_million_rounds_on_the_papers_instance() {
    let Some(desk) = Desk::with_paper() else { return };
    assert_relative_eq!(
        number(&desk.json("rate paper.toml")["printed"]["rounds"]),
        526_000.0,
        max_relative = 0.01
    );
}

#[test]
fn without_strong_convexity_there_is_no_rate_but_the_run_converges() {
    let desk = Desk::new();
    let flags = "--data synthetic:rows=40,features=6,condition=10 --agents 10";
    let rates = desk.json(&format!("rate {flags}"));
    assert!(
        rates["printed"].is_null()
            && rates["strong_convexity"] == 0.0
            && rates["notes"].to_string().contains("--l2")
    );
    assert!(number(&desk.json(&format!("rate {flags} --l2 1"))["printed"]["eta"]) > 0.0);
    assert_eq!(desk.json(&format!("run {flags}"))["status"], "converged");
}

#[test]
fn huber_has_no_hessian_constant() {
    let rates = Desk::new().json("rate --loss huber:1 --l2 1 --agents 6 --graph ring");
    assert!(
        rates["hessian_lipschitz"].is_null()
            && rates["printed"].is_null()
            && rates["notes"].to_string().contains("Assumption 3")
    );
}

#[test]
fn the_rates_stand_side_by_side_in_their_true_order() {
    let rates = Desk::new().json(
        "rate --agents 6 --graph ring --newton 1 --mu-z 20 --epsilon 5 --optimise --observed",
    );
    let decay = |name: &str| 1.0 - number(&rates[name]["rate"]);
    assert!(
        0.0 < decay("proved")
            && decay("proved") < decay("optimised")
            && decay("proved") < decay("exact"),
        "{rates}"
    );
    assert_relative_eq!(decay("observed"), decay("exact"), max_relative = 0.02);
    assert!(number(&rates["observed"]["interval"][0]) < number(&rates["observed"]["rate"]));
}

#[test]
fn a_small_epsilon_flags_the_printed_rate_and_voids_the_proved_one() {
    let rates =
        Desk::new().json("rate --agents 4 --activation sync --newton 0 --mu-z 1 --epsilon 1");
    assert!(
        rates["printed"]["condition_holds"] == false
            && rates["proved"].is_null()
            && number(&rates["exact"]["rate"]) > 1.0,
        "{rates}"
    );
    assert!(
        rates["notes"].to_string().contains("can diverge") && number(&rates["least_epsilon"]) > 1.0
    );
}

#[test]
fn no_bound_is_claimed_on_unreliable_links_or_for_the_printed_protocol_asleep() {
    for flags in ["--drop 0.1", "--delay 2", "--free-running", "--protocol printed"] {
        let rates = Desk::new().json(&format!("rate --agents 4 {flags}"));
        assert!(rates["proved"].is_null() && rates["exact"].is_null(), "{flags}: {rates}");
    }
}

#[test]
fn the_bounds_are_those_of_the_runs_leader_and_protocol() {
    let desk = Desk::new();
    desk.write("net.edgelist", LOLLIPOP);
    let graph = Graph::new(5, [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4)]).unwrap();
    let fixed = "--graph net.edgelist --activation sync --newton 0";
    let mut etas = Vec::new();
    for source in ["--strong-convexity 1 --smoothness 3", "--data synthetic:rows=50,condition=2"] {
        for leader in [0, 4] {
            for (protocol, theorem) in
                [("paired", Theorem::Paired), ("printed", Theorem::Corrected)]
            {
                let rates = desk.json(&format!(
                    "rate {fixed} {source} --leader {leader} --protocol {protocol}"
                ));
                let constants = Constants::new(
                    number(&rates["strong_convexity"]),
                    number(&rates["smoothness"]),
                );
                let setting = Setting::new(constants, &graph, leader).unwrap();
                let setting =
                    setting.with_newton(&NewtonPolicy::always(StepKind::Gradient)).unwrap();
                let eta = theorem.best_bound(&setting, Parameters::default()).unwrap().eta;
                assert_relative_eq!(number(&rates["proved"]["eta"]), eta, max_relative = 1e-9);
                assert!(
                    etas.iter().all(|other: &f64| (other / eta - 1.0).abs() > 1e-3),
                    "{eta} in {etas:?}"
                );
                etas.push(eta);
            }
        }
    }
}

#[test]
fn first_order_methods_have_their_own_rates_and_no_theorem_of_hippos() {
    for method in ["nids", "pg-extra", "diging"] {
        let flags = "--data synthetic:rows=200,condition=5 --agents 5 --graph ring";
        let rates = Desk::new().json(&format!("rate {flags} --method {method} --observed"));
        let decay = |name: &str| number(&rates[name]["decay"]);
        assert_relative_eq!(decay("observed"), decay("exact"), max_relative = 0.02);
        assert!(decay("certified") <= decay("exact") && rates["proved"].is_null(), "{rates}");
    }
}

#[test]
fn with_no_exact_rate_it_gives_the_observed_one() {
    let desk = Desk::new();
    let flags = "--agents 6 --graph ring --l1 1 --time-limit 600";
    assert!(desk.json(&format!("rate {flags}")).get("observed").is_none());
    let rates = desk.json(&format!("rate {flags} --drop 0.2"));
    assert!(rates["certified"].is_object() && rates["exact"].is_null());
    let fit = &rates["observed"];
    assert!(number(&fit["decay"]) > 0.0 && fit["confidence"] == 0.95 && fit["runs"] == 32, "{fit}");
    let text = desk.hippo(&format!("rate {flags} --delay 1")).out;
    assert!(text.lines().nth(1).unwrap().starts_with("No number of rounds is proved"), "{text}");
}

#[test]
fn where_the_optimum_is_not_unique_the_observed_rate_is_that_of_the_loss() {
    let desk = Desk::new();
    let row = |k: i32| {
        let [twice, once] = [k * k, k * k * k].map(|angle| f64::from(angle).sin());
        format!("{} 1:{twice} 2:{} 3:{once}\n", twice - once + 0.1 * f64::from(k % 3), 2.0 * twice)
    };
    desk.write("twins.txt", String::from_iter((1..=40).map(row)));
    let rates =
        desk.json("rate --data twins.txt --agents 8 --graph ring --start 5 --time-limit 600");
    let fit = &rates["observed"];
    let rounds = number(&rates["trial"]["rounds"]);
    assert_eq!(fit["fitted"], "relative-loss", "{rates}");
    assert!((0.5 * rounds..2.0 * rounds).contains(&number(&fit["rounds"])), "{rates}");
}
