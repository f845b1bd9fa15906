package clock

import (
	"cmp"
	"io/fs"
	"path"
	"runtime"
	"slices"
	"strconv"
	"strings"
)

const nodeDir = "devices/system/node"

// A Node is a NUMA node: a group of CPUs with memory of their own.
type Node struct {
	ID   int
	CPUs []int
}

// findNodes returns the nodes with CPUs that sys lists, or else a single node.
func findNodes(sys fs.FS) []Node {
	if nodes := readNodes(sys); len(nodes) > 0 {
		return nodes
	}
	cpus := make([]int, runtime.NumCPU())
	for i := range cpus {
		cpus[i] = i
	}
	return []Node{{CPUs: cpus}}
}

// readNodes returns nothing unless it understands every node.
func readNodes(sys fs.FS) []Node {
	if sys == nil {
		return nil
	}
	entries, err := fs.ReadDir(sys, nodeDir)
	if err != nil {
		return nil
	}
	var nodes []Node
	for _, entry := range entries {
		number, isNode := strings.CutPrefix(entry.Name(), "node")
		id, err := strconv.Atoi(number)
		if !isNode || err != nil {
			continue
		}
		list, err := fs.ReadFile(sys, path.Join(nodeDir, entry.Name(), "cpulist"))
		if err != nil {
			return nil
		}
		cpus, ok := parseCPUList(string(list))
		if !ok {
			return nil
		}
		if len(cpus) > 0 {
			nodes = append(nodes, Node{ID: id, CPUs: cpus})
		}
	}
	slices.SortFunc(nodes, func(a, b Node) int { return cmp.Compare(a.ID, b.ID) })
	return nodes
}

// parseCPUList reads a list such as "0-3,8".
func parseCPUList(list string) (cpus []int, ok bool) {
	list = strings.TrimSpace(list)
	if list == "" {
		return nil, true
	}
	for part := range strings.SplitSeq(list, ",") {
		from, to, isRange := strings.Cut(part, "-")
		if !isRange {
			to = from
		}
		first, errFirst := strconv.ParseUint(from, 10, 16)
		last, errLast := strconv.ParseUint(to, 10, 16)
		if errFirst != nil || errLast != nil || first > last {
			return nil, false
		}
		for cpu := first; cpu <= last; cpu++ {
			cpus = append(cpus, int(cpu))
		}
	}
	return cpus, true
}
