//! The rivals' certificates and bias, and directed graphs.

use crate::{Desk, number};

/// No test may depend on the machine's speed.
const PATIENT: &str = "--time-limit 3000";
const SMALL: &str = "--data synthetic:rows=120,features=3,condition=5 --agents 5 --graph ring";

#[test]
fn a_rivals_certificate_is_confirmed_for_its_own_run_only() {
    let desk = Desk::new();
    let rates = desk
        .json(&format!("rate {SMALL} --method nids --optimise --certificate nids.json {PATIENT}"));
    let [certified, exact, best] =
        ["certified", "exact", "optimised"].map(|key| number(&rates[key]["decay"]));
    assert!(0.0 < certified && certified <= exact && certified <= best, "{rates}");
    assert_eq!(desk.json(&format!("check nids.json {SMALL} --method nids"))["is_about_run"], true);
    for other in
        ["--method nids --step-scale 0.999", "--method nids --l2 1", "--method pg-extra", "--l1 0"]
    {
        let reply = desk.hippo(&format!("check nids.json {SMALL} {other}"));
        assert!(
            reply.code == 1 && reply.out.contains("not about this run"),
            "{other}: {}",
            reply.out
        );
    }
}

#[test]
fn without_data_a_rival_is_certified_for_the_g_that_it_can_be() {
    let desk = Desk::new();
    let class = format!(
        "rate --graph ring --agents 5 --strong-convexity 1 --smoothness 10 --method nids {PATIENT}"
    );
    let text = desk.hippo(&class).out;
    assert!(text.starts_with("Proved: after") && text.contains("and g = 0"), "{text}");
    assert!(desk.json(&format!("{class} --l1 1"))["certified"].is_null());
}

#[test]
fn a_saved_counterexample_replays() {
    let desk = Desk::new();
    let rates = desk.json(&format!("rate {SMALL} --method dgd --counterexample biased {PATIENT}"));
    let example = &rates["bias"]["counterexample"];
    let reply = desk.hippo("run biased/counterexample.toml --json");
    let run = reply.json();
    assert_eq!((reply.code, &run["status"]), (1, &"stalled".into()));
    let mean = (number(&example["limit"][0]) + number(&example["limit"][1])) / 2.0;
    assert!(
        (number(&run["solution"][0]) - mean).abs() < 1e-6
            && (mean - number(&example["optimum"])).abs() > 1e-3
    );
    assert_eq!(
        desk.hippo(&format!("rate {SMALL} --method nids --counterexample none {PATIENT}")).code,
        1
    );
}

#[test]
fn hippo_uses_the_links_that_work_both_ways_or_names_the_methods_that_can_run() {
    let desk = Desk::new();
    desk.write("mixed.txt", "0 1\n1 0\n1 2\n2 1\n2 0\n");
    let reply = desk.hippo("run --data synthetic --graph mixed.txt --directed");
    assert!(
        reply.code == 0 && format!("{}{}", reply.out, reply.err).contains("2 of the 3 edges"),
        "{}",
        reply.err
    );
    desk.refuses(&format!("run {SMALL} --directed"), &["both ways", "push-pull and push-diging"]);
    desk.refuses(
        &format!("run {SMALL} --directed --method push-pull --precondition hessian"),
        &["one-way links"],
    );
    let race = desk.json(&format!("compare {SMALL} --directed"));
    let reached =
        race["methods"].as_array().unwrap().iter().filter(|method| method["rounds"].is_number());
    assert_eq!(reached.count(), 2, "{race}");
}

#[test]
fn shards_keep_the_directions() {
    let desk = Desk::new();
    let flags = format!("{SMALL} --directed --method push-diging");
    assert_eq!(desk.hippo(&format!("split {flags} --out shards")).code, 0);
    assert_eq!(
        desk.json("run shards/settings.toml")["solution"],
        desk.json(&format!("run {flags}"))["solution"]
    );
}

#[test]
fn a_cycle_must_wake_every_agent() {
    let desk = Desk::new();
    assert_eq!(
        desk.json(&format!("run {SMALL} --activation cycle:0,1/2/3,4"))["status"],
        "converged"
    );
    desk.refuses(&format!("run {SMALL} --activation cycle:0,1/2/4"), &["0 for agent 3"]);
}
