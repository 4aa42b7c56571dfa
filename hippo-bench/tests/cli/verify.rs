use serde_json::Value;

use crate::Desk;

fn claim<'a>(report: &'a Value, id: &str) -> &'a Value {
    report["claims"].as_array().unwrap().iter().find(|claim| claim["id"] == id).unwrap()
}

#[test]
fn the_papers_instance_gets_the_verdicts_of_the_table() {
    let Some(desk) = Desk::with_paper() else { return };
    let report = desk.json("verify paper.toml --newton 0.5 --activation fraction:0.5");
    let table =
        include_str!("../../../papers/claims.md").lines().filter(|line| line.starts_with("| `"));
    let rows: Vec<Vec<_>> = table
        .map(|line| line.split('|').map(|cell| cell.trim_matches([' ', '`'])).collect())
        .collect();
    assert_eq!(rows.len(), report["claims"].as_array().unwrap().len());
    rows.iter().for_each(|row| {
        assert_eq!(claim(&report, row[1])["verdict"], row[7], "{}", claim(&report, row[1]))
    });
    assert!(
        claim(&report, "corollary-1-printed")["figures"]["mean_dual_drift"].as_f64().unwrap()
            > 1e-3
    );
}

#[test]
fn a_refuted_claim_that_fails_is_no_fault() {
    let report = Desk::new().json("verify --agents 4 --newton 0 --mu-z 1 --epsilon 1");
    assert_eq!(
        [&claim(&report, "theorem-1-printed")["verdict"], &claim(&report, "lemma-2")["verdict"]],
        ["violated", "holds"]
    );
    assert!(claim(&report, "theorem-1-proved")["reason"].as_str().unwrap().contains("needs ε >"));
}

#[test]
fn claims_outside_their_preconditions_say_why() {
    let reply = Desk::new().hippo("verify --agents 4 --rows 200 --loss huber:0.5 --steps 20");
    assert!(
        reply.code == 0 && reply.out.contains("Assumption 3") && reply.out.contains("--l2"),
        "{}",
        reply.out
    );
}

#[test]
fn an_instance_on_which_nothing_moves_is_no_fault() {
    let desk = Desk::new();
    desk.write("zeros.txt", "0 1:0\n0 2:0\n");
    assert_eq!(
        claim(&desk.json("verify --data zeros.txt"), "lemma-1")["verdict"],
        "not-applicable"
    );
}

#[test]
fn a_run_that_cannot_move_confirms_no_claim() {
    let reply =
        Desk::new().hippo("verify --agents 5 --activation single --mu-z 1e-6 --epsilon 1e12");
    assert!(
        reply.code == 0 && reply.out.contains("No proved claim failed: 0 held"),
        "{}",
        reply.out
    );
    assert!(!reply.out.contains(" holds "), "{}", reply.out);
}

/// Here coordinate descent frees the coordinate that each line search of the scaled prox holds again.
#[test]
fn the_scaled_prox_is_exact_on_unscaled_data() {
    let Some(real_data) = hippo_tests::real_data::RealData::locate() else { return };
    let desk = Desk::new();
    std::fs::copy(real_data.path("libsvm/abalone"), desk.path("abalone")).unwrap();
    let report = desk.json("verify --data abalone --l1 100 --steps 20");
    assert_eq!(claim(&report, "paired-energy")["verdict"], "holds");
}
