use hippo_data::{DataReader, DecimalMark, Separator, Targets};

use crate::{data, data_with, dense, noted, refused};

const PETS: &str = "Body Mass,kind,age,home\n4,cat,2,b\n30,dog,NA,a\n5,cat,7,a\n25,dog,3,b\n";

fn words(list: &str) -> Vec<String> {
    list.split_terminator(',').map(String::from).collect()
}

fn pets(set: impl FnOnce(&mut DataReader)) -> hippo_data::Result<hippo_data::DataSet> {
    data_with(PETS, |reader| {
        reader.target = Some(" body_mass".into());
        set(reader);
    })
}

#[test]
fn untidy_tables_read_as_the_clean_one() {
    let expected = dense(&[[1.5, 2.0], [-0.25, 0.0], [4.0, 5.0]], &[3.0, 1.0, 6.5]);
    for text in [
        "a,b,y\n1.5,2,3\n-0.25,0,1\n4,5,6.5\n",
        "a;b;y\r\n1,5;2;3\r\n-0,25;0;1\r\n4;5;6,5",
        "a\tb\ty\n1,5\t2\t3\n\u{2212}0,25\t0\t1\n4\t5\t6,5\n",
        "  a    b  y\n 1.5   2  3\n-.25 \t0  1 \n 4     5  6.5\n",
        "a b y\n1,5 2 3\n-0,25 0 1\n4 5 6,5\n",
        "a|b|y\n1.5|2|3\n-0.25|0|1\n4|5|6.5\n",
        "\"a\", \"b\", \"Y \"\n\"1,5\", \"2\", \"3\"\n\"-0,25\",0,1\n4,5,\"6,5\"\n",
        "Report for May\n\nYear,2020,\n,,\na,b,y\n1.5,2,3\n,,\n\n-0.25,0,1\n# checked\n4,5,6.5\n,,\n",
        "sep=;\na;b;y;\n1.5;2;3;\n-0.25;0;1;\n4;5;6.5;\n",
        "a,b,y\n1.5,2,3,\n-0.25,0,1,\n4,5,6.5,\n",
        ",a,b,y\n0,1.5,2,3\n5,-0.25,0,1\n9,4,5,6.5\n",
        "Unnamed: 0,a,b,y\n0,1.5,2,3\n1,-0.25,0,1\n2,4,5,6.5\n",
        "\"a\" \"b\" \"y\"\n\"1\" 1.5 2 3\n\"4\" -0.25 0 1\n\"5\" 4 5 6.5\n",
        "# a b y\n1.5e+00 2 3\n-2.5e-01 0 1\n4 5 6.5\n",
        "# from the lab\n# a,b,y\n1.5,2,3\n-0.25,0,1\n4,5,6.5\n",
        "y,a,b\n3,1.5,2\n1,-0.25,0\n6.5,4,5\n",
    ] {
        let read = data(text).unwrap_or_else(|error| panic!("{text:?}: {error}"));
        assert_eq!(
            (&read.samples, read.feature_names.unwrap()),
            (&expected, words("a,b")),
            "{text:?}"
        );
    }
}

#[test]
fn a_header_is_not_guessed_at() {
    let read = |text, header| {
        data_with(text, |reader| (reader.target, reader.header) = (Some("3".into()), header))
    };
    let bare = read("1,2,3\n4,5,6\n", None).unwrap();
    assert_eq!(bare.samples, dense(&[[1.0, 2.0], [4.0, 5.0]], &[3.0, 6.0]));
    noted(&bare.notes, "no header");
    for text in ["2019,2020,total\n4,5,6\n7,8,9\n", "0,1,2\n4,5,6\n7,8,9\n"] {
        refused(read(text, None), &["line 1", "‹header = true›"]);
        assert_eq!(read(text, Some(true)).unwrap().samples.targets(), [6.0, 9.0]);
    }
    assert_eq!(read("0,1,2\n4,5,6\n", Some(false)).unwrap().samples.targets(), [2.0, 6.0]);
    refused(read("1,2\n4,5,6\n7,8,9\n", None), &["line 1", "2 cells"]);
    refused(read("a,b\n4,5,6\n7,8,9\n", None), &["line 1", "‹skip_lines›"]);
    let units = "a,b,c\nkg,m,s\n4,5,6\n7,8,9\n";
    refused(read(units, None), &["line 2", "‹skip_lines = 1›"]);
    let skipped =
        data_with(units, |reader| (reader.target, reader.skip_lines) = (Some("s".into()), 1));
    assert_eq!(skipped.unwrap().feature_names.unwrap(), ["kg", "m"]);
}

