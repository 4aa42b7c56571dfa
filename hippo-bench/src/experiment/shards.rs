//! Data that is already split: one file per agent, named by a pattern such as `part-{agent}.libsvm`.

use std::path::{Path, PathBuf};

use hippo_core::Samples;
use hippo_data::{DataSet, Encoding, IndexBase, Label, Labels, Targets};

use super::files::{read_file, reader};
use super::settings::{AGENT_PLACEHOLDER, DataSource, GraphSource, Settings, Text};
use crate::error::{Error, Result};
use crate::text::number::counted;

/// The pattern in `--data`, if it is one.
pub(crate) fn pattern(settings: &Settings) -> Option<&str> {
    match &settings.data.data {
        Some(Text(DataSource::File(path))) => {
            path.to_str().filter(|path| path.contains(AGENT_PLACEHOLDER))
        }
        _ => None,
    }
}

/// An error unless data that comes split into these `sizes` can stay so.
pub(super) fn check_whole(settings: &Settings, data: &DataSet, sizes: &[usize]) -> Result<()> {
    if settings.data.rows.is_some() || settings.network.partition.is_some() {
        return Err(Error::conflict("shards are already split; leave out ‹rows› and ‹partition›"));
    }
    match sizes.iter().sum::<usize>() - data.samples.rows() {
        0 => Ok(()),
        dropped => Err(Error::conflict(format_args!(
            "{} would be dropped, for missing cells or as totals; remove those from the shards first",
            counted(dropped, "row")
        ))),
    }
}

fn path_of(pattern: &str, agent: usize) -> PathBuf {
    pattern.replace(AGENT_PLACEHOLDER, &agent.to_string()).into()
}

/// The number of agents: as given, or the graph file's, or else the number of files.
pub(crate) fn count(settings: &Settings, pattern: &str) -> Result<usize> {
    match (&settings.network.graph, settings.network.agents) {
        (Some(Text(GraphSource::File(_))), _) => {
            Ok(super::graph::build(&mut settings.network.clone(), 1, 0)?.graph.agents())
        }
        (_, Some(agents)) => Ok(agents),
        _ => Ok((0..).take_while(|&agent| path_of(pattern, agent).exists()).count().max(1)),
    }
}

/// The files of some of the agents.
pub(crate) struct Shards {
    files: Vec<(usize, DataSet)>,
    agents: usize,
    /// What the labels of all files stand for. Each file's classes are read as its own.
    targets: Targets,
}

impl Shards {
    /// Reads the files of the agents that `is_local` accepts. Nothing is inferred from one
    /// file that another might contradict.
    pub fn read(
        settings: &Settings,
        pattern: &str,
        agents: usize,
        is_local: impl Fn(usize) -> bool,
    ) -> Result<Self> {
        let mut reader = reader(settings)?;
        if settings.data.rows.is_some()
            || settings.network.partition.is_some()
            || !reader.one_hot.is_empty()
        {
            return Err(Error::setting(
                "data",
                "one file per agent cannot take ‹rows›, ‹partition› or ‹one_hot›; give those to `hippo split`",
            ));
        }
        let targets = reader.targets.clone();
        if !matches!(targets, Targets::Numbers | Targets::Counts) {
            reader.targets = Targets::Classes;
        }
        let read = |agent| {
            let path = path_of(pattern, agent);
            let mut reader = reader.clone();
            if !is_table(&path) {
                reader.index_base.get_or_insert(IndexBase::One);
            }
            Ok((agent, read_file(&path, &reader)?))
        };
        Ok(Self {
            files: (0..agents).filter(|&agent| is_local(agent)).map(read).collect::<Result<_>>()?,
            agents,
            targets,
        })
    }

    pub fn features(&self) -> usize {
        self.files.iter().map(|(_, data)| data.samples.features()).max().unwrap_or(0)
    }

    /// Those of each file, end to end.
    pub fn classes(&self) -> Vec<Label> {
        self.files.iter().flat_map(|(_, data)| data.encoding.labels.classes()).collect()
    }

    /// All rows in the agents' order, and each agent's count. The `features` and the `classes` are those of all agents.
    pub fn join(
        self,
        pattern: &str,
        features: usize,
        mut classes: Vec<Label>,
    ) -> Result<(DataSet, Vec<usize>)> {
        classes.sort_by(Label::order);
        classes.dedup();
        let labels = self.targets.of_classes(&classes).map_err(|cause| {
            let has_third = |data: &DataSet| {
                classes.get(2).is_some_and(|it| data.encoding.labels.classes().contains(it))
            };
            let culprit = self.files.iter().find(|(_, data)| has_third(data));
            Error::file(
                &culprit.map_or(pattern.into(), |&(agent, _)| path_of(pattern, agent)),
                cause,
            )
        })?;
        let mut samples = Samples::new(features);
        let mut sizes = vec![0; self.agents];
        let (names, target, encoding) = self
            .files
            .first()
            .map(|(_, it)| (it.feature_names.clone(), it.target.clone(), it.encoding.clone()))
            .unwrap_or_default();
        let mut warnings = Vec::new();
        for (agent, data) in self.files {
            let path = path_of(pattern, agent);
            warnings.extend(data.warnings.iter().map(|it| format!("{}: {it}", path.display())));
            if (&data.feature_names, &data.target) != (&names, &target) {
                return Err(Error::file(&path, "its columns differ from the first shard's"));
            }
            sizes[agent] = data.samples.rows();
            for row in data.samples.iter() {
                let target = match &data.encoding.labels {
                    Labels::Classes(own) => labels.target(&own[row.target() as usize]),
                    _ => Ok(row.target()),
                };
                let target = target.map_err(|cause| Error::file(&path, cause))?;
                samples.push_weighted(row.entries(), target, row.weight())?;
            }
        }
        let mut joined = DataSet::from(samples);
        joined.notes.push(format!(
            "read one file for each of {} agents, with {} features",
            self.agents,
            joined.samples.features()
        ));
        if !classes.is_empty() {
            let classes = Vec::from_iter(labels.classes().iter().map(Label::quoted));
            joined.notes.push(format!("the classes are {}, in this order", classes.join(", ")));
        }
        joined.encoding = Encoding { features, labels, ..encoding };
        joined.feature_names = names;
        joined.target = target;
        joined.warnings = warnings;
        Ok((joined, sizes))
    }
}

fn is_table(path: &Path) -> bool {
    path.to_string_lossy()
        .to_lowercase()
        .split('.')
        .skip(1)
        .any(|suffix| ["csv", "tsv", "parquet", "json", "jsonl"].contains(&suffix))
}
