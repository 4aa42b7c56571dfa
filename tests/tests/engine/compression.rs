//! Compressed messages keep the optimum exact, and are charged what they hold.

use faer::Mat;
use hippo_core::activation::{Awake, Fraction};
use hippo_core::hippo::NewtonPolicy;
use hippo_core::loss::RowLoss;
use hippo_core::method::*;
use hippo_core::*;
use hippo_tests::real_data::RealData;

use crate::baselines::{D, M, assert_follows, finish, gradient, metropolis, problem, shrink};

const COMPRESSIONS: [Compression; 5] = [
    Compression::Bits(4),
    Compression::Bits(2),
    Compression::Bits(1),
    Compression::Top(1),
    Compression::Random(1),
];

fn hippo(instance: &Instance, newton_share: f64) -> Hippo {
    let tuning = Tuning::default().with_newton(NewtonPolicy::share(M, newton_share, 0).unwrap());
    Hippo::new(instance, &tuning.config(instance).unwrap()).unwrap()
}

#[test]
fn hippo_reaches_the_optimum_with_sleeping_agents_and_lost_messages() {
    let faults =
        Faults::default().with_drop(0.3).and_then(|it| it.with_delay(2)?.with_outage(0.1)).unwrap();
    for (fit, compression) in [RowLoss::Squared, RowLoss::Logistic]
        .into_iter()
        .flat_map(|fit| COMPRESSIONS.map(|it| (fit, it)))
    {
        let sync = problem(fit, 3.0).with_compression(compression).unwrap();
        let asleep = sync.clone().with_activation(Fraction::new(0.5).unwrap()).unwrap();
        let lossy = asleep.clone().with_faults(faults);
        for (instance, newton_share) in [(sync, 1.0), (asleep, 0.0), (lossy, 0.5)] {
            let run = finish(&instance, hippo(&instance, newton_share));
            assert_eq!(run.status, Status::Converged, "{fit:?} {compression:?} {newton_share}");
        }
    }
}

#[test]
fn a_receiver_gets_only_what_was_sent() {
    let instance = problem(RowLoss::Squared, 0.0).with_compression(Compression::Top(1)).unwrap();
    let (mut links, mut costs) = (Links::new(&instance, D), Costs::default());
    for expected in [[0.0; D], [0.0, -5.0, 0.0], [0.0, -5.0, 2.0], [1.0, -5.0, 2.0]] {
        let step = |mailbox: &mut Mailbox<'_>, _: &mut Costs| {
            assert!(mailbox.received().all(|(_, message)| message == expected));
            mailbox.broadcast(&[1.0, -5.0, 2.0])
        };
        links.round(&Awake::all(M), &mut costs, step).unwrap();
    }
    let messages = 4 * 2 * instance.graph().edge_count() as u64;
    assert_eq!(
        (costs.messages, costs.floats_sent, costs.bits_sent),
        (messages, messages, (2 + 32) * messages)
    );
}

#[test]
fn a_lost_increment_is_paid_for_again() {
    const ROUNDS: u64 = 2000;
    const DROP: f64 = 0.25;
    let instance = problem(RowLoss::Squared, 0.0).with_compression(Compression::Bits(1)).unwrap();
    let instance = instance.with_faults(Faults::default().with_drop(DROP).unwrap());
    let (mut links, mut costs) = (Links::new(&instance, 100), Costs::default());
    (0..ROUNDS).for_each(|_| links.round(&Awake::all(M), &mut costs, |_, _| Ok(())).unwrap());

    // An increment is repeated until a message and its receipt both arrive.
    let (number, increment) = (16.0, 16.0 + 100.0);
    let expected = number + increment / (1.0 - DROP).powi(2) + (1.0 - DROP) * number;
    let per_message =
        costs.bits_sent as f64 / (ROUNDS * 2 * instance.graph().edge_count() as u64) as f64;
    assert!((per_message / expected - 1.0).abs() < 0.02, "{per_message} for {expected}");
}

#[test]
fn four_bits_solve_the_papers_instance_with_a_quarter_of_the_traffic() {
    let Some(real_data) = RealData::locate() else { return };
    let plain = real_data.paper_instance();
    let reference = Reference::solve(plain.problem()).unwrap();
    let [whole, compressed] =
        [plain.clone(), plain.with_compression(Compression::Bits(4)).unwrap()]
            .map(|it| Driver::new(&it, &reference).run(&mut Hippo::tuned(&it).unwrap()).unwrap());
    assert_eq!(compressed.status, Status::Converged);
    assert!(4 * compressed.last.costs.bits_sent <= whole.last.costs.bits_sent);
}

#[test]
fn lead_follows_its_recurrence() {
    let (eta, gamma, l1) = (0.02, 0.3, 3.0);
    let largest_alone = |v: &Mat<f64>| {
        let is_largest = |i: usize, k: usize| v[(i, k)].abs() == v.row(i).norm_max();
        // A value is sent with 20 bits of mantissa.
        let rounded = |value: f64| f64::from_bits((value.to_bits() + (1 << 31)) >> 32 << 32);
        Mat::from_fn(M, D, |i, k| if is_largest(i, k) { rounded(v[(i, k)]) } else { 0.0 })
    };
    for is_compressed in [false, true] {
        let mut instance = problem(RowLoss::Logistic, l1);
        if is_compressed {
            instance = instance.with_compression(Compression::Top(1)).unwrap();
        }
        let w = metropolis(instance.graph());
        let [mut x, mut d, mut h, mut h_w] = [(); 4].map(|()| Mat::<f64>::zeros(M, D));
        assert_follows(Lead::new(&instance, eta, gamma).unwrap(), |_| {
            let z = &x - (gradient(&instance, &x) + &d) * eta;
            let q = if is_compressed { largest_alone(&(&z - &h)) } else { &z - &h };
            let gain = |i| {
                f64::from(((&z - &h).row(i).squared_norm_l2() / q.row(i).squared_norm_l2()) as f32)
            };
            let scaled = Mat::from_fn(M, D, |i, k| gain(i) * q[(i, k)]);
            let disagreement = (&h + &scaled) - (&h_w + &w * &scaled);
            h += &q;
            h_w += &w * &q;
            d += &disagreement * (gamma / (2.0 * eta));
            x = shrink(&(z - disagreement * (gamma / 2.0)), eta * l1 / M as f64);
            x.clone()
        });
    }
}

#[test]
fn lead_reaches_the_optimum_with_its_defaults() {
    for compression in COMPRESSIONS.into_iter().filter(|&it| it != Compression::Bits(1)) {
        let it = problem(RowLoss::Logistic, 3.0).with_compression(compression).unwrap();
        let lead = Lead::new(&it, Lead::default_step(&it), Lead::default_dual_step(&it)).unwrap();
        let reference = Reference::solve(it.problem()).unwrap();
        let run = Driver::new(&it, &reference).with_tol(1e-13).run(&mut { lead }).unwrap();
        assert_eq!(run.status, Status::Converged, "{compression:?}");
    }
}
