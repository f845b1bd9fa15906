package report

import (
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/mvtl/mvtl/benchmarks/internal/peers"
	"github.com/mvtl/mvtl/benchmarks/internal/suite"
	"github.com/mvtl/mvtl/policies"
)

// figures returns each plot by the name of its file.
func (r *Results) figures(plan []suite.Workload) map[string]figure {
	paperPeers := slices.Concat(
		[]string{peers.Default, peers.TL2, peers.RWMutex, peers.PolicyName(policies.TO()), peers.PolicyName(policies.Pessimistic())},
		mvtils())
	var clients, writes []*plot.Plot
	for _, y := range []axis{
		{"thousand commits per second", func(_ float64, c suite.Cell) float64 { return 1e6 / r.time(c) }},
		{"attempts that commit, %", func(_ float64, c suite.Cell) float64 { return r.commitRate(c) }},
	} {
		clients = append(clients,
			linePanel("20 operations, 25% writes", "clients", y, byClients(named(plan, "paused20")), paperPeers).logX(),
			linePanel("8 operations, 50% writes", "clients", y, byClients(named(plan, "paused8")), paperPeers).logX())
		writes = append(writes, linePanel("20 operations, 90 clients", "writes, %", y, byParam(writeSweep(plan)), paperPeers).Plot)
	}

	sized := inGroup(plan, suite.Sized)
	perVariable := axis{"ns per variable", func(n float64, c suite.Cell) float64 { return r.time(c) / n }}
	sizes := linePanel("Time per variable, by transaction size", "variables incremented", perVariable, byParam(sized), sized[0].Peers)
	sizes.Y.Scale, sizes.Y.Tick.Marker = plot.LogScale{}, decades{}
	sizes.Y.Min = sizes.lowest / 1.5

	return map[string]figure{
		"libraries": r.barFigure(headlined, append(slices.Clone(headlinePeers), peers.Ordered)),
		"policies": r.barFigure([]string{"transfer", "paper20", "hot", "work", "longupdate", "vacation"},
			append([]string{peers.Default}, peers.Policies()...)),
		"clients": {panels: clients, columns: 2, rowHeight: 210, legend: paperPeers},
		"writes":  {panels: writes, columns: 2, rowHeight: 210, legend: paperPeers},
		"sizes":   {panels: []*plot.Plot{sizes.logX()}, columns: 1, rowHeight: 260, legend: sized[0].Peers},
	}
}

func (r *Results) barFigure(workloads, names []string) figure {
	f := figure{
		columns: 3, rowHeight: 40 + 17*float64(len(names)),
		caption: "Million transactions per second, two goroutines on two cores. Longer is better. Each panel has its own scale.",
	}
	for _, w := range workloads {
		var rates plotter.Values
		for _, peer := range names {
			rates = append(rates, 1e3/r.time(at(w, peer, suite.Two)))
		}
		f.panels = append(f.panels, barPanel(w, names, rates))
	}
	return f
}

func byClients(w suite.Workload) (points []point) {
	for _, shape := range w.Shapes {
		if shape.Procs == 2 {
			points = append(points, point{float64(shape.Goroutines), w.Name, shape})
		}
	}
	return points
}

func byParam(workloads []suite.Workload) (points []point) {
	for _, w := range workloads {
		points = append(points, point{float64(w.Param), w.Name, w.Shapes[0]})
	}
	return points
}
