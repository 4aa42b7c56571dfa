//! Text for LaTeX, which must compile in pdflatex with no package.

/// Letters that pdflatex's default encoding lacks, among those of Latin-1 and Latin Extended-A.
const MISSING_LETTERS: &str = "ÐðÞþĄąĐđĘęĦħĮįĸĿŀŉŊŋŦŧŲųſ";

/// Characters with their commands in math mode.
const MATH: &str = r"α\alpha β\beta γ\gamma δ\delta ε\varepsilon ϵ\epsilon ζ\zeta η\eta θ\theta ϑ\vartheta ι\iota κ\kappa
    λ\lambda μ\mu µ\mu ν\nu ξ\xi οo π\pi ϖ\varpi ρ\rho ϱ\varrho σ\sigma ς\varsigma τ\tau υ\upsilon φ\varphi ϕ\phi χ\chi ψ\psi ω\omega
    Γ\Gamma Δ\Delta ∆\Delta Θ\Theta Λ\Lambda Ξ\Xi Π\Pi Σ\Sigma Υ\Upsilon Φ\Phi Ψ\Psi Ω\Omega Α\mathrm{A} Β\mathrm{B} Ε\mathrm{E}
    Ζ\mathrm{Z} Η\mathrm{H} Ι\mathrm{I} Κ\mathrm{K} Μ\mathrm{M} Ν\mathrm{N} Ο\mathrm{O} Ρ\mathrm{P} Τ\mathrm{T} Χ\mathrm{X}
    ≤\leq ≥\geq ≠\neq ≈\approx ≡\equiv ∼\sim ≪\ll ≫\gg ∝\propto ⪯\preceq ⪰\succeq ±\pm ∓\mp ×\times ÷\div ·\cdot ⋅\cdot −- ∗\ast
    ∞\infty ∇\nabla ∂\partial ∑\Sigma ∏\Pi √\surd ∈\in ∉\notin ⊂\subset ⊆\subseteq ∪\cup ∩\cap ∅\emptyset ∀\forall ∃\exists ¬\neg
    →\rightarrow ←\leftarrow ↔\leftrightarrow ⇒\Rightarrow ↑\uparrow ↓\downarrow ‖\| ⟨\langle ⟩\rangle ℓ\ell ⊗\otimes •\bullet
    °{}^\circ ′{}' ⁰{}^0 ¹{}^1 ²{}^2 ³{}^3 ⁴{}^4 ⁵{}^5 ⁶{}^6 ⁷{}^7 ⁸{}^8 ⁹{}^9 ⁺{}^+ ⁻{}^- ᵀ{}^T ½\frac12 ¼\frac14 ¾\frac34
    ₀{}_0 ₁{}_1 ₂{}_2 ₃{}_3 ₄{}_4 ₅{}_5 ₆{}_6 ₇{}_7 ₈{}_8 ₉{}_9 ᵢ{}_i";

pub(crate) fn latex(text: &str) -> String {
    let escaped = super::replacing(text, |c| {
        let name = match c {
            '&' | '%' | '$' | '#' | '_' | '{' | '}' => return Some(format!("\\{c}")),
            // At the start of a row, the `\\` before would take these as its argument.
            '[' | '*' => return Some(format!("{{{c}}}")),
            // The default font has a quote in its place.
            '`' => return Some("\\`{}".into()),
            '\\' => "backslash",
            '~' => "asciitilde",
            '^' => "asciicircum",
            '<' => "less",
            '>' => "greater",
            '|' => "bar",
            _ => return beyond_ascii(c),
        };
        Some(format!("\\text{name}{{}}"))
    });
    // Ligatures would join these into other marks.
    escaped.replace("--", "-{}-").replace("--", "-{}-").replace("''", "'{}'")
}

fn beyond_ascii(c: char) -> Option<String> {
    let is_letter = ('À'..='ſ').contains(&c) && c.is_alphabetic() && !MISSING_LETTERS.contains(c);
    if c.is_ascii() || is_letter || "–—‘’“”…¡¿".contains(c) {
        return None;
    }
    Some(match MATH.split_whitespace().find_map(|entry| entry.strip_prefix(c)) {
        Some(command) => format!("${command}$"),
        None if c.is_whitespace() => " ".into(),
        // XeLaTeX and LuaLaTeX can set any character, so only pdflatex gets its number instead.
        None => format!("{{\\ifdefined\\Umathchar {c}\\else[U+{:04X}]\\fi}}", u32::from(c)),
    })
}
