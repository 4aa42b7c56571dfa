//! Each rank builds its part of the experiment. Every step that can fail on one rank alone is
//! agreed on before the next collective, so that no rank waits for one that has given up.

use hippo_core::hippo::Protocol;
use hippo_core::loss::ShardLoss;
use hippo_core::{Graph, Problem, Samples, Shard};
use hippo_data::Label;

use super::checksum::{self, Checksums, RowsChecksum};
use super::placement::Placement;
use super::world::{self, World};
use crate::error::{Error, Result};
use crate::experiment::coefficients::Shape;
use crate::experiment::settings::{ClassWeights, DataSource, MethodName, Settings, Stop, Text};
use crate::experiment::shards::{self, Shards};
use crate::experiment::{Data, Experiment, Setup, graph, phase};

/// One rank's part of a run.
pub(crate) struct Share {
    pub experiment: Experiment,
    pub(super) placement: Placement,
    pub(super) checksums: Checksums,
    /// The agents whose iterates rank 0 gets at the end: all, or none.
    pub(super) gathered_agents: usize,
}

/// The flags that are no settings, but decide what the ranks do together.
#[derive(Clone, Copy)]
pub(crate) struct Outputs {
    pub out: bool,
    pub resume: bool,
    pub state: bool,
}

impl Outputs {
    fn text(self) -> String {
        [(self.out, "--out"), (self.resume, "--resume"), (self.state, "--state")]
            .map(|(is_given, flag)| format!("{}{flag}\n", if is_given { "" } else { "no " }))
            .concat()
    }
}

pub(crate) fn set_up(world: &World, settings: Result<Settings>, outputs: Outputs) -> Result<Share> {
    let settings = world.agree(settings.and_then(for_cluster))?;
    require_same(world, "settings", &world.agree(portable(&settings))?)?;
    require_same(world, "flags", &outputs.text())?;
    phase::begin("reading the data");
    let data = match shards::pattern(&settings) {
        None => world.agree(Data::load(&settings))?,
        Some(pattern) => {
            let own = world.agree(read_own(world, &settings, pattern))?;
            let features =
                world.gather(own.features() as f64).into_iter().fold(0.0, f64::max) as usize;
            let classes = world.agree(all_classes(world, &own.classes()))?;
            world.agree(
                own.join(pattern, features, classes)
                    .and_then(|(data, sizes)| Data::prepare(&settings, data, Some(sizes))),
            )?
        }
    };
    require_same(
        world,
        "columns",
        &format!("{} features {:?}", data.samples.features(), data.description.feature_names),
    )?;

    let origin = match &settings.data.data {
        _ if shards::pattern(&settings).is_some() => Origin::OwnFiles,
        Some(Text(DataSource::Synthetic(_))) => Origin::Synthetic,
        _ => Origin::OneFile,
    };
    let mut kept = None;
    let problem = |settings: &Settings, graph: &Graph, shards: Vec<Shard>, shape| {
        let placement = Placement::new(graph, world)?;
        let tally = Tally::of(&shards, &placement, origin);
        let problem = own_problem(settings, shards, shape, &placement);
        kept = Some((placement, tally));
        problem
    };
    let setup = world.agree(Setup::new(settings, data, problem))?;
    let (placement, Tally { mut rows, mut checksum }) =
        kept.expect("a set-up has made its problem");

    let edges = checksum::of_edges(setup.instance.graph());
    require_same(world, "graph", &format!("edges with the checksum {edges}"))?;
    match origin {
        Origin::OwnFiles => world::sum(&mut checksum.0),
        Origin::OneFile | Origin::Synthetic => {
            require_same(world, "data", &format!("rows with the checksum {}", checksum.text()))?
        }
    }
    let checksums =
        Checksums { rows: (origin != Origin::Synthetic).then(|| checksum.text()), edges };
    world::sum(std::slice::from_mut(&mut rows));

    let gathered_agents = if outputs.state { setup.instance.agents() } else { 0 };
    let gathered_here = if world.is_root() { gathered_agents } else { 0 };
    let part = placement.part(setup.instance.graph(), gathered_here, world.ranks_on_host());
    let plan = world.agree(setup.plan(Some(part)))?;
    let mut experiment = world.agree(setup.finish(plan))?;
    experiment.description.rows = rows as usize;
    Ok(Share { experiment, placement, checksums, gathered_agents })
}

/// Where a rank's rows come from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Origin {
    /// Every rank reads all rows.
    OneFile,
    /// A rank reads only the files of its own agents.
    OwnFiles,
    Synthetic,
}

/// What a rank notes of the rows before it drops those of other ranks.
struct Tally {
    /// Its own.
    rows: f64,
    /// Of all that it has read from files.
    checksum: RowsChecksum,
}

