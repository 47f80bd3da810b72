//! Feeding the QEMU plugin's tracer, with each instruction as a block of its own.

use std::fs::File;
use std::io;

use plqp_trace::{Options, Tracer};

use crate::Result;

/// More than either chip's RAM, or its image.
const CODE_BYTES: u32 = 1 << 20;

pub(crate) struct Tracing {
    tracer: Tracer,
    mark: u32,
    in_stretch: bool,
    /// The address and the tracer's number of each instruction in flash, and then of each in RAM.
    sites: Vec<Option<(u32, u32)>>,
    running: Option<usize>,
}

impl Tracing {
    pub(crate) fn new(arguments: &[String]) -> Result<Option<Self>> {
        let (mut mark, mut file, mut options) = (None, None, Options::default());
        let address = |text: &str| u32::from_str_radix(text.trim_start_matches("0x"), 16);
        for argument in arguments {
            match argument.split_once('=') {
                Some(("mark", text)) => mark = Some(address(text)?),
                Some(("trace", path)) => file = Some(File::create(path)?),
                Some(("exempt", text)) if let Some((start, _)) = text.split_once('-') => {
                    options.exempt.push(address(start)?);
                }
                Some(("detail", text)) if let Some((stretch, window)) = text.split_once(':') => {
                    options.details.push((stretch.parse()?, window.parse()?));
                }
                _ => return Err(format!("cannot use the argument {argument:?}").into()),
            }
        }
        match (mark, file) {
            (Some(mark), Some(file)) => Ok(Some(Self {
                tracer: Tracer::new(Box::new(file), mark, options),
                mark,
                in_stretch: false,
                sites: vec![None; CODE_BYTES as usize],
                running: None,
            })),
            _ if arguments.is_empty() => Ok(None),
            _ => Err("a trace needs both mark= and trace=".into()),
        }
    }

    pub(crate) fn is_in_stretch(&self) -> bool {
        self.in_stretch
    }

    /// The instruction that `code` starts with is about to run.
    pub(crate) fn enter(&mut self, pc: u32, is_in_flash: bool, code: [u8; 4]) -> io::Result<()> {
        self.in_stretch ^= pc == self.mark;
        let slot = (pc % CODE_BYTES + if is_in_flash { 0 } else { CODE_BYTES }) / 2;
        let (known, site) = *self.sites[slot as usize].get_or_insert_with(|| {
            let code = plqp_trace::thumb_instruction(&code);
            (pc, self.tracer.translate(&[(pc.into(), code.to_vec())]) as u32)
        });
        if known != pc {
            // The trace would be of other code than ran.
            return Err(io::Error::other(format!("the tracer takes {pc:#x} for {known:#x}")));
        }
        self.running = Some(site as usize);
        self.tracer.enter(site as usize)
    }

    #[inline(never)]
    pub(crate) fn access(&mut self, address: u32) {
        if let Some(site) = self.running {
            self.tracer.access(site, address);
        }
    }
}
