//! The certified rate in `hippo rate`, and its file.

use approx::assert_relative_eq;
use hippo_core::faer::Mat;
use hippo_core::unstable::decompose;
use serde_json::Value;

use crate::{Desk, number, numbers};

/// No test may depend on the machine's speed.
const PATIENT: &str = "--time-limit 3000";
const SMALL: &str =
    "--data synthetic:rows=120,features=3 --agents 6 --graph ring --l1 1 --newton 0.5";

#[test]
fn the_example_is_certified_within_five_times_its_rounds() {
    let desk = Desk::new();
    let rates = desk.json(&format!("rate {PATIENT}"));
    let run = desk.json("run");
    let certified = &rates["certified"];
    let rounds = number(&run["rounds"]);
    assert!(
        (rounds..5.0 * rounds).contains(&number(&certified["rounds_to_converge"])),
        "{certified}"
    );
    assert!(number(&certified["decay"]) < number(&rates["exact"]["decay"]));
    assert_eq!(number(&rates["trial"]["rounds"]), rounds);
}

#[test]
fn the_first_lines_say_what_to_expect_and_what_is_proved() {
    let desk = Desk::new();
    let flags = format!("{SMALL} --activation single --tol 1e-8 {PATIENT}");
    let certified = &desk.json(&format!("rate {flags}"))["certified"];
    let [rate, decay, constant, distance, rounds] =
        ["rate", "decay", "constant", "initial_distance", "rounds"]
            .map(|key| number(&certified[key]));
    assert_relative_eq!(rate, 1.0 - decay);
    assert_eq!(rounds, ((1e-8 * distance / constant).ln() / rate.ln()).ceil());

    let text = desk.hippo(&format!("rate {flags}")).out;
    let run = desk.json(&format!("run {flags}"));
    let lines = Vec::from_iter(text.lines());
    assert!(
        lines[0].starts_with(&format!("Expect {} rounds: a trial run", run["rounds"])),
        "{text}"
    );
    let proved = &certified["rounds_to_converge"];
    assert_eq!(
        lines[1],
        format!("Proved: it converges within {proved} rounds, with probability 0.95.")
    );
    assert!(
        lines[2].starts_with("The proof covers this run") && lines[5].starts_with("certified"),
        "{text}"
    );

    let surer = desk.json(&format!("rate {flags} --probability 0.999"));
    assert!(number(&surer["certified"]["rounds_to_converge"]) > number(proved));
    desk.refuses("rate --probability 1", &["--probability", "below 1"]);
}

#[test]
fn without_data_it_names_the_flags_of_a_run_that_obeys_it() {
    let desk = Desk::new();
    let network = "--graph ring --agents 4 --newton 0";
    let command = format!("rate {network} --strong-convexity 1 --smoothness 9 {PATIENT}");
    let certified = &desk.json(&command)["certified"];
    let text = desk.hippo(&command).out;
    assert_eq!(certified["covers"], "class");
    let flags = text.lines().nth(2).unwrap().strip_prefix("That is for a run with ").unwrap();

    // One row for each agent, with the curvatures 1, 9, 4 and 1.
    desk.write("rows.txt", "1 1:1\n2 1:3\n5 1:2\n-1 1:1\n");
    let member =
        format!("rate {network} --data rows.txt {} {PATIENT}", flags.trim_end_matches('.'));
    let rates = desk.json(&member);
    assert_eq!(rates["certified"]["mu_z"], certified["mu_z"]);
    assert!(number(&certified["decay"]) < number(&rates["exact"]["decay"]), "{rates}");
}

#[test]
fn what_does_not_fit_says_how_long_it_needs() {
    let command =
        "rate --graph ring --agents 3000 --strong-convexity 1 --smoothness 10 --time-limit 0.01";
    let rates = Desk::new().json(command);
    let notes = rates["notes"].to_string();
    assert!(rates["certified"].is_null() && notes.contains("s; --time-limit"), "{notes}");
}

fn matrix(rows: &Value) -> Mat<f64> {
    let rows = Vec::from_iter(rows.as_array().unwrap().iter().map(numbers));
    Mat::from_fn(rows.len(), rows[0].len(), |row, column| rows[row][column])
}

/// The rows of the identity of this `size` that `indices` lists.
fn selection(indices: &Value, size: usize) -> Mat<f64> {
    let indices = numbers(indices);
    Mat::from_fn(indices.len(), size, |row, column| f64::from(indices[row] == column as f64))
}

/// Inequality (16) of `papers/proofs.md`, from the file alone.
fn proves(file: &Value, decay: f64) -> bool {
    let lyapunov = matrix(&file["lyapunov"]);
    let together = matrix(&file["together"]);
    let order = lyapunov.nrows();
    let size = order + number(&file["inputs"]) as usize;
    let state = Mat::<f64>::identity(order, size);
    let change = |part: &Value| {
        selection(&part["rows"], order).transpose()
            * matrix(&part["change"])
            * selection(&part["columns"], size)
    };
    let changes = Vec::from_iter(file["parts"].as_array().unwrap().iter().map(change));
    let mut half = state.transpose() * &lyapunov * &state * (0.5 * decay);
    for (i, first) in changes.iter().enumerate() {
        half += state.transpose() * &lyapunov * first * together[(i, i)];
        for (j, second) in changes.iter().enumerate() {
            half += first.transpose() * &lyapunov * second * (0.5 * together[(i, j)]);
        }
    }
    for sector in file["sectors"].as_array().unwrap() {
        let side = |name: &str| matrix(&sector[name]) * selection(&sector["columns"], size);
        half += side("left").transpose() * side("right") * number(&sector["multiplier"]);
    }
    let is_definite = |matrix: Mat<f64>| decompose::cholesky(matrix.as_ref()).is_some();
    is_definite(-&half - half.transpose()) && is_definite(lyapunov)
}

