//! The edge penalties `K_ij`, laid out for the step.

use std::ops::Range;

use super::config::Config;
use super::edge_penalty::EdgePenalty;
use super::space::Space;
use crate::instance::{Graph, Instance};
use crate::linalg::{Block, Field, Shape};
use crate::metric::{Map, Maps, Whitening};

#[expect(clippy::large_enum_variant, reason = "a run has one, and every step reads it")]
pub(super) enum Penalties {
    Uniform(f64),
    Bundled(Bundles),
}

/// Each agent's edges, in bundles whose `K_ij` are multiples of one matrix. A bundle costs one product.
pub(super) struct Bundles {
    pub maps: Maps,
    /// The one matrix, if all edges share it. An agent's members are then its ends, in order.
    pub common: Option<Map>,
    /// Where each agent's bundles begin, and the last one's end.
    starts: Vec<u32>,
    bundles: Vec<(Map, Range<u32>)>,
    /// For each bundle, its matrix's place among the shapes, and the sum of its multiples.
    totals: Vec<(usize, f64)>,
    pub members: Vec<Member>,
}

/// One edge of a bundle, with `K_ij = weight · map`.
#[derive(Clone, Copy)]
pub(super) struct Member {
    pub weight: f64,
    pub neighbour: u32,
    /// Its place among the agent's edge ends.
    pub end: u32,
}

impl Penalties {
    pub fn new(config: &Config, instance: &Instance, space: &dyn Space) -> Self {
        if let Some(mu_z) = config.mu_z() {
            return Self::Uniform(mu_z);
        }
        let mut maps = Maps::new(instance.dimension());
        let push = |shape| space.push_penalty(&mut maps, shape, config.is_ill_conditioned);
        let shapes: Vec<_> = config.edge_penalty.shapes().iter().map(push).collect();
        let of_end = multiples_at_ends(&config.edge_penalty, instance);
        let graph = &instance.site().graph;

        let common = of_end
            .first()
            .map(|&(shape, _)| shape)
            .filter(|&first| of_end.iter().all(|&(shape, _)| shape == first))
            .map(|shape| shapes[shape]);
        let mut layout = Bundles {
            maps,
            common,
            starts: vec![0],
            bundles: Vec::new(),
            totals: Vec::new(),
            members: Vec::new(),
        };
        for agent in 0..graph.agents() {
            let mut ends: Vec<_> = graph.ends_at(agent).collect();
            ends.sort_by_key(|end| of_end[end.index].0);
            for bundle in ends.chunk_by(|one, other| of_end[one.index].0 == of_end[other.index].0) {
                let first = layout.members.len() as u32;
                layout.members.extend(bundle.iter().map(|end| Member {
                    weight: of_end[end.index].1,
                    neighbour: end.neighbour as u32,
                    end: (end.index - graph.span(agent).start) as u32,
                }));
                let (shape, _) = of_end[bundle[0].index];
                layout.bundles.push((shapes[shape], first..layout.members.len() as u32));
                layout.totals.push((shape, bundle.iter().map(|end| of_end[end.index].1).sum()));
            }
            layout.starts.push(layout.bundles.len() as u32);
        }
        Self::Bundled(layout)
    }

    /// `ends[ij] += sign · K_ij x_i` at these `agents`: turns duals into messages, and back.
    pub fn shift(
        &self,
        graph: &Graph,
        agents: Range<usize>,
        ends: &mut Field,
        sign: f64,
        x: &Field,
    ) {
        let shape = x.shape();
        let mut product = vec![Block::ZERO; shape.width()];
        for agent in agents {
            let own = shape.at(&x.blocks, agent);
            let span = graph.span(agent);
            let mut shift = |end: usize, factor: f64, by: &[Block]| {
                let message = shape.at_mut(&mut ends.blocks, end);
                message.iter_mut().zip(by).for_each(|(message, &by)| *message += by * factor);
            };
            match self {
                Self::Uniform(mu_z) => span.for_each(|end| shift(end, sign * mu_z, own)),
                Self::Bundled(bundles) => {
                    for (map, members) in bundles.of(agent) {
                        product.fill(Block::ZERO);
                        bundles.maps.add_product(shape, map, own, &mut product);
                        for member in members {
                            shift(span.start + member.end as usize, sign * member.weight, &product);
                        }
                    }
                }
            }
        }
    }
}

impl Bundles {
    /// Each matrix on an agent's edges, with the edges that use it.
    #[inline(always)]
    pub fn of(&self, agent: usize) -> impl Iterator<Item = (Map, &[Member])> {
        let own = &self.bundles[self.starts[agent] as usize..self.starts[agent + 1] as usize];
        own.iter()
            .map(|(map, places)| (*map, &self.members[places.start as usize..places.end as usize]))
    }

    /// Gives an `agent`, whose edges share one matrix, this `map` for it, and these `weights` in the order of its ends.
    pub fn set(&mut self, agent: usize, map: Map, weights: impl Iterator<Item = f64>) {
        self.common = None;
        let bundle = self.starts[agent] as usize;
        if self.starts[agent] < self.starts[agent + 1] {
            let (own_map, places) = &mut self.bundles[bundle];
            let members = &mut self.members[places.start as usize..places.end as usize];
            members.iter_mut().zip(weights).for_each(|(member, weight)| member.weight = weight);
            self.totals[bundle].1 = members.iter().map(|member| member.weight).sum();
            *own_map = map;
        }
    }

    /// Every agent has come to one matrix, which is this `map` of these `maps`.
    pub fn unify(&mut self, maps: Maps, map: Map) {
        self.bundles.iter_mut().for_each(|(own, _)| *own = map);
        (self.maps, self.common) = (maps, Some(map));
    }

    /// The shapes on an agent's edges, each with the sum of its multiples.
    pub fn totals(&self, agent: usize) -> &[(usize, f64)] {
        &self.totals[self.starts[agent] as usize..self.starts[agent + 1] as usize]
    }
}

/// The edge of each end that is here, by its place in [`Graph::edges`].
pub(super) fn edges_at_ends(instance: &Instance) -> Vec<u32> {
    let graph = instance.graph();
    let mut edge_at = vec![0; graph.end_count()];
    for (end, edge) in graph.lower_ends().zip(0u32..) {
        edge_at[end.index] = edge;
        edge_at[end.opposite] = edge;
    }
    instance.site().ends().map(|end| edge_at[end.index]).collect()
}

/// For each edge end, its matrix's place among the shapes and its multiple.
fn multiples_at_ends(penalty: &EdgePenalty, instance: &Instance) -> Vec<(usize, f64)> {
    edges_at_ends(instance).into_iter().map(|edge| penalty.multiple(edge as usize)).collect()
}

/// A factor of each shape, and the shape at each edge end.
pub(super) fn whitenings(
    penalty: &EdgePenalty,
    instance: &Instance,
) -> (Vec<Whitening>, Vec<usize>) {
    let of_shape = |shape| Whitening::of(shape, instance.dimension());
    match penalty.shapes() {
        [] => (vec![Whitening::Identity], Vec::new()),
        shapes => {
            let places = multiples_at_ends(penalty, instance).into_iter().map(|(shape, _)| shape);
            (shapes.iter().map(of_shape).collect(), places.collect())
        }
    }
}
