use std::time::Duration;

use mcptt_actors::Server;
use mcptt_call::body::AnswerMode;

use super::*;
use crate::settings::Settings;

#[test]
fn half_the_speech_is_lost_if_a_real_server_reaches_one_of_two_listeners() {
    let args = Args { groups: 1, members: 3, duration: Duration::from_millis(200), json: None };
    let mut roster = Roster::new(args.groups, args.members);
    // It rings, and nobody answers.
    roster.groups[0].members[2].answer_mode = AnswerMode::Manual;
    let settings = Settings::from_toml("the test", &roster.server_config()).unwrap();
    let tally = actix::System::new().block_on(async {
        let server = Server::start(settings.network, settings.config).unwrap();
        let mut generator = Generator::new(server.listeners()[0].address, &roster).unwrap();
        generator.log_in().await.unwrap();
        let tally = generator.converse(args.duration).await;
        server.stop().await;
        tally
    });

    let (sent, report) = (tally.rtp.sent, Report::new(&args, &tally));
    let json: serde_json::Value = serde_json::from_str(&report.to_json()).unwrap();
    assert!(sent > 0);
    assert_eq!([&json["rtp"]["expected"], &json["rtp"]["received"]], [2 * sent, sent]);
    assert!(report.to_string().contains(&format!("{sent} (50.000 %)")), "{report}");
    assert_eq!(json["calls"]["established"], 0);
    assert!(report.verdict().is_err());
}
