//! The way from a running server to one that may exit.

use std::time::Duration;

use mcptt_actors::Control;
use tokio::time::{Instant, sleep};
use tracing::info;

const POLL: Duration = Duration::from_millis(20);
/// Time for the last BYEs to be sent again once, and answered.
const LINGER: Duration = Duration::from_secs(1);
/// For calls that are still being set up, and a flood that never lets the mailboxes empty.
const LONGEST_RELEASE: Duration = Duration::from_secs(5);
/// In a cluster that comes first, however short the deadline, since it ends no call.
const LONGEST_HANDOVER: Duration = Duration::from_secs(20);

/// Returns when every call has ended or gone to another node. At `deadline` they are made to.
pub async fn wind_down(control: &Control, deadline: Instant) {
    let had_calls = control.is_busy() || control.is_handing_over();
    let last = Instant::now() + LONGEST_HANDOVER;
    while control.is_handing_over() && Instant::now() < last {
        sleep(POLL).await;
    }
    while control.is_busy() && Instant::now() < deadline {
        sleep(POLL).await;
    }
    if control.is_busy() {
        info!(calls = control.calls().len(), "releasing the calls that are left");
    }
    let last = Instant::now() + LONGEST_RELEASE;
    while control.is_busy() && Instant::now() < last {
        control.release_all();
        sleep(POLL * 5).await;
    }
    if had_calls {
        sleep(LINGER).await;
    }
}
