//! An input read as a series of choices. Past its end, every choice is zero.

pub(super) struct Script<'a>(pub(super) &'a [u8]);

impl<'a> Script<'a> {
    pub(super) fn is_over(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn byte(&mut self) -> u8 {
        self.0.split_off_first().copied().unwrap_or(0)
    }

    fn number(&mut self) -> usize {
        u16::from_le_bytes([self.byte(), self.byte()]).into()
    }

    /// Reads what [`chunk`] writes.
    pub(super) fn chunk(&mut self) -> &'a [u8] {
        let length = self.number().min(self.0.len());
        self.0.split_off(..length).unwrap()
    }

    /// Changes a sound message, or for a choice of zero leaves it. Starting from a sound one takes
    /// the fuzzer past the proofs and group elements that it could never guess.
    pub(super) fn alter(&mut self, mut message: Vec<u8>) -> Vec<u8> {
        let choice = self.byte() % 8;
        if choice < 3 {
            return message;
        }
        let place = self.number() % (message.len() + 1);
        match choice {
            3 | 4 => {
                let mask = [self.byte(), self.byte()];
                message[place..].iter_mut().zip(mask).for_each(|(byte, bits)| *byte ^= bits);
            }
            5 => message[place..].fill(self.byte()),
            6 => drop(message.splice(place..place, self.chunk().iter().copied())),
            _ => drop(message.splice(place.., self.chunk().iter().copied())),
        }
        message
    }
}

/// `bytes` after their length.
pub(super) fn chunk(bytes: &[u8]) -> Vec<u8> {
    [&u16::try_from(bytes.len()).unwrap().to_le_bytes(), bytes].concat()
}

/// `bytes` after a choice.
pub(super) fn tagged(choice: u8, bytes: impl AsRef<[u8]>) -> Vec<u8> {
    [&[choice], bytes.as_ref()].concat()
}
