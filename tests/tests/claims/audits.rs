//! A certificate's file is confirmed only if all of it follows. Each case here breaks one condition, and must be refused for that.

use hippo_core::loss::RowLoss;
use hippo_theory::rate::{Audit, Certificate, Tracer};
use serde_json::{Value, json};

use crate::tails::Subject;
use crate::traced::{class, rival};

/// What is done to the value at a JSON pointer.
enum Edit {
    Times(f64),
    Plus(i64),
    To(Value),
}

use Edit::{Plus, Times, To};

fn scale(value: &mut Value, factor: f64) {
    match value {
        Value::Array(entries) => entries.iter_mut().for_each(|entry| scale(entry, factor)),
        _ => *value = json!(factor * value.as_f64().unwrap()),
    }
}

fn file_of(certificate: &Certificate) -> Value {
    serde_json::to_value(certificate.matrices()).unwrap()
}

fn audit(file: &Value) -> Result<Audit, serde_json::Error> {
    Audit::of(&file.to_string(), file["format_version"].as_u64().unwrap_or(2) as u32)
}

fn assert_refuted<const N: usize>(file: &Value, cases: [(&str, Edit, &str); N]) {
    assert!(matches!(audit(file), Ok(Audit::Confirmed(_))), "{:?}", audit(file));
    for (pointer, edit, words) in cases {
        let mut forged = file.clone();
        let pointer = pointer.replace('~', "/problem/iteration");
        let value = forged.pointer_mut(&pointer).unwrap_or_else(|| panic!("no {pointer}"));
        match edit {
            Times(factor) => scale(value, factor),
            Plus(term) => *value = json!(value.as_f64().unwrap() as i64 + term),
            To(other) => *value = other,
        }
        let audit = audit(&forged).unwrap();
        assert!(
            matches!(&audit, Audit::Refuted(reason) if reason.contains(words)),
            "{pointer}: {audit:?}"
        );
    }
}

#[test]
fn no_claim_can_be_changed_in_its_favour() {
    let subject = Subject::generated(4, 2, RowLoss::Logistic, [0.0, 1.0]).on_poor_links();
    assert_refuted(
        &file_of(&subject.certificate()),
        [
            ("/rounds_to_converge", Plus(-1), "`rounds_to_converge`"),
            ("/rounds", Plus(-1), "`rounds`"),
            ("/rate", Times(1.0 - 1e-12), "`rate`"),
            ("/decay", Times(1.0 + 1e-9), "`rate`"),
            ("/constant", Times(1.0 - 1e-6), "`constant`"),
            ("/from_round", Plus(-1), "`from_round`"),
            ("/until_round", Plus(1), "`until_round`"),
            ("/until_round", To(Value::Null), "`until_round`"),
            ("/initial_distance", Times(1.0 + 1e-9), "`initial_distance`"),
            ("/covers", To(json!("instance")), "`covers`"),
            ("/tol", Times(0.5), "`rounds_to_converge`"),
            ("/probability", To(json!(0.9501)), "`constant`"),
            ("/probability", To(json!(1)), "`probability`"),
            ("/agents", Plus(1), "`agents`"),
            ("/leader", Plus(1), "`leader`"),
            ("/mu_z", To(json!(1)), "`mu_z`"),
            ("/mu_theta", To(json!(1)), "`mu_theta`"),
            ("/epsilon", To(json!(0)), "`epsilon`"),
            ("/problem/goal/gap_scale", Times(1e-3), "`rounds_to_converge`"),
            ("/problem/goal/agreement_scale", Times(1e-9), "`rounds_to_converge`"),
            ("/problem/goal/rounding", To(json!(1)), "`rounds_to_converge`"),
            ("/problem/goal/spacing/least", Plus(30), "`rounds_to_converge`"),
            ("/problem/next_reshaping/wakings", To(json!(3)), "`until_round`"),
        ],
    );
}

