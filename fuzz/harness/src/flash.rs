//! Flash that holds anything, records that hold anything, and a device started on both.

use plqp_core::link::Abort;
use plqp_firmware::RamFlash;
use plqp_firmware::control::Failure;
use plqp_firmware::store::{self, MAX_RECORD_BYTES, Record, StoreError};
use plqp_peer::device::native::Native;
use plqp_peer::device::owner::OwnerChannel;
use plqp_peer::link::{Link, LinkError};

use super::fixtures::*;
use super::script::{Script, chunk, tagged};

const PAGE_BYTES: usize = 4096;
const PAGES: usize = 4;

/// Each record on blank flash, and version 1's flash. An input is the start of each page, and then
/// records to save.
pub fn seeds() -> Vec<Vec<u8>> {
    let flash = |first: &[u8]| [chunk(first), chunk(&[]).repeat(PAGES - 1)].concat();
    let records = [
        [&IDENTITY[..], &[9; 32]].concat(),
        [&AUTHORITY_KEY[..], &RULES].concat(),
        ATTRIBUTE_KEY.clone(),
        PAILLIER_KEY.clone(),
        SPENDING.clone(),
        [&[1, 1], &campus().to_bytes()[..]].concat(),
    ];
    let saves: Vec<_> = (0..).zip(records).map(|(id, bytes)| tagged(id, chunk(&bytes))).collect();
    let version_1 = flash(include_bytes!("../../../host/tests/data/v1-flash.bin"));
    let each = saves.iter().map(|save| [&flash(&[])[..], &saves[0], save].concat());
    let short_identity = [&version_1[..], &tagged(0, chunk(&[1; 31]))].concat();
    let ours = tagged(0, chunk(&[&IDENTITY[..], &identity().public_key().0].concat()));
    let ours = [flash(&[]), ours].concat();
    each.chain([short_identity, ours, [&version_1[..], &saves[4]].concat(), version_1]).collect()
}

fn load(flash: &mut RamFlash<Vec<u8>>, record: Record) -> Result<Option<Vec<u8>>, StoreError> {
    let mut buffer = vec![0; MAX_RECORD_BYTES];
    Ok(store::load(flash, record, &mut buffer)?.map(|length| buffer[..length].to_vec()))
}

/// A save that succeeds can be read back. The device runs or says that its storage is at fault, and
/// if it has an identity it obeys no stranger. A wipe always brings it back.
pub fn run(input: &[u8]) -> bool {
    let (mut script, mut bytes) = (Script(input), vec![0xff; PAGES * PAGE_BYTES]);
    for page in bytes.chunks_mut(PAGE_BYTES) {
        page.iter_mut().zip(script.chunk()).for_each(|(to, from)| *to = *from);
    }
    let mut flash = RamFlash::new(bytes);
    for _ in 0..8 {
        if script.is_over() {
            break;
        }
        let (record, bytes) = (Record::ALL[usize::from(script.byte()) % 6], script.chunk());
        if store::save(&mut flash, record, bytes).is_ok() {
            assert_eq!(load(&mut flash, record), Ok(Some(bytes.to_vec())));
        }
    }
    // The record ends with the owner's key, and a fuzzer that watches comparisons finds ours.
    let may_command = load(&mut flash, Record::Identity)
        .map(Option::unwrap_or_default)
        .is_ok_and(|record| record.is_empty() || record.ends_with(&identity().public_key().0));

    let native = Native::blank();
    native.with_board(|board| board.flash = flash);
    let started = OwnerChannel::connect(Link::new(native.clone()), &identity());
    let runs = started.is_ok();
    match started {
        Ok(mut device) => {
            let failure = device.status().err().map(|error| error.downcast().unwrap());
            assert_eq!(failure, (!may_command).then_some(Failure::Denied));
        }
        Err(error) => assert!(matches!(error.downcast(), Ok(LinkError::Aborted(Abort::Storage)))),
    }

    native.with_board(|board| {
        store::wipe(&mut board.flash).unwrap();
        assert!(board.flash.bytes().iter().all(|&byte| byte == 0xff));
    });
    runs
}