impl Tally {
    fn of(shards: &[Shard], placement: &Placement, origin: Origin) -> Self {
        let mut checksum = RowsChecksum::default();
        for (agent, shard) in shards.iter().enumerate() {
            if origin == Origin::OneFile || (origin == Origin::OwnFiles && placement.is_own(agent))
            {
                checksum.add(agent, shard);
            }
        }
        let rows = placement.own_agents().map(|agent| shards[agent].targets().len() as f64).sum();
        Self { rows, checksum }
    }
}

/// The problem with the losses of this rank's agents, on a copy of their rows alone.
fn own_problem(
    settings: &Settings,
    shards: Vec<Shard>,
    shape: Shape,
    placement: &Placement,
) -> Result<Problem> {
    let agents = shards.len();
    let ridge = settings.objective.ridge(shape, agents);
    let loss = |shard| ShardLoss::new(shard, settings.objective.row_loss(shape), ridge);
    let mut own: Vec<_> = placement.own_agents().map(|agent| shards[agent].clone()).collect();
    let count = |shards: &[Shard]| shards.iter().map(|shard| shard.targets().len()).sum::<usize>();
    if count(&own) < count(&shards) {
        let mut samples = Samples::new(shape.features);
        for shard in &own {
            // A bad row is refused here, where it still has its number in the file.
            loss(shard.clone())?;
            shard.iter().try_for_each(|row| {
                samples.push_weighted(row.entries(), row.target(), row.weight())
            })?;
        }
        own = samples.split(own.iter().map(|shard| shard.targets().len()))?;
    }
    drop(shards);

    let mut losses: Vec<_> = (0..agents).map(|_| None).collect();
    for (agent, shard) in placement.own_agents().zip(own) {
        losses[agent] = Some(loss(shard)?.into());
    }
    settings.with_terms(shape, |g| Problem::pooled(losses, g, world::sum))
}

/// Those of every rank, from this one's `own`.
fn all_classes(world: &World, own: &[Label]) -> Result<Vec<Label>> {
    let own = serde_json::to_string(own).unwrap_or_default();
    let texts = Vec::from_iter((0..world.ranks).map(|rank| world.text_of(rank, &own)));
    let lists = texts.iter().map(|text| serde_json::from_str::<Vec<Label>>(text));
    Ok(lists.collect::<Result<Vec<_>, _>>().map_err(Error::encoding)?.concat())
}

fn for_cluster(settings: Settings) -> Result<Settings> {
    let mut settings = settings.completed()?;
    let Settings { data, conditions, method, budget, .. } = &settings;
    let refusal = if method.name() != MethodName::Hippo || method.protocol() == Protocol::Printed {
        "runs hippo's paired protocol only"
    } else if conditions.is_simulated() {
        "uses the real network; leave out the simulated faults, speeds and latency"
    } else if budget.stop == Some(Stop::Loss) {
        "has no reference optimum; leave ‹stop› out, or use ‹stop = gap›"
    } else if data.standardize == Some(true) && shards::pattern(&settings).is_some() {
        "cannot standardise shards; give ‹standardize = true› to `hippo split`"
    } else if data.class_weight == Some(Text(ClassWeights::Balanced))
        && shards::pattern(&settings).is_some()
    {
        "cannot balance the classes of shards; give ‹class_weight = balanced› to `hippo split`"
    } else if (data.holdout.is_some() || settings.fold.is_some())
        && shards::pattern(&settings).is_some()
    {
        "cannot hold out rows of shards; score on a ‹test› file, or give the data as one file"
    } else {
        settings.budget.stop.get_or_insert(Stop::Residual);
        return Ok(settings);
    };
    Err(Error::setting("mpi", refusal))
}

fn read_own(world: &World, settings: &Settings, pattern: &str) -> Result<Shards> {
    let agents = shards::count(settings, pattern)?;
    let mut graph = graph::build(&mut settings.network.clone(), agents, settings.seed())?.graph;
    graph::keep_usable_links(&mut graph, settings);
    let placement = Placement::new(&graph, world)?;
    Shards::read(settings, pattern, agents, |agent| placement.is_own(agent))
}

/// The settings without the paths of files, which may differ from machine to machine.
pub(super) fn portable(settings: &Settings) -> Result<String> {
    let mut table = settings.to_table()?;
    for key in ["data", "test", "graph"] {
        if let Some(toml::Value::String(source)) = table.get_mut(key) {
            *source = source.rsplit(['/', '\\']).next().unwrap_or_default().into();
        }
    }
    Ok(table.to_string())
}

fn require_same(world: &World, what: &str, own: &str) -> Result<()> {
    let root = world.text_of(0, own);
    world.agree(match first_difference(own, &root) {
        None => Ok(()),
        Some((own, root)) => Err(Error::conflict(format_args!(
            "the ranks disagree on the {what}: it has {own}, where rank 0 has {root}"
        ))),
    })
}

pub(super) fn first_difference<'a>(own: &'a str, other: &'a str) -> Option<(&'a str, &'a str)> {
    let padded = |text: &'a str| text.lines().chain(["nothing"]);
    padded(own).zip(padded(other)).find(|(own, other)| own != other)
}
