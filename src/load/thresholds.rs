//! Conditions on the fields of the JSON report, which set the exit code.

use std::str::FromStr;

use serde::Serialize;
use serde_json::Value;

use super::Args;
use super::chaos::Chaos;
use super::report::Report;

type Comparison = fn(&f64, &f64) -> bool;

/// Longer signs first.
const SIGNS: [(&str, Comparison); 5] =
    [("<=", f64::le), (">=", f64::ge), ("<", f64::lt), (">", f64::gt), ("=", f64::eq)];

#[derive(Debug, Clone)]
pub struct Threshold {
    field: String,
    sign: (&'static str, Comparison),
    limit: f64,
    /// For a default on a figure that a sound run may have no sample of.
    is_optional: bool,
}

#[derive(Debug, Clone, Serialize)]
pub struct Verdict {
    pub condition: String,
    pub value: Option<f64>,
    pub passed: bool,
}

impl FromStr for Threshold {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.replace("==", "=");
        let split = |sign: (&'static str, Comparison)| {
            let (field, limit) = text.split_once(sign.0)?;
            let limit = limit.trim().parse().ok().filter(|limit: &f64| limit.is_finite())?;
            Some(Self { field: field.trim().into(), sign, limit, is_optional: false })
        };
        let threshold = SIGNS.into_iter().find_map(split);
        let threshold =
            threshold.ok_or("write a field, a sign and a number: 'access_ms.p99<300'")?;
        match threshold.find(&Report::specimen().to_value()) {
            Some(Value::Number(_) | Value::Null) => Ok(threshold),
            Some(Value::Object(fields)) => {
                let names: Vec<_> = fields.keys().map(String::as_str).collect();
                Err(format!("name one of the fields of {}: {}", threshold.field, names.join(", ")))
            }
            _ => Err(format!("the JSON report has no number named {}", threshold.field)),
        }
    }
}

impl Threshold {
    /// The user's, and the defaults that those do not replace.
    pub fn all_of(args: &Args) -> Vec<Self> {
        let (workload, chaos) = (&args.workload, args.server.chaos);
        let (has_calls, is_search) =
            (workload.calls != Some(0), args.results.find_capacity.is_some());
        let (has_talk, is_kill) = (has_calls && workload.has_talk(), chaos == Some(Chaos::Kill));
        let defaults = [
            ("users.lost=0", true),
            ("calls.established>0", has_calls),
            // A kill ends the calls that it finds half set up.
            ("calls.failed=0", has_calls && !is_kill),
            ("calls.dropped=0", has_calls && is_kill),
            ("calls.skipped=0", workload.rate.is_some() && !is_kill),
            ("chaos.checks_failed=0", chaos.is_some()),
            ("rtp.received>0", has_talk),
            ("rtp.bad=0", has_talk),
            // Nothing is forwarded while the server is down.
            ("rtp.loss_percent<=0.1", has_talk && !is_kill),
            // TS 22.179 §6.15.3.2.
            ("access_ms.p95<300", has_talk && is_search),
            ("end_to_end_access_ms.p95<1000", has_talk && is_search),
            ("mouth_to_ear_ms.p95<300", has_talk && is_search),
            ("setup_ms.p95<1000", is_search),
        ];
        let given = &args.results.threshold;
        let defaults = (defaults.into_iter().filter(|(_, applies)| *applies))
            .map(|(text, _)| text.parse::<Self>().expect("the report has these fields"))
            // A call of one burst has no access time, and a chat no end-to-end access time.
            .map(|default| Self { is_optional: default.field.contains("access_ms"), ..default })
            .filter(|default| !given.iter().any(|own| own.replaces(default)));
        defaults.chain(given.iter().cloned()).collect()
    }

    /// A figure that was not measured meets no condition of the user's.
    pub fn judge(&self, report: &Value) -> Verdict {
        let Self { field, sign: (sign, holds), limit, is_optional } = self;
        let value = self.find(report).and_then(Value::as_f64);
        let passed = value.map_or(*is_optional, |value| holds(&value, limit));
        Verdict { condition: format!("{field} {sign} {limit}"), value, passed }
    }

    fn replaces(&self, default: &Self) -> bool {
        let subject = |threshold: &Self| match threshold.field.split_once('.') {
            Some(("calls", "failed" | "failed_percent")) => "failures".into(),
            Some(("rtp", "lost" | "loss_percent")) => "loss".into(),
            Some((delay, _)) if delay.ends_with("_ms") => delay.into(),
            _ => threshold.field.clone(),
        };
        // Dropped calls are among the failed, so a limit on those covers them.
        subject(self) == subject(default)
            || (subject(self) == "failures" && default.field == "calls.dropped")
    }

    fn find<'a>(&self, report: &'a Value) -> Option<&'a Value> {
        self.field.split('.').try_fold(report, |value, name| value.get(name))
    }
}
