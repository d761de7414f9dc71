//! Logs on standard error, written by a thread of their own.

use std::backtrace::{Backtrace, BacktraceStatus};
use std::io::{IsTerminal, stderr};
use std::sync::OnceLock;

use tracing::Level;
use tracing::level_filters::LevelFilter;
use tracing_appender::non_blocking::{ErrorCounter, NonBlockingBuilder, WorkerGuard};
use tracing_subscriber::filter::{FilterExt, filter_fn};
use tracing_subscriber::prelude::*;
use tracing_subscriber::{EnvFilter, Registry, fmt, reload};

/// Lines past this many are dropped, so that a slow reader never holds up a call.
const MOST_LINES_WAITING: usize = 16_384;

static FILTER: OnceLock<reload::Handle<EnvFilter, Registry>> = OnceLock::new();

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Text,
    Json,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Options {
    pub format: Format,
    /// `RUST_LOG` overrides it.
    pub level: LevelFilter,
}

impl Default for Options {
    fn default() -> Self {
        Self { format: Format::Text, level: LevelFilter::INFO }
    }
}

/// Dropping it writes out the lines that are still waiting.
#[must_use]
pub struct Guard {
    dropped: ErrorCounter,
    _writer: WorkerGuard,
}

impl Drop for Guard {
    fn drop(&mut self) {
        let lines = self.dropped.dropped_lines();
        if lines > 0 {
            tracing::warn!(
                lines,
                "log lines were dropped, because standard error was read too slowly"
            );
        }
    }
}

/// Call it once in a process.
pub fn init(options: Options) -> Guard {
    let (writer, guard) = NonBlockingBuilder::default()
        .lossy(true)
        .buffered_lines_limit(MOST_LINES_WAITING)
        .thread_name("log")
        .finish(stderr());
    let dropped = writer.error_counter();
    let layer = fmt::layer().with_writer(writer);
    let layer = match options.format {
        Format::Text => layer.with_ansi(wants_colour()).boxed(),
        Format::Json => layer.json().flatten_event(true).with_current_span(false).boxed(),
    };

    let filter = EnvFilter::builder().with_default_directive(options.level.into());
    let (events, refused) = match filter.from_env() {
        Ok(events) => (events, None),
        Err(error) => (filter.parse_lossy(""), Some(error)),
    };
    let (events, handle) = reload::Layer::new(events);
    _ = FILTER.set(handle);
    // A warning must name its call and user even when the level hides the span that holds them.
    let spans = filter_fn(|what| what.is_span() && *what.level() <= Level::INFO)
        .with_max_level_hint(Level::INFO);
    // The HTTP library announces its own start, which `serve` does better.
    let news =
        filter_fn(|what| *what.level() != Level::INFO || !what.target().starts_with("actix"))
            .with_max_level_hint(Level::TRACE);
    tracing_subscriber::registry().with(layer.with_filter(events.or(spans).and(news))).init();
    if let Some(error) = refused {
        tracing::warn!("RUST_LOG is ignored: {error}; write it like \"info,mcptt_call=debug\"");
    }

    log_panics();
    Guard { dropped, _writer: guard }
}

/// The most that is logged of anything.
pub fn level() -> LevelFilter {
    let hint = FILTER.get().and_then(|filter| filter.with_current(EnvFilter::max_level_hint).ok());
    hint.flatten().unwrap_or(LevelFilter::OFF)
}

/// In place of the configured level and of `RUST_LOG`.
pub fn set_level(level: LevelFilter) {
    let filter = EnvFilter::default().add_directive(level.into());
    FILTER.get().into_iter().zip([filter]).for_each(|(handle, filter)| _ = handle.reload(filter));
}

fn wants_colour() -> bool {
    stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// The default hook would block on standard error, break a JSON log and leave out the call.
fn log_panics() {
    std::panic::set_hook(Box::new(|panic| {
        let backtrace = Backtrace::capture();
        let captured = backtrace.status() == BacktraceStatus::Captured;
        tracing::error!(
            thread = std::thread::current().name(),
            location = panic.location().map(tracing::field::display),
            backtrace = captured.then(|| tracing::field::display(&backtrace)),
            "panic: {}",
            panic.payload_as_str().unwrap_or("no message"),
        );
    }));
}
