//! Where the workload that ran is not the one that was asked for.

use crate::load::Args;
use crate::load::tally::Tally;
use crate::load::values::Kind;

pub fn notes(args: &Args, tally: &Tally) -> Vec<String> {
    let (workload, calls, mut notes) = (&args.workload, &tally.calls, Vec::new());
    if calls.skipped > 0 {
        let skipped = calls.skipped;
        notes.push(format!(
            "{skipped} calls were not made, as every group was busy: raise --groups."
        ));
    }
    if args.radios.pre_established > 0.0 && tally.pre_established == 0 {
        notes.push("--pre-established gave no session: raise the share, or add radios.".into());
    }
    if calls.all.attempted == 0 {
        return notes;
    }
    for (kind, made) in calls.kinds.iter().map(|(kind, calls)| (*kind, calls.attempted)) {
        let name = format!("{kind:?}").to_lowercase();
        let rule = match kind {
            Kind::Chat => "a chat needs a chat group, and a chat group gets nothing else",
            _ => "each call outside a chat group draws its kind from the rest of the mix",
        };
        match (workload.mix.share(kind) > 0.0, made) {
            (true, 0) => notes.push(format!("--mix gave no {name} call: {rule}.")),
            (false, 1..) if kind == Kind::Prearranged => notes.push(format!(
                "--mix has no prearranged calls, and {made} were made: they stand in for a chat outside a chat group, and for an emergency broadcast."
            )),
            _ => {}
        }
    }
    let late_entries = tally.late_entry.percentiles().samples;
    let shares = [
        (
            workload.emergency,
            calls.emergency.attempted,
            "--emergency gave no emergency call: raise the share, or add calls.",
        ),
        (
            workload.late_entry,
            late_entries,
            "--late-entry gave no late entry: it needs calls of three or more.",
        ),
        (
            workload.contention,
            tally.rivals,
            "--contention gave no contended burst: it needs calls of two bursts or more, which are not broadcasts.",
        ),
    ];
    let empty = shares.into_iter().filter(|(share, count, _)| *share > 0.0 && *count == 0);
    notes.extend(empty.map(|(.., note)| note.into()));
    notes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::load::tests::args;

    #[test]
    fn each_share_that_gives_nothing_and_a_kind_that_stands_in_get_a_note() {
        let mut tally = Tally::default();
        tally.calls.count(Kind::Prearranged, false, |calls| calls.attempted += 4);
        assert_eq!(notes(&args(""), &tally), [""; 0]);
        for (flags, note) in [
            ("--mix prearranged=90,chat=10", "--mix gave no chat call"),
            ("--mix chat", "--mix has no prearranged calls, and 4 were made"),
            ("--late-entry 100%", "--late-entry gave no"),
            ("--emergency 1%", "--emergency gave no"),
            ("--contention 1%", "--contention gave no"),
            ("--pre-established 1%", "--pre-established gave no"),
        ] {
            let notes = notes(&args(flags), &tally);
            assert!(notes.iter().any(|it| it.starts_with(note)), "{flags}: {notes:?}");
        }
    }
}
