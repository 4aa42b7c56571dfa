//! Each rank builds its part of the experiment. Every step that can fail on one rank alone is
//! agreed on before the next collective, so that no rank waits for one that has given up.

use hippo_core::hippo::Protocol;
use hippo_core::loss::{L2, ShardLoss};
use hippo_core::{Graph, Problem, Shard};

use super::placement::place;
use super::world::{self, World};
use crate::error::{Error, Result};
use crate::experiment::settings::{MethodName, ObjectiveSettings, Settings, Stop};
use crate::experiment::shards::{self, Shards};
use crate::experiment::{Data, Experiment, Setup, graph, phase};
use crate::store;

pub(crate) fn set_up(world: &World, settings: Result<Settings>) -> Result<Experiment> {
    let settings = world.agree(settings.and_then(for_cluster))?;
    require_same(world, "settings", &world.agree(portable(&settings))?)?;
    phase::begin("reading the data");
    let data = match shards::pattern(&settings) {
        None => world.agree(Data::load(&settings))?,
        Some(pattern) => {
            let own = world.agree(read_own(world, &settings, pattern))?;
            let features =
                world.gather(own.features() as f64).into_iter().fold(0.0, f64::max) as usize;
            world.agree(
                own.join(pattern, features)
                    .and_then(|(data, sizes)| Data::prepare(&settings, data, Some(sizes))),
            )?
        }
    };
    require_same(
        world,
        "columns",
        &format!("{} features {:?}", data.samples.features(), data.features.names),
    )?;

    let mut rows = [0.0];
    let problem = |objective: &ObjectiveSettings, graph: &Graph, shards: Vec<Shard>, exempt| {
        let owners = place(graph, world.ranks)?;
        let features = shards.first().map_or(0, Shard::features);
        let l2 = L2::exempt_tail(objective.l2() / owners.len() as f64, exempt);
        let loss = |(shard, owner): (Shard, usize)| {
            let own = (owner == world.rank)
                .then_some(shard)
                .inspect(|shard| rows[0] += shard.targets().len() as f64);
            own.map(|shard| Ok(ShardLoss::new(shard, objective.row_loss(), l2)?.into())).transpose()
        };
        let losses = shards.into_iter().zip(owners).map(loss).collect::<Result<_>>()?;
        Ok(Problem::pooled(losses, objective.regulariser_exempting(features, exempt)?, world::sum)?)
    };
    let setup = world.agree(Setup::new(settings, data, None, problem))?;
    let edges: Vec<_> = setup.instance.graph().edges().collect();
    require_same(
        world,
        "graph",
        &format!("edges with the checksum {}", store::sha256(format!("{edges:?}").as_bytes())),
    )?;
    world::sum(&mut rows);
    let mut experiment = world.agree(setup.finish())?;
    experiment.rows = rows[0] as usize;
    Ok(experiment)
}

fn for_cluster(settings: Settings) -> Result<Settings> {
    let mut settings = settings.completed()?;
    let refusal = match &settings {
        Settings { method, .. }
            if method.name() != MethodName::Hippo || method.protocol == Some(Protocol::Printed) =>
        {
            "runs hippo's paired protocol only"
        }
        Settings { conditions, .. } if *conditions != Default::default() => {
            "uses the real network; leave out the simulated faults, speeds and latency"
        }
        Settings { budget, .. } if budget.stop == Some(Stop::Loss) => {
            "has no reference optimum; leave --stop out"
        }
        Settings { data, .. }
            if data.standardize == Some(true) && shards::pattern(&settings).is_some() =>
        {
            "cannot standardise shards; give --standardize to `hippo split`"
        }
        _ => {
            settings.budget.stop = Some(Stop::Residual);
            return Ok(settings);
        }
    };
    Err(Error::setting("mpi", refusal))
}

fn read_own(world: &World, settings: &Settings, pattern: &str) -> Result<Shards> {
    let agents = shards::count(settings, pattern)?;
    let owners =
        place(&graph::build(&mut settings.network.clone(), agents, settings.seed())?, world.ranks)?;
    Shards::read(settings, pattern, agents, |agent| owners[agent] == world.rank)
}

/// The settings without the paths of files, which may differ from machine to machine.
pub(super) fn portable(settings: &Settings) -> Result<String> {
    let mut table = settings.to_table()?;
    for key in ["data", "graph"] {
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
