//! Faults, time, threads and the choice of method.

use approx::assert_relative_eq;

use crate::{Desk, iterate_gap, number};

#[test]
fn a_method_refuses_what_it_would_ignore() {
    let cases = [
        ("--method nids --newton 0.5", "no use for --newton"),
        ("--step 0.1", "no use for --step"),
        ("--method admm --epsilon 1", "no use for --epsilon"),
        ("--method pg-extra --activation single", "every agent awake"),
        ("--method nids --drop 0.1", "reliable links"),
        ("--method diging", "no proximal step"),
        ("--protocol printed --delay 1", "reliable links"),
        ("--penalty curvature --mu-z 1", "scalar penalties"),
        ("--burst 3", "--drop"),
        ("--drop 1", "below 1"),
        ("--free-running --activation single", "--activation"),
    ];
    let desk = Desk::new();
    cases.iter().for_each(|(flags, part)| desk.refuses(&format!("run {flags}"), &[part]));
}

#[test]
fn a_synchronous_round_waits_for_the_slowest_agent_and_free_agents_do_not() {
    let run = |flags: &str| {
        Desk::new().json(&format!("run --data synthetic:rows=40,features=2 --agents 4 --graph ring --mu-z 1 --tol 0 --rounds 1000 {flags}"))
    };
    // An agent's cached step is a gradient and a solve of 2d² flops each, and 2d for each of two messages.
    assert_relative_eq!(
        number(&run("--speeds 24,2400,2400,2400 --latency 0.5")["time"]),
        1000.0 * 1.5,
        max_relative = 1e-12
    );
    let ticks_per_second = 1.0 / 1.5 + 3.0 / 0.51;
    assert_relative_eq!(
        number(&run("--speeds 24,2400,2400,2400 --latency 0.5 --free-running")["time"]),
        1000.0 / ticks_per_second,
        max_relative = 0.01
    );
}

#[test]
fn a_slow_agent_takes_the_time_of_its_own_kind_of_step() {
    let seconds = |flags: &str| {
        let fleet = "--agents 4 --graph ring --speeds 1e6,1,1e6,1e6 --tol 0 --rounds 100";
        let run = format!("run --data synthetic:rows=40,features=2 {fleet} {flags}");
        number(&Desk::new().json(&run)["time"]) / 100.0
    };
    // The gradient takes 8 flops, and so do the messages. A Newton agent's solve takes 8, and a scaling 2.
    assert_relative_eq!(seconds("--mu-z 1 --newton-agents 1"), 24.0, max_relative = 1e-12);
    assert_relative_eq!(seconds("--mu-z 1 --newton-agents 2"), 18.0, max_relative = 1e-12);
    // In the metric, both kinds make two products with a full matrix.
    let [newton, gradient] = ["--newton-agents 1", "--newton-agents 2"].map(seconds);
    assert_relative_eq!(newton, gradient, max_relative = 0.01);
}

#[test]
fn threads_change_no_bit() {
    let desk = Desk::new();
    let cases = [
        "--data synthetic:rows=24000 --agents 12000 --graph regular:8 --penalty scalar --newton 0.5",
        "--data synthetic:rows=24000 --agents 12000 --graph regular:8 --activation fraction:0.7 --l1 1",
        "--data synthetic:rows=12000 --agents 12000 --graph regular:8 --activation fraction:0.7 --protocol printed",
        "--data synthetic:rows=3000,features=30 --agents 7 --loss logistic --l2 1",
        "--data synthetic:rows=6000,features=3000,words=40 --agents 7 --loss logistic --l2 1 --l1 0.1 --newton 0.5",
    ];
    for flags in cases {
        let [one, three] = [1, 3].map(|threads| {
            desk.json(&format!("run {flags} --tol 0 --rounds 12 --state --threads {threads}"))
        });
        assert_eq!(
            (iterate_gap(&one, &three), &one["relative_loss"], &one["costs"]),
            (0.0, &three["relative_loss"], &three["costs"]),
            "{flags}"
        );
    }
}

#[test]
fn gradient_agents_solve_wide_sparse_data() {
    let result = Desk::new().json("run --data synthetic:rows=400,features=50000,nonzeros=20,condition=4 --agents 4 --newton 0 --l1 0.5 --l2 8 --tol 1e-8");
    assert!(
        number(&result["reference_residual"]) < 1e-13
            && result["settings"]["penalty"] == "matrix-free"
    );
}

#[test]
fn each_shell_gets_its_completions() {
    ["bash", "zsh", "fish"].iter().for_each(|shell| {
        assert!(Desk::new().hippo(&format!("completions {shell}")).out.contains("newton-agents"))
    });
}

