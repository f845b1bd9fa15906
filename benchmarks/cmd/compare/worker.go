package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"runtime/debug"
	"slices"
	"time"

	"github.com/mvtl/mvtl/benchmarks/internal/report"
	"github.com/mvtl/mvtl/benchmarks/internal/suite"
)

// Each peer is measured in a process of its own, one at a time. A peer can
// leave the Go runtime changed for good: anacrolix/stm starts thousands of
// goroutines, whose records are never freed, and so alter how often everyone
// else's garbage is collected.

// workerEnv is set in the environment of such a process.
const workerEnv = "MVTL_COMPARE_WORKER"

// request asks a worker for one measurement. The answer is a line of results.
type request struct {
	Cell    suite.Cell
	Time    time.Duration
	Profile string // a file for the CPU profile, or ""
}

// serve answers requests until its input ends.
func serve(in io.Reader, out io.Writer) error {
	jobs := suite.Jobs(suite.Plan())
	for decoder := json.NewDecoder(in); decoder.More(); {
		var r request
		if err := decoder.Decode(&r); err != nil {
			return err
		}
		at := slices.IndexFunc(jobs, func(j suite.Job) bool { return j.Cell == r.Cell })
		if at < 0 {
			return fmt.Errorf("%s is not in the plan", r.Cell)
		}
		line, err := r.answer(jobs[at])
		if err != nil {
			return err
		}
		runtime.GC() // now, and not while another process is being timed
		if _, err := io.WriteString(out, line); err != nil {
			return err
		}
	}
	return nil
}

func (r request) answer(job suite.Job) (line string, err error) {
	limit := 2*time.Minute + 2*job.Duration(r.Time)
	watchdog := time.AfterFunc(limit, func() {
		debug.SetTraceback("all")
		panic(fmt.Sprintf("compare: %s has not ended after %v", job.Cell, limit))
	})
	defer watchdog.Stop()

	var profile io.Writer
	if r.Profile != "" {
		file, createErr := os.Create(r.Profile)
		if createErr != nil {
			return "", createErr
		}
		defer func() { err = errors.Join(err, file.Close()) }()
		profile = file
	}
	ops, metrics, err := job.Measure(r.Time, profile)
	return report.Line(job.Cell, ops, metrics), err
}

// worker is the parent's end of a process that runs serve.
type worker struct {
	cmd      *exec.Cmd
	requests io.WriteCloser
	answers  *bufio.Reader
}

func startWorker() (*worker, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	cmd := exec.Command(self)
	cmd.Env, cmd.Stderr = append(os.Environ(), workerEnv+"=1"), os.Stderr
	requests, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	answers, err := cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	return &worker{cmd, requests, bufio.NewReader(answers)}, cmd.Start()
}

func (w *worker) measure(r request) (line string, err error) {
	if err = json.NewEncoder(w.requests).Encode(r); err == nil {
		line, err = w.answers.ReadString('\n')
	}
	if err != nil {
		return "", errors.New("the measurement failed, for the reason above")
	}
	return line, nil
}

func (w *worker) stop() error { return errors.Join(w.requests.Close(), w.cmd.Wait()) }
