use std::f64::consts::PI;

use approx::assert_relative_eq;
use faer::Mat;
use hippo_core::unstable::decompose;
use hippo_data::Topology;
use hippo_theory::Spectrum;

#[test]
fn paths_and_grids_match_their_closed_forms() {
    for m in [1, 2, 3, 64, 3000] {
        let spectrum = Spectrum::of(&Topology::Path.generate(m, 0).unwrap(), 0).unwrap();
        let m = m as f64;
        assert_relative_eq!(
            spectrum.sigma_min_plus.value,
            4.0 * (PI / (4.0 * m + 2.0)).sin().powi(2),
            max_relative = 1e-9
        );
        assert_relative_eq!(
            spectrum.sigma_lu_max.value,
            2.0 + 2.0 * (PI / m).cos(),
            max_relative = 1e-10
        );
    }
    let grid = Spectrum::of(&Topology::Grid.generate(3600, 0).unwrap(), 0).unwrap();
    assert_relative_eq!(
        grid.sigma_lu_max.value,
        4.0 + 4.0 * (PI / 60.0).cos(),
        max_relative = 1e-10
    );
}

#[test]
fn every_family_matches_a_dense_solver_within_its_residual() {
    let families = [
        "ring",
        "star",
        "complete",
        "grid",
        "path",
        "er:0.2",
        "regular:4",
        "geometric:0.35",
        "barbell",
        "tree",
        "caves:3",
    ];
    let cases = families
        .iter()
        .flat_map(|family| [(*family, 9), (*family, 70)])
        .chain([("regular:6", 1100)]);
    for (family, m) in cases {
        let graph = family.parse::<Topology>().unwrap().generate(m, 1).unwrap();
        let leader = m / 2;
        let eigenvalues = |sign: f64, ground: f64| {
            let mut matrix =
                Mat::from_fn(m, m, |i, j| if i == j { graph.degree(i) as f64 } else { 0.0 });
            graph.edges().for_each(|(i, j)| matrix[(j, i)] = sign);
            matrix[(leader, leader)] += ground;
            decompose::symmetric_eigenvalues(matrix.as_ref()).unwrap()
        };
        let spectrum = Spectrum::of(&graph, leader).unwrap();
        for (found, dense) in [
            (spectrum.sigma_min_plus, eigenvalues(-1.0, 1.0)[0]),
            (spectrum.sigma_lu_max, eigenvalues(1.0, 0.0)[m - 1]),
        ] {
            assert_relative_eq!(found.value, dense, max_relative = 1e-9);
            assert!(found.residual < 1e-8 * found.value, "{family} on {m}: {found:?}");
        }
    }
}
