//! `tshark` reads a call that the real binary has carried.

use crate::talk::{ALICE, BOB, CAROL, Recording, record};

impl Recording {
    /// For each radio, a line for each packet: its direction, and the fields that it has. A field
    /// is a label to print, and Wireshark's name for it.
    fn read(&self, filter: &str, fields: &[(&str, &str)]) -> [Vec<String>; 3] {
        let names: Vec<_> = fields.iter().map(|(_, name)| *name).collect();
        let rows =
            self.capture.decode(filter, &[&["udp.srcport", "udp.dstport"], &*names].concat());
        self.ports.map(|ports| {
            let line = |row: &Vec<String>| {
                let own =
                    row[..2].iter().position(|port| ports.contains(&port.parse().unwrap()))?;
                let present = fields.iter().zip(&row[2..]).filter(|(_, value)| !value.is_empty());
                let words = present.map(|((label, _), value)| format!(" {label}{value}"));
                Some(["sends", "gets"][own].to_owned() + &words.collect::<String>())
            };
            rows.iter().filter_map(line).collect()
        })
    }

    /// The SSRCs in Alice's and Carol's Floor Granted.
    fn talkers(&self) -> [u32; 2] {
        let rows = self.capture.decode("rtcp.app.subtype == 1", &["rtcp.app_data.mcptt.rtcp"]);
        let ssrcs: Vec<_> = rows.iter().map(|row| row[0].parse().unwrap()).collect();
        ssrcs.try_into().expect("two grants")
    }
}

#[test]
#[ignore = "needs SIPp and tshark"]
fn the_signalling_decodes() {
    let call = record();
    // Whether these are sent is a matter of timing.
    let filter = "sip.resend == 0 && !(sip.Status-Code in {100, 183})";
    let seen = call.read(filter, &[("", "sip.Status-Code"), ("", "sip.CSeq.method")]);
    let login = "sends REGISTER, gets 401 REGISTER, sends REGISTER, gets 200 REGISTER, \
        sends PUBLISH, gets 200 PUBLISH, sends SUBSCRIBE, gets 200 SUBSCRIBE, \
        gets NOTIFY, sends 200 NOTIFY, sends PUBLISH, gets 200 PUBLISH, \
        gets NOTIFY, sends 200 NOTIFY, gets NOTIFY, sends 200 NOTIFY";
    let calls = [
        "sends INVITE, gets 200 INVITE, sends ACK, sends BYE, gets 200 BYE",
        "gets INVITE, sends 200 INVITE, gets ACK, gets BYE, sends 200 BYE",
        "gets INVITE, sends 180 INVITE, sends 200 INVITE, gets ACK, sends BYE, gets 200 BYE",
    ];
    assert_eq!(seen.map(|lines| lines.join(", ")), calls.map(|call| format!("{login}, {call}")));

    let fields =
        [("", "sip.Answer-Mode"), ("", "mime_multipart.header.content-type"), ("", "xml.cdata")];
    let seen = call.read("sip.Method == INVITE && sip.resend == 0", &fields);
    for (who, name, mode) in [(BOB, "bob", "Auto"), (CAROL, "carol", "Manual")] {
        let expected = format!(
            "gets {mode} application/sdp,application/vnd.3gpp.mcptt-info+xml prearranged,\
             sip:{name}@mcptt.example.org,sip:alice@mcptt.example.org,sip:fire@mcptt.example.org"
        );
        assert_eq!(seen[who], [expected]);
    }
}

#[test]
#[ignore = "needs SIPp and tshark"]
fn the_servers_offers_and_answer_decode() {
    let call = record();
    let filter = format!("sdp && udp.srcport == {} && sip.resend == 0", call.capture.sip_port);
    let fields = [
        ("", "sdp.connection_info.address"),
        ("", "sdp.media.media"),
        ("", "sdp.media.proto"),
        ("", "sdp.mime.type"),
        ("", "sdp.sample_rate"),
        ("", "sdp.fmtp.parameter"),
    ];
    let [alice, _] = call.talkers();
    let expected = [&format!("5,mc_implicit_request,mc_ssrc={alice}"), "1", "10"].map(|rest| {
        [format!(
            "gets 127.0.0.1 audio,application RTP/AVP,udp AMR-WB 16000 \
             octet-align=1,mc_queueing,mc_priority={rest}"
        )]
    });
    assert_eq!(call.read(&filter, &fields), expected);
}

