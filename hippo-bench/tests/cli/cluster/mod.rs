//! Real processes under Open MPI, on this machine only.

mod advice;
mod checksums;
mod hosts;
mod limits;
mod models;

use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use approx::assert_abs_diff_eq;
use serde_json::Value;

use crate::{Desk, Reply, iterate_gap, number};

/// Slow enough to be caught in the act.
const SLOW: &str = "--data synthetic:rows=400,condition=2e4 --agents 8 --graph ring --newton 0 --penalty scalar --tol 1e-8 --rounds 100000000";

fn launch(desk: &Desk, ranks: usize, arguments: &str) -> Child {
    launch_command(desk, ranks, "run", arguments)
}

fn launch_command(desk: &Desk, ranks: usize, subcommand: &str, arguments: &str) -> Child {
    let flags = "--allow-run-as-root --oversubscribe --bind-to none --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo --timeout 120";
    let mut command = Command::new("mpirun");
    command
        .args(flags.split(' '))
        .args([
            "-n",
            &ranks.to_string(),
            env!("CARGO_BIN_EXE_hippo"),
            subcommand,
            "--mpi",
            "--json",
        ])
        .args(arguments.split_whitespace());
    command
        .current_dir(desk.path(""))
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .expect("mpirun from Open MPI")
}

fn finish(job: Child) -> Reply {
    Reply::of(job.wait_with_output().unwrap())
}

fn result(job: Child) -> Value {
    let reply = finish(job);
    assert_eq!(reply.code, 0, "{}{}", reply.out, reply.err);
    reply.json()
}

/// Waits for the first checkpoint, and returns the process id of the last rank.
fn catch(desk: &Desk, job: &mut Child) -> String {
    while !desk.path("out/checkpoint.json").exists() {
        assert!(job.try_wait().unwrap().is_none(), "the job ended before its first checkpoint");
        sleep(Duration::from_millis(2));
    }
    let children =
        Command::new("pgrep").args(["-n", "-P", &job.id().to_string()]).output().unwrap();
    String::from_utf8(children.stdout).unwrap().trim().into()
}

fn signal(name: &str, process: &str) {
    assert!(Command::new("kill").args([name, process]).status().unwrap().success());
}

#[test]
fn lockstep_iterates_equal_the_simulators() {
    let desk = Desk::new();
    let cases = [
        (1, "--activation sync --mu-z 3"),
        (2, "--activation sync --loss logistic --l2 1 --leader 5"),
        (4, "--activation sync --mu-z 3 --newton-policy random"),
        (4, "--activation fraction:0.5 --penalty curvature"),
        (3, "--activation sync --prox-at all"),
        (2, "--activation fraction:0.5 --prox-at all --loss logistic --l2 0.01 --start 3"),
        (3, "--activation sync --compress random:2 --mu-z 3"),
        (2, "--activation fraction:0.5 --compress top:2 --mu-z 3 --start 3"),
        (4, "--activation fraction:0.5 --compress bits:3 --loss logistic --l2 1"),
    ];
    for (ranks, flags) in cases {
        let flags = format!(
            "--data synthetic:rows=300,condition=30 --agents 9 --l1 2 --newton 0.5 --tol 0 --rounds 60 --state {flags}"
        );
        let cluster = result(launch(&desk, ranks, &flags));
        let simulated = desk.json(&format!("run {flags} --stop residual"));
        assert!(iterate_gap(&cluster, &simulated) < 1e-12, "{flags}");
        assert!(
            cluster["relative_loss"].is_null()
                && cluster.as_object().unwrap().keys().eq(simulated.as_object().unwrap().keys())
        );
        for key in ["rows", "rounds", "setup_rounds", "objective", "residual"] {
            assert_abs_diff_eq!(number(&cluster[key]), number(&simulated[key]), epsilon = 1e-10);
        }
        for key in ["messages", "floats_sent", "bits_sent", "gradients", "hessians"] {
            assert_eq!(cluster["costs"][key], simulated["costs"][key], "{key} of {flags}");
        }
    }
}

