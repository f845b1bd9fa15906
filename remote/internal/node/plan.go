package node

import (
	"slices"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

// plan returns who should lead each partition: the shares differ by at most
// one, and as few partitions move as can. Every node works it out alike from
// what etcd says. It only spreads the load; the elections keep it safe.
func plan(members []*wire.Member, leaders []*wire.Leader) []string {
	var names []string
	for _, m := range members {
		if !m.CacheOnly && !m.Leaving {
			names = append(names, m.Name)
		}
	}
	wanted, load := make([]string, len(leaders)), map[string]int{}
	if len(names) == 0 {
		return wanted
	}
	byLoad := func(a, b string) int { return load[a] - load[b] }
	assign := func(partition int, name string) {
		load[wanted[partition]]--
		load[name]++
		wanted[partition] = name
	}
	for partition, leader := range leaders {
		if slices.Contains(names, leader.Node) {
			assign(partition, leader.Node)
		}
	}
	for partition, name := range wanted {
		if name == "" {
			assign(partition, slices.MinFunc(names, byLoad))
		}
	}
	for {
		least, most := slices.MinFunc(names, byLoad), slices.MaxFunc(names, byLoad)
		if load[most]-load[least] < 2 {
			return wanted
		}
		// The last, so that partition 0, which ram-dur leans on, stays.
		for partition, name := range slices.Backward(wanted) {
			if name == most {
				assign(partition, least)
				break
			}
		}
	}
}
