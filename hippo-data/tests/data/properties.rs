//! Round trips, and no panic on any bytes.

use hippo_core::Samples;
use hippo_data::{DataFormat, GraphFormat, Targets};
use hippo_tests::property::switch;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

use crate::storage::COMPRESSORS;
use crate::writers::{STYLES, drawings};
use crate::{data, data_with, graph_with};

/// Rows whose last entry is the target.
fn rows() -> impl Strategy<Value = Vec<Vec<f64>>> {
    let value =
        prop_oneof![Just(0.0), (-9..9).prop_map(f64::from), -1e3..1e3, prop::num::f64::NORMAL];
    (2..6usize).prop_flat_map(move |width| vec(vec(value.clone(), width), 1..8))
}

fn samples(rows: &[Vec<f64>]) -> Samples {
    let (targets, features): (Vec<f64>, Vec<_>) =
        rows.iter().map(|row| row.split_last().unwrap()).unzip();
    Samples::from_dense(&features, &targets).unwrap()
}

fn to_libsvm(rows: &[Vec<f64>]) -> String {
    let line = |row: &Vec<f64>| {
        let (target, features) = row.split_last().unwrap();
        let pairs: String =
            (1..).zip(features).map(|(index, value)| format!(" {index}:{value:e}")).collect();
        format!("{target:?}{pairs}\n")
    };
    rows.iter().map(line).collect()
}

fn to_csv(rows: &[Vec<f64>], separator: &str, mark: &str, quote: &str) -> String {
    let line = |cells: Vec<String>| {
        format!("{quote}{}{quote}\n", cells.join(&format!("{quote}{separator}{quote}")))
    };
    let header = (1..rows[0].len()).map(|k| format!("f{k}")).chain(["y".into()]).collect();
    let body = rows
        .iter()
        .map(|row| row.iter().map(|value| format!("{value:e}").replace('.', mark)).collect());
    [header].into_iter().chain(body).map(line).collect()
}

/// Pieces of every format, so that random input gets past the first check.
fn fragment() -> impl Strategy<Value = Vec<u8>> {
    let pieces = "\n~\n~\r~ ~ ~\t~,~,~;~:~\"~#~# ~%~0~1~2~1.5~-~e9~y~NA~é~\u{a0}~Total~qid:~[~]~{}~{'~}~<~>~&~graph~node~id~source~target~99999999999999999999~18446744073709551615~--~->~{~=~/*~\\~*Vertices ~*Matrix~subgraph~→";
    let piece =
        select(pieces.split('~').collect::<Vec<_>>()).prop_map(|piece| piece.as_bytes().to_vec());
    prop_oneof![30 => piece, 1 => vec(any::<u8>(), 1..3)]
}

fn valid_file() -> impl Strategy<Value = Vec<u8>> {
    let text = prop_oneof![
        rows().prop_map(|rows| to_libsvm(&rows)),
        rows().prop_map(|rows| to_csv(&rows, ",", ".", "")),
        rows().prop_map(|rows| String::from_iter(
            rows.iter().map(|row| format!("{{\"a\":{:e},\"y\":{:e}}}\n", row[0], row[1]))
        )),
        (drawings(), 0..STYLES.len()).prop_map(|(drawing, style)| (STYLES[style].write)(&drawing)),
    ];
    (text, 0..20usize).prop_map(|(text, storage)| {
        COMPRESSORS.get(storage).map_or(text.clone().into(), |compress| compress(text.as_bytes()))
    })
}

fn any_file() -> impl Strategy<Value = Vec<u8>> {
    let damaged = (valid_file(), vec((any::<Index>(), 0..4usize, fragment()), 1..4)).prop_map(
        |(mut bytes, edits)| {
            for (place, removed, inserted) in edits {
                let start = place.index(bytes.len());
                bytes.splice(start..bytes.len().min(start + removed), inserted);
            }
            bytes
        },
    );
    prop_oneof![1 => vec(any::<u8>(), 0..64), 4 => vec(fragment(), 0..30).prop_map(|pieces| pieces.concat()), 4 => damaged]
}

pub fn seeded(cases: u32) -> Config {
    let cases = cases * switch("HIPPO_EFFORT", 1);
    let seed = switch("HIPPO_SEED", 5).into();
    Config { cases, rng_seed: RngSeed::Fixed(seed), failure_persistence: None, ..Config::default() }
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn libsvm_round_trips(rows in rows()) {
        prop_assert_eq!(data(to_libsvm(&rows))?.samples, samples(&rows));
    }

    #[test]
    fn csv_round_trips(
        rows in rows(),
        separator in select(&[",", ";", "\t", " ", "|"]),
        mark in select(&[".", ","]),
        is_quoted: bool,
    ) {
        let quote = if is_quoted || separator == mark { "\"" } else { "" };
        prop_assert_eq!(data(to_csv(&rows, separator, mark, quote))?.samples, samples(&rows));
    }
}

proptest! {
    #![proptest_config(seeded(5000))]

    #[test]
    fn any_bytes_give_rows_or_a_named_error(bytes in any_file(), header: Option<bool>, is_lenient: bool) {
        for format in [None, Some(DataFormat::Libsvm), Some(DataFormat::Csv), Some(DataFormat::Json)] {
            let read = data_with(&bytes, |reader| {
                reader.data_format = format;
                reader.targets = if is_lenient { Targets::TwoClasses } else { Targets::Numbers };
                if format == Some(DataFormat::Csv) {
reader.target = Some("1".into());
reader.header = header;
reader.one_hot = vec!["*".into()];
reader.drop_missing = is_lenient;
                }
            });
            match read {
                Ok(data) => prop_assert!(data.samples.rows() > 0 && data.samples.features() > 0),
                Err(error) => prop_assert!(error.to_string().starts_with("sample"), "{error}"),
            }
        }
    }

    #[test]
    fn any_bytes_give_a_connected_graph_or_a_named_error(bytes in any_file(), header: Option<bool>) {
        let mut formats = Vec::from_iter(STYLES.iter().map(|style| Some(style.format)).chain([None]));
        formats.dedup();
        for format in formats {
            let read = graph_with(&bytes, |reader| {
reader.graph_format = format;
reader.largest_component = true;
                reader.graph_header = header.filter(|_| matches!(format, None | Some(GraphFormat::EdgeList | GraphFormat::Matrix)));
            });
            match read {
                Ok(read) => prop_assert!(read.graph.require_connected().is_ok() && read.ids.len() == read.graph.agents()),
                Err(error) => prop_assert!(error.to_string().starts_with("sample"), "{error}"),
            }
        }
    }
}