#[test]
fn a_stop_on_the_gap_proves_what_the_simulator_does() {
    let desk = Desk::new();
    let problem = "--data synthetic:rows=300,condition=30 --agents 9 --graph ring --l1 2 --intercept --stop gap";
    for (ranks, flags) in [
        (1, "--activation sync"),
        (3, "--activation sync --loss logistic --leader 5"),
        (2, "--activation fraction:0.5 --loss huber:1 --compress bits:4"),
    ] {
        let flags = format!("{problem} {flags} --check-every 1");
        let (cluster, simulated) =
            (result(launch(&desk, ranks, &flags)), desk.json(&format!("run {flags}")));
        assert_eq!(cluster["rounds"], simulated["rounds"], "{flags}");
        for key in ["messages", "floats_sent", "gradients", "hessians"] {
            assert_eq!(cluster["costs"][key], simulated["costs"][key], "{key} of {flags}");
        }
        assert_abs_diff_eq!(
            number(&cluster["gap_bound"]),
            number(&simulated["gap_bound"]),
            epsilon = 1e-11
        );
    }

    let best = number(&desk.json(&format!("run {problem} --stop loss"))["reference_objective"]);
    let free = result(launch(&desk, 3, &format!("{problem} --activation poisson")));
    let bound = number(&free["gap_bound"]);
    assert!(number(&free["objective"]) - best <= bound + 1e-13 && bound <= 1e-10 * best, "{free}");
}

#[test]
fn steps_for_many_features_equal_the_simulators() {
    let desk = Desk::new();
    for problem in [
        "--data synthetic:rows=36,features=150,nonzeros=100 --l1 2",
        "--data synthetic:rows=900,features=60,nonzeros=12 --loss logistic --l2 1",
        "--data synthetic:rows=900,features=2000,words=30 --loss logistic --l2 1 --l1 0.1 --newton 0.5",
        "--data synthetic:rows=36,features=1500,nonzeros=1500 --l1 2 --l2 1",
    ] {
        let flags = format!("{problem} --agents 9 --graph ring --tol 0 --rounds 60 --state");
        let cluster = result(launch(&desk, 3, &flags));
        let simulated = desk.json(&format!("run {flags} --stop residual"));
        assert!(iterate_gap(&cluster, &simulated) < 1e-8, "{flags}");
        assert_eq!(cluster["costs"]["hessians"], simulated["costs"]["hessians"], "{flags}");
    }
}

#[test]
fn poisson_clocks_reach_the_optimum_on_any_number_of_ranks() {
    let desk = Desk::new();
    let optimum = number(&desk.json("run")["reference_objective"]);
    for ranks in [1, 2, 4] {
        let cluster = result(launch(&desk, ranks, "--activation poisson"));
        assert!(number(&cluster["residual"]) <= 1e-10);
        assert_abs_diff_eq!(number(&cluster["objective"]), optimum, epsilon = 1e-9);
    }
}

#[test]
fn poisson_clocks_reach_the_optimum_with_compressed_messages() {
    let desk = Desk::new();
    let problem = "--data synthetic:rows=600 --agents 12 --loss logistic --l1 1 --l2 1";
    let optimum = number(&desk.json(&format!("run {problem}"))["reference_objective"]);
    for (ranks, how) in [(2, "bits:4"), (3, "top:2"), (2, "random:3")] {
        let cluster = result(launch(
            &desk,
            ranks,
            &format!("{problem} --activation poisson --compress {how}"),
        ));
        assert_abs_diff_eq!(number(&cluster["objective"]), optimum, epsilon = 1e-9);
    }
}

#[test]
fn four_ranks_solve_the_papers_instance_asynchronously_from_shards() {
    let Some(desk) = Desk::with_paper() else { return };
    desk.json("split paper.toml --out shards");
    let cluster = result(launch(
        &desk,
        4,
        "shards/settings.toml --newton 0.5 --activation poisson --out out",
    ));
    assert_abs_diff_eq!(number(&cluster["objective"]), 60.2055918550, epsilon = 1e-6);
    assert_eq!(
        (&cluster["rows"], &cluster),
        (&3000.into(), &serde_json::from_str(&desk.read("out/result.json")).unwrap())
    );
}

