//! Reads and writes SIP on one connection, plain or TLS.

use std::future::poll_fn;
use std::io;
use std::net::IpAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use mcptt_sip::{Delivery, Flow, Frame, Framer, PONG, Packet};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::sync::mpsc::Receiver;
use tokio::time::{Instant, sleep, timeout};

use crate::Counter;
use crate::router::Router;

/// Timer F: a peer that takes longer to send its first message, or to take one of ours, is gone.
const PATIENCE: Duration = Duration::from_secs(32);
/// How long a connection stays after its last message, if nobody has registered from it.
const STRANGERS_IDLE: Duration = Duration::from_secs(120);

pub trait Stream: AsyncRead + AsyncWrite + Unpin {}
impl<T: AsyncRead + AsyncWrite + Unpin> Stream for T {}

pub async fn converse(
    router: &Arc<Router>,
    flow: Flow,
    mut stream: impl Stream,
    queue: &mut Receiver<Packet>,
) -> io::Result<()> {
    let outcome = exchange(router, flow, &mut stream, queue).await;
    // TLS says that it is closing, if there is room for that at once.
    _ = poll_fn(|task| Poll::Ready(Pin::new(&mut stream).poll_shutdown(task))).await;
    outcome
}

async fn exchange(
    router: &Arc<Router>,
    flow: Flow,
    stream: &mut impl Stream,
    queue: &mut Receiver<Packet>,
) -> io::Result<()> {
    let mut reader =
        Reader { framer: Framer::default(), closes: Instant::now() + PATIENCE, due: None };
    let mut silence = std::pin::pin!(sleep(PATIENCE));
    loop {
        tokio::select! {
            biased;
            packet = queue.recv() => match packet {
                Some(packet) if packet.delivery == Delivery::PreferTcp => {
                    write(stream, &packet.bytes_for_tcp()).await?;
                }
                Some(packet) => write(stream, &packet.bytes).await?,
                None => return Ok(()),
            },
            length = poll_fn(|task| reader.fill(stream, task)) => {
                if length? == 0 {
                    return Ok(());
                }
                reader.deliver(router, flow, stream).await?;
                if let Some(due) = reader.due.filter(|due| *due < silence.deadline()) {
                    silence.as_mut().reset(due);
                }
                tokio::task::yield_now().await;
            }
            () = &mut silence => {
                let now = Instant::now();
                if is_known(router, flow) {
                    reader.closes = now + STRANGERS_IDLE;
                }
                let next = reader.due.map_or(reader.closes, |due| due.min(reader.closes));
                if next <= now {
                    return Err(io::ErrorKind::TimedOut.into());
                }
                silence.as_mut().reset(next);
            }
        }
    }
}

pub fn is_peer(router: &Router, host: IpAddr) -> bool {
    router.config.load().trusts(host) || router.transports.peers.includes(host)
}

fn is_known(router: &Router, flow: Flow) -> bool {
    router.transports.registered.contains_key(&flow) || is_peer(router, flow.remote.ip())
}

struct Reader {
    framer: Framer,
    closes: Instant,
    /// When the message that has begun must be whole, whoever is sending it.
    due: Option<Instant>,
}

impl Reader {
    async fn deliver(
        &mut self,
        router: &Arc<Router>,
        flow: Flow,
        stream: &mut impl Stream,
    ) -> io::Result<()> {
        loop {
            match self.framer.next(router.clock.now()) {
                Ok(None) => {
                    let timer_f = || Instant::now() + router.config.load().timers.t1 * 64;
                    let is_due = self.framer.is_within_message();
                    self.due = is_due.then(|| self.due.unwrap_or_else(timer_f));
                    return Ok(());
                }
                Ok(Some(Frame::Ping)) => write(stream, PONG).await?,
                Ok(Some(Frame::Message(bytes))) => {
                    (self.closes, self.due) = (Instant::now() + STRANGERS_IDLE, None);
                    super::receive(router, flow, &bytes);
                }
                Err(error) => {
                    let reply = error.reply(flow);
                    let counter = reply.as_ref().map(|_| Counter::SipMalformed);
                    router.counters.count(counter.unwrap_or(Counter::SipGarbage));
                    if let Some(reply) = reply {
                        write(stream, &reply.bytes).await?;
                    }
                    return Err(io::Error::other(error));
                }
            }
        }
    }

    /// The buffer is on the stack, so an idle connection holds none.
    fn fill(&mut self, stream: &mut impl Stream, task: &mut Context) -> Poll<io::Result<usize>> {
        let mut buffer = [std::mem::MaybeUninit::uninit(); 8192];
        let mut buffer = ReadBuf::uninit(&mut buffer);
        Pin::new(stream).poll_read(task, &mut buffer).map_ok(|()| {
            self.framer.push(buffer.filled());
            buffer.filled().len()
        })
    }
}

async fn write(stream: &mut impl Stream, bytes: &[u8]) -> io::Result<()> {
    let write = async {
        stream.write_all(bytes).await?;
        stream.flush().await
    };
    timeout(PATIENCE, write).await?
}
