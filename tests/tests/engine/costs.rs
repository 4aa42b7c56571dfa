//! The costs of shaping, reshaping and the scaled prox, against counts made by hand.
//!
//! The instance has 3 agents on a path, so 2 edges and 4 edge ends. Each holds 2 dense rows in d = 2.

use hippo_core::activation::Awake;
use hippo_core::hippo::ProxAt;
use hippo_core::loss::RowLoss;
use hippo_core::prox::Separable;
use hippo_core::*;
use hippo_data::Topology;

use crate::instance;

/// 4 · 4 entries + 2d
const GRADIENT: u64 = 20;
/// 2 rows · 2 · 3 + d
const HESSIAN: u64 = 14;
/// ⌊d³/3⌋
const FACTORISATION: u64 = 2;
/// 2d²
const PRODUCT: u64 = 8;

/// Up each of the tree's 2 edges goes a triangle of 3 floats, and down it comes another.
const SUM_MESSAGES: u64 = 4;
const SUM_FLOATS: u64 = 4 * 3;
/// The three Hessians, the root's decomposition (4d³) and factorisation, and 2 flops for each float sent.
const SUM_FLOPS: u64 = 3 * HESSIAN + 32 + FACTORISATION + 2 * SUM_FLOATS;
/// Each agent multiplies the factor out, takes 8 steps of two products, and sends a float from each edge end.
const LEVERAGE_FLOPS: u64 = 3 * (FACTORISATION + 8 * 2 * PRODUCT) + 2 * 4;
/// Down each of the tree's edges goes θ, and up it come a gradient, a λ and 2 more floats.
const MOVEMENT_FLOATS: u64 = 2 * 2 + 2 * 6;
/// Three gradients, and d² for each of 8 lengths: two at each agent, and two more at the root.
const MOVEMENT_FLOPS: u64 = 3 * GRADIENT + 8 * 4 + 2 * MOVEMENT_FLOATS;
/// With both coordinates free: the slope, a solve with the kept factor, its check, and λ.
const FREE_PROX: u64 = 4 * PRODUCT;
/// With both held at 0, only the slope and λ are left.
const HELD_PROX: u64 = 2 * PRODUCT;
/// An ℓ1 weight that holds both.
const HOLDING: f64 = 1e3;
/// Each agent's textbook Newton step, its product with K, and 4 messages of d floats.
const ROUND_FLOPS: u64 = 3 * (GRADIENT + HESSIAN + FACTORISATION + PRODUCT + PRODUCT) + 2 * 8;

fn hippo(fit: RowLoss, l1: f64, holders: ProxAt) -> Hippo {
    let rows = [[1.0, 2.0], [-3.0, -1.0], [2.0, 1.0], [-1.0, -1.5], [4.0, 1.0], [-2.0, -2.0]];
    let samples = Samples::from_dense(&rows, &[1.0, -1.0, 1.0, -1.0, 1.0, -1.0]).unwrap();
    let instance = instance(samples, fit, 1e-3, Separable::l1(l1).unwrap(), Topology::Path, 3);
    let tuning = Tuning::default().with_prox_at(holders).with_safeguard(false);
    Hippo::new(&instance, &tuning.config(&instance).unwrap()).unwrap()
}

fn counts(costs: Costs) -> [u64; 4] {
    [costs.messages, costs.floats_sent, costs.hessians, costs.flops]
}

/// What the round after these `earlier` ones costs.
fn next_round(hippo: &mut Hippo, earlier: usize) -> [u64; 4] {
    (0..earlier).for_each(|_| hippo.round(&Awake::all(3)).unwrap());
    let before = counts(hippo.costs());
    hippo.round(&Awake::all(3)).unwrap();
    std::array::from_fn(|k| counts(hippo.costs())[k] - before[k])
}

#[test]
fn the_set_up_counts_its_network_wide_sums() {
    let leader = [SUM_MESSAGES + 4, SUM_FLOATS + 4, 3, SUM_FLOPS + LEVERAGE_FLOPS];
    assert_eq!(counts(hippo(RowLoss::Squared, 0.01, ProxAt::Leader).costs()), leader);
    // The total weight of the edges is one more float, up each edge of the tree and down it.
    let all = [leader[0] + 4, leader[1] + 4, 3, leader[3] + 2 * 4];
    assert_eq!(counts(hippo(RowLoss::Squared, 0.01, ProxAt::All).costs()), all);
}

#[test]
fn the_scaled_prox_counts_its_products_and_its_solve() {
    let free = next_round(&mut hippo(RowLoss::Squared, 0.01, ProxAt::Leader), 5);
    assert_eq!(free, [4, 8, 3, ROUND_FLOPS + FREE_PROX]);
    let held = next_round(&mut hippo(RowLoss::Squared, HOLDING, ProxAt::All), 5);
    assert_eq!(held, [4, 8, 3, ROUND_FLOPS + 3 * HELD_PROX]);
}

#[test]
fn a_reshaping_counts_its_hessians_sums_and_fresh_messages() {
    let mut hippo = hippo(RowLoss::Logistic, HOLDING, ProxAt::Leader);
    assert_eq!(next_round(&mut hippo, 2), [4, 8, 3, ROUND_FLOPS + HELD_PROX]);

    // After the fourth round: the sum, the movement, the leverages, and each edge end's message again.
    let messages = 4 + SUM_MESSAGES + 4 + 4 + 4;
    let floats = 8 + SUM_FLOATS + MOVEMENT_FLOATS + 4 + 8;
    let flops = ROUND_FLOPS + HELD_PROX + SUM_FLOPS + MOVEMENT_FLOPS + LEVERAGE_FLOPS + 2 * 8;
    assert_eq!(next_round(&mut hippo, 0), [messages, floats, 3 + 3, flops]);
    assert_eq!(hippo.config().shapings(), 2);
}

#[test]
fn the_safeguard_costs_one_gradient_a_step_near_the_optimum() {
    let plain = hippo(RowLoss::Logistic, HOLDING, ProxAt::Leader);
    let mut config = plain.config().clone();
    config.safeguard = true;
    let mut guarded = Hippo::new(plain.instance().unwrap(), &config).unwrap();
    assert_eq!(next_round(&mut guarded, 300), [4, 8, 3, ROUND_FLOPS + HELD_PROX + 3 * GRADIENT]);
}
