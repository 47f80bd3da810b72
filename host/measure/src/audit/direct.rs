//! A link to a publisher in this process.

use std::collections::VecDeque;
use std::io::{self, Read, Write};

use plqp_core::MAX_MESSAGE_BYTES;
use plqp_core::link::{MAX_CALL_FRAME_BYTES, Server};
use plqp_peer::link::{Link, Transport};
use plqp_peer::query::peer::LocalPublisher;

/// A stream on which each call has its reply at once.
pub(super) struct Direct<'a> {
    publisher: &'a LocalPublisher,
    server: Server<Vec<u8>, Vec<u8>>,
    replies: VecDeque<u8>,
}

pub(super) fn link_to(publisher: &LocalPublisher) -> Link<Direct<'_>> {
    let server = Server::new(vec![0; MAX_CALL_FRAME_BYTES], vec![0; MAX_MESSAGE_BYTES]);
    Link::over(Box::new(Direct { publisher, server, replies: VecDeque::new() }))
}

impl Transport for Direct<'_> {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        let reply = self.server.feed(bytes, 0, &mut self.publisher);
        reply.map_or(Ok(0), |reply| reply.write_to(|piece| self.replies.write_all(piece))).map(drop)
    }

    fn receive(&mut self, buffer: &mut [u8], _: u64) -> io::Result<usize> {
        self.replies.read(buffer)
    }
}