const RIDGE: &str = "run --data synthetic:rows=200,condition=10 --agents 8 --l2 1";

#[test]
fn the_floor_of_noise_is_a_result_and_no_failure() {
    let desk = Desk::new();
    let result = desk.json(&format!("{RIDGE} --noise 0.01"));
    assert!(result["status"] == "noise-floor" && result["advice"].is_null());
    assert!((1e-10..1e-3).contains(&number(&result["noise_floor"])));
    assert!(desk.hippo(&format!("{RIDGE} --noise 0.01")).out.contains("noise floor"));
    assert!(
        desk.hippo(&format!("{RIDGE} --noise 0.01 --method nids"))
            .err
            .contains("adds up the noise")
    );
}

#[test]
fn a_bias_or_an_oscillation_is_not_put_down_to_noise() {
    for flags in
        ["--method dgd", "--loss huber:0.1 --newton 0 --epsilon 0.1 --mu-z 0.1 --rounds 20000"]
    {
        let reply = Desk::new().hippo(&format!("{RIDGE} {flags} --noise 1e-9 --json"));
        assert!(reply.code == 1 && reply.json()["noise_floor"].is_null(), "{flags}: {}", reply.out);
    }
}

#[test]
fn saved_settings_repeat_a_run_of_each_rival_and_condition() {
    for flags in [
        "--method esom --inner 2",
        "--method dish --newton 0.5 --step-scale 2",
        "--method network-newton --tol 0 --rounds 50",
        "--method lead --compress top:3",
        "--method diging --outage 0.3",
        "--compress random:2 --drop 0.2",
    ] {
        let desk = Desk::new();
        let first = desk.json(&format!("{RIDGE} {flags} --out out"));
        let again = desk.json("run out/settings.toml");
        assert_eq!(
            (&first["solution"], &first["costs"]),
            (&again["solution"], &again["costs"]),
            "{flags}"
        );
    }
}

#[test]
fn what_a_method_or_a_link_cannot_do_is_refused() {
    let desk = Desk::new();
    for (flags, cause) in [
        ("--compress bits:0", "from 1 to 32"),
        ("--compress top:7", "from 1 to 6"),
        ("--compress zip", "bits:B"),
        ("--compress bits:4 --noise 1", "give one of them"),
        ("--compress bits:4 --method nids", "use lead"),
        ("--compress bits:4 --protocol printed", "whole messages"),
        ("--outage 1", "below 1"),
        ("--noise=-1", "noise"),
        ("--method lead --outage 0.1", "fixed graph"),
        ("--method lead --compress bits:1", "at least 2"),
        ("--method lead --noise 0.1", "without noise"),
        ("--method esom --l1 1", "no proximal step"),
        ("--method esom --inner 101", "at most 100"),
        ("--inner 1", "no use for --inner"),
    ] {
        desk.refuses(&format!("{RIDGE} {flags}"), &[cause]);
    }
}

#[test]
fn no_rate_is_claimed_under_compression_noise_or_delays() {
    let desk = Desk::new();
    for flags in ["--compress bits:4", "--noise 1e-3", "--delay 2"] {
        for problem in
            ["--data synthetic:rows=60", "--strong-convexity 1 --smoothness 3 --newton 0"]
        {
            let rates = desk.json(&format!("rate {problem} --agents 3 --time-limit 1 {flags}"));
            assert!(
                ["certified", "exact", "proved"].iter().all(|key| rates[key].is_null()),
                "{flags}"
            );
        }
    }
}

#[test]
fn a_sleepy_leader_gets_a_warning_whose_advice_helps() {
    let desk = Desk::new();
    let flags = "run --json --graph star --agents 5 --activation bernoulli:0.02,0.5,0.9,0.5,0.5";
    let sleepy = desk.hippo(flags);
    assert!(sleepy.err.contains("25 times as often") && sleepy.err.contains("--leader 2"));
    let advised = desk.hippo(&format!("{flags} --leader 2"));
    assert!(!advised.err.contains("leader"), "{}", advised.err);
    assert!(number(&advised.json()["rounds"]) < number(&sleepy.json()["rounds"]));
}

#[test]
fn a_graph_file_with_the_name_of_a_later_family_is_still_read() {
    let desk = Desk::new();
    let agents = || desk.json("run --graph tree")["agents"].clone();
    assert_eq!(agents(), 50);
    desk.write("tree", "0 1\n1 2\n");
    assert_eq!(agents(), 3);
    desk.refuses("run --graph tree:x", &["whole number of children"]);
    desk.refuses("run --graph caves:0", &["size of a cave"]);
}
