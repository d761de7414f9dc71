//! The report for a terminal.

use std::fmt;
use std::time::Duration;

use super::Report;
use super::tables::{Table, conclusion, figure, grouped};
use crate::load::Args;
use crate::load::roster::Roster;

/// The workload in one line.
pub fn describe(args: &Args, roster: &Roster, duration: Duration) -> String {
    let (workload, groups) = (&args.workload, roster.groups.len());
    let smallest = roster.groups.iter().map(|group| group.members.len()).min().unwrap_or(0);
    let sizes = match roster.largest_group() {
        largest if largest == smallest => largest.to_string(),
        largest => format!("{smallest} to {largest}"),
    };
    let load = match workload.rate {
        Some(rate) => format!("{} calls a second", figure(rate)),
        None => count(workload.calls.unwrap_or(groups), "call"),
    };
    let length = workload.length().map(|length| format!(", each lasting {length}"));
    let talk = match workload.has_talk() {
        true => format!("bursts of {}", workload.talk),
        false => "no talk".into(),
    };
    let (groups, length) = (count(groups, "group"), length.unwrap_or_default());
    format!("{load} in {groups} of {sizes} for {duration:?}{length}, with {talk}")
}

fn count(number: usize, thing: &str) -> String {
    format!("{} {thing}{}", grouped(number as u64), if number == 1 { "" } else { "s" })
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "\n{}", self.workload)?;
        self.tables().iter().try_for_each(|table| write!(f, "\n{table}"))?;
        let notes = self.notes.iter().cloned().chain(self.capacity.as_ref().map(conclusion));
        notes.into_iter().try_for_each(|note| writeln!(f, "\n{note}"))
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let head = [self.title].into_iter().chain(self.headings.iter().copied()).collect();
        let mut rows: Vec<Vec<&str>> = vec![head];
        rows.extend(self.rows.iter().map(|row| row.iter().map(String::as_str).collect()));
        let width = |column: usize| {
            rows.iter().filter_map(|row| Some(row.get(column)?.chars().count())).max().unwrap_or(0)
        };
        for (index, row) in rows.iter().enumerate() {
            let (indent, rest) = if index == 0 { ("", 2) } else { ("  ", 0) };
            let mut line = format!("{indent}{:1$}", row[0], width(0) + rest);
            for (column, cell) in row.iter().enumerate().skip(1) {
                let width = if self.headings.is_empty() { 0 } else { width(column).max(6) };
                line += &format!("  {cell:>width$}");
            }
            writeln!(f, "{}", line.trim_end())?;
        }
        Ok(())
    }
}
