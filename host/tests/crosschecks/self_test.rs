//! A device whose arithmetic is wrong.

use std::fs;

use plqp_core::Identity;
use plqp_core::link::Abort;
use plqp_peer::device::board::BoardArgs;
use plqp_peer::device::images::find_image;
use plqp_peer::device::owner::OwnerChannel;
use plqp_peer::link::LinkError;

/// One wrong bit in the order of the pairing's groups stands in for a compiler's fault.
#[test]
fn a_device_that_fails_its_self_test_serves_nobody() {
    let order = 0x53bd_a402_fffe_5bfe_ffff_ffff_0000_0001_u128.to_le_bytes();
    let mut image = fs::read(find_image("mps2-an386", false).unwrap()).unwrap();
    let at = image.windows(order.len()).position(|bytes| bytes == order).unwrap();
    image[at + 12] ^= 1;
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, image).unwrap();

    let board = BoardArgs { firmware: Some(file.path().into()), ..BoardArgs::named("mps2-an386") };
    let (mut link, _emulator) = board.open(false).unwrap();
    let to_a_querier = link.query_calls()(&[1; 34]).unwrap_err();
    let owner = Identity::generate(&mut plqp_peer::random::rng());
    for error in [to_a_querier, OwnerChannel::connect(link, &owner).err().unwrap()] {
        assert!(
            matches!(error.downcast_ref(), Some(LinkError::Aborted(Abort::SelfTest))),
            "{error}"
        );
    }
}
