//! Ranks on several hosts, over TCP. The hosts are network namespaces that the test makes.

use std::process::Command;

use approx::assert_abs_diff_eq;

use super::SLOW;
use crate::{Desk, Reply, number};

/// A command in a network of its own, in which it is root.
fn isolated() -> Command {
    let mut command = Command::new("unshare");
    command.args(["--map-root-user", "--net", "--mount"]);
    command
}

#[test]
fn a_link_that_is_cut_for_a_while_only_delays_the_answer() {
    let probe = isolated().args("ip link add switch type bridge".split(' ')).output();
    if !probe.is_ok_and(|probe| probe.status.success()) {
        assert!(std::env::var_os("HIPPO_NEEDS_NAMESPACES").is_none(), "cannot make a bridge");
        return eprintln!(
            "skipped: this system does not let the test make a bridge in a namespace"
        );
    }
    for activation in ["sync", "poisson"] {
        let desk = Desk::new();
        desk.write("hosts.sh", include_str!("hosts.sh"));
        let flags = format!(
            "run --mpi --json {SLOW} --activation {activation} --out out --checkpoint-every 0"
        );
        let mut job = isolated();
        job.args(["sh", "hosts.sh", env!("CARGO_BIN_EXE_hippo")]).args(flags.split(' '));
        let reply = Reply::of(job.current_dir(desk.path("")).output().unwrap());
        assert_eq!(reply.code, 0, "{activation}: {}", reply.err);

        assert_eq!(desk.read("early-in-the-cut.json"), desk.read("late-in-the-cut.json"));
        let optimum = number(&desk.json(&format!("run {SLOW}"))["reference_objective"]);
        assert_abs_diff_eq!(number(&reply.json()["objective"]), optimum, epsilon = 1e-6);
    }
}
