package workload

import (
	"runtime"
	"sync"
	"time"
)

var epoch = time.Now()

// now reads only the monotonic clock, where time.Now reads two.
func now() time.Duration { return time.Since(epoch) }

// Spin computes for the given number of steps, touching no memory.
func Spin(steps int32) {
	if steps > 0 {
		spin(steps)
	}
}

// spin is a chain of dependent multiplications. One copy of the loop means that
// it is calibrated as it runs.
//
//go:noinline
func spin(steps int32) {
	x := uint32(steps)
	for range steps {
		x = x*x + 1
	}
	runtime.KeepAlive(x)
}

// SpinRate returns the steps of [Spin] in a second.
func SpinRate() float64 { return spinRate() }

// SetSpinRate adopts the [SpinRate] of another process, so that both do the same
// work whatever the machine's speed when they started. Call it before all else.
func SetSpinRate(rate float64) { spinRate = func() float64 { return rate } }

func stepsIn(d time.Duration) int32 { return int32(SpinRate() * d.Seconds()) }

// spinRate is the best speed of spin over a few tries.
var spinRate = sync.OnceValue(func() float64 {
	best := 0.0
	for range 10 {
		const chunk = 100_000
		start, steps := now(), 0
		for now()-start < time.Millisecond {
			spin(chunk)
			steps += chunk
		}
		best = max(best, float64(steps)/(now()-start).Seconds())
	}
	return best
})

// Pause lets other goroutines run for at least d, as waiting for a server
// would. It yields in a loop, since time.Sleep can stretch microseconds to a
// millisecond, by an amount that depends on the load.
func Pause(d time.Duration) {
	if d > 0 {
		yieldFor(d)
	}
}

func yieldFor(d time.Duration) {
	for end := now() + d; now() < end; {
		runtime.Gosched()
	}
}

// Delay is what a block of a [Scenario] does besides using variables.
type Delay func()

// Computing keeps the core busy for about d.
func Computing(d time.Duration) Delay {
	steps := stepsIn(d)
	return func() { Spin(steps) }
}

// Pausing is a [Pause] of d.
func Pausing(d time.Duration) Delay { return func() { Pause(d) } }
