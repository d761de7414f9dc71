//! How long a call is silent around an injected fault.

use std::time::Duration;

use mcptt_base::Time;
use mcptt_client::FRAME_TIME;

use crate::load::tally::Tally;

/// A call may falter again just after its voice is back.
const WATCHED_FOR: Duration = Duration::from_secs(1);
/// With less speech than this unheard, a call may only have ended before it could recover.
const FAIR_TRIAL: Duration = Duration::from_millis(500);

struct Watch {
    fault: Time,
    is_restart: bool,
    /// When speech was first heard after the fault.
    back: Option<Time>,
    longest: Duration,
}

pub struct Outage {
    /// The last speech that any member heard, moved on by the silences that were meant.
    quiet_since: Time,
    /// Speech sent to a running server since a fault, with none heard after it.
    unheard: Duration,
    /// The silence so far, at the last frame of that speech.
    silence: Duration,
    is_server_down: bool,
    watch: Option<Watch>,
}

impl Outage {
    pub fn new(start: Time) -> Self {
        let (unheard, silence) = (Duration::ZERO, Duration::ZERO);
        Self { quiet_since: start, unheard, silence, is_server_down: false, watch: None }
    }

    pub fn excuse(&mut self, pause: Duration) {
        self.quiet_since += pause;
    }

    /// A silence that outlasts several faults is timed from the first.
    pub fn on_fault(&mut self, fault: Time, is_restart: bool, tally: &mut Tally) {
        self.is_server_down = is_restart;
        if !self.is_lasting() && self.watch.as_ref().is_none_or(|watch| watch.back.is_some()) {
            self.finish(tally);
            self.watch = Some(Watch { fault, is_restart, back: None, longest: Duration::ZERO });
        }
    }

    pub fn on_server_ready(&mut self) {
        self.is_server_down = false;
    }

    pub fn on_sent(&mut self, at: Time) {
        if self.watch.is_some() && !self.is_server_down {
            self.unheard += FRAME_TIME;
            self.silence = at - self.quiet_since;
        }
    }

    pub fn on_speech(&mut self, at: Time, tally: &mut Tally) {
        let silence = at - self.quiet_since;
        self.quiet_since = self.quiet_since.max(at);
        self.unheard = Duration::ZERO;
        let Some(watch) = self.watch.as_mut().filter(|watch| watch.fault <= at) else { return };
        watch.longest = watch.longest.max(silence);
        if watch.is_restart && watch.back.is_none() {
            tally.restart_to_voice.record(at - watch.fault);
        }
        if at - *watch.back.get_or_insert(at) >= WATCHED_FOR {
            self.finish(tally);
        }
    }

    /// The members have talked on since a fault, and nobody hears them.
    pub fn is_lasting(&self) -> bool {
        self.unheard >= FAIR_TRIAL
    }

    /// A call that has had too little speech since the fault to tell gives no figure.
    pub fn finish(&mut self, tally: &mut Tally) {
        let Some(Watch { back, longest, .. }) = self.watch.take() else { return };
        if self.is_lasting() {
            tally.voice_gap.record(longest.max(self.silence));
        } else if back.is_some() {
            tally.voice_gap.record(longest);
        }
    }
}
