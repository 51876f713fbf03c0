//! A drawing with two axes. It carries all its styles, so it can be saved by itself.

use std::fmt::Write;

use super::scale::{Scale, digits};

pub const INK: &str = "#24292f";

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

pub struct Canvas {
    /// The left and top of the frame, and its width and height.
    pub corner: [f64; 2],
    pub size: [f64; 2],
    pub scales: [Scale; 2],
    pub body: String,
}

impl Canvas {
    pub fn place(&self, point: [f64; 2]) -> [f64; 2] {
        let [x, y] = [0, 1].map(|axis| self.scales[axis].share(point[axis]).clamp(0.0, 1.0));
        [self.corner[0] + x * self.size[0], self.corner[1] + (1.0 - y) * self.size[1]]
    }

    pub fn text(&mut self, [x, y]: [f64; 2], anchor: &str, text: &str) {
        let _ = write!(
            self.body,
            r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{}</text>"#,
            escape(text)
        );
    }

    /// Of points on the page.
    pub fn path<L: IntoIterator<Item = [f64; 2]>>(
        &mut self,
        lines: impl IntoIterator<Item = L>,
        style: &str,
    ) {
        self.body += "<path d=\"";
        for line in lines {
            for (k, [x, y]) in line.into_iter().enumerate() {
                let _ = write!(self.body, "{}{x:.1} {y:.1}", if k == 0 { 'M' } else { ' ' });
            }
        }
        let _ =
            write!(self.body, r#"" fill="none" stroke-linejoin="round" stroke-linecap="round" {style}/>"#);
    }

    pub fn axes(&mut self, labels: [&str; 2], has_grid: bool) {
        let ([left, top], [width, height]) = (self.corner, self.size);
        let (bottom, mut lines) = (top + height, Vec::new());
        for tick in self.scales[0].ticks(5) {
            let x = self.place([tick, 0.0])[0];
            lines.push([[x, bottom + 4.0], [x, if has_grid { top } else { bottom }]]);
            self.text([x, bottom + 17.0], "middle", &digits(tick, 9));
        }
        for tick in self.scales[1].ticks((height / 45.0).clamp(2.0, 5.0) as usize) {
            let y = self.place([0.0, tick])[1];
            lines.push([[left - 4.0, y], [left + if has_grid { width } else { 0.0 }, y]]);
            self.text([left - 7.0, y + 4.0], "end", &digits(tick, 9));
        }
        self.path(lines, if has_grid { r##"stroke="#dde1e6""## } else { r##"stroke="#6e7781""## });
        let frame = [[left, top], [left + width, top], [left + width, bottom], [left, bottom], [left, top]];
        self.path([frame], r##"stroke="#6e7781""##);
        self.text([left + 0.5 * width, bottom + 35.0], "middle", labels[0]);
        self.body += r#"<g transform="rotate(-90)">"#;
        self.text([-top - 0.5 * height, 14.0], "middle", labels[1]);
        self.body += "</g>";
    }

    /// All that is drawn, under a title.
    pub fn group(mut self, title: &str) -> String {
        self.body += r#"<g font-size="14" font-weight="600">"#;
        self.text([self.corner[0], 18.0], "start", title);
        self.body + "</g>"
    }

    pub fn finish(self, title: &str, size: [f64; 2]) -> String {
        format!("<figure>{}</figure>\n", document(title, size, &self.group(title)))
    }
}

pub fn document(title: &str, [width, height]: [f64; 2], body: &str) -> String {
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width:.0} {height:.0}\" role=\"img\" \
         font-family=\"sans-serif\" font-size=\"12\" fill=\"{INK}\"><title>{}</title>\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>{body}</svg>",
        escape(title),
    )
}
