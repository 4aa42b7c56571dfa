use faer::Mat;
use hippo_core::{End, Graph};
use hippo_tests::property::law;

fn graph(pairs: &[(u8, u8)]) -> Graph {
    Graph::new(
        9,
        pairs
            .iter()
            .map(|&(a, b)| (usize::from(a % 9), usize::from(b % 9)))
            .filter(|(a, b)| a != b),
    )
    .unwrap()
}

#[test]
fn twice_the_degrees_is_the_sum_of_the_laplacians() {
    fn property(pairs: Vec<(u8, u8)>) -> bool {
        let edges = graph(&pairs).edges().collect::<Vec<_>>();
        let graph = graph(&pairs);
        let laplacian = |sign: f64| {
            let incidence = Mat::from_fn(edges.len(), 9, |k, i| {
                f64::from(edges[k].0 == i) + sign * f64::from(edges[k].1 == i)
            });
            incidence.transpose() * &incidence
        };
        laplacian(-1.0) + laplacian(1.0)
            == Mat::from_fn(9, 9, |i, j| f64::from(i == j) * 2.0 * graph.degree(i) as f64)
    }
    law(property as fn(_) -> _);
}

#[test]
fn opposite_ends_lead_back() {
    fn property(pairs: Vec<(u8, u8)>) -> bool {
        let graph = graph(&pairs);
        let ends = Vec::from_iter(graph.ends());
        let leads_back = |(index, end): (usize, &End)| {
            let other = ends[end.opposite];
            (end.index, other.opposite, other.agent, other.neighbour)
                == (index, index, end.neighbour, end.agent)
        };
        ends.is_sorted_by_key(|end| (end.agent, end.neighbour))
            && ends.len() == 2 * graph.edge_count()
            && ends.iter().enumerate().all(leads_back)
    }
    law(property as fn(_) -> _);
}

#[test]
fn two_agents_share_a_strong_component_if_each_reaches_the_other() {
    fn property(pairs: Vec<(u8, u8)>) -> bool {
        let arcs = pairs.iter().take(16).map(|&(a, b)| (usize::from(a % 9), usize::from(b % 9)));
        let arcs = Vec::from_iter(arcs.filter(|(a, b)| a != b));
        let step = Mat::from_fn(9, 9, |i, j| f64::from(i == j || arcs.contains(&(i, j))));
        let walks = (0..9).fold(step.clone(), |walks, _| walks * &step);
        let components = Graph::directed(9, arcs).unwrap().components();
        let together = |i, j| components.iter().any(|it| it.contains(&i) && it.contains(&j));
        components.concat().len() == 9
            && (0..81)
                .map(|k| (k / 9, k % 9))
                .all(|(i, j)| together(i, j) == (walks[(i, j)] * walks[(j, i)] > 0.0))
    }
    law(property as fn(_) -> _);
}
