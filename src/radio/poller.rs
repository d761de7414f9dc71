//! Says which sockets have something to read.

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::time::Duration;

use rustix::buffer::spare_capacity;
use rustix::event::epoll::{self, CreateFlags, Event, EventData, EventFlags};
use rustix::io::Errno;

pub struct Poller(OwnedFd);

/// The numbers of the sockets that are ready.
pub struct Ready(Vec<Event>);

impl Poller {
    pub fn new() -> io::Result<Self> {
        Ok(Self(epoll::create(CreateFlags::CLOEXEC)?))
    }

    /// It is ready for as long as a datagram waits.
    pub fn add_datagrams(&self, socket: impl AsFd, number: usize) -> io::Result<()> {
        self.add(socket, number, EventFlags::IN)
    }

    /// It is ready once for each change, so it must then be read and written until it would block.
    pub fn add_stream(&self, socket: impl AsFd, number: usize) -> io::Result<()> {
        self.add(socket, number, EventFlags::IN | EventFlags::OUT | EventFlags::ET)
    }

    pub fn wait(&self, ready: &mut Ready, longest: Duration) {
        ready.0.clear();
        let timeout = longest.try_into().expect("the wait is short");
        match epoll::wait(&self.0, spare_capacity(&mut ready.0), Some(&timeout)) {
            Ok(_) | Err(Errno::INTR) => {}
            Err(error) => unreachable!("only wrong arguments make epoll_wait fail: {error}"),
        }
    }

    fn add(&self, socket: impl AsFd, number: usize, flags: EventFlags) -> io::Result<()> {
        Ok(epoll::add(&self.0, socket, EventData::new_u64(number as u64), flags)?)
    }
}

impl Ready {
    pub fn up_to(most: usize) -> Self {
        Self(Vec::with_capacity(most))
    }

    pub fn iter(&self) -> impl Iterator<Item = usize> {
        self.0.iter().map(|event| event.data.u64() as usize)
    }

    pub fn may_be_partial(&self) -> bool {
        self.0.len() == self.0.capacity()
    }
}
