//! A TCP or TLS connection to the server, which is made again when it breaks.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{IpAddr, SocketAddr, TcpStream};

use mcptt_base::Time;
use mcptt_sip::{Frame, Framer, PONG};
use rustls::ClientConnection;
use socket2::{Domain, SockRef, Socket, Type};

use super::Target;
use super::link::Arrival;
use super::poller::Poller;

/// Past this, messages to a server that has stopped reading are lost.
const MOST_BYTES_WAITING: usize = 4 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// It connects when it has something to send, since servers close silent connections.
    Unused,
    Connecting,
    Up,
    Down,
    Reconnecting,
}

pub struct Stream {
    socket: TcpStream,
    pub local: SocketAddr,
    /// For the poller.
    number: usize,
    state: State,
    /// Why connecting has failed without waiting for the network.
    refusal: Option<io::Error>,
    tls: Option<ClientConnection>,
    framer: Framer,
    outbox: Vec<u8>,
}

impl Stream {
    pub fn bind(host: IpAddr, number: usize) -> io::Result<Self> {
        let address = SocketAddr::new(host, 0);
        let socket = Socket::new(Domain::for_address(address), Type::STREAM.nonblocking(), None)?;
        socket.set_tcp_nodelay(true)?;
        socket.bind(&address.into())?;
        let socket = TcpStream::from(socket);
        Ok(Self {
            local: socket.local_addr()?,
            socket,
            number,
            state: State::Unused,
            refusal: None,
            tls: None,
            framer: Framer::default(),
            outbox: Vec::new(),
        })
    }

    pub fn send(&mut self, message: &[u8], target: &Target, poller: &Poller) {
        if self.state == State::Unused {
            self.connect(State::Connecting, target, poller);
        }
        let is_open = matches!(self.state, State::Connecting | State::Up);
        if is_open && self.outbox.len() < MOST_BYTES_WAITING {
            self.outbox.extend_from_slice(message);
        }
        if self.state == State::Up {
            // A broken connection wakes the poller, and is dealt with then.
            _ = self.flush();
        }
    }

    /// Tries again if the connection is down. False once it is up.
    pub fn redial(&mut self, target: &Target, poller: &Poller) -> bool {
        if self.state == State::Down
            && let Ok(fresh) = Self::bind(self.local.ip(), self.number)
        {
            *self = fresh;
            self.connect(State::Reconnecting, target, poller);
        }
        matches!(self.state, State::Down | State::Reconnecting)
    }

    pub fn on_ready(&mut self, now: Time, buffer: &mut [u8], arrivals: &mut Vec<Arrival>) {
        if let Err(error) = self.advance(now, buffer, arrivals) {
            if self.state != State::Reconnecting {
                arrivals.push(Arrival::Lost(error));
            }
            self.state = State::Down;
        }
    }

    fn connect(&mut self, state: State, target: &Target, poller: &Poller) {
        (self.state, self.tls) = (state, target.new_tls());
        let in_progress = Some(rustix::io::Errno::INPROGRESS.raw_os_error());
        let outcome = SockRef::from(&self.socket).connect(&target.address.into());
        self.refusal = outcome.err().filter(|error| error.raw_os_error() != in_progress);
        if poller.add_stream(&self.socket, self.number).is_err() {
            self.state = State::Down;
        }
    }

    fn advance(
        &mut self,
        now: Time,
        buffer: &mut [u8],
        arrivals: &mut Vec<Arrival>,
    ) -> io::Result<()> {
        match self.state {
            State::Unused | State::Down => return Ok(()),
            State::Up => {}
            State::Connecting | State::Reconnecting => {
                self.refusal.take().or(self.socket.take_error()?).map_or(Ok(()), Err)?;
                if std::mem::replace(&mut self.state, State::Up) == State::Reconnecting {
                    arrivals.push(Arrival::Regained);
                }
            }
        }
        while let Some(length) = unless_blocked(self.read(buffer))? {
            if length == 0 {
                return Err(io::Error::other("the server has closed the connection"));
            }
            self.framer.push(&buffer[..length]);
            while let Some(frame) = self.framer.next(now).map_err(io::Error::other)? {
                match frame {
                    Frame::Message(bytes) => arrivals.push(Arrival::Message(bytes)),
                    Frame::Ping => self.outbox.extend_from_slice(PONG),
                }
            }
        }
        unless_blocked(self.flush()).map(drop)
    }

    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(tls) = &mut self.tls else { return self.socket.read(buffer) };
        loop {
            if let Some(length) = unless_blocked(tls.reader().read(buffer))? {
                return Ok(length);
            }
            if tls.read_tls(&mut self.socket)? == 0 {
                return Ok(0);
            }
            tls.process_new_packets().map_err(io::Error::other)?;
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        loop {
            let taken = match &mut self.tls {
                Some(tls) => {
                    while tls.wants_write() {
                        tls.write_tls(&mut self.socket)?;
                    }
                    tls.writer().write(&self.outbox)?
                }
                None if self.outbox.is_empty() => 0,
                None => self.socket.write(&self.outbox)?,
            };
            if taken == 0 {
                return Ok(());
            }
            self.outbox.drain(..taken);
        }
    }
}

fn unless_blocked<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(None),
        outcome => outcome.map(Some),
    }
}
