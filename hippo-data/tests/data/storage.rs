use std::io::{self, Read, Write};

use hippo_data::{DataReader, GraphReader, Input};

use crate::{data, noted, refused};

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn xz(bytes: &[u8]) -> Vec<u8> {
    let mut encoder =
        lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(0)).unwrap();
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

type Compressor = fn(&[u8]) -> Vec<u8>;

pub const COMPRESSORS: [Compressor; 3] = [gzip, bzip2, xz];

#[test]
fn joined_streams_are_read_whole_and_cut_ones_are_refused() {
    let expected = data("1 1:2\n3 2:4\n").unwrap().samples;
    for compress in COMPRESSORS {
        let joined = [compress(b"1 1:2\n"), compress(b"3 2:4\n")].concat();
        let read = data(&joined).unwrap();
        assert_eq!(read.samples, expected);
        noted(&read.notes, "decompressed");
        refused(data(&joined[..joined.len() - 5]), &["cut short"]);
    }
}

#[test]
fn padding_is_passed_over_but_a_damaged_second_stream_is_not() {
    let expected = data("1 1:2\n3 2:4\n").unwrap().samples;
    for compress in [gzip, bzip2] {
        let first = compress(b"1 1:2\n");
        let second = compress(b"3 2:4\n");
        for padding in [vec![0], vec![0; 20_000], b"\r\n".into()] {
            assert_eq!(
                data([&first[..], &padding, &second, &padding].concat()).unwrap().samples,
                expected
            );
        }
        refused(data([&first[..], &second[1..]].concat()), &["damaged"]);
    }
}

#[test]
fn every_encoding_gives_the_same_names() {
    let text = "Größe,€,y\n1,2,3\n";
    let utf16 = |mark: &str, order: fn(u16) -> [u8; 2]| {
        format!("{mark}{text}").encode_utf16().flat_map(order).collect()
    };
    let stored: [Vec<u8>; 5] = [
        format!("\u{feff}{text}").into(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        b"Gr\xf6\xdfe,\x80,y\n1,2,3\n".into(),
    ];
    for bytes in stored {
        assert_eq!(data(bytes).unwrap().feature_names.unwrap(), ["Größe", "€"]);
    }
}

#[test]
fn other_kinds_of_file_are_named() {
    refused(data(b"PK\x03\x04rest"), &["zip", "CSV"]);
    refused(data(b"1 1:2\nabc\0\0\0"), &["line 2", "binary"]);
    refused(data(b"caf\xc3\xa9,y\n1,2\xff\n"), &["line 2", "not UTF-8"]);
    refused(data(" \n\n"), &["empty"]);
    refused(
        Input::from_reader("sample", io::repeat(b'1').take(1 << 30)).map(drop),
        &["line 1", "256 MiB"],
    );
}

#[test]
fn what_would_outgrow_memory_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let open = |contents: &[u8]| {
        let path = folder.path().join("sample");
        std::fs::write(&path, contents).unwrap();
        Input::open_within(&path, 10_000_000)
    };
    refused(open(&gzip(&[b'\n'; 1 << 20]).repeat(1000)).map(drop), &["10 MB of memory"]);
    for row in ["1 1:1\n", "1,2,3\n"] {
        let input = open(row.repeat(300_000).as_bytes()).unwrap();
        refused(DataReader::default().read_input(input).map(drop), &["10 MB of memory"]);
    }
    let input = open(b"%%MatrixMarket\n9000000 9000000 1\n1 2\n").unwrap();
    refused(GraphReader::default().read_input(input).map(drop), &["10 MB of memory"]);
}
