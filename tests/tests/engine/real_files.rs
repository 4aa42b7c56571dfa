//! Every real file is read with its published size, or refused for the right reason.

use std::fs;

use hippo_data::{DataReader, DataSet, GraphReader, Targets};
use hippo_tests::real_data::RealData;

/// The files of `SOURCES.md` under `folder`, each with the whole numbers of its stated size.
fn listed(real_data: &RealData, folder: &str) -> Vec<(String, Vec<usize>)> {
    let sources = fs::read_to_string(real_data.path("SOURCES.md")).unwrap();
    let entry = |line: &str| {
        let (name, rest) = line.strip_prefix("| `")?.split_once("` |")?;
        let numbers = rest.split('|').next()?.split([' ', ',', '(']).flat_map(str::parse).collect();
        name.starts_with(folder).then(|| (name.to_owned(), numbers))
    };
    let files: Vec<_> = sources.lines().filter_map(entry).collect();
    assert_eq!(files.len(), fs::read_dir(real_data.path(folder)).unwrap().count());
    files
}

fn read(
    real_data: &RealData,
    name: &str,
    set: impl FnOnce(&mut DataReader),
) -> Result<DataSet, String> {
    let mut reader = DataReader::default();
    set(&mut reader);
    reader.read(real_data.path(name)).map_err(|error| error.to_string())
}

#[test]
fn libsvm_files_have_their_sizes() {
    let Some(real_data) = RealData::locate() else { return };
    for (name, size) in listed(&real_data, "libsvm") {
        let samples = real_data.samples(&name);
        assert_eq!([samples.rows(), samples.features()], size[..2], "{name}");
    }
    for (name, positives) in [("breast-cancer", 239), ("diabetes", 500), ("mushrooms", 4208)] {
        let classes = read(&real_data, &format!("libsvm/{name}"), |reader| {
            reader.targets = Targets::TwoClasses
        });
        let samples = classes.unwrap().samples;
        assert_eq!(
            samples.targets().iter().filter(|&&target| target == 1.0).count(),
            positives,
            "{name}"
        );
    }
}

#[test]
fn svmlight_files_are_read_or_refused_by_name() {
    let Some(real_data) = RealData::locate() else { return };
    for (name, size) in listed(&real_data, "svmlight") {
        match read(&real_data, &name, |_| {}) {
            Err(cause) if name.ends_with("invalid.txt") => {
                assert!(cause.contains("line 1: the target \"python\""))
            }
            Err(cause) if name.ends_with("multilabel.txt") => {
                assert!(cause.contains("line 2: the row has several labels"))
            }
            other => {
                assert!(name.ends_with("classification.txt") || name.ends_with("order.txt"));
                assert_eq!(other.unwrap().samples.rows(), size[0], "{name}");
            }
        }
    }
}

#[test]
fn tables_have_their_sizes() {
    let Some(real_data) = RealData::locate() else { return };
    for (name, size) in listed(&real_data, "csv") {
        let (target, text, incomplete): (_, &[&str], _) = match &name["csv/".len()..] {
            "auto-mpg-raw.csv" => ("MPG", &["name"], 6),
            "mpg.csv" => ("mpg", &["origin", "name"], 6),
            "penguins.csv" => ("body mass g", &["species", "island", "sex"], 2),
            _ => ("1", &[], 0),
        };
        let attempt = |ignore: &[&str], drop_missing| {
            read(&real_data, &name, |reader| {
                reader.ignore = ignore.iter().map(|&name| name.into()).collect();
                reader.target = Some(target.into());
                reader.drop_missing = drop_missing;
            })
        };
        if incomplete > 0 {
            assert!(
                attempt(&[], false)
                    .unwrap_err()
                    .contains(&format!("‹ignore = [{}]›", text.join(", ")))
            );
            assert!(attempt(text, false).unwrap_err().contains("‹drop_missing = true›"));
        }
        let samples = attempt(text, incomplete > 0).unwrap().samples;
        assert_eq!(
            [samples.rows() + incomplete, samples.features() + 1 + text.len()],
            size[..2],
            "{name}"
        );
    }
}

#[test]
fn the_same_rows_in_two_formats_are_equal() {
    let Some(real_data) = RealData::locate() else { return };
    let table = |name, target: &str, ignore: Option<&str>| {
        let set = |reader: &mut DataReader| {
            reader.target = Some(target.into());
            reader.ignore = Vec::from_iter(ignore.map(String::from));
        };
        read(&real_data, name, set).unwrap().samples
    };
    assert!(
        table("csv/space_ga_scale.csv", "1", None) == real_data.samples("libsvm/space_ga_scale")
    );
    let commas = table("csv/winequality-red-decimal-comma.csv", "quality", Some("id"));
    assert!(commas == table("csv/winequality-red.csv", "quality", None));
}

#[test]
fn graphs_have_their_sizes() {
    let Some(real_data) = RealData::locate() else { return };
    let mut largest = GraphReader::default();
    largest.largest_component = true;
    for (name, size) in listed(&real_data, "graphs") {
        let path = real_data.path(&name);
        let components = size.get(4).copied().unwrap_or(1);
        let network = largest.read(&path).unwrap();
        let summary = format!("read {} nodes and {} edges", size[0], size[1]);
        assert!(network.notes[0].starts_with(&summary), "{name}: {:?}", network.notes);
        match GraphReader::default().read(&path) {
            Ok(whole) => assert_eq!(
                (whole.graph.agents(), whole.graph.edge_count(), components),
                (size[0], size[1], 1)
            ),
            Err(error) => {
                let sizes =
                    format!("{components} components, of sizes {}, ", network.graph.agents());
                assert!(error.to_string().contains(&sizes), "{error}");
            }
        }
    }
}

#[test]
fn the_same_graph_in_two_formats_is_equal() {
    let Some(real_data) = RealData::locate() else { return };
    for pair in [
        ["Abilene.gml", "Abilene.graphml"],
        ["Cogentco.gml", "Cogentco.graphml"],
        ["Geant2012.gml", "Geant2012.graphml"],
        ["karate.edgelist", "karate.gml"],
        ["karate.edgelist", "karate.mtx"],
        ["power.gml", "power_grid_4k.mtx"],
    ] {
        let [one, other] = pair.map(|name| real_data.graph(&format!("graphs/{name}")));
        assert!(one == other, "{pair:?}");
    }
}
