//! Session timers (RFC 4028).

use std::time::Duration;

use mcptt_base::{Time, Timed, earliest};
use serde::{Deserialize, Serialize};

use crate::{Content, Envelope, Refresher, Request, Response, Timers};

/// What a 2xx of ours will say.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Terms {
    interval: u32,
    min_se: u32,
    refresher: Refresher,
    peer_supports: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct SessionTimer {
    interval: u32,
    min_se: u32,
    /// Unset until the first 2xx.
    we_refresh: Option<bool>,
    refresh_at: Option<Time>,
    expires_at: Option<Time>,
}

fn refresher_of(message: &Envelope) -> Option<Refresher> {
    match message.header_with_params("Session-Expires")?.1.get("refresher")? {
        name if name.eq_ignore_ascii_case("uas") => Some(Refresher::Uas),
        name => name.eq_ignore_ascii_case("uac").then_some(Refresher::Uac),
    }
}

impl Terms {
    /// §9. `None` means 422.
    pub fn for_request(request: &Request, timers: &Timers) -> Option<Self> {
        let peer_supports =
            request.lists("Supported", "timer") || request.lists("Require", "timer");
        let asked = request.seconds("Session-Expires");
        if peer_supports && asked.is_some_and(|asked| asked < timers.min_se) {
            return None;
        }
        let least = timers.min_se.max(request.seconds("Min-SE").unwrap_or(0));
        let refresher = match peer_supports {
            true => refresher_of(request).unwrap_or(timers.refresher),
            false => Refresher::Uas,
        };
        Some(Self {
            interval: asked.unwrap_or(timers.session_expires).max(least),
            min_se: least,
            refresher,
            peer_supports,
        })
    }
}

impl SessionTimer {
    pub fn new(timers: &Timers) -> Self {
        let (interval, min_se) = (timers.session_expires, timers.min_se);
        Self { interval, min_se, we_refresh: None, refresh_at: None, expires_at: None }
    }

    /// §7.1 and §7.4: the headers of our INVITE or UPDATE. A refresh keeps the refresher.
    pub fn ask(&self, content: Content) -> Content {
        let refresher = match self.we_refresh {
            None => "",
            Some(true) => ";refresher=uac",
            Some(false) => ";refresher=uas",
        };
        let interval = self.interval.max(self.min_se);
        content
            .header("Session-Expires", format_args!("{interval}{refresher}"))
            .header("Min-SE", self.min_se)
    }

    /// §7.3: adopts the Min-SE of a 422; `false` if asking again would change nothing.
    pub fn raise(&mut self, too_small: &Response) -> bool {
        let Some(least) = too_small.seconds("Min-SE").filter(|least| *least > self.interval) else {
            return false;
        };
        (self.interval, self.min_se) = (least, least);
        true
    }

    /// §7.2. If the peer has no session timers we refresh alone, which still finds a dead one.
    pub fn granted(&mut self, now: Time, response: &Response) {
        let interval =
            response.seconds("Session-Expires").unwrap_or(self.interval).max(self.min_se);
        self.start(now, interval, refresher_of(response) != Some(Refresher::Uas));
    }

    /// §9: starts the timer, and adds the headers of our 2xx.
    pub fn grant(&mut self, now: Time, terms: Terms, content: Content) -> Content {
        let we_refresh = terms.refresher == Refresher::Uas;
        // §7.4: our refreshes carry the largest Min-SE seen in the dialog.
        self.min_se = self.min_se.max(terms.min_se);
        self.start(now, terms.interval, we_refresh);
        let refresher = if we_refresh { "uas" } else { "uac" };
        content
            .header("Session-Expires", format_args!("{};refresher={refresher}", terms.interval))
            .headers("Require", terms.peer_supports.then_some("timer"))
    }

    /// §10: refresh half-way; give up a little before the end.
    fn start(&mut self, now: Time, seconds: u32, we_refresh: bool) {
        let interval = Duration::from_secs(seconds.into());
        self.interval = seconds;
        self.we_refresh = Some(we_refresh);
        self.refresh_at = we_refresh.then(|| now + interval / 2);
        self.expires_at = Some(now + (interval - (interval / 3).min(Duration::from_secs(32))));
    }

    /// After a refresh failed without ending the dialog, tries again half-way to the expiry.
    pub fn retry(&mut self, now: Time) {
        if self.we_refresh == Some(true) && self.refresh_at.is_none() {
            self.refresh_at =
                self.expires_at.map(|end| now + ((end - now) / 2).max(Duration::from_secs(2)));
        }
    }

    pub fn wants_refresh(&mut self, now: Time) -> bool {
        self.refresh_at.take_if(|at| *at <= now).is_some()
    }

    pub fn has_expired(&self, now: Time) -> bool {
        self.expires_at.is_some_and(|at| at <= now)
    }
}

impl Timed for SessionTimer {
    fn deadline(&self) -> Option<Time> {
        earliest([self.refresh_at, self.expires_at])
    }
}
