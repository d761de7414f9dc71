//! Feeds one pure [`Radio`] its packets, commands and time.

use std::cell::RefCell;
use std::future::poll_fn;
use std::io;
use std::net::SocketAddr;
use std::pin::{Pin, pin};
use std::task::{Context, Poll};

use bytes::Bytes;
use mcptt_base::{Time, Timed};
use mcptt_client::{Command, Event, Radio, Sink};
use mcptt_media::relay::Channel;
use tokio::sync::mpsc;
use tokio::time::{Sleep, sleep_until};

use super::Report;
use super::clock::Clock;
use super::sockets::Sockets;

thread_local! {
    /// Room for the largest datagram, shared so that thousands of radios stay small.
    static BUFFER: RefCell<Vec<u8>> = RefCell::new(vec![0; u16::MAX.into()]);
}

enum Input<'a> {
    Tick,
    Command(Command),
    Sip(&'a [u8]),
    Media(Channel, SocketAddr, &'a [u8]),
}

enum Stop {
    SwitchedOff,
    Failed(io::Error),
}

pub struct Driver {
    radio: Radio,
    clock: Clock,
    commands: mpsc::Receiver<Command>,
    /// The deadline that the timer is set to.
    armed: Option<Time>,
    output: Output,
}

impl Driver {
    pub fn new(
        radio: Radio,
        sockets: Sockets,
        clock: Clock,
        commands: mpsc::Receiver<Command>,
    ) -> Self {
        let output = Output { sockets, events: Vec::new(), error: None };
        Self { radio, clock, commands, armed: None, output }
    }

    pub async fn run<K: Copy>(mut self, radio: K, reports: mpsc::Sender<Report<K>>) {
        let mut timer = pin!(sleep_until(self.clock.instant(self.clock.now())));
        let error = loop {
            let step = |cx: &mut Context<'_>| {
                BUFFER.with_borrow_mut(|buffer| self.poll_step(cx, timer.as_mut(), buffer))
            };
            let at = match poll_fn(step).await {
                Ok(at) => at,
                Err(Stop::SwitchedOff) => return,
                Err(Stop::Failed(error)) => break error,
            };
            for event in self.output.events.drain(..) {
                if reports.send(Report { radio, at, event }).await.is_err() {
                    return;
                }
            }
            if let Some(error) = self.output.error.take() {
                break error;
            }
        };
        let event = Event::Disconnected(error.kind());
        _ = reports.send(Report { radio, at: self.clock.now(), event }).await;
    }

    /// Gives the radio one input, and says when.
    fn poll_step(
        &mut self,
        cx: &mut Context<'_>,
        timer: Pin<&mut Sleep>,
        buffer: &mut [u8],
    ) -> Poll<Result<Time, Stop>> {
        self.poll_input(cx, timer, buffer).map_ok(|input| {
            let (now, radio, out) = (self.clock.now(), &mut self.radio, &mut self.output);
            match input {
                Input::Tick => radio.tick(now, out),
                Input::Command(command) => radio.command(now, command, out),
                Input::Sip(bytes) => radio.receive_sip(now, &Bytes::copy_from_slice(bytes), out),
                Input::Media(channel, from, bytes) => {
                    radio.receive_media(now, channel, from, bytes, out);
                }
            }
            now
        })
    }

    /// Commands come first, so that a radio that has fallen behind still stops talking. Speech is
    /// read before floor control and SIP, so that what ends a burst does not overtake its frames.
    fn poll_input<'a>(
        &mut self,
        cx: &mut Context<'_>,
        timer: Pin<&mut Sleep>,
        buffer: &'a mut [u8],
    ) -> Poll<Result<Input<'a>, Stop>> {
        if let Poll::Ready(command) = self.commands.poll_recv(cx) {
            return Poll::Ready(command.map(Input::Command).ok_or(Stop::SwitchedOff));
        }
        if self.poll_deadline(cx, timer).is_ready() {
            return Poll::Ready(Ok(Input::Tick));
        }
        let sockets = &self.output.sockets;
        for channel in [Channel::Audio, Channel::Floor] {
            if let Poll::Ready(received) = sockets.media(channel).poll_receive(cx, buffer) {
                let (length, from) = received.map_err(Stop::Failed)?;
                return Poll::Ready(Ok(Input::Media(channel, from, &buffer[..length])));
            }
        }
        if let Poll::Ready(received) = sockets.sip.poll_receive(cx, buffer) {
            let (length, _) = received.map_err(Stop::Failed)?;
            return Poll::Ready(Ok(Input::Sip(&buffer[..length])));
        }
        Poll::Pending
    }

    fn poll_deadline(&mut self, cx: &mut Context<'_>, mut timer: Pin<&mut Sleep>) -> Poll<()> {
        let Some(deadline) = self.radio.deadline() else { return Poll::Pending };
        if self.armed.replace(deadline) != Some(deadline) {
            timer.as_mut().reset(self.clock.instant(deadline));
        }
        timer.poll(cx)
    }
}

struct Output {
    sockets: Sockets,
    /// Those of one input.
    events: Vec<Event>,
    error: Option<io::Error>,
}

impl Sink for Output {
    fn signal(&mut self, message: &[u8]) {
        if let Err(error) = self.sockets.sip.send(message) {
            self.error = Some(error);
        }
    }

    fn send(&mut self, channel: Channel, to: SocketAddr, datagram: &[u8]) {
        if let Err(error) = self.sockets.media(channel).send_to(datagram, to) {
            self.error = Some(error);
        }
    }

    fn report(&mut self, event: Event) {
        self.events.push(event);
    }
}