#[test]
fn marks_that_may_group_thousands_are_not_guessed_at() {
    for (text, as_point, as_comma) in
        [("a;y\n1,234;1\n", 1234.0, 1.234), ("a;y\n1.234;1\n", 1.234, 1234.0)]
    {
        refused(data(text), &["line 2", "‹decimal = comma›"]);
        for (mark, value) in [(DecimalMark::Point, as_point), (DecimalMark::Comma, as_comma)] {
            let read = data_with(text, |reader| reader.decimal = Some(mark)).unwrap();
            assert_eq!(read.samples, dense(&[[value]], &[1.0]));
        }
    }
    refused(data("a;y\n1.5;1\n2,5;1\n"), &["line 3", "line 2", "‹decimal = comma›"]);
    refused(
        data_with("a;y\n1,5;1\n", |reader| reader.decimal = Some(DecimalMark::Point)),
        &["\"1,5\""],
    );
}

#[test]
fn the_target_is_chosen_only_where_it_is_plain() {
    noted(&data("a,Label\n1,2\n").unwrap().notes, "chose column 2");
    let left_over = data_with("a,b,c\n1,2,3\n", |reader| reader.columns = words("c,a")).unwrap();
    assert_eq!(left_over.samples, dense(&[[3.0, 1.0]], &[2.0]));
    for text in ["a,b\n1,2\n", "1,2\n3,4\n", "x,y,z\n1,2,3\n", "class,label,a\n1,2,3\n"] {
        refused(data(text), &["‹target›"]);
    }
    for (target, cause) in [("0", "from 1 to 3"), ("c", "a, A, b"), (" a", "columns 1, 2")] {
        refused(
            data_with("a,A,b\n1,2,3\n", |reader| reader.target = Some(target.into())),
            &[cause],
        );
    }
}

#[test]
fn text_and_gaps_are_refused_with_the_flag_that_handles_them() {
    refused(
        pets(|_| {}),
        &["line 2", "\"cat\"", "‹one_hot = [kind, home]›", "‹ignore = [kind, home]›"],
    );
    refused(
        pets(|reader| reader.one_hot = words("*")),
        &["line 3", "‹drop_missing = true›", "‹ignore = [age]›"],
    );
    let encoded = pets(|reader| {
        reader.one_hot = words("kind");
        reader.ignore = words("4");
        reader.drop_missing = true;
    });
    let encoded = encoded.unwrap();
    assert_eq!(
        encoded.samples,
        dense(&[[1.0, 0.0, 2.0], [1.0, 0.0, 7.0], [0.0, 1.0, 3.0]], &[4.0, 5.0, 25.0])
    );
    assert_eq!(encoded.feature_names.unwrap(), ["kind=cat", "kind=dog", "age"]);
    noted(&encoded.notes, "dropped 1 of 4 rows");
    let classes = data_with(PETS, |reader| {
        reader.target = Some("kind".into());
        reader.columns = words("1");
        reader.targets = Targets::TwoClasses;
    });
    assert_eq!(classes.unwrap().samples.targets(), [-1.0, 1.0, -1.0, 1.0]);
    let typo = data_with("a,y\n1,1\n2,1\n3O,1\n4,1\n", |reader| reader.one_hot = words("*"));
    refused(typo, &["line 4", "\"3O\""]);
}

#[test]
fn broken_rows_are_named_by_their_line() {
    let quoted = "note,a,y\n\"two\nlines, \"\"quoted\"\"\",1,2\nplain,3,4\n";
    let read =
        |last: &str| data_with(format!("{quoted}{last}"), |reader| reader.ignore = words("note"));
    assert_eq!(read("").unwrap().samples, dense(&[[1.0], [3.0]], &[2.0, 4.0]));
    refused(read("short,5"), &["line 5", "2 cells"]);
    refused(read("long,5,6,7"), &["line 5", "4 cells"]);
    refused(read("\"open,5,6\nnext,7,8"), &["line 5", "quote"]);
    refused(read("big,1e999,6"), &["line 5", "finite"]);
    refused(data_with(quoted, |reader| reader.separator = Some(Separator::Tab)), &["quote"]);
    refused(data("a,y\n"), &["no rows"]);
}

