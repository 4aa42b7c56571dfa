//! Numbers as text.

/// `value` to this many significant digits, with an exponent only if it is large or small.
pub(crate) fn digits(value: f64, significant: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", significant - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}

/// A measurement for a table: three digits, but a count such as 16895 in full.
pub(crate) fn measured(value: f64) -> String {
    if (1e3..1e6).contains(&value) { format!("{value:.0}") } else { digits(value, 3) }
}

/// `1 seed`, `2 seeds`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Bytes, in MB or more.
pub(crate) fn size(bytes: f64) -> String {
    let units = [(1e15, "PB"), (1e12, "TB"), (1e9, "GB")];
    let (scale, unit) = units.into_iter().find(|&(scale, _)| bytes >= scale).unwrap_or((1e6, "MB"));
    format!("{:.1} {unit}", bytes / scale)
}

pub(crate) fn figure(value: f64) -> String {
    digits(value, 6)
}

/// A bound to two digits, and never below its `value`.
pub(crate) fn rounded_up(value: f64) -> String {
    let nearest = format!("{value:.1e}");
    match nearest.parse::<f64>() {
        _ if value == 0.0 => "0".into(),
        Ok(shown) if shown < value => {
            format!("{:.1e}", shown + 10f64.powf(value.log10().floor() - 1.0))
        }
        _ => nearest,
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_bound_is_never_shown_too_low() {
        let shown = [0.0, 1.2e-9, 1.21e-9, 1.29e-9, 9.91, 1.001e5].map(super::rounded_up);
        assert_eq!(shown, ["0", "1.2e-9", "1.3e-9", "1.3e-9", "1.0e1", "1.1e5"]);
    }
}
