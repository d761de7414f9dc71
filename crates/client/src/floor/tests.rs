use mcptt_media::floor::{Kind, MultiTalker, Source, Taken};

use super::*;

const GRANTED: Body = Body::Granted { seconds: None, ssrc: None, priority: None };
const IDLE: Body = Body::Idle { sequence: None };

#[derive(Default)]
struct Bench {
    participant: Participant,
    now: Time,
    out: Vec<Output>,
}

impl Bench {
    fn requesting() -> Self {
        let mut bench = Self::default();
        bench.participant.press(bench.now, &mut bench.out);
        bench.expect(&[Kind::Request], &[FloorEvent::Requested]);
        bench
    }

    fn talking() -> Self {
        let mut bench = Self::requesting();
        bench.receive(GRANTED).expect(&[], &[FloorEvent::Granted]);
        bench
    }

    fn receive(&mut self, message: impl Into<Message>) -> &mut Self {
        self.participant.receive(self.now, message.into(), &mut self.out);
        self
    }

    fn release(&mut self) -> &mut Self {
        self.participant.release(self.now, &mut self.out);
        self
    }

    fn time_out(&mut self) -> &mut Self {
        self.now = self.participant.deadline().expect("a timer is running");
        self.participant.tick(self.now, &mut self.out);
        self
    }

    #[track_caller]
    fn expect(&mut self, messages: &[Kind], events: &[FloorEvent]) {
        let (mut sent, mut told) = (Vec::new(), Vec::new());
        for output in self.out.drain(..) {
            match output {
                Output::Send(message) => sent.push(message.kind()),
                Output::Tell(event) => told.push(event),
                Output::UseSsrc(_) => {}
            }
        }
        assert_eq!((&sent[..], &told[..]), (messages, events));
    }
}

#[test]
fn a_request_is_sent_three_times_and_a_grant_after_that_is_handed_back() {
    let mut bench = Bench::requesting();
    bench.time_out().expect(&[Kind::Request], &[]);
    bench.time_out().expect(&[Kind::Request], &[]);
    bench.time_out().expect(&[], &[FloorEvent::Unanswered]);
    bench.receive(GRANTED).expect(&[Kind::Release], &[]);
    assert!(!bench.participant.has_permission());
}

#[test]
fn a_release_is_sent_three_times_unless_it_is_acknowledged() {
    let mut bench = Bench::talking();
    bench.release().expect(&[Kind::Release], &[FloorEvent::Released]);
    bench.time_out().expect(&[Kind::Release], &[]);
    bench.time_out().expect(&[Kind::Release], &[]);
    bench.time_out().expect(&[], &[]);
    assert_eq!(bench.participant.deadline(), None);

    let mut bench = Bench::talking();
    bench.release().receive(Message::ack(Source::ControllingFunction, Kind::Release));
    assert_eq!(bench.participant.deadline(), None);
}

#[test]
fn a_repeated_idle_is_told_once_and_does_not_answer_a_request() {
    let mut bench = Bench::requesting();
    bench.receive(IDLE).receive(IDLE).expect(&[], &[FloorEvent::Idle]);
    bench.receive(GRANTED).expect(&[], &[FloorEvent::Granted]);
    bench.receive(IDLE).expect(&[], &[FloorEvent::Idle]);
    assert!(!bench.participant.has_permission());
}

#[test]
fn a_queued_request_outlasts_other_talkers_without_being_repeated() {
    let mut bench = Bench::requesting();
    let position = Position::At(2);
    bench.receive(Body::QueuePositionInfo { position, priority: 0 });
    bench.expect(&[], &[FloorEvent::Queued(position)]);
    assert_eq!(bench.participant.deadline(), None);
    bench
        .receive(Body::Taken(Taken::default()))
        .expect(&[], &[FloorEvent::Taken(Talker::default())]);
    bench.receive(Message::from(GRANTED).with_ack_required());
    bench.expect(&[Kind::Ack], &[FloorEvent::Granted]);
}

#[test]
fn a_denial_ends_the_request() {
    let (mut bench, cause) = (Bench::requesting(), DenyCause::ReceiveOnly);
    bench.receive(Body::Deny { cause, phrase: None }).expect(&[], &[FloorEvent::Denied(cause)]);
    assert_eq!(bench.participant.deadline(), None);
}

#[test]
fn a_revoked_talker_stops_and_releases() {
    let (mut bench, cause) = (Bench::talking(), RevokeCause::PreEmpted);
    bench.receive(Body::Revoke { cause, phrase: None });
    bench.expect(&[Kind::Release], &[FloorEvent::Revoked(cause)]);
    assert!(!bench.participant.has_permission());
}

#[test]
fn the_sdp_answer_settles_an_implicit_request() {
    let start = |implicit_request, granted, pressed| {
        let mut bench = Bench::default();
        let answer = FloorParameters { implicit_request, granted, ..FloorParameters::default() };
        bench.participant.start(bench.now, answer, pressed, &mut bench.out);
        bench
    };
    start(true, true, true).expect(&[], &[FloorEvent::Granted]);
    start(true, false, true).receive(GRANTED).expect(&[], &[FloorEvent::Granted]);
    start(false, false, true).expect(&[Kind::Request], &[FloorEvent::Requested]);
    start(true, true, false).expect(&[Kind::Release], &[]);
}

fn dual(body: Body) -> Message {
    Message::from(body).with_indicator(Indicator::NORMAL | Indicator::DUAL_FLOOR)
}

#[test]
fn an_overridden_talker_goes_on_through_the_second_floor() {
    let mut bench = Bench::talking();
    bench.receive(dual(Body::Taken(Taken::default()))).receive(dual(IDLE));
    bench.expect(&[], &[FloorEvent::Taken(Talker::default()), FloorEvent::TalkerFinished(None)]);
    assert!(bench.participant.has_permission());
}

#[test]
fn an_overriding_talker_outlasts_the_idle_of_the_first_floor_and_no_other() {
    let mut bench = Bench::requesting();
    bench.receive(dual(GRANTED)).receive(IDLE);
    bench.expect(&[], &[FloorEvent::Granted, FloorEvent::TalkerFinished(None)]);
    assert!(bench.participant.has_permission());
    bench.receive(IDLE).expect(&[], &[FloorEvent::Idle]);
    assert!(!bench.participant.has_permission());
}

#[test]
fn one_of_several_talkers_goes_on_for_as_long_as_it_is_listed() {
    let listing = |ssrcs: &[u32]| {
        let lists = MultiTalker { ssrcs: ssrcs.into(), ..MultiTalker::default() };
        let taken = Taken { multi_talker: Some(lists.into()), ..Taken::default() };
        Message::from(Body::Taken(taken)).with_indicator(Indicator::MULTI_TALKER)
    };
    let (mut bench, user) = (Bench::requesting(), Some("sip:bob@example.org".into()));
    bench.receive(Body::Granted { seconds: None, ssrc: Some(1), priority: None });
    bench.receive(listing(&[1, 2]));
    bench.receive(Body::ReleaseMultiTalker { user: user.clone(), ssrc: Some(2) });
    let told = [
        FloorEvent::Granted,
        FloorEvent::Taken(Talker::default()),
        FloorEvent::TalkerFinished(user),
    ];
    bench.expect(&[], &told);
    assert!(bench.participant.has_permission());
    bench.receive(listing(&[3]));
    assert!(!bench.participant.has_permission());
}
