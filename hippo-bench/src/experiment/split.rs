//! Writes one data file per agent.

use std::fmt::Display;
use std::fs;
use std::io::{self, Write};
use std::path::Path;

use hippo_core::Shard;
use hippo_data::{DecimalMark, Label, Labels};

use super::settings::{
    AGENT_PLACEHOLDER, DataSettings, DataSource, GraphSource, List, Settings, Text, Word,
};
use super::{Data, Description, agents, phase};
use crate::error::{Error, Result};
use crate::store;

/// Writes a `part-{agent}` file for each agent, `graph.edgelist` and a `settings.toml` that names them into a
/// new or empty folder, and returns notes on what it did.
pub(crate) fn split(settings: &Settings, folder: &Path) -> Result<Vec<String>> {
    settings.check()?;
    if fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_some()) {
        return Err(Error::setting(
            "out",
            format_args!("{} is not empty; choose a new folder", folder.display()),
        ));
    }
    if settings.data.test.is_some() || settings.data.holdout.is_some() {
        return Err(Error::conflict(
            "shards hold no test rows; give ‹test› or ‹holdout› to their run",
        ));
    }
    let mut settings = settings.or_example();
    // The run adds the intercept, since it must know not to penalise it.
    let intercept = settings.data.intercept.take();
    phase::begin("splitting the data");
    let data = Data::load(&settings)?;
    let format = Format::of(&data);
    let agents::Agents { graph, shards, description, .. } =
        agents::assign_rows(&mut settings, data)?;
    let Description { units, mut notes, warnings, .. } = description;
    notes.extend(warnings.iter().map(|warning| format!("warning: {warning}")));

    fs::create_dir_all(folder).map_err(Error::io(folder))?;
    for (agent, shard) in shards.iter().enumerate() {
        store::write_with(&folder.join(format.name(agent)), |file| format.write(file, shard))?;
    }
    let mut saved =
        Settings { data: Default::default(), network: Default::default(), ..settings.clone() };
    saved.data = format.settings();
    saved.data.intercept = intercept;
    saved.network.activation = settings.network.activation;
    saved.network.directed = graph.is_directed().then_some(true);
    if graph.edge_count() > 0 {
        store::write_with(&folder.join("graph.edgelist"), |file| {
            graph.listed_pairs().try_for_each(|(i, j)| writeln!(file, "{i} {j}"))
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

/// How the shards are written. Every number reads back to the same bits.
struct Format {
    features: usize,
    /// The label of each target, for the softmax loss.
    classes: Vec<Label>,
    /// LIBSVM has no place for a weight, or for a label that is any text.
    is_csv: bool,
}

impl Format {
    const TARGET: &str = "target";
    const WEIGHT: &str = "weight";

    fn of(data: &Data) -> Self {
        let classes = match &data.description.encoding.labels {
            Labels::Classes(classes) => classes.clone(),
            _ => Vec::new(),
        };
        let has_words = classes.iter().any(|class| matches!(class, Label::Word(_)));
        Self {
            features: data.samples.features(),
            classes,
            is_csv: has_words || data.samples.is_weighted(),
        }
    }

    fn name(&self, agent: impl Display) -> String {
        format!("part-{agent}.{}", if self.is_csv { "csv" } else { "libsvm" })
    }

    /// Those that read the shards.
    fn settings(&self) -> DataSettings {
        let data = Some(Text(DataSource::File(self.name(AGENT_PLACEHOLDER).into())));
        if !self.is_csv {
            return DataSettings { data, features: Some(self.features), ..DataSettings::default() };
        }
        let [target, weight] = [Self::TARGET, Self::WEIGHT].map(|name| name.parse().ok());
        let decimal = Some(Text(DecimalMark::Point));
        let marks = self.classes.iter().filter(|class| class.looks_missing());
        let marks = Vec::from_iter(marks.map(|class| Word::Text(class.to_string())));
        DataSettings {
            data,
            not_missing: (!marks.is_empty()).then_some(List(marks)),
            target,
            weight,
            decimal,
            header: Some(true),
            ..DataSettings::default()
        }
    }

    fn write(&self, file: &mut impl Write, shard: &Shard) -> io::Result<()> {
        if self.is_csv {
            write!(file, "{},{}", Self::TARGET, Self::WEIGHT)?;
            (1..=self.features).try_for_each(|feature| write!(file, ",x{feature}"))?;
            writeln!(file)?;
        }
        for row in shard.iter() {
            match self.classes.get(row.target() as usize) {
                Some(Label::Word(word)) => write!(file, "\"{}\"", word.replace('"', "\"\""))?,
                Some(Label::Number(label)) => write!(file, "{label:?}")?,
                None => write!(file, "{:?}", row.target())?,
            }
            if self.is_csv {
                let mut full = vec![0.0; self.features];
                row.entries().for_each(|(column, value)| full[column] = value);
                [row.weight()]
                    .iter()
                    .chain(&full)
                    .try_for_each(|value| write!(file, ",{value:?}"))?;
            } else {
                row.entries()
                    .try_for_each(|(column, value)| write!(file, " {}:{value:?}", column + 1))?;
            }
            writeln!(file)?;
        }
        Ok(())
    }
}
