//! `report.html`: one file, with no script and nothing to fetch.

use super::{NamedFigure, Report, Section};
use crate::study::results::{Manifest, label_of};
use crate::text::escape::markup;

const STYLE: &str = include_str!("style.css");

pub(super) fn page(report: &Report<'_>, sections: &[Section]) -> String {
    let results = report.analysis.results;
    let layout = &results.manifest.layout;
    let title = markup(layout.title.as_deref().unwrap_or("A hippo study"));
    let paragraphs = layout.description.iter().flat_map(|text| text.split("\n\n"));
    let description: String = paragraphs.map(|it| format!("<p>{}</p>\n", markup(it))).collect();
    let headings = sections.iter().map(|section| section.heading).chain(["Settings"]);
    let links: String = headings.map(|it| format!("<a href=\"#{it}\">{it}</a> ")).collect();
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
{STYLE}</style>
</head>
<body>
<h1>{title}</h1>
<nav>{links}</nav>
{description}<p>{tally}.</p>
{findings}{warnings}{sections}{settings}</body>
</html>
"#,
        tally = results.tally(),
        findings = list("findings", &report.findings()),
        warnings = list("notes", &results.messages()),
        sections = String::from_iter(sections.iter().map(section)),
        settings = settings(&results.manifest),
    )
}

fn section(Section { heading, figures, tables, notes }: &Section) -> String {
    let embedded = |NamedFigure { name, caption, figure }: &NamedFigure| {
        let name = markup(name);
        let caption = markup(caption);
        format!(
            "<figure>\n{}<figcaption>{caption} <code>figures/{name}.svg</code></figcaption>\n</figure>\n",
            figure.svg
        )
    };
    format!(
        "<h2 id=\"{heading}\">{heading}</h2>\n{}{}{}",
        String::from_iter(figures.iter().map(embedded)),
        String::from_iter(tables.iter().map(|table| table.html())),
        list("notes", notes)
    )
}

fn list(class: &str, items: &[String]) -> String {
    match String::from_iter(items.iter().map(|item| format!("<li>{}</li>\n", markup(item)))) {
        none if none.is_empty() => none,
        items => format!("<ul class=\"{class}\">\n{items}</ul>\n"),
    }
}

/// A page is passed around, so it names files without their folders.
fn settings(manifest: &Manifest) -> String {
    let without_folders = |text: String| {
        manifest.inputs.iter().fold(text, |text, input| {
            let name = std::path::Path::new(&input.source).file_name().unwrap_or_default();
            text.replace(&input.source, &name.to_string_lossy())
        })
    };
    let inputs = manifest.inputs.iter().map(|input| {
        without_folders(format!("{}: {}, SHA-256 {}", input.setting, input.source, input.sha256))
    });
    let configurations = manifest.configurations.iter().map(|configuration| {
        let resolved = without_folders(label_of("", &configuration.resolved));
        format!("<dt>{}</dt><dd>{}</dd>\n", markup(&configuration.label), markup(&resolved))
    });
    format!(
        "<h2 id=\"Settings\">Settings</h2>\n<p>Run by hippo {}.</p>\n{}<details><summary>The resolved settings of each configuration's first seed</summary>\n<dl>\n{}</dl></details>\n",
        markup(&manifest.hippo_version),
        list("notes", &Vec::from_iter(inputs)),
        String::from_iter(configurations)
    )
}
