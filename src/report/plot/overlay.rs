//! What is drawn over a spectrogram: a dotted line, and numbered rings.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::colour::{ALERT, PAPER};
use super::heat_map::Plot;
use super::style::{Drawn, LABEL_SIZE, cannot_draw, lettering};

/// Two rings, one above the other, and a label.
#[derive(Clone, Debug)]
pub(crate) struct Mark {
    pub(crate) label: String,
    pub(crate) across: f64,
    pub(crate) doppler_hz: [f64; 2],
}

/// Labels stand by the upper and the lower ring in turn, so that those of neighbours do not collide.
pub(super) fn draw_marks(plot: &mut Plot<'_, '_>, marks: &[Mark]) -> Drawn {
    const RING_PIXELS: i32 = 6;
    const LABEL_PIXELS: i32 = 22;
    let [lowest_hz, highest_hz] = plot.as_coord_spec().y_spec().ends();
    let room_hz = 0.07 * (highest_hz - lowest_hz);
    for (index, mark) in marks.iter().enumerate() {
        let shown =
            mark.doppler_hz.into_iter().filter(|doppler_hz| (lowest_hz..=highest_hz).contains(doppler_hz));
        let rings =
            shown.map(|doppler_hz| Circle::new((mark.across, doppler_hz), RING_PIXELS, PAPER.stroke_width(2)));
        plot.draw_series(rings).map_err(cannot_draw)?;
        let (end_hz, outwards) =
            if index % 2 == 0 { (mark.doppler_hz[1], -1) } else { (mark.doppler_hz[0], 1) };
        let at = (mark.across, end_hz.max(lowest_hz + room_hz).min(highest_hz - room_hz));
        let style = lettering(LABEL_SIZE).color(&PAPER).pos(Pos::new(HPos::Center, VPos::Center));
        let label = EmptyElement::at(at) + Text::new(mark.label.clone(), (0, outwards * LABEL_PIXELS), style);
        plot.draw_series([label]).map_err(cannot_draw)?;
    }
    Ok(())
}

/// Dots leave the picture under the line in view.
pub(super) fn draw_dotted(plot: &mut Plot<'_, '_>, [time_s, doppler_hz]: [&[f64]; 2]) -> Drawn {
    const RADIUS_PIXELS: i32 = 2;
    const APART_PIXELS: i32 = 9;
    let (time, doppler) = (*plot.as_coord_spec().x_spec(), *plot.as_coord_spec().y_spec());
    let points = time_s.iter().copied().zip(doppler_hz.iter().copied());
    let mut dots: Vec<(f64, f64)> = points.filter(|&(x, y)| time.holds(x) && doppler.holds(y)).collect();
    dots.dedup_by(|next, last| {
        let [next, last] = [next, last].map(|at| plot.backend_coord(at));
        (next.0 - last.0).pow(2) + (next.1 - last.1).pow(2) < APART_PIXELS.pow(2)
    });
    let dots = dots.into_iter().map(|at| Circle::new(at, RADIUS_PIXELS, ALERT.filled()));
    plot.draw_series(dots).map(drop).map_err(cannot_draw)
}
