package clock

import (
	"io/fs"
	"strings"
	"sync"
	"time"
)

const (
	clockSourceFile = "devices/system/clocksource/clocksource0/current_clocksource"

	// fineTick is the longest step of a clock that counts as fine-grained.
	fineTick = time.Microsecond
)

// machine is what is known of the hardware behind Local.
type machine struct {
	nodes       []Node
	epsilon     time.Duration
	preferLocal bool
}

var thisMachine = sync.OnceValue(func() machine {
	return discover(sysfs(), probe{now: NewLocal().Now, pin: pinThread})
})

// discover examines the machine that sys describes. A nil sys describes nothing.
func discover(sys fs.FS, p probe) machine {
	m := machine{nodes: findNodes(sys)}
	if len(m.nodes) == 1 {
		return m
	}
	// An unreadable file leaves an empty name, which is not trusted.
	name, _ := fs.ReadFile(sys, clockSourceFile)
	switch strings.TrimSpace(string(name)) {
	case "tsc", "kvm-clock", "xen", "hyperv_clocksource_tsc_page", "arch_sys_counter", "timebase", "tod":
		// Counters on each CPU, which Linux or the hardware keeps in step.
		m.preferLocal = p.isFine()
	case "hpet", "acpi_pm", "jiffies", "refined-jiffies":
		// One counter for all CPUs: monotonic, but slow or coarse.
	default:
		m.epsilon = p.epsilon(m.nodes)
	}
	return m
}

func (m machine) defaultClock() Clock {
	if m.preferLocal {
		return NewLocal()
	}
	return NewShared(nil)
}
