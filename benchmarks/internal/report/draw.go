package report

import (
	"fmt"
	"image/color"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/mvtl/mvtl/benchmarks/internal/peers"
	"github.com/mvtl/mvtl/benchmarks/internal/suite"
)

// palette is Okabe and Ito's, which survives colour blindness.
var palette = []color.RGBA{
	{0, 114, 178, 255}, {230, 159, 0, 255}, {0, 0, 0, 255}, {213, 94, 0, 255},
	{204, 121, 167, 255}, {0, 158, 115, 255}, {86, 180, 233, 255},
}

var glyphs = []draw.GlyphDrawer{
	draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PlusGlyph{}, draw.PyramidGlyph{},
	draw.CrossGlyph{}, draw.RingGlyph{}, draw.SquareGlyph{},
}

// slack is the room that text is given over what it needs in Liberation Sans or
// Arial. A reader who has neither is likely to get DejaVu Sans, which is wider.
const slack = 1.2

// sans returns the font to lay text out in. The finished SVG has the size given.
func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size * slack}
}

var fontSize = regexp.MustCompile(`font-size:[\d.]+px`)

func withoutSlack(svg string) string {
	return fontSize.ReplaceAllStringFunc(svg, func(style string) string {
		size, _ := strconv.ParseFloat(style[len("font-size:"):len(style)-len("px")], 64) // the pattern admits only numbers
		return fmt.Sprintf("font-size:%.3gpx", size/slack)
	})
}

func textStyle() text.Style {
	return text.Style{Color: color.Black, Font: sans(10), YAlign: text.YCenter, Handler: plot.DefaultTextHandler}
}

func lineStyle(series int) draw.LineStyle {
	return draw.LineStyle{Color: palette[series%len(palette)], Width: 1.3}
}

func glyphStyle(series int) draw.GlyphStyle {
	return draw.GlyphStyle{Color: palette[series%len(palette)], Radius: 3, Shape: glyphs[series%len(glyphs)]}
}

// shown is a peer's name in a plot, which may be seen away from its page.
func shown(peer string) string {
	if peer == peers.Default {
		return "mvtl default"
	}
	return peer
}

func newPanel(title string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.Title.TextStyle.Font, p.Title.Padding = title, sans(12), 6
	for _, a := range []*plot.Axis{&p.X, &p.Y} {
		a.Label.TextStyle.Font, a.Tick.Label.Font = sans(10), sans(10)
	}
	return p
}

// bars draws labelled horizontal bars from the top down, the first in colour.
type bars plotter.Values

func (b bars) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	for i, value := range b {
		fill := color.RGBA{175, 175, 175, 255}
		if i == 0 {
			fill = palette[0]
		}
		left, right, mid := x(0), x(value), y(float64(-i))
		c.FillPolygon(fill, []vg.Point{{X: left, Y: mid - 6}, {X: right, Y: mid - 6}, {X: right, Y: mid + 6}, {X: left, Y: mid + 6}})
		figure := number(value)
		if value < 0.1 {
			figure = fmt.Sprintf("%.2g", value)
		}
		c.FillText(textStyle(), vg.Point{X: right + 3, Y: mid + 1}, figure)
	}
}

func barPanel(title string, names []string, values plotter.Values) *plot.Plot {
	p := newPanel(title)
	p.Add(bars(values))
	var ticks plot.ConstantTicks
	for i, name := range names {
		ticks = append(ticks, plot.Tick{Value: float64(-i), Label: shown(name)})
	}
	p.HideX()
	p.Y.Tick.Marker, p.Y.Tick.Length, p.Y.Padding = ticks, 0, 0
	p.X.Min, p.X.Max = 0, 1.45*slices.Max(values) // room for the label
	p.Y.Min, p.Y.Max = 0.5-float64(len(names)), 0.5
	return p
}

// point is a place on the x axis, and the cell of any peer there.
type point struct {
	x    float64
	cell suite.Cell
}

type axis struct {
	label string
	value func(x float64, c suite.Cell) float64
}

type lines struct {
	*plot.Plot
	lowest float64
}

func linePanel(title, xLabel string, y axis, points []point, names []string) lines {
	p := lines{newPanel(title), math.Inf(1)}
	p.X.Label.Text, p.Y.Label.Text = xLabel, y.label
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = nil, color.Gray{225}
	p.Add(grid)
	for series, peer := range slices.Backward(names) { // the first on top
		var xys plotter.XYs
		for _, pt := range points {
			pt.cell.Peer = peer
			if value := y.value(pt.x, pt.cell); !math.IsNaN(value) {
				xys = append(xys, plotter.XY{X: pt.x, Y: value})
				p.lowest = min(p.lowest, value)
			}
		}
		p.Add(&plotter.Line{XYs: xys, LineStyle: lineStyle(series)}, &plotter.Scatter{XYs: xys, GlyphStyle: glyphStyle(series)})
	}
	var ticks plot.ConstantTicks
	for _, pt := range points {
		ticks = append(ticks, plot.Tick{Value: pt.x, Label: whole(pt.x)})
	}
	p.X.Tick.Marker, p.Y.Min = ticks, 0
	return p
}

func (p lines) logX() *plot.Plot {
	p.X.Scale = plot.LogScale{}
	return p.Plot
}

// decades marks a logarithmic axis without exponents.
type decades struct{}

func (decades) Ticks(lo, hi float64) []plot.Tick {
	ticks := plot.LogTicks{}.Ticks(lo, hi)
	for i, t := range ticks {
		if !t.IsMinor() {
			ticks[i].Label = fmt.Sprintf("%g", t.Value)
		}
	}
	return ticks
}

// figure is a grid of panels above a legend or a caption.
type figure struct {
	panels    []*plot.Plot
	columns   int
	rowHeight float64
	legend    []string
	caption   string
}

func (f figure) svg() (string, error) {
	const width, footer, margin = 720, 26, 10
	rows := slices.Collect(slices.Chunk(f.panels, f.columns))
	image := vgsvg.New(width, vg.Length(f.rowHeight*float64(len(rows)))+footer)
	whole := draw.New(image)
	whole.SetColor(color.White) // for dark themes
	whole.Fill(whole.Path())

	tiles := draw.Tiles{Rows: len(rows), Cols: f.columns, PadX: 16, PadY: 16, PadTop: margin, PadLeft: margin, PadRight: margin}
	for i, row := range plot.Align(rows, tiles, draw.Crop(whole, 0, 0, footer, 0)) {
		for j, canvas := range row {
			rows[i][j].Draw(canvas)
		}
	}

	pen := vg.Point{X: 2 * margin, Y: footer / 2}
	whole.FillText(textStyle(), pen, f.caption)
	for series, peer := range f.legend {
		whole.StrokeLine2(lineStyle(series), pen.X, pen.Y, pen.X+20, pen.Y)
		whole.DrawGlyph(glyphStyle(series), vg.Point{X: pen.X + 10, Y: pen.Y})
		whole.FillText(textStyle(), vg.Point{X: pen.X + 24, Y: pen.Y + 1}, shown(peer))
		pen.X += 40 + textStyle().Width(shown(peer))
	}

	var b strings.Builder
	_, err := image.WriteTo(&b)
	// The library gives some whole ticks two zeros.
	svg := regexp.MustCompile(`(>\d{3,}|>0)\.00<`).ReplaceAllString(withoutSlack(b.String()), "$1<")
	// Few readers have Liberation Sans. Arial has the same metrics.
	return strings.ReplaceAll(svg, "font-family:Liberation Sans", "font-family:Liberation Sans,Arial,sans-serif"), err
}
