package containers

// One transaction cannot delete all the nodes of a large tree. Those that it leaves
// are litter: a record lists the subtrees, and later transactions sweep them away.
// A hint could lead to litter, so until then marks tell everyone to start at the root.

import "encoding/binary"

// How many nodes are deleted by Clear, which shares its transaction, and by Sweep.
const clearNodes, sweepNodes = 256, 2048

type subtree struct {
	level uint64
	id    []byte
}

// Clear removes every entry. If it leaves litter, it sets Littered.
func (m *Map) Clear() {
	root := m.load(m.nodeKey(rootID))
	if len(root.entries) > 0 {
		m.remove(root.key)
	}
	if root.level > 0 {
		m.deleteAll(countKind)
	}
	m.sweep(children(nil, root), clearNodes)
}

// Sweep deletes some litter. If there is more, it sets Littered.
func (m *Map) Sweep() { m.sweep(nil, sweepNodes) }

func (m *Map) sweep(added []subtree, budget int) {
	var litter []subtree
	key := m.prefix + "t"
	p, marked := parse(m.tx, key)
	for p.more() {
		litter = append(litter, subtree{p.number(), p.take(idSize)})
	}
	// Depth first, so that the list stays short.
	for litter = append(litter, added...); len(litter) > 0 && budget > 0; budget-- {
		last := litter[len(litter)-1]
		if litter = litter[:len(litter)-1]; last.level > 0 {
			n, _ := m.loadAny(m.nodeKey(last.id)) // since it was cleared, the map may have taken another kind of key
			if n == nil || n.level != last.level {
				m.tx.Fail(errTorn)
			}
			litter = children(litter, n)
		}
		m.remove(m.nodeKey(last.id))
	}

	switch m.Littered = len(litter) > 0; {
	case m.Littered:
		record := []byte{format}
		for _, s := range litter {
			record = append(binary.AppendUvarint(record, s.level), s.id...)
		}
		if m.tx.Write(key, record); !marked {
			for _, mark := range m.spreadKeys(markKind) {
				writeNumbers(m.tx, mark)
			}
		}
	case marked:
		m.tx.Write(key, nil)
		m.deleteAll(markKind)
	}
}

func children(list []subtree, n *node) []subtree {
	if n.level > 0 {
		for _, e := range n.entries {
			list = append(list, subtree{n.level - 1, e.value})
		}
	}
	return list
}
