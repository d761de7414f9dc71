use crate::running::{Outcome, mcptt, outcome_of};

#[test]
fn the_demo_narrates_a_call_and_an_emergency_in_which_every_frame_is_heard() {
    let Outcome { code, text: output } = outcome_of(&mut mcptt("demo"));
    assert_eq!(code, Some(0), "{output}");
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
        "alice is granted the floor",
        "carol asks for the floor",
        "alice is pre-empted",
        "bob heard",
        "carol releases the floor",
        "cancels the emergency",
        "bob hangs up",
        "carol is out of the call, which was released by the server",
    ] {
        rest = rest
            .split_once(step)
            .unwrap_or_else(|| panic!("no {step:?} in its place:\n{output}"))
            .1;
    }

    // Radios report in any order, so within a scene only presence is certain.
    let (_, scenes) = story.split_once("presses the emergency button").expect("the scene");
    let (emergency, afterwards) = scenes.split_once("cancels the emergency").expect("the scene");
    assert!(emergency.contains("carol is granted the floor"), "{output}");
    assert!(!emergency.contains("alice releases"), "{output}");
    for name in ["alice", "bob", "carol"] {
        let told = format!("{name} is told that carol has");
        assert!(emergency.contains(&format!("{told} declared an emergency")), "{output}");
        assert!(afterwards.contains(&format!("{told} cancelled the emergency")), "{output}");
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
    let (alice, bob) = (["alice>bob", "alice>carol"], ["bob>alice", "bob>carol"]);
    let carol = ["carol>alice", "carol>bob"];
    assert_eq!(pairs, [alice, bob, carol, alice, carol].concat());
}
