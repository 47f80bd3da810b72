//! Warnings about the options that choose a board, where they have no effect.

use plqp_input::printable;
use plqp_input::terminal::no_effect;
use plqp_peer::device::board::BoardArgs;
use plqp_peer::device::serial::DEFAULT_BAUD;

/// The options that do nothing for this kind of board. `models_uart` is whether the command has a
/// use of its own for `--baud`.
pub(super) fn board_options(board: &BoardArgs, models_uart: bool) {
    no_effect("--logs", board.logs && board.machine().is_none(), "the board is not emulated");
    let is_unused = board.baud != DEFAULT_BAUD && board.port.is_none() && !models_uart;
    no_effect("--baud", is_unused, "there is no --port and no UART is modelled");
}

/// `--board` beside `--port`, when the device there calls itself `found`.
pub(super) fn board_name(board: &BoardArgs, found: &str) {
    let differs = board.port.is_some() && board.board.as_ref().is_some_and(|name| name != found);
    no_effect("--board", differs, &format!("the board at --port is {}", printable(found)));
}
