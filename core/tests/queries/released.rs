//! A program that was written against the first release, unchanged, and the step types that it uses.

use plqp_core::*;

use crate::pair::*;

#[path = "../released/tracker.rs"]
#[allow(unused_attributes, unreachable_pub, dead_code)]
mod tracker;

#[test]
fn the_first_releases_example_still_answers() {
    let Pair { world, identity, authority, mut rng, mut querier, key, question, .. } =
        Pair::new(&[]);
    let spending = Spending::default();
    let mut tracker =
        tracker::Tracker::new(world, &identity, authority.key(), spending, &mut rng).unwrap();
    tracker.on_fix(at(41.8826, -87.6226));
    let key = AttributeKey::from_bytes(&key).unwrap();
    let (up, down) = (&mut [0; MAX_MESSAGE_BYTES], &mut [0; MAX_MESSAGE_BYTES]);

    let (connecting, length) = querier.connect(up).unwrap();
    let mut welcome = tracker.on_message(&mut up[..length], down).unwrap().to_vec();
    let offer = connecting.receive(&mut querier, &mut welcome).unwrap();
    let mut asked =
        offer.ask(&mut querier, &key, 0, &question, up).map(|(a, n)| Asked::Continue(a, n));
    while let Ok(Asked::Continue(asking, length)) = asked {
        let mut reply = tracker.on_message(&mut up[..length], down).unwrap().to_vec();
        asked = asking.step(&mut querier, &key, &mut reply, up);
    }
    let Ok(Asked::Answered(answer)) = asked else { panic!("{asked:?}") };
    assert_right(&answer);
}
