//! What Parquet says about its own cells, and folders of part files.

use serde_json::json;

use crate::{Sandbox, assert_has};

const REGIONS: &[u8] = include_bytes!("fixtures/regions.parquet");
const BRIEF: &str = "--one-hot --drop-missing --l2 1 --agents 2 --rounds 5 --tol 0";

#[test]
fn only_nulls_are_missing_and_the_index_is_no_feature() {
    let sandbox = Sandbox::new().with("regions", REGIONS);
    let result = sandbox.result(&format!("--data regions {BRIEF}"));
    assert_eq!(result["rows"], 5);
    assert_eq!(result["feature_names"], json!(["region=NA", "region=EU", "region=", "dose"]));
    let with_commas = sandbox.result(&format!("--data regions {BRIEF} --decimal comma"));
    assert_eq!(with_commas["solution"], result["solution"]);
    let asked = sandbox.result(&format!("--data regions {BRIEF} --columns patient,dose"));
    assert_eq!(asked["feature_names"], json!(["patient", "dose"]));
}

#[test]
fn a_page_that_fails_its_checksum_is_refused() {
    let mut damaged = REGIONS.to_vec();
    let place = damaged.windows(8).position(|bytes| bytes == 4.875f64.to_le_bytes()).unwrap();
    damaged[place + 5] ^= 1;
    Sandbox::new()
        .with("damaged", damaged)
        .refuses(&format!("--data damaged {BRIEF}"), &["damaged", "checksum"]);
}

#[test]
fn a_folder_of_parts_is_one_table() {
    let sandbox = Sandbox::new()
        .with("table/site=10/part-0.parquet", REGIONS)
        .with("table/site=9/part-0.parquet", REGIONS)
        .with("table/site=9/part-1.parquet", REGIONS)
        .with("table/site=9/.part-1.parquet.crc", "1234")
        .with("table/_SUCCESS", "");
    let flags = format!("--data table {BRIEF} --partition column:site");
    let notes = sandbox.result(&format!("{flags} --out saved"))["notes"].to_string();
    assert_has(
        &notes,
        &["joined 3 Parquet files", r#"0 is \"9\" (10 rows), 1 is \"10\" (5 rows)"#],
    );
    assert_eq!(sandbox.result("saved/settings.toml")["rows"], 15);

    let sandbox =
        sandbox.with("table/site=9/part-2.parquet", include_bytes!("fixtures/types.parquet"));
    sandbox.refuses(&flags, &["part-2.parquet", "the same columns"]);
    sandbox.with("table/more.csv", "a,b\n").refuses(&flags, &["more.csv", "not Parquet"]);
}

#[test]
fn a_column_of_a_newer_type_is_refused_alone() {
    // The logical type STRING, which is field 1 of its union, becomes the unused field 9.
    let mut newer = REGIONS.to_vec();
    let place = newer.windows(4).position(|bytes| bytes == [0x4c, 0x1c, 0, 0]).unwrap();
    newer[place + 1] = 0x9c;
    let sandbox = Sandbox::new().with("newer", newer).with("regions", REGIONS);
    sandbox.refuses("--data newer", &["region", "newer Parquet", "--ignore region"]);
    let solution = |file| {
        sandbox.result(&format!("--data {file} --agents 2 --ignore region"))["solution"].clone()
    };
    assert_eq!(solution("newer"), solution("regions"));
}

#[test]
fn decimals_of_every_width_and_half_floats_keep_their_digits() {
    let sandbox = Sandbox::new()
        .with("numbers.parquet", include_bytes!("fixtures/numbers.parquet"))
        .with("numbers.csv", include_bytes!("fixtures/numbers.csv"));
    let result = |file| sandbox.result(&format!("--data {file} {BRIEF}"));
    let [typed, text] = ["numbers.parquet", "numbers.csv"].map(result);
    assert_eq!((&typed["rows"], &typed["features"]), (&5.into(), &6.into()));
    assert_eq!(typed["solution"], text["solution"]);
}