#[test]
fn a_column_groups_the_rows() {
    let read = pets(|reader| {
        (reader.partition_column, reader.ignore) = (Some("home".into()), words("age"))
    });
    refused(read, &["‹one_hot = [kind]›"]);
    let text = "site,a,y\n10000000000000000001,1,1\n9,1,2\n10000000000000000000,1,3\n9,1,4\n";
    let mut read = data_with(text, |reader| reader.partition_column = Some("site".into())).unwrap();
    let dealt = |read: &hippo_data::DataSet| -> Vec<Vec<f64>> {
        let shards = read.row_groups.as_ref().unwrap().split(&read.samples).unwrap();
        shards.iter().map(|shard| shard.targets().to_vec()).collect()
    };
    assert_eq!(dealt(&read), [vec![2.0, 4.0], vec![3.0], vec![1.0]]);
    read.truncate(2).unwrap();
    assert_eq!(dealt(&read), [[2.0], [1.0]]);
}

#[test]
fn unseen_differences_are_merged_and_slight_ones_get_a_warning() {
    let read = |text| data_with(text, |reader| reader.one_hot = words("*"));
    let towns = read("town,y\nSão Luís,1\nSa\u{303}o\u{a0}Luís,2\nsão luís.,3\n").unwrap();
    assert_eq!(towns.feature_names.unwrap(), ["town=São Luís", "town=são luís."]);
    noted(&towns.warnings, "spell them alike");
    refused(read("bill,y\n39.1 mm,1\n40 mm,2\n"), &["line 2", "\"39.1 mm\""]);
}

#[test]
fn a_row_that_starts_with_a_hash_is_not_lost() {
    let read = |text| data_with(text, |reader| reader.target = Some("3".into()));
    refused(read("#DIV/0!,2,3\n4,5,6\n7,8,9\n"), &["line 1"]);
    refused(read("#N/A,2,3\n4,5,6\n7,8,9\n"), &["line 1", "‹drop_missing = true›"]);
    let tickets = data_with("id,a,y\n#17,1,2\n#18,3,4\n", |reader| reader.ignore = words("id"));
    assert_eq!(tickets.unwrap().samples.targets(), [2.0, 4.0]);
}

#[test]
fn rs_row_names_are_no_feature_however_they_are_written() {
    for names in [
        ["5", "7", "9", "30", "12"],
        ["Fiat", "Audi", "Saab", "Opel", "Kia"],
        ["3", "3.1", "8", "2", "8.1"],
    ] {
        for (separator, quote) in [("\t", ""), (" ", ""), (",", ""), (" ", "\"")] {
            let row = |k: usize| format!("{quote}{}{quote}|{k}.5|{}\n", names[k], k * k);
            let text =
                format!("{quote}x{quote}|{quote}y{quote}\n{}", String::from_iter((0..5).map(row)));
            let read = data(text.replace('|', separator)).unwrap();
            assert_eq!(
                (read.feature_names.unwrap(), read.samples.targets()),
                (vec!["x".into()], &[0.0, 1.0, 4.0, 9.0, 16.0][..])
            );
        }
    }
    refused(
        data("x,y\n0.5,1,2\n1.5,2,3\n2.5,3,5\n3.5,4,1\n4.5,5,0\n"),
        &["give each column a name"],
    );
}

#[test]
fn json_records_are_a_typed_table_and_other_json_is_named() {
    let records = [
        r#"{"a": 1.5, "ok": true, "k": "NA", "y": 2}"#,
        r#"{"y": 3, "k": "EU", "ok": false, "a": -2e0}"#,
        r#"{"a": null, "y": 4}"#,
    ];
    for text in [format!("[{}]", records.join(",")), records.join("\n")] {
        let read = data_with(text, |reader| {
            (reader.one_hot, reader.drop_missing) = (vec!["*".into()], true)
        });
        assert_eq!(
            read.unwrap().samples,
            dense(&[[1.5, 1.0, 1.0, 0.0], [-2.0, 0.0, 0.0, 1.0]], &[2.0, 3.0])
        );
    }
    refused(data(r#"{"a": {"0": 1, "1": 2}, "y": {"0": 3, "1": 4}}"#), &["JSON", "records"]);
    refused(data("[[1, 2], [3, 4]]"), &["JSON", "records"]);
    refused(data(r#"[{"a": [1], "y": 2}]"#), &["‹ignore = [a]›"]);
    refused(data("[{\"a\": 1,\n\"y\": NaN}]"), &["line 2", "JSON is not valid"]);
}

#[test]
fn rs_row_names_are_found_where_every_line_ends_in_a_separator() {
    let read = data("x,y,\n5,1,2,\n7,2,3,\n9,3,5,\n11,4,1,\n12,5,0,\n").unwrap();
    assert_eq!(read.samples.targets(), [2.0, 3.0, 5.0, 1.0, 0.0]);
}

#[test]
fn every_level_of_an_unnamed_index_is_dropped() {
    assert_eq!(data(",,a,y\n0,0,1,2\n0,1,3,4\n").unwrap().feature_names.unwrap(), ["a"]);
}
