//! An agent restored from its serialised state carries on as if nothing had happened.

use mcptt_sip::{Change, Status};

use crate::sim::{Sim, sdp};

#[test]
fn a_call_is_the_same_when_restored_after_every_step() {
    let call = |restore: fn(&mut Sim)| {
        let mut sim = Sim::new();
        sim.invited("Require: 100rel\r\nRecord-Route: <sip:a;lr>\r\nSession-Expires: 120\r\n");
        restore(&mut sim);
        sim.progress(Status::RINGING);
        sim.accept("ours");
        let ringing = sim.expect("180");
        restore(&mut sim);
        let rack = format!("RAck: {} 1 INVITE\r\n", ringing.get("RSeq"));
        sim.ask(ringing.follow("PRACK", 2, &rack), "200");
        let ok = sim.expect("200");
        restore(&mut sim);
        sim.expect_at(500, "200");
        sim.receive(ok.ack());
        sim.change(Change::Update(sdp("new")));
        let update = sim.expect("UPDATE");
        restore(&mut sim);
        sim.receive(update.reply(491, ""));
        for second in 1..100 {
            sim.run_to(second * 1000);
            restore(&mut sim);
        }
        assert_eq!(sim.agent.size(), 0);
        (ok, sim.take_all())
    };
    let restored = call(|sim| {
        sim.agent = serde_json::from_str(&serde_json::to_string(&sim.agent).unwrap()).unwrap();
    });
    assert_eq!(restored.1.last().unwrap().1.kind(), "BYE");
    assert_eq!(restored, call(|_| {}));
}
