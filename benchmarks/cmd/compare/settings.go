package main

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"runtime/debug"
	"strings"
	"time"

	"github.com/mvtl/mvtl/benchmarks/internal/report"
)

// settings describes the machine, the versions and the run.
func settings(o *options) []report.Setting {
	var all []report.Setting
	add := func(key string, value any) {
		all = append(all, report.Setting{Key: key, Value: cmp.Or(fmt.Sprint(value), "unknown")})
	}
	add("date", time.Now().UTC().Format(time.DateOnly))
	add("cpu", processor())
	add("cpus", runtime.NumCPU())
	add("goos", runtime.GOOS)
	add("goarch", runtime.GOARCH)
	add("go", runtime.Version())
	add("gogc", cmp.Or(os.Getenv("GOGC"), "100"))
	add("anacrolix", version("github.com/anacrolix/stm"))
	add("memdb", version("github.com/hashicorp/go-memdb"))
	if o.rounds > 0 {
		add("rounds", o.rounds)
	}
	add("time", o.time)
	return all
}

func processor() string {
	switch runtime.GOOS {
	case "windows":
		return os.Getenv("PROCESSOR_IDENTIFIER")
	case "darwin":
		name, _ := exec.Command("sysctl", "-n", "machdep.cpu.brand_string").Output() // empty if it fails
		return strings.TrimSpace(string(name))
	}
	info, _ := os.ReadFile("/proc/cpuinfo") // empty if it fails
	if match := regexp.MustCompile(`model name\s*: (.*)`).FindSubmatch(info); match != nil {
		return string(match[1])
	}
	return ""
}

func version(module string) string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, dep := range info.Deps {
			if dep.Path == module {
				return dep.Version
			}
		}
	}
	return ""
}
