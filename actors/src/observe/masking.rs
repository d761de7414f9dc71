//! Blots out credentials and keys. Lengths stay, so that a masked message still parses.

use memchr::memmem;

/// What follows each of these is secret, up to the end of its header or attribute.
const LINES: [&str; 4] = ["authorization", "proxy-authorization", "a=key-mgmt", "a=crypto"];
const TOKEN: &[u8] = b"mcptt-access-token";

fn blot(bytes: &mut [u8]) {
    bytes.iter_mut().filter(|byte| !byte.is_ascii_whitespace()).for_each(|byte| *byte = b'*');
}

/// Bodies are treated as heads are, since a third-party REGISTER has whole messages in them.
pub fn masked(message: &[u8]) -> Vec<u8> {
    let (mut bytes, mut is_secret) = (message.to_vec(), false);
    for line in bytes.split_mut(|byte| *byte == b'\n') {
        let is_folded = matches!(line.first(), Some(b' ' | b'\t'));
        let colon = memchr::memchr(b':', line).filter(|_| !is_folded);
        let name = line[..colon.unwrap_or(0)].trim_ascii();
        let is_named = LINES.iter().any(|secret| name.eq_ignore_ascii_case(secret.as_bytes()));
        is_secret = is_named || is_secret && is_folded;
        if is_secret {
            blot(&mut line[colon.map_or(0, |at| at + 1)..]);
        }
    }
    // All between the element's tags, or else to the end.
    if let Some(first) = memmem::find(message, TOKEN) {
        let from =
            memchr::memchr(b'>', &message[first..]).map_or(message.len(), |at| first + at + 1);
        let last = memmem::rfind(&message[from..], TOKEN).map(|at| from + at);
        let until = last.and_then(|last| memchr::memrchr(b'<', &message[from..last]));
        blot(&mut bytes[from..until.map_or(message.len(), |at| from + at)]);
    }
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn credentials_tokens_and_keys_go_and_all_else_stays() {
        let cases = [
            (
                "To: <sip:a@b>\r\nAUTHORIZATION : Digest a=1,\r\n b=\"x:y\"\r\nCSeq: 1\r\n",
                "To: <sip:a@b>\r\nAUTHORIZATION : ****** ****\r\n *******\r\nCSeq: 1\r\n",
            ),
            ("a=key-mgmt:mikey AQ==\r\na=sendrecv", "a=key-mgmt:***** ****\r\na=sendrecv"),
            (
                "<m:mcptt-access-token t='N'><s>e.y</s></m:mcptt-access-token><id/>",
                "<m:mcptt-access-token t='N'>**********</m:mcptt-access-token><id/>",
            ),
            ("<mcptt-access-token>cut sho", "<mcptt-access-token>*** ***"),
        ];
        for (message, expected) in cases {
            assert_eq!(String::from_utf8(masked(message.as_bytes())).unwrap(), expected);
        }
    }
}
