//! Whole queries between this process and the native board: both roles, the frames and the link.

use criterion::{Criterion, SamplingMode};
use plqp_core::{Identity, Level, Profile};
use plqp_measure::bench::plan::State;
use plqp_measure::bench::workload::Workload;
use plqp_measure::trial::{Role, Trial, profile_name};
use plqp_peer::device::native::Native;
use plqp_peer::device::owner::OwnerChannel;
use plqp_peer::link::Link;
use plqp_peer::random;

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    let owner = Identity::generate(&mut random::rng());
    let device =
        OwnerChannel::connect(Link::new(Native::blank()), &owner).expect("the board starts");
    let trial = &mut Trial::new(device, Role::Publisher);
    for (profile, level) in
        [Profile::Hardened, Profile::Lean].into_iter().flat_map(|p| Level::ALL.map(|l| (p, l)))
    {
        trial.profile = profile;
        let workload = Workload::standard(level);
        let mut group = criterion.benchmark_group(format!(
            "{}_level_{}",
            profile_name(profile),
            level.number()
        ));
        group.sampling_mode(SamplingMode::Flat).sample_size(20);
        for state in State::USUAL {
            let mut query = || {
                workload.stage(trial)?;
                if state == State::Warm {
                    workload.query(trial)?;
                    trial.idle()?;
                }
                workload.query(trial)
            };
            group.bench_function(state.name(), |bencher| {
                bencher.iter_custom(|runs| {
                    (0..runs).map(|_| query().expect("the answer is right").elapsed).sum()
                })
            });
        }
    }
    criterion.final_summary();
}
