//! Rows below a table that only summarise it.

use crate::{data_with, refused};

const TABLE: &str = "site,dose,weight,y\nn,1.5,120.5,3.25\ns,2.25,98.25,4.5\nn,0.75,150.75,1.75\ne,3.5,110.5,7.25\ns,4.25,132.25,8.5\n";

fn rows_and_warnings(text: &str) -> hippo_data::Result<[usize; 2]> {
    let read = data_with(text, |reader| reader.ignore = vec!["1".into()])?;
    Ok([read.samples.rows(), read.warnings.len()])
}

#[test]
fn totals_and_means_are_dropped_with_or_without_a_label() {
    for footer in [
        "Total,12.25,612.25,25.25",
        "Grand total:,,,25.25",
        ",12.25,612.25,25.25",
        "Yhteensä,12.25,612.25,25.25",
        "Mittelwert,2.45,122.45,5.05",
        ",2.45,122.45,5.05",
        ",12.25,612.25,25.25\n,2.45,122.45,5.05",
        ",,,\nSUM,12,612,25\nAverage,2.5,122.5,5.1",
        "count,5,5,5\nmean,2.45,122.45,5.05\nmin,0.75,98.25,1.75\n50%,2.25,120.5,4.5",
    ] {
        let dropped = footer.lines().filter(|line| *line != ",,,").count();
        assert_eq!(
            rows_and_warnings(&format!("{TABLE}{footer}")).unwrap(),
            [5, dropped],
            "{footer}"
        );
    }
    let german = format!("{TABLE}Summe,12.25,612.25,25.25").replace(',', ";").replace('.', ",");
    assert_eq!(rows_and_warnings(&german).unwrap(), [5, 1]);
}

#[test]
fn a_total_that_does_not_add_up_is_refused_by_name() {
    refused(
        rows_and_warnings(&format!("{TABLE}Total,99,999,99")),
        &["line 7", "\"Total\"", "subtotals"],
    );
}

#[test]
fn data_that_resembles_a_total_stays() {
    for (text, rows) in [
        (format!("{TABLE}Max,4.25,100,3"), 6),
        (format!("{TABLE}Total Energies,1,2,3"), 6),
        (format!("{TABLE}w,12.25,100,3"), 6),
        ("firm,year,y\nEni,2020,5\nBP,2020,7\nShell,2020,9\nTotal Energies,2020,12".into(), 4),
        ("id,x,y\na,1,2\nb,2,4\nc,3,6".into(), 3),
        ("id,x,y\na,1,5\nb,5,1\nc,2,4\nd,4,2\ne,3,3".into(), 5),
        ("id,x,w,y\na,-1,-1,-3\nb,1,-1,-1\nc,-1,1,1\nd,1,1,3\ne,0,0,0".into(), 5),
        ("kind,x,y\nmean,1,2\nsum,3,1\nmean,2,7\nsum,6,10".into(), 4),
    ] {
        assert_eq!(rows_and_warnings(&text).unwrap(), [rows, 0], "{text}");
    }
}

#[test]
fn a_margin_of_other_statistics_is_refused_and_a_centre_point_stays() {
    refused(
        rows_and_warnings("g,a,y\np,1.5,10.5\nq,4.0,20.0\nr,9.0,33.0\nAll,3.78,17.7"),
        &["\"All\""],
    );
    refused(rows_and_warnings("g,a,y\np,1,2\nq,0,4\nr,1,3\ns,0,5\nTotal,1,4"), &["\"Total\""]);
    let design =
        "run,t,p,y\na,150,10.0,61\nb,200,10.0,72\nc,150,20.0,55\nd,200,20.0,84\ne,175,15.0,68";
    assert_eq!(rows_and_warnings(design).unwrap(), [5, 0]);
}
