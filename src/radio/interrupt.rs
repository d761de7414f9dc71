use std::io::{self, Read};
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM};

/// `timeout` signals a command and then its whole group, and means one request by that.
const SAME_REQUEST_WITHIN: Duration = Duration::from_millis(100);

type Cleanup = Box<dyn FnOnce() + Send>;

/// Whether the user has asked for an end, so that the radios can hang up first. A second request
/// ends the process at once.
#[derive(Clone, Default)]
pub struct Interrupt {
    has_come: Arc<AtomicBool>,
    cleanup: Arc<Mutex<Option<Cleanup>>>,
}

impl Interrupt {
    pub fn watch() -> io::Result<Self> {
        let (interrupt, (signals, bell)) = (Self::default(), UnixStream::pair()?);
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register(signal, interrupt.has_come.clone())?;
            signal_hook::low_level::pipe::register(signal, bell.try_clone()?)?;
        }
        let watcher = interrupt.clone();
        std::thread::Builder::new().spawn(move || watcher.exit_at_the_second(signals))?;
        Ok(interrupt)
    }

    pub fn has_come(&self) -> bool {
        self.has_come.load(Ordering::Relaxed)
    }

    /// What a second request does in place of the destructors. It replaces the last one given.
    pub fn before_exit(&self, cleanup: impl FnOnce() + Send + 'static) {
        *self.cleanup.lock().unwrap_or_else(PoisonError::into_inner) = Some(Box::new(cleanup));
    }

    fn exit_at_the_second(self, mut signals: UnixStream) {
        let mut first = None;
        while signals.read_exact(&mut [0]).is_ok() {
            if first.get_or_insert_with(Instant::now).elapsed() > SAME_REQUEST_WITHIN {
                let mut cleanup = self.cleanup.lock().unwrap_or_else(PoisonError::into_inner);
                cleanup.take().into_iter().for_each(|cleanup| cleanup());
                std::process::exit(1);
            }
        }
    }
}
