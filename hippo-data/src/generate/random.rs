//! One draw from each random family, connected or not.

use hippo_core::Random;
use rand::RngExt;
use rand::seq::SliceRandom;
use rand_distr::Exp1;

use super::{Edges, pairs};

/// A loop or a repeated edge that this many swaps do not remove ends the draw.
const MOST_SWAPS: usize = 1000;

/// Jumps geometrically from one present pair to the next.
pub(super) fn erdos_renyi(agents: usize, probability: f64, random: &mut Random) -> Edges {
    let mean_jump = -1.0 / (-probability).ln_1p();
    let mut edges = Vec::new();
    let mut low = 0usize;
    let mut high = 1;
    loop {
        low = low.saturating_add((mean_jump * random.sample::<f64, _>(Exp1)) as usize);
        while low >= high && high < agents {
            (low, high) = (low - high, high + 1);
        }
        if high >= agents {
            return edges;
        }
        edges.push((low, high));
        low += 1;
    }
}

/// Pairs the agents' edge ends at random, and removes loops and repeats by switching edges.
pub(super) fn regular(agents: usize, degree: usize, random: &mut Random) -> Option<Edges> {
    if degree == 2 {
        // The only connected 2-regular graphs are rings.
        let mut order = Vec::from_iter(0..agents);
        order.shuffle(random);
        return Some(
            (0..agents).map(|place| (order[place], order[(place + 1) % agents])).collect(),
        );
    }
    if 2 * degree < agents {
        return sparse_regular(agents, degree, random);
    }
    let mut absent = sparse_regular(agents, agents - 1 - degree, random)?;
    absent.iter_mut().for_each(|edge| *edge = (edge.0.min(edge.1), edge.0.max(edge.1)));
    absent.sort_unstable();
    Some(pairs(agents).filter(|pair| absent.binary_search(pair).is_err()).collect())
}

fn sparse_regular(agents: usize, degree: usize, random: &mut Random) -> Option<Edges> {
    // End `e` belongs to agent `e / degree`, and is joined to end `partner[e]`.
    let mut ends = Vec::from_iter(0..(agents * degree) as u32);
    ends.shuffle(random);
    let mut partner = vec![0; ends.len()];
    let join =
        |partner: &mut [u32], a: usize, b: usize| (partner[a], partner[b]) = (b as u32, a as u32);
    ends.chunks_exact(2).for_each(|pair| join(&mut partner, pair[0] as usize, pair[1] as usize));
    let is_bad = |partner: &[u32], end: usize| {
        let own = end / degree;
        let other = partner[end] as usize / degree;
        let ends_of_other = other * degree..(other + 1) * degree;
        let links = partner[own * degree..][..degree]
            .iter()
            .filter(|&&end| ends_of_other.contains(&(end as usize)));
        own == other || links.count() > 1
    };
    for end in 0..partner.len() {
        let mut attempts = 0..MOST_SWAPS;
        while is_bad(&partner, end) {
            attempts.next()?;
            let old = partner[end] as usize;
            let third = random.random_range(0..partner.len());
            let fourth = partner[third] as usize;
            if third != end && third != old {
                join(&mut partner, end, third);
                join(&mut partner, old, fourth);
                if is_bad(&partner, end) || (old.min(fourth) < end && is_bad(&partner, old)) {
                    join(&mut partner, end, old);
                    join(&mut partner, third, fourth);
                }
            }
        }
    }
    let once = partner.iter().enumerate().filter(|&(end, &other)| end < other as usize);
    Some(once.map(|(end, &other)| (end / degree, other as usize / degree)).collect())
}

/// Sorts the points into cells no narrower than the radius, and searches adjacent cells only.
pub(super) fn geometric(agents: usize, radius: f64, random: &mut Random) -> Edges {
    let points: Vec<(f64, f64)> = (0..agents).map(|_| (random.random(), random.random())).collect();
    let side = (radius.recip() as usize).clamp(1, agents.isqrt());
    let cell_of = |coordinate: f64| ((coordinate * side as f64) as usize).min(side - 1);
    let around = |coordinate: f64| {
        cell_of(coordinate).saturating_sub(1)..(cell_of(coordinate) + 2).min(side)
    };
    let mut cells = vec![Vec::<usize>::new(); side * side];
    let mut edges = Vec::new();
    for (agent, &(x, y)) in points.iter().enumerate() {
        let nearby = around(x)
            .flat_map(|column| around(y).map(move |row| column * side + row))
            .flat_map(|cell| &cells[cell]);
        let close = nearby.filter(|&&other| {
            (points[other].0 - x).powi(2) + (points[other].1 - y).powi(2) <= radius * radius
        });
        edges.extend(close.map(|&other| (other, agent)));
        cells[cell_of(x) * side + cell_of(y)].push(agent);
    }
    edges
}
