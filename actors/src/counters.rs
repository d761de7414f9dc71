//! Events too frequent, or too easily caused by a stranger, to be logged one by one.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use mcptt_media::relay::DropReason;

macro_rules! counters {
    ($($(#[$doc:meta])* $name:ident $label:literal,)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Counter { $($(#[$doc])* $name,)* }

        impl Counter {
            pub(crate) const ALL: &[Self] = &[$(Self::$name,)*];

            /// What the log calls it.
            pub(crate) fn name(self) -> &'static str {
                match self { $(Self::$name => $label,)* }
            }
        }
    };
}

counters! {
    /// Not SIP, or too broken to answer.
    SipGarbage "sip_garbage",
    /// A request was refused because the store could not save it.
    CommitsFailed "commits_failed",
    /// Requests refused for their syntax.
    SipMalformed "sip_malformed",
    /// Responses and ACKs that answer nothing of ours.
    SipStray "sip_stray",
    /// Messages turned away because their user's mailbox was full.
    SipOverflow "sip_overflow",
    /// Messages with no connection to go on, or no room in its buffer.
    SipUnsent "sip_unsent",
    /// Datagrams that the kernel dropped because a listener's receive buffer was full.
    SipKernelDrops "sip_kernel_drops",
    LoginsFailed "logins_failed",
    ConnectionsRefused "connections_refused",
    TlsHandshakesFailed "tls_handshakes_failed",
    CertificatesReloaded "certificates_reloaded",
    /// Changes to the TLS files that were not taken up.
    CertificatesRefused "certificates_refused",
    /// Lookups of a peer's name that gave other addresses than the last.
    PeersMoved "peers_moved",
    PeerLookupsFailed "peer_lookups_failed",
    /// Requests that were tried at a peer's next address.
    Failovers "failovers",
    MediaUnknownSource "media_unknown_source",
    MediaMalformed "media_malformed",
    MediaNotSpeech "media_not_speech",
    MediaNotPermitted "media_not_permitted",
    MediaTooFrequent "media_too_frequent",
    MediaBacklog "media_backlog",
    MediaUnsent "media_unsent",
    CallRecordsDropped "call_records_dropped",
    /// Messages for another node that found no room.
    ClusterLettersDropped "cluster_letters_dropped",
    GroupFetchesFailed "group_fetches_failed",
    /// Panics that were caught and undone.
    Restarts "restarts",
    /// Actors that were ended because they kept failing.
    Abandoned "abandoned",
}

impl From<DropReason> for Counter {
    fn from(reason: DropReason) -> Self {
        match reason {
            DropReason::UnknownSource => Self::MediaUnknownSource,
            DropReason::Malformed => Self::MediaMalformed,
            DropReason::NotSpeech => Self::MediaNotSpeech,
            DropReason::NotPermitted => Self::MediaNotPermitted,
            DropReason::TooFrequent => Self::MediaTooFrequent,
            DropReason::Backlog => Self::MediaBacklog,
        }
    }
}

#[derive(Debug, Default)]
pub struct Counters([AtomicU64; Counter::ALL.len()]);

impl Counters {
    pub fn count(&self, counter: Counter) {
        self.0[counter as usize].fetch_add(1, Relaxed);
    }

    /// For a total that somebody else keeps.
    pub fn raise_to(&self, counter: Counter, total: u64) {
        self.0[counter as usize].fetch_max(total, Relaxed);
    }

    pub fn get(&self, counter: Counter) -> u64 {
        self.0[counter as usize].load(Relaxed)
    }

    /// `name=total` for each counter that is not zero.
    pub fn summary(&self) -> String {
        let counted = Counter::ALL.iter().filter(|&&counter| self.get(counter) > 0);
        let items: Vec<_> = counted.map(|&c| format!("{}={}", c.name(), self.get(c))).collect();
        items.join(" ")
    }
}
