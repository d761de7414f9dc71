use crate::{mcptt, output_of};

#[test]
fn the_demo_narrates_a_whole_call_in_which_every_frame_is_heard() {
    let output = output_of(&mut mcptt(&["demo"]));
    let story = output.split_whitespace().collect::<Vec<_>>().join(" ");

    let mut rest = story.as_str();
    for step in [
        "alice is authorised",
        "carol is affiliated to sip:fire-north@",
        "bob is invited by alice to sip:fire-north@",
        "bob joins the call",
        "alice releases the floor",
        "bob is granted the floor",
        "carol is queued, in position 1",
        "bob releases the floor",
        "carol releases the floor",
        "bob hangs up",
        "carol is out of the call, which was released by the server",
    ] {
        rest = rest
            .split_once(step)
            .unwrap_or_else(|| panic!("no {step:?} in its place:\n{output}"))
            .1;
    }

    let mut pairs = Vec::new();
    for line in output.lines() {
        let words: Vec<_> = line.split([' ', ',']).filter(|word| !word.is_empty()).collect();
        if let [_, "s", listener, "heard", heard, "of", spoken, "frames", "from", talker, ..] =
            words[..]
        {
            assert!(heard == spoken && heard != "0", "{line}");
            pairs.push(format!("{talker}>{listener}"));
        }
    }
    assert_eq!(
        pairs,
        ["alice>bob", "alice>carol", "bob>alice", "bob>carol", "carol>alice", "carol>bob"]
    );
}
