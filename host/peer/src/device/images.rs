//! Where the firmware images, QEMU and its plugin are.

use std::env;
use std::path::PathBuf;

use anyhow::{Context, Result};
use plqp_input::BadInput;

/// Names the folder of images, for a `plqp` that has none beside it.
const FOLDER_VARIABLE: &str = "PLQP_FIRMWARE";

/// The product image for `board`, or its laboratory image.
pub fn find_image(board: &str, lab: bool) -> Result<PathBuf> {
    let name = format!("{board}{}.elf", if lab { "-lab" } else { "" });
    find_built(&name).with_context(|| {
        let place = chosen_folder().map_or("beside this plqp".into(), |folder| {
            format!("in {}, which {FOLDER_VARIABLE} names", folder.display())
        });
        BadInput::new(format!(
            "there is no firmware image {name} {place}. Run `cargo xtask build {board}` in a \
             checkout of plqp, and set {FOLDER_VARIABLE} to its target/firmware; or use the plqp \
             in the archive that `cargo xtask dist` makes; or name an image with --firmware FILE"
        ))
    })
}

/// The file `name` in the folder that `$PLQP_FIRMWARE` names. Without that, it is sought in a
/// folder `firmware` one or two levels above this program's: a checkout's `target/firmware`, or the
/// one beside an unpacked archive's `bin`.
pub fn find_built(name: &str) -> Option<PathBuf> {
    let folders = match chosen_folder() {
        Some(folder) => vec![folder],
        None => {
            let program = env::current_exe().and_then(|program| program.canonicalize()).ok()?;
            program.ancestors().skip(2).take(2).map(|above| above.join("firmware")).collect()
        }
    };
    folders.into_iter().map(|folder| folder.join(name)).find(|file| file.is_file())
}

/// The program `name`: the one on the PATH, or else the one that `cargo xtask` has unpacked and
/// put beside the images.
pub fn find_program(name: &str) -> PathBuf {
    let path = env::var_os("PATH").unwrap_or_default();
    let is_on_path = env::split_paths(&path).any(|folder| folder.join(name).is_file());
    find_built(name).filter(|_| !is_on_path).unwrap_or_else(|| name.into())
}

fn chosen_folder() -> Option<PathBuf> {
    env::var_os(FOLDER_VARIABLE).filter(|folder| !folder.is_empty()).map(PathBuf::from)
}
