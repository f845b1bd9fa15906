package report

import (
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/mvtl/mvtl/benchmarks/internal/peers"
	"github.com/mvtl/mvtl/benchmarks/internal/suite"
)

// figures returns each plot by the name of its file.
func (r *Results) figures() map[string]figure {
	var clients, writes []*plot.Plot
	for _, y := range []axis{
		{"thousand commits per second", func(_ float64, c suite.Cell) float64 { return 1e6 / r.median(c, suite.Time) }},
		{"attempts that commit, %", func(_ float64, c suite.Cell) float64 { return r.commitRate(c).median() }},
	} {
		clients = append(clients,
			linePanel("20 operations, 25% writes", "clients", y, byClients("paused20"), suite.Swept).logX(),
			linePanel("8 operations, 50% writes", "clients", y, byClients("paused8"), suite.Swept).logX())
		points := byValue(suite.Sweeps, suite.WriteClients, suite.WritePercents, suite.Writes)
		writes = append(writes, linePanel("20 operations, 90 clients", "writes, %", y, points, suite.Swept).Plot)
	}

	sized := []string{peers.Default, peers.TL2, peers.Anacrolix, peers.RWMutex}
	perVariable := axis{"ns per variable", func(n float64, c suite.Cell) float64 { return r.median(c, suite.Time) / n }}
	sizes := linePanel("Time per variable, by transaction size", "variables incremented", perVariable,
		byValue(suite.Sized, suite.One, suite.Sizes, suite.Size), sized)
	sizes.Y.Scale, sizes.Y.Tick.Marker = plot.LogScale{}, decades{}
	sizes.Y.Min = sizes.lowest / 1.5

	headlined := r.plan.On(suite.Libraries)[:len(suite.Headlined)]
	studied := r.plan.On(suite.Study).Filter(func(c suite.Cell) bool { return c.Workload != "transfer" })
	return map[string]figure{
		"libraries": barFigure(headlined, func(c suite.Cell) float64 { return 1e3 / r.median(c, suite.Time) },
			"Million transactions per second, two goroutines on two cores. Longer is better. Each panel has its own scale."),
		"policies": barFigure(studied, func(c suite.Cell) float64 { return r.kept(suite.Time)(c).median() },
			"Throughput over the default's, on two cores. Longer is better. Each panel has its own scale."),
		"clients": {panels: clients, columns: 2, rowHeight: 230, legend: suite.Swept},
		"writes":  {panels: writes, columns: 2, rowHeight: 230, legend: suite.Swept},
		"sizes":   {panels: []*plot.Plot{sizes.logX()}, columns: 1, rowHeight: 260, legend: sized},
	}
}

// barFigure has a panel for each comparison.
func barFigure(plan suite.Plan, value func(suite.Cell) float64, caption string) figure {
	f := figure{columns: 3, rowHeight: 40 + 17*float64(len(plan[0].Cells)), caption: caption}
	for _, c := range plan {
		var names []string
		var values plotter.Values
		for _, cell := range c.Cells {
			names, values = append(names, cell.Peer), append(values, value(cell))
		}
		f.panels = append(f.panels, barPanel(c.Cells[0].Workload, names, values))
	}
	return f
}

func byClients(workload string) (points []point) {
	for _, shape := range suite.Clients {
		points = append(points, point{float64(shape.Goroutines), at(suite.Sweeps, workload, "", shape)})
	}
	return points
}

func byValue(topic string, shape suite.Shape, values []int, workload func(int) string) (points []point) {
	for _, v := range values {
		points = append(points, point{float64(v), at(topic, workload(v), "", shape)})
	}
	return points
}
