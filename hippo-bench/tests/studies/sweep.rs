//! Running, stopping and resuming.

use std::fs;
use std::process::Stdio;
use std::sync::Mutex;

use hippo_bench::{Analysis, Axis, Experiment, Results, Study, Sweep};
use hippo_core::activation::Awake;
use hippo_core::method::{Mixing, Oracle};
use hippo_core::{Costs, Field, Instance, Method};

use crate::{Lab, SMALL, assert_has, numbers, texts};

const GRID: &str = "seeds = 3\n[grid]\nnewton = [0, 0.5]\nactivation = ['sync', 'fraction:0.5']";
const FILES: [&str; 3] = ["manifest.json", "runs.parquet", "traces.parquet"];

pub fn assert_same_files(lab: &Lab, first: &str, second: &str) {
    for name in FILES {
        let [first, second] = [first, second].map(|folder| lab.bytes(&format!("{folder}/{name}")));
        assert!(first == second, "{name} differs");
    }
}

#[test]
fn each_row_is_the_run_that_its_settings_give() {
    let results = Lab::with_study(GRID).sweep();
    let runs = results.runs();
    assert_eq!(numbers(runs, "newton"), [[0.0; 6], [0.5; 6]].concat());
    assert_eq!(numbers(runs, "seed"), [0.0, 1.0, 2.0].repeat(4));
    assert_eq!(texts(runs, "label")[3], "newton = 0, activation = fraction:0.5");
    let owners = numbers(results.traces(), "run");
    let losses = numbers(results.traces(), "relative_loss");
    for (row, settings) in texts(runs, "settings").into_iter().enumerate() {
        let alone = Experiment::from_toml(settings).unwrap().run().unwrap();
        let stored = owners.iter().zip(&losses).filter(|(run, _)| **run == row as f64);
        assert!(stored.map(|(_, loss)| *loss).eq(alone.trace.iter().map(|it| it.error())));
        assert_eq!(numbers(runs, "flops")[row], alone.last.costs.flops as f64);
    }
}

#[test]
fn the_files_do_not_depend_on_the_threads() {
    let lab = Lab::with_study(GRID);
    lab.exits(0, "sweep study.toml --out one --threads 1");
    lab.exits(0, "sweep study.toml --out five --threads 5");
    assert_same_files(&lab, "one", "five");
}

