//! `hippo compare`, and the preconditioners and rivals that it races.

use serde_json::Value;

use crate::Desk;

const SMALL: &str =
    "--data synthetic:rows=200,features=3,condition=100 --agents 6 --graph ring --rounds 400";

fn names(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|entry| entry["method"].as_str().unwrap()).collect()
}

#[test]
fn each_row_of_a_race_is_a_run_that_a_user_can_repeat() {
    let desk = Desk::new();
    let race = desk.json(&format!("compare {SMALL} --l1 1 --seed 3 --newton 0.5"));
    assert_eq!(
        names(&race["absent"]),
        ["diging", "esom", "network-newton", "dish", "opapc", "mudag", "push-pull", "push-diging"]
    );
    assert!(race["absent"][0]["reason"].as_str().unwrap().contains("no proximal step"));
    let ranked = names(&race["methods"]);
    assert_eq!((ranked.len(), ranked[0], ranked[7]), (8, "tree-newton", "dgd"));

    for row in &race["methods"].as_array().unwrap()[..7] {
        let method = row["method"].as_str().unwrap();
        let tuned = row["tuned"].as_object().unwrap().iter();
        let flags = String::from_iter(
            tuned.map(|(key, value)| format!(" --{key} {}", value.as_str().unwrap())),
        );
        let share = if method == "hippo" { "--newton 0.5" } else { "" };
        let run = desk.json(&format!(
            "run {SMALL} --l1 1 --seed 3 --method {method} --precondition hessian {share} {flags}"
        ));
        let (raced, alone) = (row["rounds"].as_f64().unwrap(), run["rounds"].as_f64().unwrap());
        // A run goes on until its solution is as accurate as its loss.
        assert!(raced <= alone && raced > run["setup_rounds"].as_f64().unwrap() - 1.0, "{method}");
        assert!(
            raced < alone || row["bits_sent"].as_f64() == run["costs"]["bits_sent"].as_f64(),
            "{method}"
        );
    }
}

#[test]
fn every_method_gets_as_many_trials_and_the_report_is_written() {
    let desk = Desk::new();
    let reply = desk.hippo(&format!("compare {SMALL} --l2 1 --rounds 60 --out race"));
    assert!(
        reply.code == 0 && reply.out.contains("hippo loses to tree-newton"),
        "{}{}",
        reply.out,
        reply.err
    );
    assert!(!desk.read("race/report.html").contains("mix preconditioners"));
    let manifest: Value = serde_json::from_str(&desk.read("race/manifest.json")).unwrap();
    let configurations = manifest["configurations"].as_array().unwrap();
    let trials =
        Vec::from_iter(configurations.chunk_by(|a, b| a["series"] == b["series"]).map(<[_]>::len));
    assert_eq!(trials, [vec![15; 13], vec![1], vec![15; 2]].concat());
    assert!(configurations.iter().all(|it| it["resolved"]["precondition"] == "hessian"));
}

#[test]
fn a_rival_that_needs_rounds_waits_for_stragglers_and_sits_out_among_sleepers() {
    let desk = Desk::new();
    let free = desk.json(&format!("compare {SMALL} --l1 1 --free-running --speeds 1e9,1e7"));
    let ranked = names(&free["methods"]);
    assert!(
        free["tuned_by"] == "time"
            && ranked.contains(&"nids in lockstep")
            && ranked.contains(&"admm")
    );

    let asleep = desk.json(&format!("compare {SMALL} --l1 1 --activation fraction:0.5 --drop 0.3"));
    assert_eq!(names(&asleep["methods"]).len(), 4);
    assert!(asleep["absent"][0]["reason"].as_str().unwrap().contains("every agent awake"));
}

#[test]
fn a_race_refuses_what_would_make_it_unequal() {
    let desk = Desk::new();
    for flag in ["--method nids", "--step-scale 2", "--start 1", "--penalty scalar"] {
        desk.refuses(
            &format!("compare {SMALL} {flag}"),
            &[flag.split(' ').next().unwrap(), "tunes each"],
        );
    }
    desk.refuses(&format!("compare {SMALL} --seed {} --seeds 2", i64::MAX), &["--seed"]);
    desk.refuses(&format!("compare {SMALL} --stop residual"), &["--stop"]);
    desk.refuses(&format!("run {SMALL} --precondition none --penalty curvature"), &["--penalty"]);
}

#[test]
fn a_report_warns_of_mixed_preconditioners() {
    let desk = Desk::new();
    let study = "data = 'synthetic:rows=100,features=3'\nagents = 4\nseeds = 1\npredict = 0\n\
        [[variant]]\n[[variant]]\nmethod = 'tree-newton'\n[[variant]]\nmethod = 'nids'\n";
    for (extra, is_mixed) in [("", true), ("precondition = 'hessian'", false)] {
        desk.write("study.toml", format!("{study}{extra}"));
        let reply = desk.hippo(&format!("sweep study.toml --report --out {is_mixed}"));
        assert_eq!(
            reply.err.contains("hessian for \"hippo\", none for \"nids\""),
            is_mixed,
            "{}",
            reply.err
        );
        let figure = desk.read(&format!("{is_mixed}/figures/curves-rounds.svg"));
        assert_eq!(figure.contains("preconditioners differ"), is_mixed);
    }
}

#[test]
fn nids_in_the_metric_solves_the_papers_instance_in_under_300_rounds() {
    let Some(desk) = Desk::with_paper() else { return };
    let run = desk.json("run paper.toml --method nids --precondition hessian");
    assert!(run["rounds"].as_u64() < Some(300) && run["setup_rounds"].as_u64() > Some(0), "{run}");
}

#[test]
fn the_default_steps_of_esom_and_dish_are_safe_where_the_hessian_vanishes() {
    for (case, flags) in [
        ("esom_zero_column", "--graph path --agents 1 --method esom"),
        (
            "esom_huber",
            "--loss huber:5 --standardize --graph ring --agents 4 --seed 1428 --partition shuffled --method esom",
        ),
        ("dish_huber", "--loss huber:5 --graph complete --agents 3 --method dish"),
    ] {
        assert_eq!(
            Desk::with_case(case).json(&format!("run --data data.csv {flags}"))["status"],
            "converged"
        );
    }
}

#[test]
fn behind_dead_links_no_message_arrives_and_the_advice_says_so() {
    let run = Desk::new().hippo(&format!("run {SMALL} --outage 0.999999 --json")).json();
    assert!(run["costs"]["messages"] == 0 && run["setup_rounds"].is_null(), "{run}");
    assert!(run["advice"].as_str().unwrap().contains("first sum"));
}