#[test]
fn the_saved_matrices_prove_the_rate_and_no_better_one() {
    let desk = Desk::new();
    let class = "--graph star --agents 5 --strong-convexity 1 --smoothness 5 --newton 0.4";
    for flags in [SMALL, class] {
        for activation in ["sync", "fraction:0.5"] {
            let rates = desk.json(&format!(
                "rate {flags} --activation {activation} --certificate c.json {PATIENT}"
            ));
            let file: Value = serde_json::from_str(&desk.read("c.json")).unwrap();
            let decay = number(&rates["certified"]["decay"]);
            assert_eq!((number(&file["format_version"]), number(&file["decay"])), (2.0, decay));
            assert!(proves(&file, decay) && !proves(&file, 1.5 * decay), "{flags}, {activation}");

            let start = matrix(&file["start"]);
            let energy = (start.transpose() * matrix(&file["lyapunov"]) * &start)
                .diagonal()
                .column_vector()
                .sum();
            assert_relative_eq!(
                number(&file["distance_ratio"]) * energy,
                number(&file["constant"]) * number(&file["rate"]).powf(number(&file["from_round"])),
                max_relative = 1e-6
            );
        }
    }
}

#[test]
fn a_file_is_written_only_where_it_can_be_and_only_with_a_proof() {
    let desk = Desk::new();
    desk.refuses("rate --certificate absent/c.json", &["folder does not exist"]);
    desk.refuses("rate --certificate .", &["this is a folder"]);
    desk.write("c.json", "earlier");
    let reply = desk.hippo(&format!("rate {SMALL} --delay 2 --certificate c.json"));
    assert!(reply.code == 1 && reply.err.contains("no certificate to save"), "{}", reply.err);
    assert_eq!(desk.read("c.json"), "earlier");
}

#[test]
fn check_confirms_a_file_and_the_run_that_it_is_about() {
    let desk = Desk::new();
    let logistic =
        "--data synthetic:rows=120,features=3 --loss logistic --agents 6 --graph ring --l2 1";
    for (flags, others) in [
        (SMALL, ["--l1 1.01", "--graph path", "--drop 0.1", "--tol 1e-12", "--prox-at all"]),
        (logistic, ["--l2 1.01", "--seed 1", "--newton 0", "--loss squared", "--delay 1"]),
    ] {
        let rates = desk.json(&format!("rate {flags} --certificate c.json {PATIENT}"));
        let (alone, with_run) =
            (desk.json("check c.json"), desk.json(&format!("check c.json {flags}")));
        let rounds = &rates["certified"]["rounds_to_converge"];
        assert_eq!(&alone["certified"]["rounds_to_converge"], rounds);
        assert!(alone["is_about_run"].is_null() && with_run["is_about_run"] == true);
        let text = desk.hippo("check c.json").out;
        assert!(
            text.starts_with("Confirmed") && text.contains(&format!("within {rounds} rounds.")),
            "{text}"
        );
        for other in others {
            let reply = desk.hippo(&format!("check c.json {flags} {other}"));
            assert!(
                reply.code == 1 && reply.out.contains("is not about this run"),
                "{other}: {}{}",
                reply.out,
                reply.err
            );
        }
    }
    let mut file: Value = serde_json::from_str(&desk.read("c.json")).unwrap();
    file["rate"] = 0.01.into();
    desk.write("c.json", file.to_string());
    let reply = desk.hippo("check c.json");
    assert_eq!(
        (reply.code, reply.out.trim()),
        (1, "Not confirmed: `rate` is not what follows from the rest of the file.")
    );
}

#[test]
fn a_file_of_version_1_opens_but_is_not_confirmed() {
    let desk = Desk::new();
    let mut file: Value = serde_json::from_str(include_str!("cases/certificate-v1.json")).unwrap();
    desk.write("c.json", file.to_string());
    let reply = desk.hippo("check c.json");
    assert!(
        reply.code == 1
            && reply.out.contains("holds no graph")
            && reply.out.contains("The matrices prove"),
        "{}",
        reply.out
    );

    // The first release wrote no such key. Without it, the constant is a weaker claim.
    file.as_object_mut().unwrap().remove("from_round");
    desk.write("c.json", file.to_string());
    assert!(desk.hippo("check c.json").out.contains("from round 0 on"));
    for (pointer, value, words) in [
        ("/constant", 0, "`constant`"),
        ("/rate", 0, "`rate`"),
        ("/parts/0/rows/0", 999, "do not fit"),
        ("/leader", 7, "do not fit"),
    ] {
        let mut forged = file.clone();
        *forged.pointer_mut(pointer).unwrap() = value.into();
        desk.write("c.json", forged.to_string());
        let text = desk.hippo("check c.json").out;
        assert!(text.contains(words) && !text.contains("The matrices prove"), "{text}");
    }
}

#[test]
fn what_is_no_certificate_is_refused() {
    let desk = Desk::new();
    for (text, words) in [
        ("", "not a certificate"),
        ("{\"format_version\": 2}", "missing field"),
        ("{\"format_version\": 4}", "upgrade hippo"),
    ] {
        desk.write("c.json", text);
        desk.refuses("check c.json", &["c.json", words]);
    }
    desk.refuses("check absent.json", &["absent.json"]);
}
