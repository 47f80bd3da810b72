//! Where an instruction ends, and in which state it runs.
//!
//! QEMU does not give the state. And in Thumb state, to learn whether the next instruction crosses a
//! page, QEMU 7.2 reads the page's last halfword, and reports it as part of the instruction before.

/// The smallest page that QEMU uses for Arm.
const PAGE_BYTES: u64 = 1024;
/// A wide Thumb instruction starts with a halfword whose high byte is at least this.
const WIDE: u8 = 0xe8;

/// The Thumb instruction that `bytes` start with.
pub fn thumb_instruction(bytes: &[u8]) -> &[u8] {
    let length = if bytes.get(1).is_some_and(|&high| high >= WIDE) { 4 } else { 2 };
    bytes.get(..length).unwrap_or(bytes)
}

/// Whether a block is in Thumb state, if its encoding shows that.
pub(crate) fn is_thumb(code: &[(u64, Vec<u8>)]) -> Option<bool> {
    code.iter().find_map(|(address, bytes)| match **bytes {
        [_, _, _, _] if (address + 4) % PAGE_BYTES == 0 => None,
        [_, high, _, _] if address % 4 == 0 => (high < WIDE).then_some(false),
        _ => Some(true),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const THUMB_CALL: [u8; 4] = [0xff, 0xf7, 0xfe, 0xff];

    #[test]
    fn the_state_is_read_from_the_encoding_where_it_shows() {
        let arm = |op: u32| op.to_le_bytes().to_vec();
        assert_eq!(is_thumb(&[(0, THUMB_CALL.into()), (4, vec![0x70, 0x47])]), Some(true));
        assert_eq!(is_thumb(&[(2, THUMB_CALL.into())]), Some(true));
        assert_eq!(is_thumb(&[(0, arm(0xe3a0_0001))]), Some(false));
        assert_eq!(is_thumb(&[(0, arm(0xebff_fffe))]), None);
        assert_eq!(is_thumb(&[(0x3fc, arm(0xe3a0_0001))]), None);
    }
}
