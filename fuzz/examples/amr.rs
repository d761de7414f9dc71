//! An AMR-WB payload in either packing can be packed the other way and back.
#![no_main]

use mcptt_media::amr::{Packing, repack};

libfuzzer_sys::fuzz_target!(|payload: &[u8]| {
    for from in [Packing::BandwidthEfficient, Packing::OctetAligned] {
        let (mut there, mut back, mut again) = (Vec::new(), Vec::new(), Vec::new());
        if repack(payload, from, &mut there).is_ok() {
            assert_eq!(repack(&there, from.other(), &mut back), Ok(()));
            assert_eq!(repack(&back, from, &mut again), Ok(()));
            assert_eq!((back.len(), again), (payload.len(), there));
        }
    }
});
