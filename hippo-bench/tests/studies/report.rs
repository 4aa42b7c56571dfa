//! Figures, tables and the page.

use hippo_bench::{Experiment, Figure, Results};

use crate::{Lab, SMALL, assert_has};

#[test]
fn a_label_stays_text_in_every_format() {
    let label = r#"=1+1 <b>&"x" | \y_{%}"#;
    let lab = Lab::with_study(&format!(
        "seeds = 2\ntitle = '{label}'\ndescription = '{label}'\nreport.stamp = '{label}'
        [[variant]]\nlabel = '{label}'\n[[figure]]\nname = 'f'\ncaption = '{label}'"
    ));
    lab.exits(0, "sweep study.toml --out out --csv");
    lab.exits(0, "report out --axes rounds");
    for name in ["report.html", "figures/f.svg", "figures/cost-rounds.svg", "figures/rates.svg"] {
        let markup = lab.text(&format!("out/{name}"));
        assert_has(&markup, &["=1+1 &#60;b&#62;&#38;&#34;x&#34;"]);
        assert!(!markup.contains("<b>"), "{name}");
    }
    let table = |extension| lab.text(&format!("out/tables/cost-rounds.{extension}"));
    assert_has(&table("md"), &[r#"| =1+1 &lt;b&gt;&amp;"x" \| \\y\_{%} |"#]);
    assert_has(
        &table("tex"),
        &[r#"\textless{}b\textgreater{}\&"x" \textbar{} \textbackslash{}y\_\{\%\} &"#],
    );
    for csv in [table("csv"), lab.text("out/runs.csv")] {
        assert_has(&csv, &["\"'=1+1 <b>"]);
        assert!(!csv.contains("\"=1+1"));
    }
}

#[test]
fn the_page_needs_no_other_file_and_every_axis_can_be_drawn() {
    let lab =
        Lab::with_study("seeds = 2\nlatency = 0.001\ngrid.method = ['hippo', 'dgd']\nrounds = 200");
    lab.sweep();
    let axes = "rounds,time,messages,floats-sent,gradients,hessians,flops,cached-flops";
    lab.exits(0, &format!("report out --axes {axes}"));
    let page = lab.text("out/report.html");
    for axis in axes.split(',') {
        assert_has(&page, &[&lab.text(&format!("out/figures/curves-{axis}.svg"))]);
        assert!(lab.bytes(&format!("out/figures/cost-{axis}.png")).starts_with(b"\x89PNG"));
    }
    assert_has(&page, &["simulated time in seconds", "0 of 2 reached", "not reached"]);
    for outside in ["<script", "<link", "src=", "url(", "href=\"h", "NaN", "inf,"] {
        assert!(!page.contains(outside), "{outside}");
    }
}

#[test]
fn degenerate_runs_still_make_a_report() {
    let long = "w".repeat(3000);
    let lab = Lab::with_study(&format!(
        "seeds = 1\n[[variant]]\nlabel = \"{long}\\u0000\"\nrounds = 0
        [[variant]]\nlabel = '优化'\nl1 = 1e9\n[[variant]]\nmethod = 'nids'\nstep = 1e300
        [[figure]]\nname = 'log'\nlog-cost = true\naxes = ['hessians', 'rounds']"
    ));
    lab.sweep();
    lab.exits(0, "report out --axes rounds --measure consensus-error");
    let page = lab.text("out/report.html");
    assert_has(&page, &["w…w", "优化", "curves-rounds-consensus-error"]);
    assert!(!page.contains("NaN") && !page.contains('\0'));
}

#[test]
fn one_run_is_drawn_down_to_its_last_digit() {
    let settings = format!("{}tol = 1e-16\nnewton = 0", SMALL.replace("l1 = 0.1", "l1 = 0"));
    let run = Experiment::from_toml(&settings).unwrap().run().unwrap();
    let Figure { svg, png, .. } = Figure::of_run("a < b", &run).unwrap();
    assert_has(&svg, &["a &#60; b", ">−16</tspan>"]);
    assert!(png.starts_with(b"\x89PNG\r\n\x1a\n") && png.ends_with(b"IEND\xae\x42\x60\x82"));
}

#[test]
fn every_table_compiles_in_pdflatex_whatever_its_labels() {
    use std::io::Write;
    use std::process::Command;
    if Command::new("pdflatex").arg("--version").output().is_err() {
        assert!(std::env::var_os("HIPPO_NEEDS_LATEX").is_none(), "pdflatex is absent");
        // The test runner would swallow `eprintln!`.
        writeln!(std::io::stderr(), "skipped the LaTeX tables: pdflatex is absent").unwrap();
        return;
    }
    let ranges = [
        ' '..='\u{400}',
        '\u{1d40}'..='\u{1d70}',
        '\u{2000}'..='\u{2300}',
        '\u{27e0}'..='\u{27ef}',
        '\u{2aaf}'..='\u{2ab0}',
    ];
    let characters = Vec::from_iter(ranges.into_iter().flatten().chain("中文🦛".chars()));
    let variant = |label: &[char]| {
        let escaped = String::from_iter(label.iter().map(|&c| format!("\\U{:08X}", u32::from(c))));
        format!("[[variant]]\nlabel = \"{escaped}\"\n")
    };
    let variants = String::from_iter(characters.chunks(150).map(variant));
    let lab = Lab::with_study(&format!(
        "seeds = 1\npredict = 0\n[[variant]]\nlabel = 'μ = 1, ε ≤ 2'\n{variants}"
    ));
    lab.sweep();
    lab.exits(0, "report out --axes rounds");
    assert_has(&lab.text("out/tables/cost-rounds.tex"), &["$\\mu$ = 1, $\\varepsilon$ $\\leq$ 2"]);

    let paths =
        std::fs::read_dir(lab.path("out/tables")).unwrap().map(|entry| entry.unwrap().path());
    let tables = paths.filter(|path| path.extension().is_some_and(|it| it == "tex"));
    let body = String::from_iter(tables.map(|path| std::fs::read_to_string(path).unwrap() + "\n"));
    lab.write(
        "all.tex",
        &format!("\\documentclass{{article}}\n\\begin{{document}}\n{body}\\end{{document}}\n"),
    );
    let mut command = Command::new("pdflatex");
    let output = command
        .args(["-interaction=nonstopmode", "all.tex"])
        .current_dir(lab.path(""))
        .output()
        .unwrap();
    let log = String::from_utf8_lossy(&output.stdout);
    assert!(
        output.status.success(),
        "{:?}",
        Vec::from_iter(log.lines().filter(|line| line.starts_with('!')))
    );
}

#[test]
fn held_out_scores_are_traced_and_drawn_against_the_rows_read() {
    let lab = Lab::with_study("holdout = 0.2\nnewton = 0\nseeds = 2\n[grid]\nbatch = [2, 100]\n");
    lab.exits(0, "sweep study.toml --out out");
    let scores = crate::numbers(Results::open(lab.path("out")).unwrap().runs(), "test_r2");
    assert!(
        scores.len() == 4 && scores.iter().all(|score| (0.5..1.0).contains(score)),
        "{scores:?}"
    );
    lab.exits(0, "report out --axes rows-read --measure test-r2");
    assert_has(&lab.text("out/report.html"), &["rows read", "R²"]);
    assert_has(&lab.exits(2, "report out --measure test-accuracy"), &["no run has"]);
}
