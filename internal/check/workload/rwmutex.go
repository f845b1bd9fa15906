package workload

import "sync"

// Plain is a table's values with no concurrency control.
type Plain []int64

// NewPlain returns vars variables that hold [Initial].
func NewPlain(vars int) Plain {
	values := make(Plain, vars)
	for i := range values {
		values[i] = Initial
	}
	return values
}

// Move runs a [Move].
func (p Plain) Move(t *Txn) {
	from, to := p[t.From], p[t.To]
	Spin(t.Work)
	p[t.From], p[t.To] = from-1, to+1
}

// Sum runs a [Sum].
func (p Plain) Sum(t *Txn) {
	var total int64
	for _, key := range t.Keys {
		total += p[key]
	}
	t.Total = total
}

// Increment runs an [Increment].
func (p Plain) Increment(t *Txn) {
	for _, key := range t.Keys {
		p[key]++
	}
}

// Mixed runs a [Mixed].
func (p Plain) Mixed(t *Txn) {
	var total int64
	for op, key := range t.Keys {
		if t.IsWrite(op) {
			p[key] = t.Stamp
		} else {
			total += p[key]
		}
		Pause(t.Pause)
	}
	t.Total = total
}

type rwMutexTable struct {
	values Plain
	_      Pad
	mu     sync.RWMutex
	_      Pad
}

// NewRWMutex returns a table under one [sync.RWMutex].
func NewRWMutex(vars int) Table { return &rwMutexTable{values: NewPlain(vars)} }

func (m *rwMutexTable) Values() []int64 { return m.values }

func (m *rwMutexTable) Run(batch []Txn) {
	for i := range batch {
		switch t := &batch[i]; t.Kind {
		case Move, MoveUnderTO:
			m.mu.Lock()
			m.values.Move(t)
			m.mu.Unlock()
		case Sum:
			m.mu.RLock()
			m.values.Sum(t)
			m.mu.RUnlock()
		case SumAndMove:
			m.mu.Lock()
			m.values.Sum(t)
			m.values.Move(t)
			m.mu.Unlock()
		case Increment:
			m.mu.Lock()
			m.values.Increment(t)
			m.mu.Unlock()
		case Mixed:
			m.mixed(t)
		}
	}
}

func (m *rwMutexTable) mixed(t *Txn) {
	if t.Writes == 0 {
		m.mu.RLock()
		defer m.mu.RUnlock()
	} else {
		m.mu.Lock()
		defer m.mu.Unlock()
	}
	m.values.Mixed(t)
}