#[test]
fn the_listed_matrices_must_be_those_of_the_problem() {
    let file = file_of(&Subject::generated(4, 2, RowLoss::Squared, [1.0, 0.0]).certificate());
    assert_refuted(
        &file,
        [
            ("/probability", To(json!(0.5)), "`probability`"),
            ("/start", Times(0.0), "`start["),
            ("/together", Times(0.9), "`together["),
            ("/inputs", Plus(1), "`inputs`"),
            ("/parts/0/change", Times(1.001), "`parts[0].change["),
            ("/sectors/1/right", Times(-1.0), "`sectors[1].right["),
            ("/sectors/1/multiplier", Times(2.0), "the prox's must be 1"),
            ("/distance_ratio", Times(0.9), "`distance_ratio`"),
            ("/reach_ratio", To(Value::Null), "`rounds_to_converge`"),
            ("/decay", Times(1.2), "does not fall"),
            ("/lyapunov", To(json!([[1.0]])), "does not fit"),
            ("/basis", Times(0.0), "basis"),
            ("/basis", To(json!([[1.0]])), "basis"),
            ("~/losses/2/known/hessian", Times(1.01), "`parts[0].change["),
            ("~/mu_theta", Times(-1.0), "μ_θ is not positive"),
            ("~/prox_at", To(json!("all")), "holders"),
            ("~/edges/0", To(json!([1, 2])), "connected graph"),
            ("~/leader", To(json!(4)), "connected graph"),
            ("~/links", To(json!({"up": 1.0, "delivery": 1.5})), "no probabilities"),
            ("~/activation", To(json!([[0.5]])), "no probabilities"),
            ("~/penalties/0/0/1", Times(1.5), "not symmetric"),
            ("~/losses/0/known/hessian/0/1", Times(1.5), "a loss does not fit"),
            ("/problem/origin/played/offsets/phi", To(json!([])), "the start does not fit"),
            (
                "/problem/origin",
                To(json!({"anywhere": {"smoothness": 1.0}})),
                "the start does not fit",
            ),
            ("/problem/next_reshaping", To(json!({"agent": 9, "wakings": 9})), "names no agent"),
            ("/problem/goal/slopes", To(json!([-1.0, -1.0])), "the goal does not fit"),
        ],
    );
}

#[test]
fn a_tail_must_stay_where_its_model_holds() {
    let file = file_of(&Subject::generated(4, 4, RowLoss::Logistic, [6.0, 0.0]).certificate());
    let place_of = |list: &str, key: &str| {
        let entries =
            file.pointer(&format!("/problem/iteration/{list}")).unwrap().as_array().unwrap();
        let place = entries.iter().position(|it| it.pointer(key).is_some()).unwrap();
        format!("~/{list}/{place}{key}")
    };
    let coordinate =
        |kind: &str| place_of("regulariser/face/coordinates", &format!("/{kind}/room"));
    let allowance = |key: &str| place_of("losses", &format!("/known/near/allowance/{key}"));
    assert_refuted(
        &file,
        [
            ("~/losses/3/known/near/radius", Times(1e-9), "not nearly a quadratic"),
            (&allowance("loss_scale"), Times(0.0), "alter a gradient step"),
            (&allowance("period"), Times(-100.0), "alter a gradient step"),
            // A gradient agent's matrices do not depend on this.
            (
                &allowance("period").replace("allowance/period", "kept_spread"),
                To(json!(0.6)),
                "too far from its quadratic",
            ),
            (&coordinate("free"), Times(1e-9), "may meet a kink"),
            ("~/regulariser/face/loose", To(json!([[99, 0]])), "what is said of g"),
            (&coordinate("held"), Times(1e-9), "may leave its kink"),
            (
                "/basis",
                To(json!([
                    [1.0, 1.0, 1.0, 1.0],
                    [1.0, 2.0, 1.0, 1.0],
                    [1.0, 1.0, 2.0, 1.0],
                    [1.0, 1.0, 1.0, 2.0]
                ])),
                "face of g",
            ),
            ("~/regulariser/face/flat", To(json!(vec![[1.0; 4]; 4])), "what is said of g"),
        ],
    );
    let flat = file_of(&Subject::one_hot(4, 0.0).certificate());
    assert_refuted(&flat, [("~/losses/1/known/hessian/0/0", Times(1.0 + 1e-7), "said to be flat")]);
}

