//! Moves the agents' vectors between their ranks and rank 0, a piece at a time, so that no other rank holds them all.

use std::ops::Range;

use hippo_core::hippo::{Duals, State};
use hippo_core::{Field, Hippo, Instance};

use super::placement::Placement;
use super::world::{self, World};

/// The floats in one piece, unless one vector has more.
const PIECE: usize = 1 << 17;

/// The agent of each vector in a checkpoint: every `x_i`, every `y_ij`, and each holder's `θ` and then `λ`.
fn agents_in_order(instance: &Instance, holders: Range<usize>) -> impl Iterator<Item = usize> {
    let ends = instance.graph().ends().map(|end| end.agent);
    (0..instance.agents()).chain(ends).chain(holders.clone()).chain(holders)
}

/// A copy of one rank's variables, in that order.
pub(super) struct Snapshot {
    state: State,
    at_holders: [Field; 2],
    holders: Range<usize>,
}

impl Snapshot {
    pub fn of(instance: &Instance, hippo: &Hippo, placement: &Placement) -> Self {
        let state = hippo.state();
        let holders = hippo.config().holders(instance);
        let own = holders.clone().filter(|&agent| placement.is_own(agent)).count();
        Self { at_holders: state.at_holders(own), state, holders }
    }

    fn vectors(&self) -> impl Iterator<Item = &[f64]> {
        let [theta, lambda] = &self.at_holders;
        [&self.state.x, self.state.duals.vectors(), theta, lambda].into_iter().flat_map(Field::iter)
    }

    pub fn is_finite(&self) -> bool {
        self.vectors().flatten().all(|variable| variable.is_finite())
    }

    /// Every rank's variables, as [`collect`] gives them.
    pub fn collect<'a>(
        &'a self,
        instance: &'a Instance,
        placement: &'a Placement,
        meanwhile: impl FnMut() + 'a,
    ) -> impl Iterator<Item = f64> + 'a {
        let agents = agents_in_order(instance, self.holders.clone());
        collect(agents, self.vectors(), instance.dimension(), placement, meanwhile)
    }
}

/// On rank 0, the entries of a vector for each of `agents`; on the others, nothing. Each rank gives its `own`
/// vectors in the same order, and must run the iterator to its end.
pub(super) fn collect<'a>(
    mut agents: impl Iterator<Item = usize> + 'a,
    mut own: impl Iterator<Item = &'a [f64]> + 'a,
    dimension: usize,
    placement: &'a Placement,
    mut meanwhile: impl FnMut() + 'a,
) -> impl Iterator<Item = f64> + 'a {
    let next_piece = move || {
        let mut piece = Vec::new();
        for agent in agents.by_ref().take(PIECE.div_ceil(dimension)) {
            match placement.is_own(agent).then(|| own.next()).flatten() {
                Some(vector) => piece.extend_from_slice(vector),
                None => piece.resize(piece.len() + dimension, 0.0),
            }
        }
        (!piece.is_empty()).then(|| world::sum_at_root(&piece, &mut meanwhile))
    };
    std::iter::from_fn(next_piece).fuse().flatten()
}

/// This rank's state, from the `variables` of a checkpoint on rank 0, which has one `θ` and `λ` for each of `holders`.
pub(super) fn distribute(
    world: &World,
    instance: &Instance,
    placement: &Placement,
    holders: Range<usize>,
    variables: &[f64],
) -> State {
    let d = instance.dimension();
    let own_holders = holders.clone().filter(|&agent| placement.is_own(agent)).count();
    let own_ends = placement.own_ends(instance.graph()).count();
    let mut fields = [placement.own_agents().count(), own_ends, own_holders, own_holders]
        .map(|count| Field::zeros(count, d));

    let mut own = fields.iter_mut().flat_map(Field::iter_mut);
    let mut agents = agents_in_order(instance, holders).peekable();
    let mut pieces = variables.chunks(PIECE.div_ceil(d) * d);
    while agents.peek().is_some() {
        let in_piece: Vec<_> = agents.by_ref().take(PIECE.div_ceil(d)).collect();
        let mut piece =
            pieces.next().map_or_else(|| vec![0.0; in_piece.len() * d], <[f64]>::to_vec);
        world.broadcast(&mut piece);
        let vectors = in_piece.iter().zip(piece.chunks_exact(d));
        for ((_, vector), place) in
            vectors.filter(|(agent, _)| placement.is_own(**agent)).zip(&mut own)
        {
            place.copy_from_slice(vector);
        }
    }
    drop(own);
    let [x, y, theta, lambda] = fields;
    State::from_parts(x, Duals::Ends(y), [theta, lambda], 0)
}
