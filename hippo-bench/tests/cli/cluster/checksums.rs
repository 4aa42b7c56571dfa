//! Other data or another graph, under the same name.

use super::{finish, launch, result};
use crate::Desk;

/// Twelve rows, which differ between versions in one digit.
fn rows(version: usize) -> String {
    (0..12)
        .map(|row| format!("{} 1:{row} 2:{}\n", row % 3, if row == 11 { version } else { 5 }))
        .collect()
}

#[test]
fn ranks_with_different_copies_of_a_file_are_refused() {
    let desk = Desk::new();
    for (folder, version) in [("here", 1), ("same", 1), ("other", 2)] {
        std::fs::create_dir(desk.path(folder)).unwrap();
        desk.write(&format!("{folder}/rows.libsvm"), rows(version));
    }
    let with_copy = |folder: &str| {
        let hippo = env!("CARGO_BIN_EXE_hippo");
        let second =
            format!("-n 1 {hippo} run --mpi --json --agents 4 --data {folder}/rows.libsvm");
        finish(launch(&desk, 1, &format!("--agents 4 --data here/rows.libsvm : {second}")))
    };
    assert_eq!(with_copy("same").code, 0);
    let reply = with_copy("other");
    assert!(reply.code == 2 && reply.err.contains("disagree on the data"), "{}", reply.err);
}

#[test]
fn a_checkpoint_resumes_only_with_its_own_rows_and_edges() {
    for (data, file) in [("rows.libsvm", "rows.libsvm"), ("part-{agent}.libsvm", "part-3.libsvm")] {
        let desk = Desk::new();
        (0..3).for_each(|agent| desk.write(&format!("part-{agent}.libsvm"), rows(1)));
        let write = |version: usize, edges: &str| {
            desk.write(file, rows(version));
            desk.write("graph.txt", edges);
        };
        let flags = format!("--data {data} --graph graph.txt --tol 0 --out out");
        let resume = || finish(launch(&desk, 3, &format!("{flags} --rounds 8 --resume")));
        let path = "0 1\n1 2\n2 3\n";
        write(1, path);
        result(launch(&desk, 2, &format!("{flags} --rounds 4")));

        for (version, edges, cause) in
            [(2, path, "other data"), (1, "0 1\n1 2\n1 3\n", "another graph")]
        {
            write(version, edges);
            let reply = resume();
            assert!(reply.code == 2 && reply.err.contains(cause), "{}", reply.err);
        }
        write(1, path);
        assert_eq!(resume().json()["rounds"], 8);
    }
}
