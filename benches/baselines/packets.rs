//! What a delivered RTP packet costs rtpengine, and a loop that does nothing but send it.

use std::net::{SocketAddr, UdpSocket};
use std::thread::{self, sleep};
use std::time::{Duration, Instant};

use rustix::time::{ClockId, clock_gettime};
use socket2::SockRef;

use crate::Result;
use crate::machine::{Cores, DRIVER, Program, SUBJECT, free_port, on_core};

/// At 50 packets a second each, 40,000.
const STREAMS: usize = 800;
const TICK: Duration = Duration::from_millis(1);
const TICKS_A_FRAME: usize = 20;
/// A frame of AMR-WB at 23.85 kbit/s, with its headers.
const PACKET: usize = 73;
/// As many as `mcptt load` listens on. Like those they are read in batches, so no send wakes a thread.
const LISTENERS: usize = 64;

struct Listeners(Vec<UdpSocket>);

impl Listeners {
    fn new() -> Result<Self> {
        let open = |_| {
            let socket = UdpSocket::bind((DRIVER, 0))?;
            socket.set_nonblocking(true)?;
            SockRef::from(&socket).set_recv_buffer_size(4 << 20)?;
            Ok(socket)
        };
        (0..LISTENERS).map(open).collect::<Result<_>>().map(Self)
    }

    fn address(&self, stream: usize) -> Result<SocketAddr> {
        Ok(self.0[stream % LISTENERS].local_addr()?)
    }

    /// Counts the packets that arrive while `sending`, and shortly after.
    fn count(&self, sending: impl Fn() -> bool) -> usize {
        let (mut count, mut buffer, mut rounds_left) = (0, [0; 2 * PACKET], 20);
        while rounds_left > 0 {
            sleep(5 * TICK);
            for socket in &self.0 {
                let lengths = std::iter::from_fn(|| socket.recv(&mut buffer).ok());
                count += lengths.filter(|length| *length == PACKET).count();
            }
            rounds_left -= usize::from(!sending());
        }
        count
    }
}

/// A packet every 20 ms to each address, spread evenly. Gives the CPU time that it has taken.
fn talk(socket: &UdpSocket, streams: &[SocketAddr], seconds: u32) -> Result<Duration> {
    let (began, mut packet) = (Instant::now(), [0x55; PACKET]);
    packet[..2].copy_from_slice(&[0x80, 97]);
    for tick in 0..seconds * 1000 {
        sleep((began + TICK * tick).saturating_duration_since(Instant::now()));
        let frame = tick / TICKS_A_FRAME as u32;
        packet[2..4].copy_from_slice(&(frame as u16).to_be_bytes());
        packet[4..8].copy_from_slice(&(frame * 320).to_be_bytes());
        let due = (1u32..).zip(streams).skip(tick as usize % TICKS_A_FRAME);
        for (ssrc, address) in due.step_by(TICKS_A_FRAME) {
            packet[8..12].copy_from_slice(&ssrc.to_be_bytes());
            socket.send_to(&packet, address)?;
        }
    }
    Ok(clock_gettime(ClockId::ThreadCPUTime).try_into()?)
}

/// Talks on one core and listens on the driver's. Gives the talker's CPU time and the packets heard.
fn converse(
    (core, cores): (usize, Cores),
    talk: impl FnOnce() -> Result<Duration> + Send,
    listeners: &Listeners,
    seconds: u32,
) -> Result<(Duration, f64)> {
    let (cpu, heard) = thread::scope(|scope| -> Result<_> {
        let talker = scope.spawn(|| on_core(core, talk));
        let heard = on_core(cores.driver, || Ok(listeners.count(|| !talker.is_finished())))?;
        Ok((talker.join().map_err(|_| "the talker has panicked")??, heard))
    })?;
    match STREAMS * 50 * seconds as usize {
        sent if heard < sent - sent / 100 => Err(format!("{heard} of {sent} arrived").into()),
        _ => Ok((cpu, heard as f64)),
    }
}

/// In microseconds.
pub fn bare_loop(cores: Cores, seconds: u32) -> Result<f64> {
    let (socket, listeners) = (UdpSocket::bind((SUBJECT, 0))?, Listeners::new()?);
    let streams: Vec<_> = (0..STREAMS).map(|n| listeners.address(n)).collect::<Result<_>>()?;
    let talk = || talk(&socket, &streams, seconds);
    let (cpu, heard) = converse((cores.subject, cores), talk, &listeners, seconds)?;
    Ok(cpu.as_secs_f64() * 1e6 / heard)
}

/// In microseconds: in user space, with one thread and one-to-one streams.
pub fn rtpengine(cores: Cores, seconds: u32) -> Result<f64> {
    let (home, control) = (tempfile::tempdir()?, free_port(SUBJECT)?);
    rlimit::increase_nofile_limit(u64::MAX)?;
    let line = format!(
        "rtpengine --config-file=none --foreground --log-stderr --log-level=3 --table=-1 \
         --num-threads=1 --interface={SUBJECT} --listen-ng={control} --port-min=10000 --port-max=19999"
    );
    let engine = Program::start(cores.subject, home.path(), &line)?.listening_on(control)?;
    let (socket, listeners) = (UdpSocket::bind((DRIVER, 0))?, Listeners::new()?);
    socket.set_read_timeout(Some(Duration::from_secs(10)))?;
    let set_up = |call| {
        negotiate(&socket, control, "offer", call, socket.local_addr()?)?;
        negotiate(&socket, control, "answer", call, listeners.address(call)?)
    };
    let streams: Vec<_> = (0..STREAMS).map(set_up).collect::<Result<_>>()?;
    let (before, talk) = (engine.cpu()?, || talk(&socket, &streams, seconds));
    let (_, heard) = converse((cores.driver, cores), talk, &listeners, seconds)?;
    Ok((engine.cpu()? - before).as_secs_f64() * 1e6 / heard)
}

/// One command of rtpengine's "ng" protocol. Gives the address at which `party` is now reached.
fn negotiate(
    socket: &UdpSocket,
    control: SocketAddr,
    command: &str,
    call: usize,
    party: SocketAddr,
) -> Result<SocketAddr> {
    let (host, port) = (party.ip(), party.port());
    let sdp = format!(
        "v=0\r\no=- 1 1 IN IP4 {host}\r\ns=-\r\nc=IN IP4 {host}\r\nt=0 0\r\n\
         m=audio {port} RTP/AVP 97\r\na=rtpmap:97 AMR-WB/16000\r\n"
    );
    let id = format!("call-{call}");
    let mut fields = vec!["call-id", &id, "command", command, "from-tag", "talker", "sdp", &sdp];
    fields.extend(if command == "answer" { &["to-tag", "listener"][..] } else { &[] });
    let bencoded: String = fields.iter().map(|text| format!("{}:{text}", text.len())).collect();
    socket.send_to(format!("{command}-{call} d{bencoded}e").as_bytes(), control)?;
    let mut buffer = [0; 4096];
    let length = socket.recv(&mut buffer)?;
    let reply = String::from_utf8_lossy(&buffer[..length]);
    let port = reply.split_once("m=audio ").and_then(|(_, rest)| rest.split(' ').next());
    Ok((SUBJECT, port.ok_or_else(|| format!("rtpengine said {reply}"))?.parse()?).into())
}
