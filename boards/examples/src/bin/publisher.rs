//! A whole publisher: it answers queries in the build's profiles over the board's UART.
#![no_std]
#![no_main]

use plqp_core::link::{MAX_CALL_FRAME_BYTES, Server};
use plqp_core::{AuthorityKey, Identity, Publisher, Rules, Saved, Spending, Surroundings, wipe};
use plqp_examples::{Board, STEP_BYTES};

// From `plqp embed --config sample/rules.toml --out sample`.
const RULES: &[u8] = include_bytes!("../../sample/rules.bin");
const AUTHORITY: &[u8] = include_bytes!("../../sample/authority.bin");

#[cortex_m_rt::entry]
fn main() -> ! {
    plqp_core::self_test().unwrap();
    let (mut board, buffer) = (Board::start(), &mut [0; Spending::MAX_BYTES]);
    let rules = Rules::from_bytes(RULES).unwrap();
    let authority = AuthorityKey::from_bytes(AUTHORITY).unwrap();

    // Queriers know a publisher by its identity, and its budgets must outlive a restart.
    let identity = match board.load(c"identity", buffer) {
        Some(stored) => Identity::from_bytes(stored).unwrap(),
        None => {
            let new = Identity::generate(&mut board.rng());
            board.save(c"identity", &*new.to_bytes()).unwrap();
            new
        }
    };
    let spending = board.load(c"spending", buffer).map(Spending::from_bytes);
    let spending = spending.transpose().unwrap().unwrap_or_default();

    let mut publisher = Publisher::new(&identity, &authority, spending, &mut board.rng());
    restore(&mut publisher, &rules, &mut board);
    let mut server = Server::new([0; MAX_CALL_FRAME_BYTES], [0; 2600]);
    let mut observed_s = 0;
    loop {
        if let (true, Some(fix)) = (board.now_s() != observed_s, board.fix()) {
            observed_s = board.now_s();
            publisher.observe(&rules, fix, observed_s);
            if !server.is_mid_query() {
                publisher.idle(&rules, board.today());
            }
            save(&mut publisher, &rules, &mut board);
            wipe::stack::<STEP_BYTES>();
        }
        let (bytes, now_ms) = (board.read(buffer), board.now_ms());
        let reply = server.feed(bytes, now_ms, &mut publisher.with(&rules, &mut board));
        if let Some(mut frame) = reply {
            while let Some(piece) = frame.next_piece() {
                board.write(piece);
            }
            wipe::stack::<STEP_BYTES>();
        }
    }
}

/// What carries a publisher over a sleep. Damaged state is a cold start, so its error can be ignored.
const SAVED: [(Saved, &core::ffi::CStr); 2] = [(Saved::Cells, c"cells"), (Saved::Gates, c"gates")];

#[inline(never)]
fn restore(publisher: &mut Publisher, rules: &Rules<'_>, board: &mut Board) {
    for (_, name) in SAVED {
        if let Some(saved) = board.load(name, &mut [0; Saved::MAX_BYTES]) {
            let _ = publisher.with(rules, board).restore(saved);
        }
    }
}

#[inline(never)]
fn save(publisher: &mut Publisher, rules: &Rules<'_>, board: &mut Board) {
    for (part, name) in SAVED {
        if publisher.with(rules, board).has_changed(part) {
            let buffer = &mut [0; Saved::MAX_BYTES];
            let saved = publisher.with(rules, board).save(part, buffer).unwrap();
            board.save(name, saved).unwrap();
        }
    }
}
