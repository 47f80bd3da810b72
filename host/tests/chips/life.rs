//! What every board must get through.

use serde_json::Value;

use crate::Device;
use crate::user::User;

const DEVICE_AT: &str = "41.8349,-87.627";
const PEER_AT: &str = "41.8826,-87.6226";
/// Between the two, by GeographicLib.
const DISTANCE_M: f64 = 5310.6;
/// An emulator on a busy computer is slow.
const PATIENTLY: &str = "--timeout 10min";

/// The budget's period is so long that no run crosses its end. A restart loses the date, and the
/// refusal after it must be the budget's, so expiry is not checked.
const RULES: &str = r#"
version = 1
authority = "authority.pub"
check_expiry = false
rule = [
    { level = 1, policy = "friend", grid = "exact", radius = "10km" },
    { level = 2, policy = "friend", grid = "exact" },
    { level = 3, policy = "friend", grid = "exact" },
    { level = 4, policy = "friend", reveal = "position", budget = { answers = 1, per = "5000w" } },
]
"#;

#[track_caller]
fn assert_near(found: &Value, expected: f64, within: f64) {
    assert!(found.as_f64().is_some_and(|found| (found - expected).abs() <= within), "{found}");
}

/// The device is provisioned, answers at every level, asks as a querier, restarts, and still has its
/// keys and its spent budget.
pub(crate) fn live(user: &User, device: &mut dyn Device, board: &str) {
    user.expect(0, "authority init");
    user.expect(0, "authority issue --attrs friend --expires 2099-12-31 --out friend.key");
    user.write("rules.toml", RULES);
    let ask = |port: &str, what: &str| {
        format!("query {port} --key friend.key --at {PEER_AT} {PATIENTLY} {what}")
    };

    let port = device.port();
    let provisioned = user.json(&format!(
        "device provision --port {port} --config rules.toml --key friend.key --at {DEVICE_AT}"
    ));
    assert_eq!((&provisioned["board"], &provisioned["rules"]), (&board.into(), &4.into()));

    assert_eq!(user.json(&ask(&port, "--level 1"))["comparison"], "less");
    assert_eq!(user.json(&ask(&port, "--radius 5km"))["comparison"], "greater");
    assert_near(&user.json(&ask(&port, "--level 3"))["distance_m"], DISTANCE_M, 2.0);
    let place = user.json(&ask(&port, "--level 4"));
    assert_near(&place["lat"], 41.8349, 1e-5);
    assert_near(&place["lon"], -87.627, 1e-5);

    let (_publisher, listening) =
        user.start(&format!("publish --at {PEER_AT} --listen 127.0.0.1:0 {PATIENTLY}"));
    let peer = listening["listen"].as_str().unwrap();
    let device_asks = |port: &str, what: &str| {
        user.json(&format!("device query {peer} --port {port} {PATIENTLY} {what}"))
    };
    assert_eq!(device_asks(&port, "--radius 6km")["comparison"], "less");

    device.restart();
    let port = device.port();
    let status = user.json(&format!("device status --port {port}"));
    for kept in ["key", "rules", "attribute_key_authority"] {
        assert_eq!(status[kept], provisioned[kept]);
    }
    assert_eq!(status["paillier_key"], true);
    // The clock is in RAM, so this shows that there was a restart.
    assert!(provisioned["unix_time_s"].is_u64() && status["unix_time_s"].is_null(), "{status}");
    let declined = user.expect(4, &ask(&port, "--level 4"));
    assert!(String::from_utf8_lossy(&declined.stderr).contains("budget"), "{declined:?}");
    assert_near(&device_asks(&port, "--level 3")["distance_m"], DISTANCE_M, 2.0);

    // This erases pages, which nothing above need have done.
    user.expect(0, &format!("device reset --port {port} --yes"));
    assert_eq!(user.json(&format!("device status --port {port}"))["claimed"], false);
}
