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
