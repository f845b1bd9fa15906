package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime/debug"
	"runtime/pprof"
	"time"

	"github.com/mvtl/mvtl/benchmarks/internal/report"
	"github.com/mvtl/mvtl/benchmarks/internal/suite"
	"github.com/mvtl/mvtl/internal/check/workload"
)

// Each round of a cell runs in a process of its own. So no cell collects
// another's garbage or inherits its goroutines, and a lucky layout of memory
// favours only one round.

// workerEnv holds the request in the environment of such a process.
const workerEnv = "MVTL_COMPARE_WORKER"

type request struct {
	Cell     suite.Cell
	Pace     suite.Pace
	SpinRate float64
	Profile  string // a file for the CPU profile, or ""
}

// serve sets a cell up, and times a slice for each line of input. It writes an
// empty line whenever it is idle, and a line of results when the input ends.
func serve(encoded string, in io.Reader, out io.Writer) (err error) {
	var r request
	if err := json.Unmarshal([]byte(encoded), &r); err != nil {
		return err
	}
	workload.SetSpinRate(r.SpinRate)
	limit := time.Minute + 3*(r.Pace.Round()+r.Pace.MaxLead)
	watchdog := time.AfterFunc(limit, func() {
		debug.SetTraceback("all")
		panic(fmt.Sprintf("compare: %s has hung for %v", r.Cell, limit))
	})
	defer watchdog.Stop()
	lines := bufio.NewScanner(in)
	awaitTurn := func() bool {
		watchdog.Stop()
		defer watchdog.Reset(limit)
		fmt.Fprintln(out)
		return lines.Scan()
	}

	meter, err := suite.Open(r.Cell, r.Pace)
	if err != nil {
		return err
	}
	for awaitTurn() {
		if err := profiled(r.Profile, meter.Slice); err != nil {
			return err
		}
	}
	ops, metrics, err := meter.Close()
	if err != nil {
		return err
	}
	_, err = io.WriteString(out, report.Line(r.Cell, ops, metrics))
	return err
}

// profiled calls f, and writes its CPU profile to path unless that is empty.
func profiled(path string, f func()) error {
	if path == "" {
		f()
		return nil
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	if err = pprof.StartCPUProfile(file); err == nil {
		f()
		pprof.StopCPUProfile()
	}
	return errors.Join(err, file.Close())
}

// worker is the parent's end of a process that runs serve.
type worker struct {
	cell    suite.Cell
	cmd     *exec.Cmd
	turns   io.WriteCloser
	answers *bufio.Reader
}

// startWorker returns once the cell is warm.
func startWorker(r request) (*worker, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	encoded, err := json.Marshal(r)
	if err != nil {
		return nil, err
	}
	w := &worker{cell: r.Cell, cmd: exec.Command(self)}
	w.cmd.Env, w.cmd.Stderr = append(os.Environ(), workerEnv+"="+string(encoded)), os.Stderr
	if w.turns, err = w.cmd.StdinPipe(); err != nil {
		return nil, err
	}
	answers, err := w.cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	w.answers = bufio.NewReader(answers)
	if err := w.cmd.Start(); err != nil {
		return nil, err
	}
	if _, err := w.answer(); err != nil {
		w.kill()
		return nil, err
	}
	return w, nil
}

func (w *worker) answer() (string, error) {
	line, err := w.answers.ReadString('\n')
	if err != nil {
		return "", fmt.Errorf("%s: the measurement failed, for the reason above", w.cell)
	}
	return line, nil
}

func (w *worker) slice() error {
	fmt.Fprintln(w.turns) // if this fails, so does the answer
	_, err := w.answer()
	return err
}

// finish returns the line of results.
func (w *worker) finish() (string, error) {
	_ = w.turns.Close() // if this fails, so does the answer
	return w.answer()
}

// kill ends the process, and waits until it takes no more of the machine.
func (w *worker) kill() {
	_ = w.cmd.Process.Kill() // it may have ended already
	_ = w.cmd.Wait()         // its answers have told whether it failed
}
