//! Every address here is that of a server which the test starts on loopback.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::mpsc::{Receiver, channel};
use std::{fs, thread};

use crate::Sandbox;

const RUN: &str = "--data heart_scale --rounds 1 --tol 0";

/// Stand-in rows of the shape of `heart_scale`, which has 270.
fn rows(count: usize) -> String {
    "1 1:0.5 13:1\n".repeat(count)
}

fn reply(status: &str, length: usize, body: &str) -> Option<String> {
    Some(format!("HTTP/1.1 {status}\r\nContent-Length: {length}\r\n\r\n{body}"))
}

/// Gives each request the same reply, or keeps silent. Returns its address and the requests.
fn serve(reply: Option<String>) -> (String, Receiver<String>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (sender, requests) = channel();
    let address = listener.local_addr().unwrap().to_string();
    thread::spawn(move || {
        let mut held = Vec::new();
        for mut stream in listener.incoming().flatten() {
            let lines = BufReader::new(&stream).lines().map_while(Result::ok);
            let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
            let _ = sender.send(head.into_iter().next().unwrap_or_default());
            match &reply {
                Some(reply) => drop(stream.write_all(reply.as_bytes())),
                None => held.push(stream),
            }
        }
    });
    (address, requests)
}

fn online(url: String) -> Sandbox {
    let mut sandbox = Sandbox::new();
    sandbox.variables.extend([("HIPPO_DATA_URL", url), ("HIPPO_OFFLINE", "0".into())]);
    sandbox
}

#[test]
fn a_data_set_is_downloaded_once() {
    let body = rows(270);
    let (address, requests) = serve(reply("200 OK", body.len(), &body));
    let sandbox = online(format!("http://{address}/sets/"));
    for _ in 0..2 {
        assert_eq!(sandbox.result(RUN)["rows"], 270);
    }
    assert_eq!(Vec::from_iter(requests.try_iter()), ["GET /sets/binary/heart_scale HTTP/1.1"]);
    assert_eq!(fs::read_to_string(sandbox.path("cache/heart_scale")).unwrap(), body);
}

#[test]
fn a_failed_download_leaves_no_file() {
    let whole = rows(270);
    let short = rows(269);
    for (reply, cause) in [
        (reply("404 Not Found", 0, ""), "404"),
        (reply("200 OK", whole.len(), &short), "broke off"),
        (reply("200 OK", short.len(), &short), "269 rows"),
        (reply("200 OK", 13, "<p>Log in</p>"), "not LIBSVM"),
        (Some(format!("HTTP/1.1 200 OK\r\n\r\n{short}1 1:0.")), "inside a row"),
        (None, "timeout"),
    ] {
        let is_silent = reply.is_none();
        let mut sandbox = online(format!("http://{}", serve(reply).0));
        sandbox.variables.extend(is_silent.then(|| ("HIPPO_DOWNLOAD_TIMEOUT", "1".into())));
        sandbox.refuses(RUN, &[cause, "save it as cache/heart_scale"]);
        assert_eq!(fs::read_dir(sandbox.path("cache")).map_or(0, Iterator::count), 0, "{cause}");
    }
}

#[test]
fn https_goes_through_the_proxy() {
    let (origin, direct) = serve(None);
    let (proxy, proxied) = serve(reply("403 Forbidden", 0, ""));
    let mut sandbox = online(format!("https://{origin}"));
    sandbox.variables.push(("ALL_PROXY", format!("socks5://{origin}")));
    sandbox.refuses(RUN, &["ALL_PROXY names no HTTP proxy"]);
    sandbox.variables.push(("HTTPS_PROXY", format!("http://{proxy}")));
    sandbox.refuses(RUN, &["403"]);
    assert_eq!(proxied.try_recv().unwrap(), format!("CONNECT {origin} HTTP/1.1"));
    assert!(direct.try_recv().is_err());
}

#[test]
fn a_host_in_no_proxy_is_reached_directly_and_its_file_is_not_private() {
    let (origin, _) = serve(Some(format!("HTTP/1.1 200 OK\r\n\r\n{}", rows(270))));
    let (proxy, proxied) = serve(None);
    let mut sandbox = online(format!("http://{origin}")).with("ordinary", "");
    sandbox
        .variables
        .extend([("HTTP_PROXY", format!("http://{proxy}")), ("NO_PROXY", "127.0.0.1".into())]);
    assert_eq!(sandbox.result(RUN)["rows"], 270);
    assert!(proxied.try_recv().is_err());
    let permissions = |name| fs::metadata(sandbox.path(name)).unwrap().permissions();
    assert_eq!(permissions("cache/heart_scale"), permissions("ordinary"));
}

#[test]
fn offline_the_message_says_where_the_file_goes() {
    let (address, requests) = serve(None);
    let mut sandbox = Sandbox::new();
    sandbox.variables.push(("HIPPO_DATA_URL", format!("http://{address}")));
    sandbox.refuses(RUN, &["/binary/heart_scale", "save it as cache/heart_scale"]);
    let sandbox = sandbox.with("cache/heart_scale", rows(100));
    sandbox.refuses(RUN, &["100 rows", "remove it"]);
    let sandbox = sandbox.with("cache/heart_scale", rows(270));
    assert_eq!(sandbox.result(RUN)["rows"], 270);
    assert_eq!(sandbox.with("heart_scale", rows(5)).result(RUN)["rows"], 5);
    assert!(requests.try_recv().is_err());
}
