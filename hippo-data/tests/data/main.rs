//! The generators, and the readers on small files of every kind that they meet.

mod directions;
mod generators;
mod graph_formats;
mod graphs;
mod libsvm;
mod preparation;
mod properties;
mod spellings;
mod storage;
mod tables;
mod totals;
mod writers;

use std::fmt::Debug;

use hippo_core::Samples;
use hippo_data::{DataReader, DataSet, GraphReader, Input, Network, Result};

fn data_with(contents: impl AsRef<[u8]>, set: impl FnOnce(&mut DataReader)) -> Result<DataSet> {
    let mut reader = DataReader::default();
    set(&mut reader);
    reader.read_input(Input::from_reader("sample", contents.as_ref())?)
}

fn data(contents: impl AsRef<[u8]>) -> Result<DataSet> {
    data_with(contents, |_| {})
}

fn graph_with(contents: impl AsRef<[u8]>, set: impl FnOnce(&mut GraphReader)) -> Result<Network> {
    let mut reader = GraphReader::default();
    set(&mut reader);
    reader.read_input(Input::from_reader("sample", contents.as_ref())?)
}

fn graph(contents: impl AsRef<[u8]>) -> Result<Network> {
    graph_with(contents, |_| {})
}

fn dense<const D: usize>(rows: &[[f64; D]], targets: &[f64]) -> Samples {
    Samples::from_dense(rows, targets).unwrap()
}

/// Asserts an error that names the file and has each of `parts`.
#[track_caller]
fn refused(result: Result<impl Debug>, parts: &[&str]) {
    let message = result.unwrap_err().to_string();
    for part in parts.iter().chain(&["sample"]) {
        assert!(message.contains(part), "{part:?} is not in {message:?}");
    }
}

#[track_caller]
fn noted(notes: &[String], part: &str) {
    assert!(notes.iter().any(|note| note.contains(part)), "{part:?} is not in {notes:?}");
}
