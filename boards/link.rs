//! The build script of every board: links with the scripts in the board's folder.

use std::path::PathBuf;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    // A HAL may bring a memory.x of its own, and only OUT_DIR is searched before that.
    let scripts = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets it"));
    for name in ["link.x", "memory.x", "hot.x"] {
        if fs::exists(name)? {
            fs::copy(name, scripts.join(name))?;
        }
    }
    println!("cargo::rustc-link-search={}", scripts.display());
    // Without --nmagic the linker pads segments to 64 KiB and loads the ELF header with them.
    for argument in ["--nmagic", "-Tlink.x", "-Tdefmt.x"] {
        println!("cargo::rustc-link-arg-bins={argument}");
    }
    Ok(())
}
