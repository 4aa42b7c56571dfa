//! A run that shows a method's bias, in words and as files that `hippo run` takes.

use std::io::Write;
use std::path::Path;

use hippo_theory::rate::{Bias, Counterexample};

use crate::error::{Error, Result};
use crate::experiment::settings::{
    ActivationChoice, DataSource, GraphSource, List, LossChoice, MethodSettings, Settings, Text,
};
use crate::store;
use crate::text::number::digits;

/// Beyond this many, a list is cut short.
const LISTED: usize = 6;

pub(super) fn lines(bias: &Bias) -> Vec<String> {
    let verdict = format!("The method is biased: {}.", bias.reason);
    let Some(example) = &bias.counterexample else {
        return vec![verdict, "No small run was found that shows it.".into()];
    };
    let Counterexample { edges, directed, rows, l1, rounds, limit, optimum, .. } = example;
    let edges =
        listed(edges.iter().map(|(a, b)| format!("{a}{}{b}", if *directed { "→" } else { "–" })));
    let losses = listed(
        rows.iter().map(|&[a, b]| format!("{}(x − {})²", digits(0.5 * a * a, 4), digits(b / a, 4))),
    );
    let g = if *l1 > 0.0 { format!(", and g = {}|x|", digits(*l1, 4)) } else { String::new() };
    vec![
        verdict,
        format!(
            "For example, join the agents {edges}; give them the losses {losses}{g}; and use ‹activation = {}›.",
            activation(example)
        ),
        format!(
            "After {rounds} rounds they have settled at {}, but the optimum is {}.",
            listed(limit.iter().map(|&x| digits(x, 6))),
            digits(*optimum, 6)
        ),
    ]
}

fn listed(entries: impl ExactSizeIterator<Item = String>) -> String {
    let rest = (entries.len() > LISTED).then(|| "…".into());
    Vec::from_iter(entries.take(LISTED).chain(rest)).join(", ")
}

fn activation(example: &Counterexample) -> ActivationChoice {
    match example.wakings.iter().all(|awake| awake.len() == example.rows.len()) {
        true => ActivationChoice::Sync,
        false => ActivationChoice::Cycle(example.wakings.iter().cloned().map(List).collect()),
    }
}

/// Writes its rows, its graph, and the settings that run a `method` on them into a `folder`.
pub(super) fn save(example: &Counterexample, method: &MethodSettings, folder: &Path) -> Result<()> {
    const ROWS: &str = "counterexample.libsvm";
    const GRAPH: &str = "counterexample.edgelist";
    std::fs::create_dir_all(folder).map_err(Error::io(folder))?;
    store::write_with(&folder.join(ROWS), |file| {
        example.rows.iter().try_for_each(|[a, b]| writeln!(file, "{b:?} 1:{a:?}"))
    })?;
    store::write_with(&folder.join(GRAPH), |file| {
        example.edges.iter().try_for_each(|(a, b)| writeln!(file, "{a} {b}"))
    })?;
    let mut settings = Settings { method: method.clone(), ..Settings::default() };
    settings.data.data = Some(Text(DataSource::File(ROWS.into())));
    settings.objective.loss = Some(Text(LossChoice::Squared));
    settings.objective.l1 = Some(example.l1);
    settings.network.graph = Some(Text(GraphSource::File(GRAPH.into())));
    settings.network.graph_format = Some(Text(hippo_data::GraphFormat::EdgeList));
    settings.network.directed = Some(example.directed);
    settings.network.activation = Some(Text(activation(example)));
    store::write_atomically(&folder.join("counterexample.toml"), settings.to_toml()?)
}