#[test]
fn a_paused_rank_only_delays_the_answer() {
    let desk = Desk::new();
    let mut job =
        launch(&desk, 4, &format!("{SLOW} --activation poisson --out out --checkpoint-every 0"));
    let rank = catch(&desk, &mut job);
    signal("-STOP", &rank);
    sleep(Duration::from_secs(2));
    assert!(job.try_wait().unwrap().is_none());
    signal("-CONT", &rank);
    assert_abs_diff_eq!(
        number(&result(job)["objective"]),
        number(&desk.json(&format!("run {SLOW}"))["reference_objective"]),
        epsilon = 1e-6
    );
}

#[test]
fn a_killed_job_resumes_from_its_checkpoint() {
    for activation in ["sync", "poisson"] {
        let desk = Desk::new();
        let flags = format!("{SLOW} --activation {activation} --out out");
        let mut job = launch(&desk, 2, &format!("{flags} --checkpoint-every 0"));
        let rank = catch(&desk, &mut job);
        let saved = || {
            serde_json::from_str::<Value>(&desk.read("out/checkpoint.json")).unwrap()["trace"]
                .as_array()
                .unwrap()
                .last()
                .unwrap()
                .clone()
        };
        while number(&saved()["round"]) < 100.0 {
            sleep(Duration::from_millis(2));
        }
        signal("-KILL", &rank);
        assert!(finish(job).code != 0 && !desk.path("out/result.json").exists());

        assert!(finish(launch(&desk, 2, &flags)).err.contains("--resume"));
        assert!(
            finish(launch(&desk, 2, &format!("{flags} --resume --l1 1")))
                .err
                .contains("different run")
        );
        let last = saved();
        let resumed = result(launch(&desk, 4, &format!("{flags} --resume")));
        assert!(resumed["status"] == "converged" && !desk.path("out/checkpoint.json").exists());
        assert!(
            desk.read("out/trace.csv").lines().nth(1).unwrap().starts_with("0,")
                && number(&resumed["time"]) > number(&last["time"])
        );
    }
}

#[test]
fn a_resumed_run_continues_where_it_stopped() {
    let desk = Desk::new();
    let flags = "--activation sync --newton-policy every:3 --tol 0 --state";
    result(launch(&desk, 2, &format!("{flags} --rounds 20 --out out")));
    let resumed = result(launch(&desk, 3, &format!("{flags} --rounds 50 --out out --resume")));
    assert!(iterate_gap(&resumed, &desk.json(&format!("run {flags} --rounds 50"))) < 1e-12);
}

#[test]
fn a_checkpoint_of_format_version_1_resumes() {
    let desk = Desk::new();
    std::fs::create_dir(desk.path("out")).unwrap();
    desk.write("out/checkpoint.json", include_str!("checkpoint-v1.json"));
    let flags = "--data synthetic:rows=20,features=2,condition=4 --agents 3 --graph path --mu-z 2 --tol 0 --state";
    let resumed = result(launch(&desk, 2, &format!("{flags} --rounds 12 --out out --resume")));
    assert!(iterate_gap(&resumed, &desk.json(&format!("run {flags} --rounds 12"))) < 1e-12);
}

#[test]
fn a_set_up_that_was_cut_short_is_made_again_and_a_finished_one_is_not() {
    let flags = "--activation sync --graph ring --agents 10 --out out";
    for (stop, is_of_earlier_release, setup_rounds) in
        [(5, false, 17), (20, false, 12), (20, true, 0)]
    {
        let desk = Desk::new();
        result(launch(&desk, 2, &format!("{flags} --tol 0 --rounds {stop}")));
        let mut saved: Value = serde_json::from_str(&desk.read("out/checkpoint.json")).unwrap();
        for point in
            saved["trace"].as_array_mut().unwrap().iter_mut().filter(|_| is_of_earlier_release)
        {
            point.as_object_mut().unwrap().remove("setup_rounds").unwrap();
        }
        desk.write("out/checkpoint.json", saved.to_string());
        let resumed = result(launch(&desk, 3, &format!("{flags} --resume")));
        assert!(
            resumed["status"] == "converged" && resumed["setup_rounds"] == setup_rounds,
            "{resumed}"
        );
    }
}

