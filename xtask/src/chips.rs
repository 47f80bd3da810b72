//! Running the real boards' images, and Arm Linux, in emulators. The checks are in
//! `host/tests/chips`.

use std::process::Command;

use crate::catalog::BOARDS;
use crate::images::{self, Image};
use crate::setup;
use crate::shell::{Result, cargo, output, run, side_by_side};

/// The version that the stand-ins in `host/tests/chips` were written for.
const RENODE: &str = "renode-cli=1.16.1";

/// `options` go to the test harness, so a word picks the tests whose names hold it.
pub(crate) fn run_all(options: &[String]) -> Result {
    // As `test` builds it, so that the two share their work.
    let tests = || {
        let mut command = cargo();
        command.args(["test", "--workspace", "--test", "chips"]);
        command
    };
    let mut harness = tests();
    find_renode(&mut harness)?;
    setup::program("qemu-arm", "qemu-user", "QEMU for Arm programs (qemu-arm)")?;
    let mut boards = BOARDS.iter().filter(|board| !board.is_emulated());
    side_by_side(
        || boards.try_for_each(|board| Image::product(board).build()),
        || {
            images::chip_emulator()?;
            // The second test makes cargo build `plqp-linux`.
            run(tests().args(["--test", "starting", "--no-run"]))
        },
    )?;
    run(harness.args(["--", "--ignored"]).args(options))
}

/// Tells the tests which Renode to run, unless there is one on the PATH.
fn find_renode(tests: &mut Command) -> Result {
    if output("renode", &["--version"]).is_some() {
        return Ok(());
    }
    let prefix = setup::conda_packages("renode", &[RENODE])?.ok_or(
        "this needs Renode 1.16: install it from https://renode.io so that `renode` is on the PATH, \
         or install micromamba, with which this task fetches it",
    )?;
    // Its launcher expects the variables of an activated environment.
    tests
        .env("PLQP_RENODE", prefix.join("bin/renode"))
        .env("DOTNET_ROOT", prefix.join("lib/dotnet"))
        .env("DOTNET_LTTNG", "0")
        .env("CONDA_PREFIX", prefix);
    Ok(())
}
