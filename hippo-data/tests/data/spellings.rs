//! A name or a code is text, and a guess that changes the problem is a warning.

use hippo_data::{DataSet, DecimalMark, Targets};

use crate::{data, data_with, graph, noted, refused};

fn groups(contents: &str) -> DataSet {
    data_with(contents, |reader| reader.partition_column = Some("site".into())).unwrap()
}

fn json(sites: [&str; 3]) -> String {
    let record = |site| format!(r#"{{"a": 1.5, "site": {site}, "y": 2}}"#);
    sites.map(record).join("\n")
}

#[test]
fn codes_stay_apart_and_numbers_merge_with_a_warning() {
    let values = |data: &DataSet| data.row_groups.as_ref().unwrap().values().join(" ");
    let codes = groups("a,site,y\n1,10,2\n2,01,3\n3,1,4\n");
    assert_eq!((&*values(&codes), codes.warnings.len()), ("01 1 10", 0));
    noted(&codes.notes, r#"kept "01" and "1" apart"#);
    let numbers = groups("a,site,y\n1,2.0,2\n2,1,3\n3,1.0,4\n");
    assert_eq!(values(&numbers), "1 2");
    noted(&numbers.warnings, r#"took "1" and "1.0" for the same number"#);
    assert_eq!(values(&groups(&json([r#""1.0""#, r#""1""#, r#""+1""#]))), "+1 1 1.0");
}

#[test]
fn codes_find_their_nodes_after_a_spreadsheet_has_stripped_their_zeros() {
    let groups = groups("a,site,y\n1,7,2\n2,12,3\n").row_groups.unwrap();
    assert_eq!(groups.ordered_as(&["012".into(), "007".into()]).unwrap().of_row(), [1, 0]);
    assert_eq!(groups.ordered_as(&["07".into(), "007".into()]), None);
}

#[test]
fn declared_ids_never_merge() {
    for file in [
        r#"graph { "1" -- "1.0" -- "01" }"#,
        r#"graph [ node [ id "1" ] node [ id "1.0" ] node [ id "01" ] edge [ source 1 target "1.0" ] edge [ source "01" target 01 ] ]"#,
        "*Vertices 3\n1 \"1\"\n2 \"1.0\"\n3 \"01\"\n*Edges\n1 2\n2 3\n",
        r#"{"nodes": [{"id": 1}, {"id": "1.0"}, {"id": "01"}], "links": [{"from": 1.0, "to": "1.0"}, {"from": 1, "to": "01"}]}"#,
    ] {
        assert_eq!(graph(file).unwrap().ids, ["01", "1", "1.0"], "{file}");
    }
    let bare = graph("0 1.0\n1 2.0\n").unwrap();
    assert_eq!(bare.ids, ["0", "1", "2"]);
    noted(&bare.warnings, "the same number");
    assert_eq!(graph("0: 00, 1\n00: 0\n1: 0\n").unwrap().ids, ["0", "00", "1"]);
}

#[test]
fn stored_text_is_a_number_only_with_a_word_from_the_user_or_a_warning() {
    let codes = json([r#""02134""#, r#""10001""#, r#""02134""#]);
    refused(data(&codes), &["holds text", "‹one_hot = [site]›"]);
    let declared = data_with(&codes, |reader| reader.decimal = Some(DecimalMark::Point)).unwrap();
    assert_eq!((declared.samples.features(), declared.warnings.len()), (2, 0));

    let versions = json([r#""1.1""#, r#""1.10""#, r#""1.1""#]);
    noted(&data(&versions).unwrap().warnings, "as numbers");
    let one_hot =
        |contents: &str| data_with(contents, |reader| reader.one_hot = vec!["*".into()]).unwrap();
    assert_eq!(one_hot(&versions).feature_names.unwrap(), ["a", "site=1.1", "site=1.10"]);

    let all_quoted = one_hot(r#"[{"a": "3", "b": "x", "y": "1"}, {"a": "4", "b": "z", "y": "2"}]"#);
    noted(&all_quoted.warnings, "as numbers");
    assert_eq!(all_quoted.feature_names.unwrap(), ["a", "b=x", "b=z"]);
}

#[test]
fn classes_keep_their_spelling_and_the_order_of_their_values() {
    let read = |labels: &str, targets| {
        let rows = String::from_iter(labels.split(' ').map(|label| format!("1,{label}\n")));
        data_with(format!("a,y\n{rows}"), |reader| reader.targets = targets).unwrap()
    };
    assert_eq!(read("10 09 9 009", Targets::Classes).classes(), ["009", "09", "9", "10"]);
    assert_eq!(read("10 09", Targets::TwoClasses).samples.targets(), [1.0, -1.0]);
    assert_eq!(
        read("01 1 02", Targets::PositiveClass("01".into())).samples.targets(),
        [1.0, -1.0, -1.0]
    );
    assert_eq!(
        read("01 1 02", Targets::PositiveClass("2".into())).samples.targets(),
        [-1.0, -1.0, 1.0]
    );
    noted(&read("1.1 1.10 2", Targets::Classes).warnings, "the same number");
    assert!(read("+1 1 -1", Targets::TwoClasses).warnings.is_empty());
}

#[test]
fn thousands_may_be_grouped_by_spaces_or_apostrophes() {
    for cell in ["12 345,5", "12\u{a0}345,5", "12\u{202f}345,5", "12'345.5", "12’345,5", "12 345.5"]
    {
        assert_eq!(
            data(format!("a;y\n1;{cell}\n2;3\n")).unwrap().samples.targets(),
            [12345.5, 3.0],
            "{cell}"
        );
    }
    refused(data("a;y\n1;12 34\n2;3\n4;5\n"), &["not a number; correct it"]);
}

#[test]
fn a_second_header_is_named_however_it_was_joined() {
    for header in ["a,b,y", "\u{feff}a,b,y", "\"A\",\"B\",\"Y\"", "b,y,a"] {
        refused(
            data(format!("a,b,y\n1,2,3\n4,5,7\n{header}\n2,2,2\n")),
            &["line 4", "second header"],
        );
    }
}

#[test]
fn an_unnamed_column_is_dropped_quietly_only_if_it_counts_the_rows() {
    assert!(data(",a,y\n0,5,1\n1,3,2\n").unwrap().warnings.is_empty());
    noted(&data(",a,y\n0.5,5,1\n7,3,2\n").unwrap().warnings, "dropped column 1");
}

#[test]
fn a_pair_of_names_gives_the_ends_only_if_the_columns_share_their_ids() {
    let later = graph("line,from_stop,to_stop\nRed,A,B\nRed,B,C\nBlue,C,A\n").unwrap();
    assert_eq!(later.ids, ["A", "B", "C"]);
    noted(&later.warnings, "from_stop");
    let first = graph("p,q,cost1,cost2\n0,1,5,8\n1,2,6,9\n2,0,7,9\n").unwrap();
    assert_eq!((first.ids.join(" "), first.warnings.len()), ("0 1 2".into(), 0));
    noted(&graph("source,target,weight\na,b,0\nb,c,1\nc,d,1\n").unwrap().warnings, "weight 0");
}

#[test]
fn a_matrix_that_is_spoilt_is_no_edge_list() {
    let names_last = "a,b,c,d,name\n0,1,0,1,a\n1,0,1,0,b\n0,1,0,1,c\n1,0,1,0,d\n";
    refused(graph(names_last), &["named like its rows"]);
    let with_notes = ",a,b,c,d,note\na,0,1,0,1,x\nb,1,0,1,0,y\nc,0,1,0,1,z\nd,1,0,1,0,w\n";
    refused(graph(with_notes), &["named like its rows"]);
    refused(
        graph(",a,b,c,d\na,0,1,0,1\nb,1,0,x,0\nc,0,1,0,1\nd,1,0,1,0\n"),
        &["line 3", "not a finite number"],
    );
    refused(graph(",a,b,c,d\na,0,1,0,1\nb,1,0,NA,0\nc,0,1,0,1\nd,1,0,1,0\n"), &["write 0"]);
}

#[test]
fn bare_words_that_look_alike_stay_apart_with_a_warning() {
    for other in ["O'NEIL - EAST", "O’Neil – East", "O'Neil-East."] {
        let read = groups(&format!("a,site,y\n1,O'Neil - East,2\n2,{other},3\n"));
        assert_eq!(read.row_groups.unwrap().values().len(), 2);
        noted(&read.warnings, "apart");
    }
    assert!(groups(&json([r#""a""#, r#""A""#, r#""a""#])).warnings.is_empty());
    noted(&graph("Oslo Bergen\nbergen Oslo\n").unwrap().warnings, "apart");
}

#[test]
fn a_spreadsheets_error_is_no_comment_and_its_capitals_are_no_other_names() {
    assert_eq!(graph("line,source,target\n#DIV/0!,1,2\n7,2,3\n").unwrap().ids, ["1", "2", "3"]);
    assert_eq!(
        graph(",C,A,B\na,,,1\nb,1,,\nc,,,\n").unwrap().graph,
        graph("0 1\n1 2\n").unwrap().graph
    );
}

#[test]
fn what_may_mean_something_else_gets_a_warning() {
    noted(&data("zip,y\n02134,2\n10001,3\n").unwrap().warnings, "name any codes");
    noted(&data("a\ty\n1.200\t2\n950\t3\n").unwrap().warnings, "groups thousands");
    assert!(data("a\ty\n1.200\t2\n0.950\t3\n").unwrap().warnings.is_empty());
    noted(&graph("source,target\nA,B\nB,#N/A\nC,#N/A\n").unwrap().warnings, "line 3");
    noted(&graph("0,5,-1,2\n5,0,3,-1\n-1,3,0,4\n2,-1,4,0\n").unwrap().warnings, "entry of -1");
    assert!(graph("2,-1,-1\n-1,2,-1\n-1,-1,2\n").unwrap().warnings.is_empty());
}

#[test]
fn measurements_are_not_taken_for_categories() {
    for cells in
        [["<0.5", "<0.5", "<0.5", "3.1"], ["5%", "7%", "5%", "7%"], ["$1", "-$20", "$1", "$1"]]
    {
        let rows = String::from_iter(cells.map(|cell| format!("{cell},1\n")));
        refused(
            data_with(format!("a,y\n{rows}"), |reader| reader.one_hot = vec!["*".into()]),
            &["no units"],
        );
    }
    let lakhs = data_with("a;y\n1;1,20,000\n2;95,000\n", |reader| {
        reader.decimal = Some(DecimalMark::Point)
    });
    assert_eq!(lakhs.unwrap().samples.targets(), [120_000.0, 95_000.0]);
}

#[test]
fn links_may_count_nodes_whose_names_are_codes() {
    let file =
        r#"{"nodes": [{"name": "010"}, {"name": "007"}], "links": [{"source": 0, "target": 1}]}"#;
    assert_eq!(graph(file).unwrap().ids, ["007", "010"]);
}