#[test]
#[ignore = "needs SIPp and tshark"]
fn the_floor_messages_decode() {
    let call = record();
    let fields = [
        ("", "rtcp.app.subtype"),
        ("priority=", "rtcp.app_data.mcptt.priority"),
        ("seconds=", "rtcp.app_data.mcptt.duration"),
        ("party=", "rtcp.mcptt.granted_partys_id"),
        ("may-request=", "rtcp.app_data.mcptt.perm_to_req_floor"),
        ("ssrc=", "rtcp.app_data.mcptt.rtcp"),
        ("deny=", "rtcp.app_data.mcptt.rej_cause.floor_deny"),
        ("revoke=", "rtcp.app_data.mcptt.rej_cause.floor_revoke"),
        ("position=", "rtcp.app_data.mcptt.queue_pos_inf"),
        ("level=", "rtcp.app_data.mcptt.queue_pri_lev"),
        ("source=", "rtcp.app_data.mcptt.source"),
        ("of=", "rtcp.app_data.mcptt.msg_type"),
        ("indicator=", "rtcp.app_data.mcptt.floor_ind"),
    ];
    let mut seen = call.read("rtcp.app.name == \"MCPT\"", &fields);

    // TS 24.380 §8.2.2 numbers the messages. The indicator says "normal call, with queueing".
    let gets = |rest: &str| format!("gets {rest} indicator={}", 0x8400);
    let granted = |priority, ssrc| gets(&format!("1 priority={priority} seconds=90 ssrc={ssrc}"));
    let taken = |name, ssrc| {
        gets(&format!("2 party=sip:{name}@mcptt.example.org may-request=1 ssrc={ssrc}"))
    };
    let request = |priority| format!("sends 0 priority={priority}");
    let (deny, revoke, idle) = (gets("3 deny=1"), gets("6 revoke=4"), gets("5"));
    let queued = gets("9 position=1 level=10");
    let (release, release_with_ack, ack) = ("sends 4", "sends 20", "gets 10 source=2 of=4");
    let [alice, carol] = call.talkers();
    let (by_alice, by_carol) = (taken("alice", alice), taken("carol", carol));

    assert_eq!(seen[ALICE], [&granted(5, alice), &revoke, release_with_ack, ack, &by_carol, &idle]);
    // The second Floor Taken that a very quick answer earns.
    if seen[BOB][2] == by_alice {
        seen[BOB].remove(2);
    }
    assert_eq!(seen[BOB], [&*by_alice, &request(1), &deny, &by_carol, &idle]);
    assert_eq!(
        seen[CAROL],
        [&by_alice, &request(10), &queued, &granted(10, carol), release, &idle]
    );

    let sequence = "rtcp.app_data.mcptt.msg_seq_num";
    let lines = &call.read(sequence, &[("", sequence)])[BOB];
    let numbers: Vec<u16> =
        lines.iter().map(|line| line["gets ".len()..].parse().unwrap()).collect();
    assert!(numbers.len() >= 3 && numbers.is_sorted_by(|a, b| a < b), "{numbers:?}");
}

/// Nothing tells `tshark` the speech ports or the codec but the SDP.
#[test]
#[ignore = "needs SIPp and tshark"]
fn the_speech_decodes_as_amr_wb() {
    let call = record();
    let fields = [
        ("type=", "rtp.p_type"),
        ("", "rtp.ssrc"),
        ("", "rtp.seq"),
        ("at=", "rtp.timestamp"),
        ("marker=", "rtp.marker"),
        ("cmr=", "amr.wb.cmr"),
        ("mode=", "amr.wb.toc.ft"),
        ("", "rtp.payload"),
    ];
    let burst = |verb: &str, ssrc: u32| {
        [1, 2, 3].map(|number| {
            let (at, marker) = (320 * number, u8::from(number == 1));
            let speech = format!("{number:02x}").repeat(31);
            format!(
                "{verb} type=97 {ssrc:#010x} {number} at={at} marker={marker} cmr=15 mode=2 \
                 f014{speech}00"
            )
        })
    };
    let [alice, carol] = call.talkers();
    let expected = [("sends", "gets"), ("gets", "gets"), ("gets", "sends")]
        .map(|(first, second)| [burst(first, alice), burst(second, carol)].concat());
    assert_eq!(call.read("rtp", &fields), expected);
}

#[test]
#[ignore = "needs SIPp and tshark"]
fn nothing_is_malformed_until_a_packet_of_each_kind_is_damaged() {
    let Recording { mut capture, .. } = record();
    assert_eq!(capture.faults(), [[""; 2]; 0]);
    assert_eq!(capture.decode("!(sip || rtp || rtcp)", &["frame.number"]), [[""]; 0]);

    type Damage = fn(&mut Vec<u8>);
    let damages: [(&str, Damage); 4] = [
        ("sip.Status-Code == 401", |bytes| replace(bytes, b"CSeq:", b"CSeq ")),
        ("sdp && sip.Status-Code", |bytes| replace(bytes, b"a=ptime", b"a ptime")),
        ("rtcp.app.subtype == 2", |bytes| bytes.truncate(bytes.len() - 4)),
        ("rtp", |bytes| bytes.truncate(10)),
    ];
    let mut damaged = damages.map(|(filter, damage)| {
        let number: usize = capture.decode(filter, &["frame.number"])[0][0].parse().unwrap();
        damage(&mut capture.datagrams[number - 1].bytes);
        number
    });
    damaged.sort();
    let faults = capture.faults();
    let reported: Vec<usize> = faults.iter().map(|fault| fault[0].parse().unwrap()).collect();
    assert_eq!(reported, damaged, "{faults:?}");
}

fn replace<const N: usize>(bytes: &mut [u8], old: &[u8; N], new: &[u8; N]) {
    let at = bytes.windows(N).position(|found| found == old).unwrap();
    bytes[at..at + N].copy_from_slice(new);
}
