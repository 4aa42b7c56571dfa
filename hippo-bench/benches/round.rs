//! A round on the paper's instance, beside a vectorised NumPy PG-EXTRA round.
//!
//! `PYTHON` names an interpreter that has NumPy; the default is `python3`.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use criterion::Criterion;
use hippo_core::activation::{Awake, Fraction};
use hippo_core::hippo::NewtonPolicy;
use hippo_core::loss::RowLoss;
use hippo_core::prox::Separable;
use hippo_core::{
    Driver, Graph, Hippo, Instance, Method, Problem, Reference, Row, Run, Samples, Stream, Tuning,
};
use hippo_tests::real_data::RealData;

/// Benchmarks `rounds`, and returns the median seconds per round of criterion's samples.
fn measure(criterion: &mut Criterion, name: &str, mut rounds: impl FnMut(u64) -> Duration) -> f64 {
    let mut samples = Vec::new();
    criterion.bench_function(name, |bencher| {
        bencher.iter_custom(|count| {
            let elapsed = rounds(count);
            samples.extend((count >= 1000).then(|| elapsed.as_secs_f64() / count as f64));
            elapsed
        });
    });
    samples.sort_by(f64::total_cmp);
    samples.get(samples.len() / 2).copied().unwrap_or(f64::NAN)
}

fn hippo_rounds(instance: &Instance, count: u64) -> Duration {
    let tuning = Tuning::default()
        .with_newton(NewtonPolicy::share(instance.agents(), 0.5, 0).unwrap())
        .with_mu_z(0.3);
    let mut hippo = tuning
        .config(instance)
        .and_then(|config| Hippo::new(instance, &config))
        .expect("valid parameters");
    let mut awake = Awake::none(instance.agents());
    let mut random = Stream::Activation.random(0);
    let start = Instant::now();
    for _ in 0..count {
        awake.clear();
        instance.activation().draw(&mut awake, &mut random);
        hippo.round(&awake).unwrap();
    }
    start.elapsed()
}

/// Starts the NumPy peer, and returns a function that has it time some rounds.
fn numpy_rounds(real_data: &RealData) -> impl FnMut(u64) -> Duration {
    let peer = Command::new(std::env::var_os("PYTHON").unwrap_or_else(|| "python3".into()))
        .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/page/numpy_peers.py"))
        .args([real_data.path("libsvm/space_ga_scale"), real_data.path("graphs/er50.edgelist")])
        .env("OPENBLAS_NUM_THREADS", "1")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn();
    let (mut requests, replies) =
        peer.ok().and_then(|peer| peer.stdin.zip(peer.stdout)).expect("a Python interpreter");
    let mut replies = BufReader::new(replies).lines().map_while(Result::ok);
    let mut time = move |count| {
        let seconds =
            writeln!(requests, "{count}").ok().and_then(|()| replies.next()?.parse().ok());
        Duration::from_secs_f64(seconds.expect("a time from the peer, which needs NumPy"))
    };
    time(1);
    time
}

/// Everything from rows in memory to a relative loss of 1e-10, with the default parameters.
fn solve(instance: &Instance) -> hippo_core::Result<Run> {
    Driver::new(instance, &Reference::solve(instance.problem())?).run(&mut Hippo::tuned(instance)?)
}

/// The median seconds of what `hippo_optim.run(X, y, graph=G, l1=1)` does, from full rows and a list of edges.
fn time_calls(real_data: &RealData, instance: &Instance, calls: usize) -> f64 {
    let samples = real_data.samples("libsvm/space_ga_scale");
    let full = |row: Row<'_>| {
        let mut full = vec![0.0; samples.features()];
        row.entries().for_each(|(column, value)| full[column] = value);
        full
    };
    let rows = Vec::from_iter(samples.iter().take(3000).map(full));
    let edges = Vec::from_iter(instance.graph().edges());
    let call = || {
        let agents = instance.agents();
        let shards =
            Samples::from_dense(&rows, &samples.targets()[..rows.len()])?.split_evenly(agents)?;
        let problem = Problem::regression(shards, RowLoss::Squared, 0.0, Separable::l1(1.0)?)?;
        solve(&Instance::new(problem, Graph::new(agents, edges.iter().copied())?)?)
    };
    let mut seconds = Vec::from_iter((0..calls).map(|_| {
        let start = Instant::now();
        call().expect("a valid instance");
        start.elapsed().as_secs_f64()
    }));
    seconds.sort_by(f64::total_cmp);
    seconds[calls / 2]
}

fn main() {
    let Some(real_data) = RealData::locate() else { return };
    let mut criterion = Criterion::default()
        .sample_size(20)
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(2))
        .configure_from_args();
    let sync = real_data.paper_instance();
    // The comparison script asks for this figure, between its own timings.
    if let Some(calls) = std::env::var("HIPPO_TIME_CALLS").ok().and_then(|it| it.parse().ok()) {
        return println!("{}", time_calls(&real_data, &sync, calls));
    }
    criterion.bench_function("hippo/set-up and solve", |bencher| bencher.iter(|| solve(&sync)));
    let half_awake = Fraction::new(0.5)
        .and_then(|half| sync.clone().with_activation(half))
        .expect("a valid fraction");
    let hippo = measure(&mut criterion, "hippo/sync", |count| hippo_rounds(&sync, count));
    let paired = measure(&mut criterion, "hippo/paired, half awake", |count| {
        hippo_rounds(&half_awake, count)
    });
    let numpy = measure(&mut criterion, "numpy/pg-extra", numpy_rounds(&real_data));
    println!("a synchronous round is {:.1}× as fast as NumPy's", numpy / hippo);
    println!("a paired update costs {:.1}× a synchronous one", 2.0 * paired / hippo);
}
