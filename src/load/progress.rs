//! Says how a run is going, on standard error: live on a terminal, and in plain lines elsewhere.

use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::monitor::{Phase, Point};
use super::report::{figure, grouped};

const SECONDS_BETWEEN_LINES: f64 = 5.0;

pub struct Progress {
    display: ProgressBar,
    radios: usize,
    next_line_s: f64,
}

/// A reader that has left is no reason to fail.
pub fn say(line: &str) {
    _ = writeln!(io::stderr(), "{line}");
}

impl Progress {
    pub fn new(radios: usize) -> Self {
        let style = ProgressStyle::with_template("{spinner:.cyan} {wide_msg}");
        let display = ProgressBar::new_spinner().with_style(style.expect("the template is valid"));
        let display = display.with_finish(ProgressFinish::AndClear);
        Self { display, radios, next_line_s: SECONDS_BETWEEN_LINES }
    }

    pub fn say(&self, line: &str) {
        self.display.suspend(|| say(line));
    }

    pub fn show(&mut self, point: &Point) {
        let mut parts = vec![format!("{:4.0} s", point.at_s)];
        if point.phase == Phase::Login {
            parts.push(format!(
                "{} of {} radios",
                grouped(point.users),
                grouped(self.radios as u64)
            ));
        } else {
            parts.push(format!("{} calls, {} failed", point.calls, point.failed));
        }
        if let Some(delay) = point.mouth_to_ear_p99_ms {
            let rate = grouped(point.rtp_received_per_s as u64);
            parts.push(format!("{rate} packets/s, p99 {} ms", figure(delay)));
        }
        if let Some((cpu, memory)) = point.server_cpu_percent.zip(point.server_memory_mb) {
            parts.push(format!("server {cpu:.0} %, {memory:.0} MB"));
        }
        parts.push(format!("generator {:.0} %", point.generator_cpu_percent));
        let line = parts.join(" | ");
        if !self.display.is_hidden() {
            self.display.set_message(line);
            self.display.tick();
        } else if point.at_s >= self.next_line_s {
            self.next_line_s = point.at_s + SECONDS_BETWEEN_LINES;
            say(&line);
        }
    }
}
