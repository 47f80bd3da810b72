//! Running the real boards' images, and Arm Linux, in emulators. The checks are in
//! `host/tests/chips`.

use std::path::PathBuf;

use plqp_catalog::BOARDS;

use crate::images::{self, Image};
use crate::setup::{self, debian};
use crate::shell::{Result, cargo, output, run, side_by_side};
use crate::toolchain;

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
    if let Some(prefix) = renode()? {
        // Its launcher expects the variables of an activated environment.
        harness
            .env("PLQP_RENODE", prefix.join("bin/renode"))
            .env("DOTNET_ROOT", prefix.join("lib/dotnet"))
            .env("DOTNET_LTTNG", "0")
            .env("CONDA_PREFIX", prefix);
    }
    debian::programs(&[debian::QEMU_USER])?;
    let mut boards = BOARDS.iter().filter(|board| !board.is_emulated());
    toolchain::prepare(boards.clone().map(|board| board.target))?;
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

/// The folder that Renode is installed in, unless there is one on the PATH.
pub(crate) fn renode() -> Result<Option<PathBuf>> {
    if output("renode", &["--version"]).is_some() {
        return Ok(None);
    }
    let prefix = setup::conda_packages("renode", &[RENODE])?.ok_or(
        "this needs Renode 1.16: install it from https://renode.io so that `renode` is on the PATH, \
         or install micromamba, with which this task fetches it",
    )?;
    Ok(Some(prefix))
}
