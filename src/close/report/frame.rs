//! What every page has around its content.

const STYLE: &str = include_str!("report.css");
const SCRIPT: &str = include_str!("report.js");
/// Holds the browser to the page's promise that it asks for nothing.
const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:";

pub(crate) fn page(title: &str, header: &str, sections: &str, footer: &str) -> String {
    format!(
        "<!doctype html>
<html lang=\"en\">
<head>
<meta charset=\"utf-8\">
<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">
<meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">
<link rel=\"icon\" href=\"data:,\">
<title>{title} · bondtape</title>
<style>\n{STYLE}</style>
</head>
<body>
{header}<main>\n{sections}</main>
{footer}<script>\n{SCRIPT}</script>
</body>
</html>
"
    )
}

/// `simulated` names what came from the simulator, if anything did.
pub(crate) fn header(simulated: Option<&str>, subject: &str, heading: &str, facts: &[String]) -> String {
    let label = simulated.map(|what| {
        format!("<p class=\"simulated\"><b>SIMULATED</b> {what} come from a simulator, not a market.</p>\n")
    });
    format!(
        "<header>\n{}<p class=\"brand\">bondtape · {subject}</p>\n<h1>{heading}</h1>\n\
         <ul class=\"facts\">{}</ul>\n</header>\n",
        label.unwrap_or_default(),
        String::from_iter(facts.iter().map(|fact| format!("<li>{fact}</li>"))),
    )
}

pub(crate) fn section(id: &str, title: &str, body: &str) -> String {
    format!("<section id=\"{id}\">\n<h2>{title}</h2>\n{body}</section>\n")
}
