//! Writes one data file per agent.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use hippo_core::Shard;

use super::settings::{AGENT_PLACEHOLDER, DataSource, GraphSource, Settings, Text};
use super::{Data, Description, agents, phase};
use crate::error::{Error, Result};
use crate::store;

/// Writes `part-{agent}.libsvm`, `graph.edgelist` and a `settings.toml` that names them into a
/// new or empty folder, and returns notes on what it did.
pub(crate) fn split(settings: &Settings, folder: &Path) -> Result<Vec<String>> {
    settings.check()?;
    if fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_some()) {
        return Err(Error::setting(
            "out",
            format_args!("{} is not empty; choose a new folder", folder.display()),
        ));
    }
    let mut settings = settings.or_example();
    // The run adds the intercept, since it must know not to penalise it.
    let intercept = settings.data.intercept.take();
    phase::begin("splitting the data");
    let data = Data::load(&settings)?;
    let width = data.samples.features();
    let agents::Agents { graph, shards, description, .. } =
        agents::assign_rows(&mut settings, data)?;
    let Description { units, mut notes, warnings, .. } = description;
    notes.extend(warnings.iter().map(|warning| format!("warning: {warning}")));

    fs::create_dir_all(folder).map_err(Error::io(folder))?;
    for (agent, shard) in shards.iter().enumerate() {
        store::write_with(&folder.join(format!("part-{agent}.libsvm")), |file| {
            write_libsvm(file, shard)
        })?;
    }
    let mut saved =
        Settings { data: Default::default(), network: Default::default(), ..settings.clone() };
    saved.data.data =
        Some(Text(DataSource::File(format!("part-{AGENT_PLACEHOLDER}.libsvm").into())));
    saved.data.features = Some(width);
    saved.data.intercept = intercept;
    saved.network.activation = settings.network.activation;
    if graph.edge_count() > 0 {
        store::write_with(&folder.join("graph.edgelist"), |file| {
            graph.edges().try_for_each(|(i, j)| writeln!(file, "{i} {j}"))
        })?;
        saved.network.graph = Some(Text(GraphSource::File("graph.edgelist".into())));
    }
    store::write_atomically(&folder.join("settings.toml"), saved.to_toml()?)?;
    if !units.are_original() {
        notes.push(
            "the shards hold standardised features, so solutions will be in those units".into(),
        );
    }
    notes.push(format!(
        "wrote {} shards; run them with: hippo run {}",
        shards.len(),
        folder.join("settings.toml").display()
    ));
    Ok(notes)
}

/// Every number is written so that it reads back to the same bits.
fn write_libsvm(file: &mut impl Write, shard: &Shard) -> io::Result<()> {
    shard.iter().try_for_each(|row| {
        write!(file, "{:?}", row.target())?;
        row.entries().try_for_each(|(column, value)| write!(file, " {}:{value:?}", column + 1))?;
        writeln!(file)
    })
}
