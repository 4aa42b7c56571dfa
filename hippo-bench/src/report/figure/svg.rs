//! A scene as SVG.

use super::font::FAMILY;
use super::scene::{
    Anchor, Colour, EXPONENT_RISE, EXPONENT_SIZE, Pen, Place, Scene, Shape, Text, UNITS_PER_INCH,
};
use crate::text::escape::markup;

pub(super) fn write(title: &str, Scene { width, height, shapes }: &Scene) -> String {
    let wide = width / UNITS_PER_INCH;
    let high = height / UNITS_PER_INCH;
    let shapes: String = shapes.iter().map(element).collect();
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" role="img" width="{wide:.3}in" height="{high:.3}in" viewBox="0 0 {width:.1} {height:.1}" font-family="{FAMILY}" stroke-linejoin="round">
<title>{}</title>
<rect width="100%" height="100%" fill="#fff"/>
{shapes}</svg>
"##,
        markup(title)
    )
}

fn element(shape: &Shape) -> String {
    match shape {
        Shape::Line { points, pen: Pen { colour, width, dashes } } => {
            let dashes = match Vec::from_iter(dashes.iter().map(f32::to_string)).join(" ") {
                solid if solid.is_empty() => solid,
                dashes => format!(" stroke-dasharray=\"{dashes}\""),
            };
            format!(
                "<polyline fill=\"none\" stroke=\"{}\" stroke-width=\"{width}\"{dashes} points=\"{}\"/>\n",
                hex(*colour),
                listing(points)
            )
        }
        Shape::Area { points, colour, opacity } => format!(
            "<polygon fill=\"{}\" fill-opacity=\"{opacity}\" points=\"{}\"/>\n",
            hex(*colour),
            listing(points)
        ),
        Shape::Text(text) if text.content.is_empty() => String::new(),
        Shape::Text(text) => text_element(text),
    }
}

fn text_element(Text { content, exponent, at: (x, y), anchor, size, colour }: &Text) -> String {
    let placing = match anchor {
        Anchor::Start => String::new(),
        Anchor::Middle => " text-anchor=\"middle\"".into(),
        Anchor::End => " text-anchor=\"end\"".into(),
        Anchor::Upright => {
            format!(" text-anchor=\"middle\" transform=\"rotate(-90 {x:.1} {y:.1})\"")
        }
    };
    let exponent = match exponent.as_str() {
        "" => String::new(),
        _ => format!(
            "<tspan dy=\"{:.1}\" font-size=\"{:.2}\">{}</tspan>",
            -EXPONENT_RISE * size,
            EXPONENT_SIZE * size,
            markup(exponent)
        ),
    };
    format!(
        "<text x=\"{x:.1}\" y=\"{y:.1}\" font-size=\"{size}\" fill=\"{}\"{placing}>{}{exponent}</text>\n",
        hex(*colour),
        markup(content)
    )
}

fn hex(Colour(rgb): Colour) -> String {
    format!("#{rgb:06x}")
}

fn listing(points: &[Place]) -> String {
    Vec::from_iter(points.iter().map(|(x, y)| format!("{x:.1},{y:.1}"))).join(" ")
}
