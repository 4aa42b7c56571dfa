//! The advice that only a run on MPI gives works when it is followed.

use super::{finish, launch, launch_command, result};
use crate::Desk;

const PROBLEM: &str =
    "--data synthetic:rows=80,features=3,condition=10 --loss logistic --l2 1 --agents 4";

#[track_caller]
fn refuses(desk: &Desk, arguments: &str, advice: &str) {
    let reply = finish(launch(desk, 1, arguments));
    assert!(reply.code == 2 && reply.err.contains(advice), "{arguments}: {}", reply.err);
}

#[test]
fn what_shards_cannot_do_the_split_can() {
    let desk = Desk::new();
    desk.hippo(&format!("split {PROBLEM} --out plain"));
    refuses(&desk, "plain/settings.toml --standardize", "give --standardize to `hippo split`");
    refuses(
        &desk,
        "plain/settings.toml --class-weight balanced",
        "--class-weight balanced to `hippo split`",
    );
    refuses(&desk, "plain/settings.toml --holdout 0.2", "score on a --test file");
    refuses(&desk, "plain/settings.toml --stop loss", "--stop gap");
    desk.hippo(&format!("split {PROBLEM} --standardize --class-weight balanced --out ready"));
    let run = result(launch(&desk, 2, "ready/settings.toml --test ready/part-0.csv --stop gap"));
    assert_eq!((&run["status"], &run["test_rows"]), (&"converged".into(), &20.into()));
}

#[test]
fn a_folder_says_whether_to_resume() {
    let desk = Desk::new();
    let saved = format!("{PROBLEM} --out out");
    refuses(&desk, &format!("{saved} --resume"), "leave --resume out");
    assert_eq!(finish(launch(&desk, 1, &format!("{saved} --rounds 10"))).code, 1);
    refuses(&desk, &format!("{saved} --rounds 10"), "add --resume");
    assert_eq!(result(launch(&desk, 1, &format!("{saved} --resume")))["status"], "converged");
}

#[test]
fn threads_that_no_round_uses_get_a_warning() {
    let desk = Desk::new();
    for command in ["run", "path"] {
        let warnings = |ranks, threads: u8| {
            let flags = format!(
                "{PROBLEM} --l1 1 --threads {threads} {}",
                if command == "path" { "--count 2" } else { "" }
            );
            result(launch_command(&desk, ranks, command, &flags))["warnings"].to_string()
        };
        assert!(warnings(1, 2).contains("start more ranks"), "{command}");
        assert_eq!(warnings(2, 1), "[]", "{command}");
    }
}
