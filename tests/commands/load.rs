use serde_json::Value;

use crate::{mcptt, output_of};

#[test]
fn a_small_load_establishes_every_call_and_delivers_every_packet() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("report.json");
    let mut load = mcptt(&["load", "--groups", "3", "--members", "4", "--duration", "3s"]);
    // The child server would refuse to start on this, if it inherited it.
    let text = output_of(load.arg("--json").arg(&file).env("MCPTT_WORKERS", "none"));
    assert!(text.contains("3 of 3, 0 failed") && text.contains("0 (0.000 %)"), "{text}");

    let report: Value = serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap();
    let count = |table: &str, key: &str| report[table][key].as_u64().unwrap();
    assert_eq!([count("calls", "attempted"), count("calls", "established")], [3, 3]);
    assert!(count("rtp", "sent") >= count("access_ms", "samples"), "every turn has speech");
    assert_eq!(count("rtp", "expected"), 3 * count("rtp", "sent"));
    assert_eq!(count("rtp", "received"), count("rtp", "expected"));
    assert_eq!([count("calls", "failed"), count("rtp", "bad")], [0, 0]);
    assert_eq!(count("setup_ms", "samples"), 3);
    assert_eq!(count("mouth_to_ear_ms", "samples"), count("rtp", "received"));
    for delay in ["setup_ms", "access_ms", "mouth_to_ear_ms"] {
        let figures = ["p50", "p95", "p99", "max"].map(|key| report[delay][key].as_f64().unwrap());
        assert!(figures[0] > 0.0 && figures.is_sorted(), "{delay}: {figures:?}");
    }
}

#[test]
fn a_load_that_cannot_run_says_why_before_it_starts() {
    let folder = tempfile::tempdir().unwrap();
    let cases: [(&[&str], &str); 6] = [
        (&["--groups", "0"], "'--groups <N>': 0 is not in 1.."),
        (&["--members", "1"], "'--members <M>': 1 is not in 2.."),
        (&["--duration", "30"], "a number with a unit"),
        (&["--duration", "0s"], "from 20ms to 24h"),
        (&["--groups", "100000", "--members", "100000"], "lower --groups or --members"),
        (&["--json", "missing/report.json"], "cannot write missing/report.json"),
    ];
    for (flags, message) in cases {
        let output = mcptt(&["load"]).args(flags).current_dir(&folder).output().unwrap();
        let errors = String::from_utf8(output.stderr).unwrap();
        assert!(!output.status.success() && output.stdout.is_empty(), "{flags:?}");
        assert!(errors.starts_with("error: ") && errors.contains(message), "{flags:?}: {errors}");
    }
}
