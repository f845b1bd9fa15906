package main

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dustin/go-humanize"
)

const progressEvery = 2 * time.Second

// A meter counts the bytes that are written to it.
type meter struct{ atomic.Int64 }

func (m *meter) Write(data []byte) (int, error) {
	m.Add(int64(len(data)))
	return len(data), nil
}

// withProgress runs work, and logs how far it has got if it takes a while. A
// total of zero is not known.
func (t terminal) withProgress(done string, total int64, work func(*meter) error) error {
	var (
		m       meter
		logging sync.WaitGroup
	)
	ticker, ended := time.NewTicker(progressEvery), make(chan struct{})
	defer ticker.Stop()
	defer logging.Wait()
	defer close(ended)
	logging.Go(func() {
		for {
			select {
			case <-ended:
				return
			case <-ticker.C:
			}
			n, of := m.Load(), ""
			if total > 0 {
				of = fmt.Sprintf(" of %s (%d%%)", humanize.IBytes(uint64(total)), 100*n/total)
			}
			fmt.Fprintf(t.log, "%s %s%s\n", done, humanize.IBytes(uint64(n)), of)
		}
	})
	return work(&m)
}
