package mutate

import (
	"container/heap"
	"maps"
	"math/big"
	"slices"
	"sort"

	"github.com/mvtl/mvtl/stm"
)

type user struct {
	name    string
	tags    []string
	scores  map[string]int
	grid    [2]int
	balance stm.Var[int]
}

type config struct {
	limit int
	hosts []string
	ports map[string]int
	grid  [2]int
}

var (
	table  stm.Var[map[string]int]
	list   stm.Var[[]int]
	owner  stm.Var[*user]
	users  stm.Var[map[string]*user]
	groups stm.Var[map[string][]int]
	conf   stm.Var[config]
	boxed  stm.Var[any]
)

func direct(tx stm.Tx) {
	m := table.Get(tx)
	m["a"] = 1           // want `^assignment to m\["a"\] changes memory that other transactions can see: change a copy \(maps.Clone, slices.Clone, c := \*p\), then Set it$`
	table.Get(tx)["a"]++ // want `changes memory`
	delete(m, "a")       // want `delete changes memory`
	maps.Copy(m, m)      // want `maps.Copy changes memory`
	clear(m)             // want `clear changes memory`
	s := list.Get(tx)
	s[1:][0] = 1                // want `changes memory`
	copy(s, []int{1})           // want `copy changes memory`
	slices.Sort(s)              // want `slices.Sort changes memory`
	sort.Sort(sort.IntSlice(s)) // want `sort.Sort changes memory`
	_ = slices.Delete(s, 0, 1)  // want `slices.Delete changes memory`
	p := &s[0]
	*p = 1 // want `changes memory`
	u := owner.Get(tx)
	u.name = ""   // want `assignment to u.name changes memory`
	u.grid[0] = 1 // want `changes memory`
	for _, u := range users.Get(tx) {
		u.name = "" // want `changes memory`
	}
	conf.Get(tx).hosts[0] = "" // want `changes memory`
	switch x := boxed.Get(tx).(type) {
	case *user:
		x.name = "" // want `changes memory`
	case *big.Int:
		x.Add(x, x) // want `big.Int.Add changes memory`
	}
	get := table.Get
	get(tx)["a"] = 1 // want `changes memory`
}

func appending(tx stm.Tx) {
	s := list.Get(tx)
	list.Set(tx, append(s, 1))           // want `append to s may write to an array that other transactions can see: append to slices.Clip\(s\)`
	list.Set(tx, append(s[:0], 1))       // want `may write to an array`
	list.Set(tx, slices.Insert(s, 0, 1)) // want `slices.Insert may write`
	slices.Clip(s)[0] = 1                // want `changes memory`

	list.Set(tx, append(slices.Clip(s), 1))
	list.Set(tx, append(slices.Clone(s), 1))
	list.Set(tx, append(s[:len(s):len(s)], 1))
	append(s[:0:0], s...)[0] = 1
	append([]int(nil), s...)[0] = 1
	list.Set(tx, s[1:])
}

func push(s []int) []int { return append(s, 1) }

func updates(tx stm.Tx) {
	table.Update(tx, func(m map[string]int) map[string]int {
		m["a"] = 1 // want `changes memory`
		return m
	})
	list.Update(tx, push) // want `call of push may write`
	table.Update(tx, func(m map[string]int) map[string]int {
		m = maps.Clone(m)
		m["a"] = 1
		return m
	})
}

func generic[M ~map[K]V, K comparable, V any](tx stm.Tx, v *stm.Var[M], k K, x V) {
	v.Get(tx)[k] = x // want `changes memory`
	m := maps.Clone(v.Get(tx))
	m[k] = x
}

func shallowCopies(tx stm.Tx) {
	m := maps.Clone(users.Get(tx))
	m["a"] = &user{}
	m["a"].name = "new"
	m["b"].name = "" // want `changes memory`

	c := conf.Get(tx)
	c.limit++
	c.grid[0] = 1
	c.hosts = slices.Clone(c.hosts)
	c.hosts[0] = ""
	c.ports["a"] = 1 // want `changes memory`

	for _, u := range slices.Collect(maps.Values(users.Get(tx))) {
		u.name = "" // want `changes memory`
	}
}

func paths(tx stm.Tx, keys []string) {
	m := table.Get(tx)
	if m == nil {
		m = map[string]int{}
	}
	m["a"] = 1 // want `changes memory`

	var last map[string]int
	for range keys {
		delete(last, "a") // want `changes memory`
		last = table.Get(tx)
	}

	lazy, copied := table.Get(tx), false
	for _, k := range keys {
		if !copied {
			lazy, copied = maps.Clone(lazy), true
		}
		lazy[k] = 1
	}

	either := table.Get(tx)
	switch len(keys) {
	case 0:
		return
	case 1:
		either = map[string]int{}
	default:
		either = maps.Clone(either)
	}
	either["a"] = 1
}

func (c *config) clone() *config {
	if c == nil {
		return c
	}
	d := *c
	if c.ports != nil {
		d.ports = maps.Clone(c.ports)
	}
	if len(c.hosts) > 0 {
		d.hosts = slices.Clone(c.hosts)
	}
	return &d
}

func (c *config) detach()               { c.ports = maps.Clone(c.ports) }
func (c *config) open(name string)      { c.ports[name] = 1 }
func (c config) withLimit(n int) config { c.limit = n; return c }
func (u *user) rename(name string)      { u.name = name }

func deepCopies(tx stm.Tx, shared *stm.Var[*config], text *stm.Var[string]) {
	d := shared.Get(tx).clone()
	d.open("a")
	d.hosts[0] = ""

	c := conf.Get(tx).withLimit(1)
	c.open("a") // want `call of open changes memory`
	c = conf.Get(tx)
	c.detach()
	c.open("a")

	g := maps.Clone(groups.Get(tx))
	for k, v := range g {
		g[k] = slices.Clone(v)
	}
	g["a"][0] = 1

	[]byte(text.Get(tx))[0] = 1
	owner.Get(tx).balance.Set(tx, 1)
}

func lookUp(tx stm.Tx, name string) (*user, bool) {
	u, ok := users.Get(tx)[name]
	return u, ok
}

func eachUser(tx stm.Tx, f func(*user)) {
	for _, u := range users.Get(tx) {
		f(u)
	}
}

func throughHelpers(tx stm.Tx) {
	if u, ok := lookUp(tx, "a"); ok {
		u.rename("b") // want `call of rename changes memory`
	}
	eachUser(tx, func(u *user) {
		u.tags[0] = "" // want `changes memory`
	})
	new(user).rename("b")
}

type ints []int

func (h ints) Len() int           { return len(h) }
func (h ints) Less(i, j int) bool { return h[i] < h[j] }
func (h ints) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *ints) Push(x any)        { *h = append(*h, x.(int)) }
func (h *ints) Pop() any          { x := (*h)[len(*h)-1]; *h = (*h)[:len(*h)-1]; return x }

func heaps(tx stm.Tx, v *stm.Var[ints]) {
	h := v.Get(tx)
	heap.Pop(&h) // want `heap.Pop changes memory`
	h = slices.Clone(v.Get(tx))
	heap.Push(&h, 1)
	heap.Pop(&h)
}

type node struct{ next *node }

func extended(n *node) *node {
	if n == nil {
		return &node{}
	}
	c := *n
	c.next = extended(n.next)
	return &c
}

func extend(n *node) *node {
	if n == nil {
		return &node{}
	}
	n.next = extend(n.next)
	return n
}

func recursive(tx stm.Tx, v *stm.Var[*node]) {
	v.Update(tx, extended)
	v.Update(tx, extend) // want `call of extend changes memory`
}
