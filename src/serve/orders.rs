//! What tells a running server to reload or to stop.

use std::io;

use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::mpsc;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Order {
    Reload,
    /// Let running calls finish, and then stop.
    Drain,
    /// End the calls now, and stop.
    Release,
    /// Stop at once, and leave the calls in the store for the next start.
    Suspend,
    /// Likewise, because a part has died that only a new process brings back.
    Fail,
}

/// Each order comes with its cause, for the log.
pub type Orders = mpsc::Sender<(Order, &'static str)>;

pub fn watch(sender: Orders, stdin: bool) -> io::Result<()> {
    for (kind, order, cause) in [
        (SignalKind::hangup(), Order::Reload, "SIGHUP"),
        (SignalKind::terminate(), Order::Drain, "SIGTERM"),
        (SignalKind::interrupt(), Order::Release, "SIGINT"),
        (SignalKind::user_defined2(), Order::Suspend, "SIGUSR2"),
    ] {
        let (mut signals, sender) = (signal(kind)?, sender.clone());
        actix::spawn(async move {
            while signals.recv().await.is_some() && sender.send((order, cause)).await.is_ok() {}
        });
    }
    if stdin {
        // Not tokio's stdin: a read pending there would hold up the runtime's shutdown.
        std::thread::Builder::new().name("stdin".into()).spawn(move || {
            _ = io::copy(&mut io::stdin(), &mut io::sink());
            _ = sender.blocking_send((Order::Suspend, "standard input closed"));
        })?;
    }
    Ok(())
}
