//! Turning a device's defmt stream into lines of text.

use std::io::{self, Read};

use anyhow::{Context, Result};
use defmt_decoder::{DecodeError, Table};
use plqp_input::printable;

/// The format strings of one image.
pub struct LogDecoder(Table);

impl LogDecoder {
    /// Reads the strings from the image's ELF file.
    pub fn new(elf: &[u8]) -> Result<Self> {
        Ok(Self(Table::parse(elf)?.context("it holds no log table")?))
    }

    /// Hands each line of `stream` to `emit`, safe to print, until the stream ends.
    pub fn decode(&self, mut stream: impl Read, mut emit: impl FnMut(String)) -> io::Result<()> {
        let mut decoder = self.0.new_stream_decoder();
        let mut buffer = [0; 1024];
        loop {
            match stream.read(&mut buffer) {
                Ok(0) => return Ok(()),
                Ok(length) => decoder.received(&buffer[..length]),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => return Err(error),
            }
            loop {
                match decoder.decode() {
                    Ok(frame) => emit(printable(&frame.display(false).to_string())),
                    Err(DecodeError::UnexpectedEof) => break,
                    Err(DecodeError::Malformed) if self.0.encoding().can_recover() => {
                        emit("(a damaged line, or one from another image)".to_owned());
                    }
                    Err(error) => return Err(io::Error::other(error)),
                }
            }
        }
    }
}
