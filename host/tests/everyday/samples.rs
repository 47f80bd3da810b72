//! The files in `tests/data/inputs` whose warnings matter, and the memory that the largest take.

use std::process::Command;

use crate::people::Person;

const SAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/inputs");

/// Standard output and standard error of a command on a copy of a sample.
fn run(user: &Person, line: &str, sample: &str) -> (String, String) {
    std::fs::copy(format!("{SAMPLES}/{sample}"), user.path(sample)).unwrap();
    user.exits(0, &format!("{line} {sample}"))
}

#[test]
fn a_damaged_track_is_read_with_a_warning() {
    for (sample, warning) in [
        ("cut.gpx", "cut off"),
        ("amp.gpx", "`&amp;`: line 3"),
        ("empty-point.gpx", "empty coordinates"),
    ] {
        let (out, err) = run(&Person::new(), "position", sample);
        assert!(out == "50, 10\n" && err.starts_with("warning") && err.contains(warning), "{err}");
    }
}

#[test]
fn a_roster_warns_of_lists_and_of_members_with_nothing() {
    let carol = Person::with_authority();
    let issue = "authority issue --force --out keys --csv";
    let (out, err) = run(&carol, issue, "roster-all-no.csv");
    assert_eq!(out, "keys/alice.key: \"friend\"\n");
    assert!(err.contains("gets no key: `bob` in line 3"), "{err}");
    let (_, err) = run(&carol, issue, "roster-list-cell.csv");
    assert!(err.contains("`[]`") && err.contains("`chess, choir` in line 2"), "{err}");
}

#[test]
fn a_roster_gives_keys_to_its_members_alone() {
    let carol = Person::with_authority();
    let keys = |sample| {
        let (out, _) = run(&carol, "authority issue --force --out keys --csv", sample);
        out.lines().map(|line| line.split(':').next().unwrap().to_owned()).collect::<Vec<_>>()
    };
    assert_eq!(keys("roster-t-f.csv"), ["keys/ana.key"]);
    assert_eq!(keys("roster-header-twice.csv"), ["keys/ana.key", "keys/ben.key"]);
}

/// The shell's limit on the heap and all other private memory, which only Linux applies in full.
#[cfg(target_os = "linux")]
#[test]
#[ignore = "takes a minute; `cargo xtask slow` runs it"]
fn files_at_their_limit_are_read_or_refused_within_200_mb() {
    let user = Person::with_authority();
    let capped = |line: &str, name: &str, contents: String, code, message: &str| {
        user.write(name, contents);
        let mut shell = Command::new("sh");
        shell.args(["-c", "ulimit -d 195000 && exec \"$@\"", "sh", env!("CARGO_BIN_EXE_plqp")]);
        let output = shell.args(line.split(' ')).current_dir(user.path("")).output().unwrap();
        let err = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(code) && err.contains(message), "{output:?}");
    };
    let issue = "authority issue --csv club.csv --out keys";
    capped(issue, "club.csv", format!("name,attrs\na,b{}", ",".repeat(16_000_000)), 0, "");
    let row = format!("a{}\n", ",x".repeat(90));
    capped(issue, "club.csv", format!("name,attrs\n{}", row.repeat(90_000)), 2, "line 2 too");

    user.rules(&["level = 4, policy = 'a', reveal = 'zone', outside = 'b', \
                  zone = [{ name = 'c', geojson = 'z.json' }]"]);
    let ring = "[0,0],[1,0],[1,1],[0,1],".repeat(345_000);
    let polygon = format!(r#"{{"type":"Polygon","coordinates":[[{ring}[0,0]]]}}"#);
    let embed = "embed --config rules.toml --out bytes";
    capped(embed, "z.json", polygon, 0, "");

    // As many small things as fit: rings, features, and values that nothing reads.
    let triangle = "[[0,0],[1,0],[1,1],[0,0]]";
    let feature = |properties: &str| {
        let geometry = format!(r#"{{"type":"Polygon","coordinates":[{triangle}]}}"#);
        format!(r#"{{"type":"Feature","properties":{{{properties}}},"geometry":{geometry}}}"#)
    };
    let many = |item: &str| vec![item; 8_300_000 / (item.len() + 1)].join(",");
    let rings = many(&format!("[{triangle}]"));
    let files = [
        format!(r#"{{"type":"MultiPolygon","coordinates":[{rings}]}}"#),
        format!(r#"{{"type":"FeatureCollection","features":[{}]}}"#, many(&feature(""))),
        feature(&format!(r#""junk":[{}]"#, many("{}"))),
    ];
    for (file, simplify) in files.into_iter().zip([", simplify = '1km'", "", ""]) {
        user.rules(&[&format!(
            "level = 4, policy = 'a', reveal = 'zone', outside = 'b', \
             zone = [{{ name = 'c', geojson = 'z.json'{simplify} }}]"
        )]);
        capped("inspect rules.toml", "z.json", file, 0, "");
    }
}
