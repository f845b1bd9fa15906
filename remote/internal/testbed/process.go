// Package testbed has what the tests and benchmarks of the remote mode share:
// clusters of real processes on loopback, a faulty network, certificates, and a
// load whose history can be checked.
package testbed

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"time"
)

// A child is this same program, told its role through the environment.
const roleVariable, specVariable = "MVTL_TESTBED_ROLE", "MVTL_TESTBED_SPEC"

var roles = map[string]func(spec []byte) error{}

// A Role is something that a child process can do with an S.
type Role[S any] struct{ name string }

// NewRole declares a role. Call it while the program is being initialised.
func NewRole[S any](name string, play func(S) error) Role[S] {
	roles[name] = func(text []byte) error {
		var spec S
		if err := json.Unmarshal(text, &spec); err != nil {
			return err
		}
		return play(spec)
	}
	return Role[S]{name}
}

// Main plays the role and exits, if this process is a child. Call it first in
// main or TestMain.
func Main() {
	play := roles[os.Getenv(roleVariable)]
	if play == nil {
		return
	}
	go func() { // so that no child outlives its parent
		_, _ = io.Copy(io.Discard, os.Stdin)
		os.Exit(3)
	}()
	if err := play([]byte(os.Getenv(specVariable))); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

// A Process is a child.
type Process struct {
	*os.Process
	Lines <-chan string // of its output

	ended chan struct{}
	err   error
}

// Start starts a child, whose errors go to log.
func (r Role[S]) Start(spec S, log io.Writer) (*Process, error) {
	text, err := json.Marshal(spec)
	self, err2 := os.Executable()
	if err := errors.Join(err, err2); err != nil {
		return nil, err
	}
	cmd := exec.Command(self)
	cmd.Env = append(os.Environ(), roleVariable+"="+r.name, specVariable+"="+string(text), "GORACE=halt_on_error=1 atexit_sleep_ms=0")
	cmd.Stderr = log
	_, err = cmd.StdinPipe()
	out, err2 := cmd.StdoutPipe()
	if err := errors.Join(err, err2, cmd.Start()); err != nil {
		return nil, err
	}
	lines := make(chan string, 4096)
	p := &Process{Process: cmd.Process, Lines: lines, ended: make(chan struct{})}
	go func() {
		defer close(p.ended)
		for scanner := bufio.NewScanner(out); scanner.Scan(); {
			lines <- scanner.Text()
		}
		close(lines)
		p.err = cmd.Wait()
	}()
	return p, nil
}

// Await returns the rest of the first line of output that begins with prefix.
func (p *Process) Await(prefix string) (string, error) {
	const patience = time.Minute
	timeout := time.After(patience)
	for {
		select {
		case line, open := <-p.Lines:
			if !open {
				return "", fmt.Errorf("the process ended before it said %q: %w", prefix, p.Wait())
			}
			if rest, found := strings.CutPrefix(line, prefix); found {
				return rest, nil
			}
		case <-timeout:
			return "", fmt.Errorf("the process has not said %q in %v", prefix, patience)
		}
	}
}

// Wait returns how the process ended.
func (p *Process) Wait() error {
	<-p.ended
	return p.err
}

// Kill is kill -9. It fails if the process had ended by itself, and badly.
func (p *Process) Kill() error {
	_ = p.Process.Kill()
	if exit, ok := errors.AsType[*exec.ExitError](p.Wait()); ok && exit.Exited() {
		return exit
	}
	return nil
}
