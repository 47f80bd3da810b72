//! The measured figures in the README and the manual, which `benches/figures` writes and checks.

use crate::images::{Image, plugin};
use crate::setup;
use crate::shell::{Result, cargo, run, target_dir};

const IMAGES: [&str; 5] =
    ["mps2-an386", "mps2-an386-lab", "mps2-an386-small", "mps2-an505", "virt-a7"];

pub(crate) fn run_task(options: &[String]) -> Result {
    let task = match options {
        [] => "write",
        [option] if option == "--counts" => "counts",
        [option] if option == "--check" => "check",
        _ => return Err("figures takes --counts, --check or no option".into()),
    };
    setup::qemu()?;
    IMAGES.into_iter().try_for_each(|name| Image::named(name)?.build())?;
    plugin()?;
    let plqp = if task == "write" {
        run(cargo().args(["build", "--release", "--package", "plqp"]))?;
        "release/plqp"
    } else {
        // As `test` builds it, so that the two share their work.
        run(cargo().args(["test", "--workspace", "--no-run"]))?;
        "debug/plqp"
    };
    run(cargo()
        .args(["run", "--package", "plqp-figures", "--", task])
        .args([target_dir().join(plqp), target_dir()]))
}
