//! An answer says no more than it shows.

use crate::people::{CAMPUS, PARK, Person};

#[test]
fn the_starter_rules_call_no_friend_far_who_stands_beside_the_publisher() {
    let user = Person::new();
    user.ok("authority init");
    user.ok("authority issue --attrs friend --expires 2135-12-31 --out friend.key");
    user.ok("publish --init");
    let publisher = user.publish(&format!("--at {CAMPUS}"));
    let ask = format!("{} --key friend.key --profile lean --level 2", publisher.address);
    let beside = format!("{ask} --at {CAMPUS} --radius 500m");

    let nearby = user.json(&format!("nearby {beside}"))["publishers"][0].take();
    for answer in [user.json(&format!("query {beside}")), nearby] {
        assert!(answer["comparison"] == "greater" && answer["conclusive"] == false, "{answer}");
    }
    for command in ["query", "nearby"] {
        let said = user.ok(&format!("{command} {beside}"));
        assert!(said.contains("unknown distance") && !said.contains("more than"), "{said}");
    }
    for (radius, bound) in [("3km", "more than 1.13 km away"), ("7km", "within 8.87 km")] {
        let ask = format!("query {ask} --at {PARK} --radius {radius}");
        assert_eq!(user.json(&ask)["conclusive"], true);
        let said = user.ok(&ask);
        assert!(said.contains(bound), "{said}");
    }
}

#[test]
fn a_bound_is_rounded_so_that_it_holds() {
    let user = Person::new();
    let demo = "demo --profile lean --level 2 --radius";
    for (options, said) in [
        ("500m", "is more than 500 m away\n"),
        ("5306m", "is more than 5.3 km away\n"),
        ("5314m", "is within 5.32 km\n"),
        ("10km", "is within 10 km\n"),
        ("30000km", "is at an unknown distance"),
    ] {
        let told = user.ok(&format!("{demo} {options}"));
        assert!(told.contains(said), "{told}");
    }
    assert_eq!(user.json(&format!("{demo} 100m --grid 1km"))["answers"][0]["conclusive"], false);
}
