//! The report as one page that loads nothing else.

use super::Report;
use super::chart::{Chart, Series, round_steps, short};
use super::tables::{MISSED, PASSED, Table, conclusion, figure, grouped, optional};
use crate::load::monitor::Point;

const STYLE: &str = include_str!("style.css");
const NINES: [(f64, &str); 6] = [
    (0.0, "0"),
    (std::f64::consts::LOG10_2, "50"),
    (1.0, "90"),
    (2.0, "99"),
    (3.0, "99.9"),
    (4.0, "99.99"),
];

type Reading = (&'static str, fn(&Point) -> Option<f64>);

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

impl Report {
    pub fn to_html(&self) -> String {
        let (class, verdict) = match (self.interrupted, self.passed) {
            (true, _) => (MISSED, "Interrupted"),
            (_, true) => (PASSED, "Passed"),
            (_, false) => (MISSED, "Failed"),
        };
        let headline = self.capacity.as_ref().map_or("Load test".into(), conclusion);
        let (workload, target, seed) = (escape(&self.workload), escape(&self.target), self.seed);
        let missed = self.missed().into_iter().map(|text| (MISSED, format!("Missed {text}")));
        let notes: String = (missed.chain(self.notes.iter().map(|note| ("", note.clone()))))
            .map(|(class, note)| format!(r#"<p class="note {class}">{}</p>"#, escape(&note)))
            .collect();
        let (cards, history, spread) = (self.cards(), self.history(), self.distributions());
        let tables: String = self.tables().iter().map(table).collect();
        let ticks = if self.chaos.is_some() { "Red lines mark injected faults." } else { "" };
        let version = env!("CARGO_PKG_VERSION");
        let when = jiff::Timestamp::now().strftime("%Y-%m-%d %H:%M UTC");
        format!(
            r#"<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,"><title>mcptt load: {workload}</title><style>{STYLE}</style></head><body>
<header><div><p class="brand">mcptt load</p><h1>{headline} <span class="pill {class}">{verdict}</span></h1>
<p>{workload}</p></div><p class="meta">{target}<br>{when}<br>seed {seed}</p></header>
<main>{notes}<div class="cards">{cards}</div>
<h2>Over time <small>{ticks}</small></h2><div class="pair">{history}</div>
<h2>Distributions</h2><div class="pair">{spread}</div>
<h2>Figures</h2><div class="tables">{tables}</div></main>
<footer>mcptt {version}. Delays count from when a thing was meant to happen, so they include the generator's own.</footer>
</body></html>
"#
        )
    }

    fn cards(&self) -> String {
        let card = |name: &str, value: String, unit: &str, detail: String| {
            format!(
                r#"<div><h3>{name}</h3><b>{value}<small> {unit}</small></b><p>{detail}</p></div>"#
            )
        };
        let (calls, rtp) = (self.calls.counts.all, &self.rtp);
        let tried = format!("of {}, {} failed", grouped(calls.attempted), grouped(calls.failed));
        let mut cards = card("Calls established", grouped(calls.established), "", tried);
        if let Some(percent) = rtp.loss_percent {
            let detail = format!("{} of {}", grouped(rtp.lost), grouped(rtp.counts.expected));
            cards += &card("Packet loss", figure(percent), "%", detail);
        }
        let shown = ["Access time", "Mouth to ear", "Set-up", "Voice gap"];
        for (name, delay, _) in self.delays().into_iter().filter(|(name, ..)| shown.contains(name))
        {
            let detail = format!("median {} ms", optional(delay.p50));
            cards += &card(&format!("{name}, p99"), optional(delay.p99), "ms", detail);
        }
        if let Some(server) = &self.server {
            let detail = format!("of a core; {} MB", figure(server.peak_memory_mb));
            cards += &card("Server CPU", optional(server.cpu_percent), "%", detail);
        }
        cards
    }

    fn history(&self) -> String {
        let plots: [(&str, &str, &[Reading]); 6] = [
            (
                "Calls",
                "",
                &[
                    ("running", |at| Some(at.calls as f64)),
                    ("failed so far", |at| Some(at.failed as f64)),
                ],
            ),
            (
                "Speech",
                "packets a second",
                &[
                    ("received", |at| Some(at.rtp_received_per_s)),
                    ("expected", |at| Some(at.rtp_expected_per_s)),
                ],
            ),
            (
                "Delay",
                "p99, ms",
                &[
                    ("mouth to ear", |at| at.mouth_to_ear_p99_ms),
                    ("access", |at| at.access_p99_ms),
                    ("set-up", |at| at.setup_p99_ms),
                ],
            ),
            (
                "CPU",
                "% of one core",
                &[
                    ("server", |at| at.server_cpu_percent),
                    ("generator", |at| Some(at.generator_cpu_percent)),
                ],
            ),
            ("Server memory", "MB", &[("resident", |at| at.server_memory_mb)]),
            (
                "Server resources",
                "",
                &[
                    ("open files", |at| Some(at.server_open_files? as f64)),
                    ("threads", |at| Some(at.server_threads? as f64)),
                    ("actors", |at| Some(at.server_actors? as f64)),
                ],
            ),
        ];
        let series = |&(name, read): &Reading| {
            let points = self.timeline.iter().filter_map(|point| Some((point.at_s, read(point)?)));
            Series { name, points: points.collect() }
        };
        let mut chart = self.time_axis();
        let plot = |(title, unit, readings): (&'static str, &'static str, &[Reading])| {
            (chart.title, chart.unit) = (title, unit);
            chart.series = readings.iter().map(series).collect();
            chart.to_html()
        };
        plots.map(plot).concat()
    }

    fn time_axis(&self) -> Chart {
        let mut chart = Chart::default();
        for (phase, span) in &self.phases {
            chart.bands.push((phase.title(), chart.extent..chart.extent + span.seconds));
            chart.extent += span.seconds;
        }
        let (seconds, unit) = if chart.extent > 300.0 { (60.0, "min") } else { (1.0, "s") };
        let tick = |at: f64| (at * seconds, format!("{} {unit}", short(at)));
        chart.ticks = round_steps(chart.extent / seconds).into_iter().map(tick).collect();
        let faults = self.timeline.windows(2).filter(|pair| pair[1].faults > pair[0].faults);
        chart.marks = faults.map(|pair| pair[0].at_s.midpoint(pair[1].at_s)).collect();
        chart
    }

    fn distributions(&self) -> String {
        let plot = |title, names: &[&str]| {
            let delays = self.delays().into_iter().filter(|(name, ..)| names.contains(name));
            let series: Vec<_> = delays
                .map(|(name, delay, _)| Series { name, points: delay.curve.clone() })
                .collect();
            let ends = series.iter().filter_map(|series| series.points.last());
            let chart = Chart {
                title,
                unit: "ms by percentile",
                extent: ends.map(|end| end.0.ceil()).fold(1.0, f64::max),
                series,
                ticks: NINES.map(|(at, label)| (at, format!("p{label}"))).into(),
                is_logarithmic: true,
                ..Chart::default()
            };
            chart.to_html()
        };
        let calls = ["Access time", "End-to-end access", "Set-up", "Floor grant", "Late entry"];
        plot("Calls and floor", &calls)
            + &plot("Speech", &["Mouth to ear", "Jitter", "Voice gap", "Restart to voice"])
    }
}

fn table(Table { title, headings, rows }: &Table) -> String {
    let cell = |text: &String| match text.as_str() {
        PASSED | MISSED => format!(r#"<td><span class="pill {text}">{text}</span></td>"#),
        _ => format!("<td>{}</td>", escape(text)),
    };
    let row = |row: &Vec<String>| format!("<tr>{}</tr>", row.iter().map(cell).collect::<String>());
    let (rows, class) =
        (rows.iter().map(row).collect::<String>(), if headings.is_empty() { "words" } else { "" });
    let headings: String = headings.iter().map(|heading| format!("<th>{heading}</th>")).collect();
    format!(
        r#"<section><table class="{class}"><tr><th><h3>{title}</h3></th>{headings}</tr>{rows}</table></section>"#
    )
}
