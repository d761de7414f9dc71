//! Readiness and the watchdog, for a unit of `Type=notify`. Elsewhere all this does nothing.

use mcptt_actors::Control;
use sd_notify::NotifyState;

pub fn ready(control: Control) {
    _ = sd_notify::notify(&[NotifyState::Ready]);
    let Some(timeout) = sd_notify::watchdog_enabled() else { return };
    actix::spawn(async move {
        loop {
            if control.is_healthy() {
                _ = sd_notify::notify(&[NotifyState::Watchdog]);
            }
            tokio::time::sleep(timeout / 4).await;
        }
    });
}

pub fn stopping() {
    _ = sd_notify::notify(&[NotifyState::Stopping]);
}