#[test]
fn bad_input_on_one_rank_ends_the_job_with_its_message() {
    let desk = Desk::new();
    desk.json("split --agents 8 --graph path --out shards");
    desk.write("shards/part-7.libsvm", "1 1:2\n1 2:oops\n");
    let refusals = [
        (4, "shards/settings.toml", "rank 3: "),
        (2, "shards/settings.toml", "part-7.libsvm, line 2"),
        (4, "--agents 3", "more ranks (4) than agents (3)"),
        (2, "--method nids", "paired protocol only"),
    ];
    for (ranks, flags, part) in refusals {
        let reply = finish(launch(&desk, ranks, flags));
        assert!(
            reply.code == 2 && reply.out.is_empty() && reply.err.matches(part).count() == 1,
            "{}",
            reply.err
        );
    }
    let second_program = format!("--l1 1 : -n 1 {} run --mpi --l1 2", env!("CARGO_BIN_EXE_hippo"));
    assert!(
        finish(launch(&desk, 1, &second_program))
            .err
            .contains("l1 = 2.0, where rank 0 has l1 = 1.0")
    );
    let second_program = format!("--out out : -n 1 {} run --mpi", env!("CARGO_BIN_EXE_hippo"));
    let reply = finish(launch(&desk, 1, &second_program));
    assert!(reply.err.contains("no --out, where rank 0 has --out"), "{}", reply.err);
}

#[test]
fn the_advice_after_a_divergence_covers_the_agents_of_every_rank() {
    let desk = Desk::new();
    desk.write("rows.libsvm", "1 1:1\n1 1:2\n1 1:3\n1 1:4\n");
    let flags = "--data rows.libsvm --agents 4 --graph path --newton 0 --epsilon 0 --mu-z 0.01";
    let advice = finish(launch(&desk, 4, flags)).json()["advice"].to_string();
    assert!(advice.contains("M_f/2 = 8.0000e0"), "{advice}");
}

#[test]
fn divergence_is_a_status() {
    for activation in ["sync", "poisson"] {
        let reply = finish(launch(
            &Desk::new(),
            2,
            &format!("--newton 0 --epsilon 0 --mu-z 0.01 --activation {activation}"),
        ));
        assert!(
            reply.code == 1
                && reply.json()["status"] == "diverged"
                && reply.json()["objective"].is_f64(),
            "{}",
            reply.out
        );
    }
}

#[test]
fn shared_g_reshaping_and_honest_stopping_work_in_both_modes() {
    let cases = [
        ("wide", "--l1 5", 28.4634549866),
        ("separable", "--loss logistic --l2 0.0001", 0.5009432765),
        ("offset", "--intercept --tol 1e-7", 3.5525394420),
    ];
    for (name, flags, optimum) in cases {
        for activation in ["sync", "poisson"] {
            let flags = format!(
                "--data data.csv --graph ring --agents 10 --activation {activation} {flags}"
            );
            let objective = number(&result(launch(&Desk::with_case(name), 2, &flags))["objective"]);
            assert_abs_diff_eq!(objective, optimum, epsilon = 1e-6);
        }
    }
    let refusal =
        finish(launch(&Desk::with_case("separable"), 2, "--data data.csv --loss logistic"));
    assert!(refusal.code == 2 && refusal.err.contains("linearly separable"), "{}", refusal.err);
}

#[test]
fn a_checkpoint_holds_every_holder_and_outlives_a_time_limit() {
    let desk = Desk::new();
    let flags = "--activation sync --prox-at all --l1 300 --tol 0 --state";
    result(launch(&desk, 2, &format!("{flags} --rounds 20 --out out")));
    let resumed = result(launch(&desk, 3, &format!("{flags} --rounds 50 --out out --resume")));
    assert!(iterate_gap(&resumed, &desk.json(&format!("run {flags} --rounds 50"))) < 1e-12);

    let endless = format!("{flags} --rounds 1000000000000 --time-limit 0.5 --out out --resume");
    assert_eq!(result(launch(&desk, 2, &endless))["status"], "time-limit");
    let finished = result(launch(
        &desk,
        2,
        "--activation sync --prox-at leader --l1 300 --rounds 1000000000000 --out out --resume",
    ));
    assert_eq!(finished["status"], "converged");
}