#[test]
fn a_killed_sweep_resumes_to_the_same_files() {
    let lab = Lab::with_study("seeds = 60\ntol = 0\nrounds = 20000\nactivation = 'fraction:0.5'");
    let command = "sweep study.toml --out killed --threads 1";
    let mut child = lab.command(command).stdout(Stdio::null()).spawn().unwrap();
    let journal = || {
        let paths = fs::read_dir(lab.path("killed/.journal"))
            .into_iter()
            .flatten()
            .map(|it| it.unwrap().path());
        Vec::from_iter(paths.filter(|path| path.extension().is_some_and(|it| it == "json")))
    };
    while journal().len() < 3 {
        assert!(child.try_wait().unwrap().is_none(), "the sweep ended before it could be killed");
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert_has(&lab.exits(2, "report killed"), &["unfinished", "resume"]);

    fs::write(&journal()[1], "{\"configuration\": 0, \"se").unwrap();
    assert_has(&lab.exits(0, command), &["of 60 runs are already done"]);
    lab.exits(0, "sweep study.toml --out whole");
    assert_same_files(&lab, "killed", "whole");
    assert_eq!(fs::read_dir(lab.path("killed")).unwrap().count(), FILES.len());
}

#[test]
fn a_second_sweep_cannot_enter_a_folder_in_use() {
    let lab = Lab::with_study("seeds = 1");
    let study = Study::from_toml(SMALL).unwrap();
    let replies = Mutex::new(Vec::new());
    let intrude = |_| replies.lock().unwrap().push(lab.exits(2, "sweep study.toml --out out"));
    Sweep::new(&study.with_seeds(1).unwrap()).run_observed(lab.path("out"), intrude).unwrap();
    assert_has(&replies.lock().unwrap()[0], &["another sweep is writing"]);
}

#[test]
fn a_folder_keeps_its_study() {
    let lab = Lab::new();
    let rows = "1 1:1\n2 1:3\n0 1:1\n4 1:2\n";
    let study = |data, rest| format!("data = '{data}'\nagents = 2\nseeds = 2\n{rest}");
    lab.write("rows", rows);
    lab.write("study.toml", &study("rows", ""));
    let command = "sweep study.toml --out out";
    lab.exits(0, command);
    let before = FILES.map(|name| lab.bytes(&format!("out/{name}")));

    assert_has(&lab.exits(2, &format!("{command} --seeds 1")), &["different study", "seeds"]);
    lab.write("study.toml", &study("rows", "l2 = 1"));
    assert_has(&lab.exits(2, command), &["different study", "differs in l2"]);
    lab.write("study.toml", &study("rows", ""));
    lab.write("rows", &rows.replace('4', "5"));
    assert_has(&lab.exits(2, command), &["different study", "differs in data"]);
    assert_eq!(FILES.map(|name| lab.bytes(&format!("out/{name}"))), before);

    lab.write("moved", rows);
    lab.write("study.toml", &study("moved", "title = 'Renamed'"));
    assert_has(&lab.exits(0, command), &["2 of 2 runs are already done"]);
    assert_has(&lab.text("out/manifest.json"), &["Renamed"]);

    lab.write("report.html", "mine");
    assert_has(&lab.exits(2, "sweep study.toml --out ."), &["report.html", "not from this study"]);
}

#[test]
fn a_diverged_run_is_a_row() {
    let lab = Lab::with_study("seeds = 1\nmethod = 'nids'\n[grid]\nstep-scale = [1, 100]");
    assert_has(&lab.exits(0, "sweep study.toml --out out --csv"), &["1 converged, 1 diverged"]);
    let results = Results::open(lab.path("out")).unwrap();
    assert_eq!(texts(results.runs(), "status"), ["converged", "diverged"]);
    assert_eq!(lab.text("out/traces.csv").lines().count(), 1 + results.traces().height());
}

/// DGD without a regulariser, from public parts alone.
struct Diffusion {
    step: f64,
    oracle: Oracle,
    mixing: Mixing,
    x: Field,
    costs: Costs,
}

impl Diffusion {
    fn new(instance: &Instance, step: f64) -> hippo_core::Result<Self> {
        let mut costs = Costs::default();
        let oracle = Oracle::new(instance.problem(), &mut costs);
        let x = Field::zeros(instance.agents(), instance.dimension());
        Ok(Self { step, oracle, mixing: Mixing::new(instance, "diffusion")?, x, costs })
    }
}

impl Method for Diffusion {
    fn round(&mut self, _: &Awake) -> hippo_core::Result<()> {
        let Self { step, oracle, mixing, x, costs } = self;
        let mut gradient = x.clone();
        let mut pull = x.clone();
        oracle.gradients(x, &mut gradient, costs)?;
        mixing.exchange(x, &mut pull, costs)?;
        *x = Field::from_fn(x.count(), x.dimension(), |i, k| {
            x[i][k] - pull[i][k] - *step * gradient[i][k]
        });
        Ok(())
    }

    fn iterates(&self) -> &Field {
        &self.x
    }

    fn costs(&self) -> Costs {
        self.costs
    }
}

#[test]
fn a_method_from_another_crate_meets_the_same_instances() {
    let variants = "seeds = 3\nrounds = 300\ntune.step-scale = [0.5, 1]
        [[variant]]\n[[variant]]\nmethod = 'dgd'";
    let study = Study::from_toml(&(SMALL.replace("l1 = 0.1", "") + variants)).unwrap();
    let study = study.with_method("mine", |instance, scale| {
        Diffusion::new(instance, scale * hippo_core::method::Dgd::safe_step(instance))
    });
    let results = Sweep::new(&study).run(Lab::new().path("out")).unwrap();
    let losses = numbers(results.runs(), "relative_loss");
    for (dgd, mine) in losses[6..12].iter().zip(&losses[12..]) {
        approx::assert_relative_eq!(dgd, mine, max_relative = 1e-6);
    }
    let costs = Analysis::new(&results).cost_to_reach(Axis::Rounds).unwrap();
    assert_eq!(texts(&costs, "series"), ["hippo", "dgd", "mine"]);
    assert_eq!(numbers(&costs, "reached"), [3.0, 0.0, 0.0]);
}

#[test]
fn a_seed_that_cannot_be_set_up_costs_no_other_run() {
    let study = Study::from_toml(&format!("{SMALL}seeds = 3")).unwrap();
    let study = study.with_method("picky", |instance, _| match instance.seed() {
        1 => Err(hippo_core::Error::Custom("not this seed".into())),
        _ => hippo_core::Hippo::tuned(instance),
    });
    let lab = Lab::new();
    Sweep::new(&study).run(lab.path("out")).unwrap();
    let results = Results::open(lab.path("out")).unwrap();
    assert_eq!(texts(results.runs(), "status")[3..], ["converged", "failed", "converged"]);
    lab.exits(0, "report out --axes rounds");
    assert_has(&lab.text("out/report.html"), &["picky, seed 1: not this seed", "2 of 3 reached"]);
}

#[test]
fn the_example_studies_run() {
    for name in ["first", "methods", "fleet"] {
        let path = format!("{}/studies/{name}.toml", env!("CARGO_MANIFEST_DIR"));
        let text = std::fs::read_to_string(path).unwrap();
        // Rates take far longer than these runs, and have their own tests.
        let no_rates = if text.contains("predict") { "" } else { "predict = 0" };
        let study =
            Study::from_toml(&format!("{no_rates}\n{text}")).unwrap().with_seeds(1).unwrap();
        let results =
            Sweep::new(&study.with_settings("rounds = 40").unwrap()).run(Lab::new().path("out"));
        let results = results.unwrap();
        assert!(!texts(results.runs(), "status").contains(&"failed"), "{name}");
        assert!(results.runs().height() > 5, "{name}");
    }
}

#[test]
fn a_method_from_another_crate_pays_for_no_hessian() {
    let study = "data = 'synthetic:rows=8,features=300000,nonzeros=3'\nagents = 2\nl2 = 1\nseeds = 1\npredict = 0\nrounds = 2\n[[variant]]\nmethod = 'nids'";
    let study = Study::from_toml(study)
        .unwrap()
        .with_method("mine", |instance, _| Diffusion::new(instance, 0.01));
    let results = Sweep::new(&study).run(Lab::new().path("out")).unwrap();
    assert_eq!(texts(results.runs(), "status"), ["round-limit"; 2]);
}
