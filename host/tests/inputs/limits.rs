//! What docs/reference/limits.md says of files is enforced, and the refusal names the limit.

use std::fs::{self, File};

use plqp_input as input;
use plqp_input::rules::Config;
use plqp_peer::files::{self, Existing, Kind};

use crate::{file, refused, zones};

#[test]
fn a_file_one_byte_past_its_limit_is_refused() {
    let past = |mebibytes: u64| {
        let path = file("plqp pins v1\n");
        File::options().write(true).open(&path).unwrap().set_len((mebibytes << 20) + 1).unwrap();
        path
    };
    refused(Config::read(&past(1)).map(drop), "limit of 1 MiB");
    refused(zones::load(&past(8), ""), "limit of 8 MiB");
    refused(input::roster(&past(16)).map(drop), "limit of 16 MiB");
    refused(files::open(&past(16), Kind::Pins, |_| Ok(())), "limit of 16 MiB");
    refused(input::track(&past(128)), "limit of 128 MiB");
    refused(input::image(&past(128)), "limit of 128 MiB");
}

#[test]
fn a_file_too_large_to_read_back_is_not_written() {
    let path = file("");
    refused(files::write(&path, Kind::Pins, &vec![0; 16 << 20], Existing::Replace), "16 MiB");
    assert_eq!(fs::read(&path).unwrap(), b"");
}

#[test]
fn deep_nesting_is_refused() {
    let nested = |open: &str, close: &str, depth| open.repeat(depth) + &close.repeat(depth);
    let rules = format!("version = 1\nrule = {}", nested("[", "]", 100_000));
    refused(Config::read(&file(&rules)).map(drop), "recurs");
    let collections = nested(r#"{"type":"GeometryCollection","geometries":["#, "]}", 1000);
    refused(zones::load(&file(collections), ""), "64 deep");
    refused(input::position(&format!("{{\"a\":{}}}", nested("[", "]", 127))), "recursion limit");
}

#[test]
fn a_roster_past_its_rows_or_columns_is_refused() {
    let rows = format!("name,attributes\n{}", "a,b\n".repeat(100_001));
    refused(input::roster(&file(&rows)).map(drop), "100000");
    let columns = format!("name{}\na", ",b".repeat(1024));
    refused(input::roster(&file(&columns)).map(drop), "1024");
    let cell = format!("name,attributes\na,{}", "b".repeat(1 << 17));
    refused(input::roster(&file(&cell)).map(drop), "line 2: a cell takes less than 64 KiB");
}