#[test]
fn each_condition_of_a_recurrence_is_checked() {
    let subject = Subject::generated(40, 2, RowLoss::Squared, [0.0, 0.0]);
    let mut file = file_of(&subject.certificate_within(1_000_000).unwrap());
    assert_refuted(
        &file,
        [
            ("/decay", Times(1.001), "decay is not between"),
            ("/recurrence/ratio", Times(-1.0), "decay is not between"),
            ("/recurrence/ratio", Times(0.5), "does not fall"),
            ("/recurrence/floor", Times(1e3), "does not bound"),
            ("/recurrence/floor", Times(-1.0), "does not bound"),
            ("/recurrence/hub", Times(0.2), "does not bound"),
            ("/recurrence/hub", Times(1e3), "does not bound"),
            ("/recurrence/hub/0/1", Times(1.0 + 1e-9), "does not bound"),
            ("/constant", Times(0.999), "`constant`"),
            ("~/regulariser", To(json!("convex")), "a recurrence proves nothing"),
            (
                "/problem/origin/played/offsets/lambda/0",
                To(json!(1e-9)),
                "a recurrence proves nothing",
            ),
            ("/problem/origin/played/offsets/theta/0", Times(0.5), "a recurrence proves nothing"),
        ],
    );
    file["problem"]["iteration"]["surprise"] = json!(1);
    assert!(audit(&file).unwrap_err().to_string().contains("surprise"));
}

#[test]
fn a_traced_methods_file_must_prove_all_that_it_claims() {
    let instance = class(hippo_data::Topology::Ring, 4, false);
    let file =
        file_of(&Tracer::new(&instance).trace(rival("diging")).unwrap().certificate().unwrap());
    assert_refuted(
        &file,
        [
            ("/decay", Times(1.01), "decay"),
            ("/constant", Times(0.99), "constant"),
            ("/rounds", Times(0.9), "rounds"),
            ("/step_decay", Times(1.5), "does not fall"),
            ("/multiplier", Times(-1.0), "multiplier"),
            ("/distance_ratio", Times(0.5), "distance"),
            ("/problem/losses/1/0", Times(0.01), "does not fall"),
            ("/problem/losses/1/1", Times(2.0), "M_i"),
            ("/problem/together/0/0", Times(2.0), "probabilities"),
            ("/problem/together/0/0", Times(0.1), "does not fall"),
            ("/problem/has_g", To(json!(true)), "not a fixed point"),
            ("/problem/rounds_per_step", Plus(1), "decay"),
            ("/problem/method/parts/0/rows/0", Plus(100), "do not fit"),
            ("/problem/method/parts/0/calls/0/gradient", Plus(100), "do not fit"),
            ("/problem/method/points", Times(0.9), "not a fixed point"),
        ],
    );
}

/// Two agents descend their own losses and never talk. Each also keeps its gradient, in a unit that makes that huge.
#[test]
fn a_large_coordinate_hides_no_bias() {
    const UNIT: f64 = 1e12;
    let file = json!({
        "format_version": 3, "rate": 0.8100000000000002, "decay": 0.19, "constant": 10, "initial_distance": 1.0, "covers": "class",
        "tol": 1e-10, "probability": 1.0, "distance_ratio": 1.01, "step_decay": 0.2, "multiplier": 0.5,
        "lyapunov": [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1e-30, 0], [0, 0, 0, 1e-30]],
        "problem": {
            "together": [[1.0]], "losses": [[0.5, 1], [0.5, 1]], "has_g": false, "first_round": 0, "rounds_per_step": 1,
            "method": {
                "unit": 1, "points": [[1, 0, 0, 0], [0, 1, 0, 0]],
                "opening": {"rows": [], "calls": [], "change": [], "queries": []},
                "parts": [{
                    "rows": [0, 1, 2, 3], "calls": [{"gradient": 0}, {"gradient": 1}],
                    "queries": [[1, 0, 0, 0, 0, 0], [0, 1, 0, 0, 0, 0]],
                    "change": [[0, 0, 0, 0, -0.5, 0], [0, 0, 0, 0, 0, -0.5], [0, 0, -1, 0, UNIT, 0], [0, 0, 0, -1, 0, UNIT]],
                }],
            },
        },
    });
    assert!(
        matches!(audit(&file), Ok(Audit::Refuted(reason)) if reason.contains("not a fixed point")),
        "{:?}",
        audit(&file)
    );
}
