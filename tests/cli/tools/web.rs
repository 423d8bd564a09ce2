//! Every site here is the test's own, on loopback, under the names `127.0.0.1` and `localhost`.

use serde_json::json;

use super::{run, told};
use crate::support::{Project, Reply, Request, Server, assert_holds, tool};

const ALLOWED: [&str; 2] = ["--allowedTools", "WebFetch(domain:127.0.0.1)"];

fn site() -> Server {
    Server::routes(|request: &Request| {
        let redirect = |target: &str| Reply::http(302, "text/plain", "").header("location", target);
        let port = request.header("host").unwrap().rsplit(':').next().unwrap();
        match &*request.path {
            "/page" => Reply::http(200, "text/html", "<h1>Title</h1><style>p{}</style><p>Body"),
            "/moved" => redirect("/page"),
            "/away" => redirect(&format!("http://localhost:{port}/page")),
            "/file" => redirect("file:///nothing"),
            "/loop" => redirect("/loop"),
            "/long" => Reply::http(200, "text/plain", "line\n".repeat(6_000) + "last"),
            "/huge" => Reply::http(200, "text/plain", vec![b'x'; 11 << 20]),
            _ => Reply::http(404, "text/plain", "no such page"),
        }
    })
}

fn fetch(site: &Server, path: &str) -> Reply {
    tool("WebFetch", json!({"url": site.url() + path, "prompt": "what does it say?"}))
}

#[test]
fn a_page_comes_as_markdown_and_the_site_gets_no_key() {
    let site = site();
    let [page] = told(run(&Project::new(), &ALLOWED, [fetch(&site, "/moved")]).exits(0));
    assert_eq!(page, format!("[HTTP 200 OK from {}/page]\n# Title\n\nBody", site.url()));
    let mut headers = site.requests().into_iter().flat_map(|request| request.headers);
    assert!(headers.all(|(_, value)| !value.contains(Project::KEY)));
}

#[test]
fn a_private_address_needs_a_rule_that_names_it() {
    let site = site();
    run(&Project::new(), &[], [fetch(&site, "/page")]).exits(3);
    for flags in [["--allowedTools", "WebFetch"], ["--permission-mode", "bypassPermissions"]] {
        let by_name =
            tool("WebFetch", json!({"url": site.url().replace("127.0.0.1", "localhost")}));
        for refusal in told::<2>(&run(&Project::new(), &flags, [fetch(&site, "/page"), by_name])) {
            assert_holds(&refusal, "is a private address");
        }
    }
    assert!(site.requests().is_empty());
}

#[test]
fn a_redirect_to_another_host_is_judged_again() {
    let cases = [
        (["--allowedTools", "Read"], "that host needs approval", 1),
        (["--disallowedTools", "WebFetch(domain:localhost)"], "that is refused", 1),
        (["--allowedTools", "WebFetch"], "is a private address", 1),
        (["--allowedTools", "WebFetch(domain:localhost)"], "# Title", 2),
    ];
    for (flags, expected, requests) in cases {
        let site = site();
        let [result] =
            told(&run(&Project::new(), &[ALLOWED, flags].concat(), [fetch(&site, "/away")]));
        assert_holds(&result, expected);
        assert_eq!(site.requests().len(), requests);
    }
}

#[test]
fn each_limit_is_named() {
    let site = site();
    let calls = ["/none", "/huge", "/loop", "/file"].map(|path| fetch(&site, path));
    let [missing, huge, endless, file] = told(&run(&Project::new(), &ALLOWED, calls));
    assert_holds(&missing, "error: [HTTP 404");
    assert_holds(&huge, "limit of 10 MB");
    assert_holds(&endless, "more than 10 times");
    assert_holds(&file, "only http and https");
}

#[test]
fn a_long_page_is_read_in_parts_from_one_download() {
    let site = site();
    let rest = tool("WebFetch", json!({"url": site.url() + "/long", "offset": 27_000}));
    let [first, second] = told(&run(&Project::new(), &ALLOWED, [fetch(&site, "/long"), rest]));
    assert_holds(&first, "with offset 27000]");
    assert!(second.ends_with("line\nlast"));
    assert_eq!(site.requests().len(), 1);
}
