//! Payloads worked out bit by bit from RFC 4867 §4.3 and §4.4.

use mcptt_media::amr::Packing::{self, BandwidthEfficient, OctetAligned};
use mcptt_media::amr::{PayloadError, repack};

use crate::sim::{BANDWIDTH_EFFICIENT, OCTET_ALIGNED};

fn repacked(payload: &str, from: Packing) -> Result<String, PayloadError> {
    let mut out = Vec::new();
    repack(&hex::decode(payload).unwrap(), from, &mut out).map(|()| hex::encode(out))
}

#[track_caller]
fn assert_same_speech(octet_aligned: &str, bandwidth_efficient: &str) {
    assert_eq!(repacked(octet_aligned, OctetAligned).unwrap(), bandwidth_efficient);
    assert_eq!(repacked(bandwidth_efficient, BandwidthEfficient).unwrap(), octet_aligned);
}

#[test]
fn a_single_frame_moves_by_six_bits() {
    assert_same_speech(&hex::encode(OCTET_ALIGNED), &hex::encode(BANDWIDTH_EFFICIENT));
    // Mode 0: 132 bits, all set.
    assert_same_speech(
        &format!("f004{}f0", "ff".repeat(16)),
        &format!("f07f{}fc", "ff".repeat(15)),
    );
    // Mode 8: 477 bits, all set.
    assert_same_speech(
        &format!("f044{}f8", "ff".repeat(59)),
        &format!("f47f{}fe", "ff".repeat(58)),
    );
}

#[test]
fn several_frames_follow_one_table_of_contents() {
    // Mode request 1, then mode 0, comfort noise, NO_DATA and mode 1.
    let (first, noise, last) = ("a".repeat(33), "1122334455", format!("{}80", "5a".repeat(22)));
    assert_same_speech(
        &format!("1084ccfc0c{first}0{noise}{last}"),
        &format!("1873fc3{first}{noise}{last}"),
    );
}

#[test]
fn lost_and_absent_frames_have_no_bits() {
    assert_same_speech("f07c", "f7c0");
    assert_same_speech("f070", "f700");
}

#[test]
fn every_mode_has_its_size() {
    let aligned = [17, 23, 32, 36, 40, 46, 50, 58, 60, 5];
    let efficient = [18, 24, 33, 37, 41, 47, 51, 59, 61, 7];
    for (mode, (frame, payload)) in aligned.into_iter().zip(efficient).enumerate() {
        let source = format!("f0{:02x}{}", mode << 3 | 4, "00".repeat(frame));
        assert_eq!(repacked(&source, OctetAligned).unwrap().len(), 2 * payload, "mode {mode}");
    }
}

#[test]
fn a_payload_that_contradicts_its_table_of_contents_is_refused() {
    for payload in ["", "f0", "f0cc", "f04c11223344", "f04c112233445566"] {
        assert_eq!(repacked(payload, OctetAligned), Err(PayloadError::Length), "{payload}");
    }
    assert_eq!(repacked("f054", OctetAligned), Err(PayloadError::ReservedFrameType(10)));
}
