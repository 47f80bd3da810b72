//! Tells `link.x` where the machine has its memory.

use std::env;

fn main() {
    let is_arm = env::var("CARGO_CFG_TARGET_ARCH").is_ok_and(|arch| arch == "arm");
    let (code, data) = if is_arm { (0, 0x2000_0000) } else { (0x8000_0000_u32, 0x8010_0000_u32) };
    println!("cargo::rustc-link-arg-bins=--defsym=__code={code:#x}");
    println!("cargo::rustc-link-arg-bins=--defsym=__data={data:#x}");
    println!("cargo::rustc-link-arg-bins=-T{}/link.x", env!("CARGO_MANIFEST_DIR"));
}
