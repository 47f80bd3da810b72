//! The archive that people download: the command, the images and the plugin.

use std::env::consts::{ARCH, OS};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use plqp_catalog::BOARDS;

use crate::images::{self, Image, PLUGIN};
use crate::shell::{Result, cargo, in_temporary_folder, root, run, side_by_side, target_dir};
use crate::{setup, toolchain};

const TEXTS: [&str; 5] = ["README.md", "CHANGELOG.md", "LICENSE-APACHE", "LICENSE-MIT", "docs"];

/// Builds everything, packs it, and tries the archive.
pub(crate) fn make() -> Result {
    setup::qemu()?;
    toolchain::prepare(BOARDS.iter().map(|board| board.target))?;
    let all: Vec<_> = BOARDS.iter().flat_map(Image::of).collect();
    side_by_side(
        || all.iter().copied().try_for_each(Image::build),
        || {
            images::plugin()?;
            run(cargo().args(["build", "--release", "--package", "plqp"]))
        },
    )?;
    let folder = target_dir().join("dist");
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    let archive = pack(&target_dir().join("release/plqp"), &all, &folder)?;
    try_out(&archive)?;
    println!("{}", archive.display());
    Ok(())
}

fn name() -> String {
    format!("plqp-{}-{ARCH}-{OS}", env!("CARGO_PKG_VERSION"))
}

/// Writes an archive of `plqp`, the plugin and `included` into `folder`.
pub(crate) fn pack(plqp: &Path, included: &[Image], folder: &Path) -> Result<PathBuf> {
    let top = folder.join(name());
    let mut files = vec![images::folder().join(PLUGIN)];
    files.extend(included.iter().map(|image| image.path()));
    for board in BOARDS.iter().filter(|board| included.iter().any(|image| image.board == *board)) {
        files.extend(images::uf2(plqp, board)?);
    }
    for (subfolder, files) in [("bin", vec![plqp.to_owned()]), ("firmware", files)] {
        fs::create_dir_all(top.join(subfolder))?;
        run(Command::new("cp").args(files).arg(top.join(subfolder)))?;
    }
    run(Command::new("cp").arg("-R").args(TEXTS).arg(&top).current_dir(root()))?;

    let archive = folder.join(format!("{}.tar.gz", name()));
    let owner = ["--owner=0", "--group=0", "--numeric-owner"];
    run(Command::new("tar").arg("-czf").arg(&archive).args(owner).arg(name()).current_dir(folder))?;
    fs::remove_dir_all(top)?;
    Ok(archive)
}

/// Unpacks `archive` outside the checkout, where its `plqp` must find the images and the plugin.
pub(crate) fn try_out(archive: &Path) -> Result {
    // An archive holds no QEMU, so the one that was unpacked here is lent to it.
    let path = env::var_os("PATH").unwrap_or_default();
    let path = env::join_paths(env::split_paths(&path).chain([images::folder()]))?;
    in_temporary_folder("dist", |folder| {
        run(Command::new("tar").arg("-xzf").arg(archive).current_dir(folder))?;
        let plqp = |arguments: &str| {
            let mut command = Command::new(folder.join(name()).join("bin/plqp"));
            command.args(arguments.split(' ')).args(["--board", BOARDS[0].name]);
            run(command.current_dir(folder).env("PATH", &path).env_remove("PLQP_FIRMWARE"))
        };
        plqp("demo")?;
        plqp("bench --only queries --level 4 --device-role publisher")?;
        // A report does without the plugin, but a profile fails.
        plqp("bench --level 4 --device-role publisher --profile-to profile")
    })
}
