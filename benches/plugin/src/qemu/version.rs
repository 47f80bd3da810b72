//! The version of the interface that the plugin declares.
//!
//! QEMU reads it before it calls the plugin, and no number suits every release. So it is chosen as
//! the library is loaded.
//!
//! | QEMU | Accepts |
//! |---|---|
//! | Up to 8.2 | At most 1 |
//! | 9.0 to 11.0 | From 2 up to its own |
//! | 11.1 | 7 |

use std::env;
use std::process::Command;
use std::sync::atomic::{AtomicI32, Ordering};

use super::symbol;

#[unsafe(export_name = "qemu_plugin_version")]
static VERSION: AtomicI32 = AtomicI32::new(0);

#[used]
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
static ON_LOAD: extern "C" fn() = choose;

extern "C" fn choose() {
    // These two functions came with QEMU 9.0 and 11.0.
    let version = if symbol(c"qemu_plugin_scoreboard_new").is_null() {
        1
    } else if symbol(c"qemu_plugin_set_pc").is_null() || is_release_11_0() {
        2
    } else {
        7
    };
    VERSION.store(version, Ordering::Relaxed);
}

/// Version 7 changed the functions' arguments and kept their names, so only the program itself can
/// tell 11.0 from 11.1. From 11.0.50 on, the numbers belong to previews of 11.1.
fn is_release_11_0() -> bool {
    let patch = || -> Option<u32> {
        let output = Command::new(env::current_exe().ok()?).arg("--version").output().ok()?;
        let (_, rest) = str::from_utf8(&output.stdout).ok()?.split_once("version 11.0.")?;
        rest.split(|letter: char| !letter.is_ascii_digit()).next()?.parse().ok()
    };
    patch().is_some_and(|patch| patch < 50)
}
