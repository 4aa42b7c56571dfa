use approx::assert_relative_eq;
use hippo_core::Samples;
use hippo_data::{DataSet, Preparation, Units};

use crate::dense;

/// A dense feature, a sparse one, a constant one, an absent one and a huge one.
fn original() -> Samples {
    let rows =
        [[10.0, 0.0, 0.1, 0.0, 1e200], [0.0, 0.0, 0.1, 0.0, -3e200], [14.0, 8.0, 0.1, 0.0, 2e200]];
    dense(&rows, &[1.0, 2.0, 3.0])
}

fn prepared(standardize: bool, intercept: bool) -> (Samples, Units) {
    let mut data = DataSet::from(original());
    let mut preparation = Preparation::default();
    preparation.standardize = standardize;
    preparation.intercept = intercept;
    let units = preparation.apply(&mut data).unwrap();
    (data.samples, units)
}

fn column(samples: &Samples, k: usize) -> Vec<f64> {
    let entry = |row| {
        samples.get(row).unwrap().entries().find(|entry| entry.0 == k).map_or(0.0, |entry| entry.1)
    };
    (0..samples.rows()).map(entry).collect()
}

#[test]
fn restored_coefficients_predict_the_same() {
    for (standardize, intercept) in [(true, true), (true, false), (false, true)] {
        let (samples, units) = prepared(standardize, intercept);
        let x = &[0.5, -2.0, 3.0, 1.0, 0.25, 7.0][..samples.features()];
        let restored = units.restore(x);
        for row in 0..3 {
            let predict = |samples: &Samples, x: &[f64]| {
                samples.get(row).unwrap().entries().map(|(k, value)| value * x[k]).sum::<f64>()
            };
            let from_original = predict(&original(), &restored) + restored.get(5).unwrap_or(&0.0);
            assert_relative_eq!(predict(&samples, x), from_original, max_relative = 1e-12);
        }
    }
}

#[test]
fn features_get_unit_variance_and_sparse_ones_keep_their_zeros() {
    let (samples, _) = prepared(true, true);
    for (k, is_centred) in [(0, true), (1, false), (4, true)] {
        let values = column(&samples, k);
        let mean = values.iter().sum::<f64>() / 3.0;
        let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / 3.0;
        assert_relative_eq!(variance, 1.0, max_relative = 1e-12);
        assert_eq!(mean.abs() < 1e-12, is_centred);
    }
    assert_eq!(column(&samples, 1)[..2], [0.0; 2]);
    assert_eq!([2, 3, 5].map(|k| column(&samples, k)), [[0.0; 3], [0.0; 3], [1.0; 3]]);
    assert_eq!(prepared(true, false).0.entry_count(), original().entry_count());
}

#[test]
fn a_column_that_is_constant_up_to_rounding_is_constant() {
    let scaled = |values: [f64; 3]| {
        let mut data =
            hippo_data::DataSet::from(crate::dense(&values.map(|value| [value]), &[1.0, 2.0, 4.0]));
        let mut preparation = Preparation::default();
        preparation.standardize = true;
        preparation.intercept = true;
        preparation.apply(&mut data).unwrap();
        data.samples
            .iter()
            .any(|row| row.entries().any(|(column, value)| column == 0 && value != 0.0))
    };
    let constant = [
        [0.3, 0.1 + 0.2, 0.3],
        [1e9, 1e9 + 1e-6, 1e9],
        [0.0, 0.1 + 0.2 - 0.3, 0.0],
        [1.0, 0.99999994, 1.0000001],
    ];
    assert_eq!(constant.map(scaled), [false; 4]);
    let varying = [
        [1.7e12, 1.7e12 + 100.0, 1.7e12],
        [1.3e-20, 2.1e-20, 0.0],
        [1.0, 1.0, 0.0],
        [16777214.0, 16777215.0, 16777215.0],
    ];
    assert_eq!(varying.map(scaled), [true; 4]);
}
