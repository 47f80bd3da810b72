//! An image that runs under a tracer: in QEMU with the plugin, or in the emulator of `boards/chips`.

#[path = "../chips/emulator.rs"]
mod chip;

use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::Child;
use std::{fs, io};

use anyhow::{Context, Result};
use object::LittleEndian as LE;
use object::elf::PT_LOAD;
use object::read::elf::{ElfFile32, ProgramHeader};
use plqp_firmware::Port;
use plqp_peer::device::emulator::{Emulator, Machine, Options, option_value};
use plqp_peer::device::images::find_built;
use tempfile::NamedTempFile;

use crate::image::Image;

pub(crate) enum Running {
    Qemu(Emulator),
    Chip { process: Child, _flash: NamedTempFile },
}

impl Running {
    /// Both tracers take the same `arguments`. Also gives the device's port.
    pub(crate) fn start(
        image: &Image,
        trace: &Path,
        arguments: &[String],
    ) -> Result<(Self, UnixStream)> {
        let Some(machine) = Machine::from_name(image.board.name) else {
            let flash = NamedTempFile::with_prefix("plqp-flash-")?;
            fs::write(&flash, flash_of(&fs::read(&image.path)?)?)?;
            let arguments = [arguments, &[format!("trace={}", trace.display())]].concat();
            let (process, port) = chip::start(image.board.name, flash.path(), &arguments)?;
            return Ok((Self::Chip { process, _flash: flash }, port));
        };
        let library = find_built("libplqp_plugin.so").context("no plugin; run `cargo xtask ct`")?;
        let [library, trace] = [option_value(&library)?, option_value(trace)?];
        let plugin = Some(format!("{library},trace={trace},{}", arguments.join(",")));
        let options = Options { image: image.path.clone(), plugin, ..Options::default() };
        let mut emulator = Emulator::start(machine, &options)?;
        let port = emulator.take_port(Port::Main)?;
        Ok((Self::Qemu(emulator), port))
    }

    /// Gives the device's log, or what the chips' emulator had to say.
    pub(crate) fn stop(self) -> String {
        match self {
            Self::Qemu(emulator) => emulator.stop().join("\n"),
            Self::Chip { mut process, .. } => {
                let _ = process.kill().and_then(|()| process.wait());
                process.stderr.and_then(|said| io::read_to_string(said).ok()).unwrap_or_default()
            }
        }
    }
}

/// The flash, from its first byte, of a chip that holds nothing but `elf`.
fn flash_of(elf: &[u8]) -> Result<Vec<u8>> {
    let file = ElfFile32::<LE>::parse(elf)?;
    let headers = file.elf_program_headers().iter();
    let stored: Vec<_> =
        headers.filter(|h| h.p_type(LE) == PT_LOAD && h.p_filesz(LE) > 0).collect();
    let start = stored.iter().map(|header| header.p_paddr(LE)).min().context("no code")?;
    let mut flash = Vec::new();
    for header in stored {
        let bytes = header.data(LE, elf).ok().context("the image is cut short")?;
        let offset = (header.p_paddr(LE) - start) as usize;
        flash.resize(flash.len().max(offset + bytes.len()), 0xff);
        flash[offset..][..bytes.len()].copy_from_slice(bytes);
    }
    Ok(flash)
}
