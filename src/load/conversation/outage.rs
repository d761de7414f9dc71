//! How long a call is silent around an injected fault.

use std::time::Duration;

use mcptt_base::Time;

use crate::load::tally::Tally;

/// A call may falter again just after its voice is back.
const WATCHED_FOR: Duration = Duration::from_secs(1);

struct Watch {
    fault: Time,
    is_restart: bool,
    /// When speech was first heard after the fault.
    back: Option<Time>,
    longest: Duration,
}

pub struct Outage {
    /// The last speech that any member heard, or the end of a silence that was meant.
    quiet_since: Time,
    watch: Option<Watch>,
}

impl Outage {
    pub fn new(start: Time) -> Self {
        Self { quiet_since: start, watch: None }
    }

    pub fn excuse_until(&mut self, time: Time) {
        self.quiet_since = self.quiet_since.max(time);
    }

    /// A silence that outlasts several faults is timed from the first.
    pub fn on_fault(&mut self, fault: Time, is_restart: bool, tally: &mut Tally) {
        if self.watch.as_ref().is_none_or(|watch| watch.back.is_some()) {
            self.finish(tally);
            self.watch = Some(Watch { fault, is_restart, back: None, longest: Duration::ZERO });
        }
    }

    pub fn on_speech(&mut self, at: Time, tally: &mut Tally) {
        let silence = at - self.quiet_since;
        self.excuse_until(at);
        let Some(watch) = self.watch.as_mut().filter(|watch| watch.fault <= at) else { return };
        watch.longest = watch.longest.max(silence);
        if watch.is_restart && watch.back.is_none() {
            tally.restart_to_voice.record(at - watch.fault);
        }
        if at - *watch.back.get_or_insert(at) >= WATCHED_FOR {
            self.finish(tally);
        }
    }

    /// A call whose voice never came back gives no figure: it has ended, or counts as dropped.
    pub fn finish(&mut self, tally: &mut Tally) {
        if let Some(Watch { back: Some(_), longest, .. }) = self.watch.take() {
            tally.voice_gap.record(longest);
        }
    }
}
