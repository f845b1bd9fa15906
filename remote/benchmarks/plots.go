package main

import (
	"bytes"
	"image/color"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// colours are from Okabe and Ito's palette, which survives colour blindness.
var colours = []color.Color{
	color.RGBA{0, 114, 178, 255}, color.RGBA{86, 180, 233, 255}, color.RGBA{213, 94, 0, 255}, color.RGBA{0, 158, 115, 255},
}

// plainTicks drops the zeros that the library gives some whole ticks.
func plainTicks(low, high float64) []plot.Tick {
	ticks := plot.DefaultTicks{}.Ticks(low, high)
	for i := range ticks {
		ticks[i].Label = strings.TrimSuffix(ticks[i].Label, ".00")
	}
	return ticks
}

type chart struct {
	title, x, y string
	series      []series
}

type series struct {
	name   string
	points plotter.XYs
}

func (c *chart) add(name string, x, y float64) {
	i := slices.IndexFunc(c.series, func(s series) bool { return s.name == name })
	if i < 0 {
		i, c.series = len(c.series), append(c.series, series{name: name})
	}
	c.series[i].points = append(c.series[i].points, plotter.XY{X: x, Y: y})
}

// panels makes the rows of a picture.
type panels func() ([][]*plot.Plot, error)

func panel(title, x, y string) *plot.Plot {
	p, sans := plot.New(), font.Font{Typeface: "Liberation", Variant: "Sans", Size: 10}
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title+" ", x, y
	p.X.Tick.Marker, p.Y.Tick.Marker = plot.TickerFunc(plainTicks), plot.TickerFunc(plainTicks)
	for _, f := range []*font.Font{&p.Title.TextStyle.Font, &p.Legend.TextStyle.Font, &p.X.Label.TextStyle.Font, &p.Y.Label.TextStyle.Font, &p.X.Tick.Label.Font, &p.Y.Tick.Label.Font} {
		*f = sans
	}
	return p
}

func linePanels(charts [][]chart) panels {
	return func() ([][]*plot.Plot, error) {
		rows := make([][]*plot.Plot, len(charts))
		for r, row := range charts {
			for column, c := range row {
				p := panel(c.title, c.x, c.y)
				for i, s := range c.series {
					line, points, err := plotter.NewLinePoints(s.points)
					if err != nil {
						return nil, err
					}
					line.Color, points.Color, points.Shape, points.Radius = colours[i], colours[i], plotutil.Shape(i), 2
					if p.Add(line, points); s.name != "" && column == len(row)-1 {
						p.Legend.Add(s.name, line, points)
					}
				}
				p.X.Min, p.Y.Min, p.Y.Max, p.Legend.Left = 0, 0, 1.05*p.Y.Max, true
				rows[r] = append(rows[r], p)
			}
		}
		return rows, nil
	}
}

func (g *grid) panels() ([][]*plot.Plot, error) {
	rows := [][]*plot.Plot{make([]*plot.Plot, 3), make([]*plot.Plot, 3)}
	names := slices.Clone(g.systems)
	slices.Reverse(names)
	for w, workload := range g.workloads {
		values := make(plotter.Values, len(names))
		for i := range g.systems {
			values[len(names)-1-i] = median(g.cells[[2]int{w, i}].throughputs) / 1000
		}
		bars, err := plotter.NewBarChart(values, 16)
		if err != nil {
			return nil, err
		}
		bars.Horizontal, bars.Color, bars.Width, bars.LineStyle.Width = true, colours[0], 16, 0
		p := panel(workload.name, "thousands of transactions/s", "")
		p.Add(bars)
		p.NominalY(names...)
		rows[w/3][w%3] = p
	}
	return rows, nil
}

func (s *session) draw(name string, build panels) error {
	if s.docs == "" {
		return nil
	}
	rows, err := build()
	if err != nil {
		return err
	}
	const width, rowHeight = 660, 190
	picture := vgsvg.New(width, rowHeight*vg.Length(len(rows)))
	canvas := draw.New(picture)
	canvas.SetColor(color.White)
	canvas.Fill(canvas.Path())
	tiles := draw.Tiles{Rows: len(rows), Cols: len(rows[0]), PadX: 14, PadY: 14, PadTop: 6, PadBottom: 6, PadLeft: 6, PadRight: 10}
	for r, places := range plot.Align(rows, tiles, canvas) {
		for c, place := range places {
			if rows[r][c] != nil {
				rows[r][c].Draw(place)
			}
		}
	}
	var svg bytes.Buffer
	if _, err := picture.WriteTo(&svg); err != nil {
		return err
	}
	// Few readers have Liberation Sans. Arial has the same metrics.
	text := bytes.ReplaceAll(svg.Bytes(), []byte("Liberation Sans"), []byte("Liberation Sans,Arial,sans-serif"))
	// A fallback such as DejaVu Sans is wider, so text is drawn smaller than it was laid out.
	text = bytes.ReplaceAll(text, []byte("font-size:10px"), []byte("font-size:9px"))
	return os.WriteFile(filepath.Join(s.docs, name), text, 0o666)
}
