//! The outcome of a run, as text and as JSON.

use std::fmt;

use serde::{Serialize, Serializer};

use super::tally::{Calls, Percentiles, Rtp, Tally};
use super::{Args, Error};

#[derive(Serialize)]
pub struct Report {
    groups: u32,
    members: u32,
    duration_s: f64,
    calls: Calls,
    #[serde(serialize_with = "delivery")]
    rtp: Rtp,
    setup_ms: Percentiles,
    access_ms: Percentiles,
    mouth_to_ear_ms: Percentiles,
}

fn delivery<S: Serializer>(rtp: &Rtp, serializer: S) -> Result<S::Ok, S::Error> {
    let Rtp { sent, expected, received, duplicated, corrupt, misdelivered } = *rtp;
    let bad = duplicated + corrupt + misdelivered;
    serializer.collect_map([
        ("sent", sent),
        ("expected", expected),
        ("received", received),
        ("bad", bad),
    ])
}

impl Report {
    pub fn new(args: &Args, tally: &Tally) -> Self {
        Self {
            groups: args.groups,
            members: args.members,
            duration_s: args.duration.as_secs_f64(),
            calls: tally.calls.clone(),
            rtp: tally.rtp,
            setup_ms: tally.setup.percentiles(),
            access_ms: tally.access.percentiles(),
            mouth_to_ear_ms: tally.mouth_to_ear.percentiles(),
        }
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("every key is a string")
    }

    pub fn verdict(&self) -> Result<(), Error> {
        match self.calls {
            Calls { failed: failed @ 1.., attempted, .. } => {
                Err(Error::CallsFailed { failed, attempted })
            }
            _ if self.rtp.received == 0 => Err(Error::NothingMeasured),
            _ => Ok(()),
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Calls { attempted, established, failed, ref failures } = self.calls;
        writeln!(f, "Calls established  {established} of {attempted}, {failed} failed")?;
        for (reason, count) in failures {
            writeln!(f, "{count:>17}  {reason}")?;
        }

        let Rtp { expected, received, duplicated, corrupt, misdelivered, .. } = self.rtp;
        let lost = expected.saturating_sub(received);
        writeln!(f, "RTP packets        {received} of {expected} received")?;
        if expected > 0 {
            let percent = 100.0 * lost as f64 / expected as f64;
            writeln!(f, "Packet loss        {lost} ({percent:.3} %)")?;
        }
        writeln!(
            f,
            "Bad packets        {duplicated} duplicated, {corrupt} corrupt, {misdelivered} misdelivered"
        )?;

        writeln!(
            f,
            "\n{:<14}{:>10}{:>10}{:>10}{:>10}{:>10}",
            "Delay in ms", "p50", "p95", "p99", "max", "samples"
        )?;
        let rows = [
            ("Set-up", self.setup_ms),
            ("Floor access", self.access_ms),
            ("Mouth to ear", self.mouth_to_ear_ms),
        ];
        for (name, Percentiles { samples, p50, p95, p99, max }) in rows {
            write!(f, "{name:<14}")?;
            for figure in [p50, p95, p99, max] {
                write!(f, "{:>10}", figure.map_or("-".into(), |ms| format!("{ms:.2}")))?;
            }
            writeln!(f, "{samples:>10}")?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    fn report(tally: &Tally) -> Report {
        Report::new(
            &Args { groups: 2, members: 3, duration: Duration::from_secs(1), json: None },
            tally,
        )
    }

    #[test]
    fn a_run_that_measured_nothing_fails_and_shows_no_figures() {
        let report = report(&Tally::default());
        assert!(matches!(report.verdict(), Err(Error::NothingMeasured)));
        assert!(report.to_json().contains(r#""p99": null"#));
        assert!(!report.to_string().contains("Packet loss"));
    }

    #[test]
    fn one_failed_call_fails_the_run_and_its_reason_and_loss_are_shown() {
        let failures = [("refused with 403".into(), 1)].into();
        let calls = Calls { attempted: 2, established: 1, failed: 1, failures };
        let rtp = Rtp { sent: 100, expected: 200, received: 150, ..Rtp::default() };
        let report = report(&Tally { calls, rtp, ..Tally::default() });
        assert_eq!(report.verdict().unwrap_err().to_string(), "1 of 2 calls failed");
        let text = report.to_string();
        assert!(text.contains("1  refused with 403") && text.contains("50 (25.000 %)"), "{text}");
    }
}
