use plqp::input::text;

use crate::{as_saved, file, refused};

#[test]
fn text_is_the_same_however_saved() {
    let rules = "# Règles\n[[rule]]\npolicy = '\"city:São Paulo\" or Zürich'\n";
    for bytes in as_saved(rules) {
        assert_eq!(text(&file(bytes), 1024).as_deref(), Ok(rules));
    }
    for (encoding, sample) in [
        (encoding_rs::WINDOWS_1251, "name,attributes\nИван Петров,город:Москва\n"),
        (encoding_rs::SHIFT_JIS, "name,attributes\nやまだ太郎,ともだち\n"),
    ] {
        assert_eq!(text(&file(encoding.encode(sample).0), 1024).as_deref(), Ok(sample));
    }
}

#[test]
fn other_files_are_refused() {
    assert_eq!(text(&file("abcd"), 4).as_deref(), Ok("abcd"));
    refused(text(&file("abcde"), 4), "limit of 4 bytes");
    refused(text(&file(b"\xff\xfe\0\0a\0\0\0"), 99), "UTF-32");
    refused(text(&file(b"\xc3\xa9\n\xe9\n"), 99), "line 2: this is not valid UTF-8");
    refused(text(&file(b"\xe9\n\xc3\xa9\n"), 99), "line 1: this is not valid UTF-8");
    refused(text(&std::env::temp_dir(), 1 << 30), "cannot read it");
    #[cfg(unix)]
    refused(text("/dev/zero".as_ref(), 1 << 20), "limit of 1 MiB");
}
