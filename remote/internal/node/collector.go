package node

import (
	"os"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"time"
)

// TuneCollector sets the pace of Go's garbage collector, unless GOGC is set. It
// is for a process that is only a node.
//
// A collection costs what there is to scan. A node makes much short-lived garbage
// and may hold little else, so a small heap is collected less often than Go would.
// Large values have nothing to scan, so a heap of those is collected more often.
var TuneCollector = sync.OnceFunc(func() {
	const headroom = 64 << 20
	if os.Getenv("GOGC") != "" {
		return
	}
	ballast = make([]byte, headroom/2) // never touched, so never resident
	go func() {
		heap := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/heap:bytes"}}
		for range time.Tick(time.Second) {
			metrics.Read(heap)
			live, scanned := heap[0].Value.Uint64(), heap[1].Value.Uint64()
			debug.SetGCPercent(int(min(max(100*(headroom+2*scanned)/(live+1), 25), 100)))
		}
	}()
})

var ballast []byte //nolint:unused // it only has to be reachable
