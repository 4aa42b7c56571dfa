//! Wide messages, many agents, and the budgets of rounds and memory.

use super::{finish, launch, result};
use crate::{Desk, iterate_gap, number};

#[test]
fn poisson_clocks_keep_to_the_budget() {
    let many = "--data synthetic:rows=2000 --agents 2000 --graph grid";
    let wide = "--data synthetic:rows=400,features=50000,nonzeros=20 --l2 1 --newton 0 --agents 16 --graph regular:4";
    for (ranks, data) in [(1, many), (3, many), (2, wide)] {
        let flags = format!("{data} --penalty scalar --activation poisson --rounds 40 --tol 0");
        let run = result(launch(&Desk::new(), ranks, &flags));
        assert_eq!(run["rounds"], 40, "{flags}");
        let steps = number(&run["costs"]["gradients"]);
        assert!((40.0..(40 + ranks) as f64).contains(&steps), "{steps} steps of {flags}");
    }
}

#[test]
fn a_rank_with_a_small_share_does_not_spend_it_at_the_start() {
    let flags = "--data synthetic --agents 4 --graph path --l1 1 --activation poisson:1,1,300,300";
    assert_eq!(result(launch(&Desk::new(), 2, flags))["status"], "converged");
}

#[test]
fn rates_that_are_far_apart_end_with_a_result() {
    let flags = "--data synthetic --agents 4 --graph path --activation poisson:1e30,1e-30,1e-30,1e-30 --rounds 50 --tol 0";
    assert_eq!(result(launch(&Desk::new(), 2, flags))["rounds"], 50);
}

#[test]
fn a_batch_of_several_messages_arrives_whole() {
    // The 9 edges between the ranks make a batch of over 2²⁰ floats.
    let flags = "--data synthetic:rows=60,features=120000,nonzeros=2000 --l2 1 --newton 0 --agents 6 --graph complete --activation sync --rounds 3 --tol 0";
    let desk = Desk::new();
    let cluster = result(launch(&desk, 2, flags));
    let simulated = desk.json(&format!("run {flags} --stop residual"));
    for key in ["objective", "residual", "consensus_error"] {
        approx::assert_relative_eq!(
            number(&cluster[key]),
            number(&simulated[key]),
            max_relative = 1e-10
        );
    }
}

#[test]
fn variables_that_fill_several_pieces_are_saved_and_resumed() {
    let desk = Desk::new();
    let flags = "--data synthetic:rows=4000,features=20,nonzeros=5 --agents 2000 --graph grid --l1 1 --prox-at all --newton 0 --mu-z 1 --activation sync --tol 0 --state";
    result(launch(&desk, 2, &format!("{flags} --rounds 3 --out out")));
    let resumed = result(launch(&desk, 3, &format!("{flags} --rounds 6 --out out --resume")));
    assert!(iterate_gap(&resumed, &desk.json(&format!("run {flags} --rounds 6"))) < 1e-12);
}

#[test]
fn the_memory_check_counts_the_edge_ends_of_a_rank() {
    let flags = "--data synthetic:rows=1000,features=500000,nonzeros=1 --l2 1 --newton 0 --agents 1000 --graph complete --activation sync";
    let reply = finish(launch(&Desk::new(), 2, flags));
    assert!(reply.code == 2 && reply.err.contains("on 499500 edges"), "{}", reply.err);
}
