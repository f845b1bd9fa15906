package history

import "fmt"

// A version is a value that was written to a key, committed or not.
type version struct {
	key      Key
	value    Value
	writer   node // none for an initial value
	fate     fate
	appended bool  // its writer committed it after reading the key
	next     int32 // the version appended to this one, or none
	list     int32 // none until the lists are found, and for a version in none
}

func (v version) String() string { return fmt.Sprintf("k%d=%d", v.key, v.value) }

// An observation is a read of another transaction's write.
type observation struct {
	key     Key
	value   Value
	version int32 // what was read
	appends int32 // what the reader committed to the same key, or none
}

// An index says who wrote and who read each version.
type index struct {
	History
	versions []version // the initial values come first, by key
	byValue  map[uint64]int32
	reads    []observation
	readEnds []int32 // see readsOf
}

func versionKey(k Key, v Value) uint64 { return uint64(k)<<32 | uint64(v) }

func (x *index) readsOf(id node) []observation {
	return x.reads[x.readEnds[id]:x.readEnds[id+1]]
}

// newIndex finds every anomaly that needs no graph.
func newIndex(h History) (*index, *ViolationError) {
	var counts [Undo + 1]int
	for i := range h.Txns {
		for _, op := range h.Txns[i].Ops {
			counts[op.Kind]++
		}
	}
	x := &index{
		History:  h,
		versions: make([]version, 0, len(h.Initial)+counts[Write]),
		byValue:  make(map[uint64]int32, len(h.Initial)+counts[Write]),
		reads:    make([]observation, 0, counts[Read]),
		readEnds: make([]int32, 1, len(h.Txns)+1),
	}
	for k, v := range h.Initial {
		x.addVersion(version{key: Key(k), value: v, writer: none})
	}
	f := newFootprint(len(h.Initial))
	for id := range node(len(h.Txns)) {
		if bad := x.addTxn(id, f); bad != nil {
			return nil, bad
		}
	}
	for id := range node(len(h.Txns)) {
		reads := x.readsOf(id)
		for i := range reads {
			if bad := x.resolve(id, &reads[i]); bad != nil {
				return nil, bad
			}
		}
	}
	return x, nil
}

func (x *index) addVersion(v version) {
	v.next, v.list = none, none
	x.byValue[versionKey(v.key, v.value)] = int32(len(x.versions))
	x.versions = append(x.versions, v)
}

func (x *index) addTxn(id node, f *footprint) *ViolationError {
	if bad := f.load(x.History, id); bad != nil {
		return bad
	}
	for _, r := range f.reads {
		x.reads = append(x.reads, observation{key: r.Key, value: r.Value, appends: none})
	}
	x.readEnds = append(x.readEnds, int32(len(x.reads)))

	for _, w := range f.writes {
		v := version{key: w.Key, value: w.Value, writer: id, fate: w.fate}
		if twin, ok := x.byValue[versionKey(v.key, v.value)]; ok {
			reason := fmt.Sprintf("T%d wrote %v, which is already in the history", id, v)
			return x.violation(DuplicateAppend, reason, []Key{v.key}, id, x.versions[twin].writer)
		}
		if r := f.keys[v.key].read; r != none && x.installed(v) {
			v.appended = true
			x.readsOf(id)[r].appends = int32(len(x.versions))
		}
		x.addVersion(v)
	}
	return nil
}

// installed reports whether other transactions may see v.
func (x *index) installed(v version) bool {
	return v.writer == none || v.fate == final && x.Txns[v.writer].Outcome == Committed
}

// resolve finds the version that r saw, and links an append to it.
func (x *index) resolve(reader node, r *observation) *ViolationError {
	var ok bool
	if r.version, ok = x.byValue[versionKey(r.key, r.value)]; !ok {
		reason := fmt.Sprintf("T%d read k%d=%d, which nobody wrote", reader, r.key, r.value)
		return x.violation(GarbageRead, reason, []Key{r.key}, reader)
	}
	v := &x.versions[r.version]
	if anomaly, why := x.judge(reader, r, *v); anomaly != "" {
		reason := fmt.Sprintf("T%d read %v, which T%d %s", reader, *v, v.writer, why)
		return x.violation(anomaly, reason, []Key{r.key}, reader, v.writer)
	}
	if r.appends == none {
		return nil
	}
	if v.next != none {
		rival := x.versions[v.next].writer
		reason := fmt.Sprintf("T%d and T%d both appended to %v", rival, reader, *v)
		return x.violation(LostAppend, reason, []Key{r.key}, rival, reader, v.writer)
	}
	v.next = r.appends
	return nil
}

// judge returns the anomaly, if any, in the reader's seeing v at all.
func (x *index) judge(reader node, r *observation, v version) (anomaly Anomaly, why string) {
	if v.writer == none {
		return "", ""
	}
	rt, wt := &x.Txns[reader], &x.Txns[v.writer]
	switch {
	case v.fate == undone:
		return AbortedRead, "wrote and undid"
	case v.writer == reader || wt.Call > rt.Return:
		return FutureRead, "wrote later"
	case wt.Outcome == Aborted && wt.Client == rt.Client && wt.Call == rt.Call && r.appends != none:
		return DuplicateAppend, "wrote in an earlier attempt of the same call, and appended again"
	case wt.Outcome != Committed:
		return AbortedRead, "wrote but did not commit"
	case v.fate == replaced:
		return IntermediateRead, "replaced before it committed"
	}
	return "", ""
}
