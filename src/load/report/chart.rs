//! Line plots as inline SVG.

use std::ops::Range;

use super::tables::figure;

const WIDTH: f64 = 540.0;
const HEIGHT: f64 = 220.0;
/// The part of the picture that the lines may fill.
const ACROSS: Range<f64> = 52.0..WIDTH - 18.0;
const DOWN: Range<f64> = 20.0..HEIGHT - 24.0;

pub struct Series {
    pub name: &'static str,
    pub points: Vec<(f64, f64)>,
}

#[derive(Default)]
pub struct Chart {
    pub title: &'static str,
    pub unit: &'static str,
    pub series: Vec<Series>,
    /// The horizontal axis runs from 0 to this.
    pub extent: f64,
    pub ticks: Vec<(f64, String)>,
    pub is_logarithmic: bool,
    /// Named stretches of the horizontal axis.
    pub bands: Vec<(&'static str, Range<f64>)>,
    /// Places on the horizontal axis at which faults were injected.
    pub marks: Vec<f64>,
}

/// Round values from 0, four or so, that reach `most`.
pub fn round_steps(most: f64) -> Vec<f64> {
    let most = if most > 0.0 { most } else { 1.0 };
    let decade = 10_f64.powf((most / 5.0).log10().floor());
    let step = [1.0, 2.0, 5.0].map(|n| n * decade).into_iter().find(|step| most / step <= 5.0);
    let step = step.unwrap_or(10.0 * decade);
    (0..=(most / step).ceil() as u32).map(|n| f64::from(n) * step).collect()
}

pub fn short(value: f64) -> String {
    let (value, suffix) = match value {
        1e6.. => (value / 1e6, "M"),
        1e4.. => (value / 1e3, "k"),
        _ => (value, ""),
    };
    let text = figure(value);
    let text =
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { &text };
    format!("{text}{suffix}")
}

impl Chart {
    /// Empty if there is nothing to plot.
    pub fn to_html(&self) -> String {
        let values = || self.series.iter().flat_map(|series| &series.points).map(|point| point.1);
        let Some(most) = values().reduce(f64::max).filter(|most| *most > 0.0) else {
            return String::new();
        };
        let levels = if self.is_logarithmic {
            let least = values().fold(most, f64::min).max(0.1).log10().floor() as i32;
            let top = (most.log10().ceil() as i32).max(least + 1);
            (least..=top).map(|power| 10_f64.powi(power)).collect()
        } else {
            round_steps(most)
        };
        let scale =
            |value: f64| if self.is_logarithmic { value.max(levels[0]).ln() } else { value };
        let (low, high) = (scale(levels[0]), scale(levels[levels.len() - 1]));
        let y = |value| DOWN.end - (scale(value) - low) / (high - low) * (DOWN.end - DOWN.start);

        let (Self { title, unit, .. }, mut svg) = (self, self.background());
        let Range { start: left, end: right } = ACROSS;
        for level in &levels {
            let (y, label) = (y(*level), short(*level));
            svg += &format!(r#"<path class="grid" d="M{left} {y:.1}H{right}"/>"#);
            svg += &format!(r#"<text class="level" x="{}" y="{y:.1}">{label}</text>"#, left - 8.0);
        }
        let mut legend = String::new();
        let drawn = self.series.iter().enumerate().filter(|(_, series)| !series.points.is_empty());
        // The first series is drawn last, over the others.
        for (colour, Series { name, points }) in drawn.rev() {
            let place = |&(at, value): &(f64, f64)| format!("{:.1},{:.1} ", self.x(at), y(value));
            // A lone point is drawn as a dot by being given twice.
            let line: String = points.iter().take(1).chain(points).map(place).collect();
            if colour == 0 && !self.is_logarithmic {
                let ends = [points[points.len() - 1].0, points[0].0].map(|at| place(&(at, 0.0)));
                svg += &format!(r#"<polygon class="s0" points="{line}{}"/>"#, ends.concat());
            }
            svg += &format!(r#"<polyline class="s{colour}" points="{line}"/>"#);
            legend.insert_str(0, &format!(r#"<span class="key s{colour}">{name}</span>"#));
        }
        format!(
            r#"<figure><figcaption><h3>{title} <small>{unit}</small></h3><p>{legend}</p></figcaption><svg role="img" aria-label="{title}" viewBox="0 0 {WIDTH} {HEIGHT}">{svg}</svg></figure>"#
        )
    }

    fn background(&self) -> String {
        let (mut svg, top, height) = (String::new(), DOWN.start, DOWN.end - DOWN.start);
        for (index, (name, span)) in self.bands.iter().enumerate() {
            let (x, width) = (self.x(span.start), self.x(span.end) - self.x(span.start));
            if index % 2 == 1 {
                svg += &format!(
                    r#"<rect x="{x:.1}" y="{top}" width="{width:.1}" height="{height}"/>"#
                );
            }
            if width > 6.0 * name.len() as f64 {
                svg += &format!(r#"<text x="{:.1}" y="12">{name}</text>"#, x + width / 2.0);
            }
        }
        for at in &self.marks {
            // Many would hide the plot.
            let top = if self.marks.len() > 12 { DOWN.end - 4.0 } else { top };
            svg += &format!(r#"<path class="fault" d="M{:.1} {top}V{}"/>"#, self.x(*at), DOWN.end);
        }
        for (at, label) in self.ticks.iter().filter(|(at, _)| *at <= self.extent) {
            svg += &format!(r#"<text x="{:.1}" y="{}">{label}</text>"#, self.x(*at), HEIGHT - 4.0);
        }
        svg
    }

    fn x(&self, at: f64) -> f64 {
        ACROSS.start + (at / self.extent).min(1.0) * (ACROSS.end - ACROSS.start)
    }
}
