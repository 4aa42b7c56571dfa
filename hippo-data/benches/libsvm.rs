//! Reading `a9a`, beside scikit-learn's `load_svmlight_file`.
//!
//! `PYTHON` names an interpreter that has scikit-learn; the default is `python3`.

use std::hint::black_box;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode};
use hippo_data::DataReader;
use hippo_tests::real_data::RealData;

struct Peer(Child);

impl Peer {
    fn start(data: &Path) -> Self {
        let mut command = Command::new(std::env::var_os("PYTHON").unwrap_or("python3".into()));
        command
            .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/peers/sklearn_libsvm.py"))
            .arg(data);
        Self(
            command
                .stdin(Stdio::piped())
                .stdout(Stdio::piped())
                .spawn()
                .expect("a Python interpreter"),
        )
    }

    /// The time of this many reads, and the non-zeros that each found.
    fn time(&mut self, reads: u64) -> Option<(Duration, usize)> {
        writeln!(self.0.stdin.as_mut()?, "{reads}").ok()?;
        let reply = BufReader::new(self.0.stdout.as_mut()?).lines().next()?.ok()?;
        let (seconds, nonzeros) = reply.split_once(' ')?;
        Some((Duration::from_secs_f64(seconds.parse().ok()?), nonzeros.parse().ok()?))
    }
}

/// Benchmarks `reads`, and returns the median seconds per read.
fn measure(criterion: &mut Criterion, reader: &str, mut reads: impl FnMut(u64) -> Duration) -> f64 {
    let mut group = criterion.benchmark_group("a9a");
    let mut seconds = Vec::new();
    group.sampling_mode(SamplingMode::Flat).sample_size(20).bench_function(reader, |bencher| {
        bencher.iter_custom(|count| {
            let elapsed = reads(count);
            seconds.push(elapsed.as_secs_f64() / count as f64);
            elapsed
        });
    });
    seconds.sort_by(f64::total_cmp);
    seconds.get(seconds.len() / 2).copied().unwrap_or(f64::NAN)
}

fn main() {
    let Some(real_data) = RealData::locate() else { return };
    let path = real_data.path("libsvm/a9a");
    let read = || DataReader::default().read(&path).expect("a readable data set").samples;
    let mut peer = Peer::start(&path);
    let mut peer_reads =
        |count| peer.time(count).expect("a time from the peer, which needs scikit-learn");
    assert_eq!(peer_reads(1).1, read().entry_count(), "the two readers disagree");

    let mut criterion =
        Criterion::default().warm_up_time(Duration::from_secs(1)).configure_from_args();
    let hippo = measure(&mut criterion, "hippo", |count| {
        let start = Instant::now();
        (0..count).for_each(|_| drop(black_box(read())));
        start.elapsed()
    });
    let sklearn = measure(&mut criterion, "scikit-learn", |count| peer_reads(count).0);
    println!("the LIBSVM reader is {:.1}× as fast as scikit-learn's", sklearn / hippo);
}
