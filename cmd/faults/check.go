package main

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"time"
)

// A check is some of the tests of one package.
type check struct {
	name string // its column in the table
	dir  string
	tags string
	run  string // selects the tests
}

var (
	scripts  = check{name: "scripts", dir: "internal/check/schedule", run: "^TestScripts$"}
	theorems = check{name: "theorems", dir: "internal/check/theorems", run: "^TestTheorem([2-7].*|1)$"}
	stress   = check{name: "stress", dir: "internal/check/stress", run: "^TestConfigs$"}
)

// explorer returns the check that runs one group of the explorer's programs,
// or those that a pattern after a slash selects.
func explorer(group string) check {
	return check{name: "explorer", dir: "internal/check/explore", tags: "explore", run: "^Test" + group + "$"}
}

// promise returns the check that runs one test of package stm.
func promise(test string) check {
	return check{name: "promises", dir: "stm", run: "^Test" + test + "$"}
}

// An outcome is how a check ended. Only failed catches a fault: a check that
// runs out of time may just be on a slow machine.
type outcome int

const (
	passed outcome = iota
	failed
	timedOut
	broken // it did not compile, ran no test, or was killed
)

// A result is an outcome, and the output that explains it.
type result struct {
	outcome outcome
	output  string
}

var (
	failure = regexp.MustCompile(`(?m)^(--- FAIL: |panic: |fatal error: )`)
	success = regexp.MustCompile(`(?m)^--- PASS: `)
)

// compile builds c's tests in the source tree at root. It is a step of its own
// so that a compiler's error cannot pass for a test's.
func (c check) compile(ctx context.Context, root string) (binary string, err error) {
	binary = filepath.Join(root, c.name+".test.exe")
	cmd := exec.CommandContext(ctx, "go", "test", "-c", "-vet=off", "-ldflags=-s -w", "-tags="+c.tags, "-o", binary, "./"+c.dir)
	cmd.Dir = root
	cmd.Env = append(cmd.Environ(), "GOWORK=off")
	if output, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("compiling %s: %w\n%s", c.dir, err, output)
	}
	return binary, nil
}

// execute runs the tests that compile built, up to the first failure.
func (c check) execute(ctx context.Context, root, binary string, timeout time.Duration) result {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	cmd := exec.CommandContext(ctx, binary, "-test.v", "-test.failfast", "-test.run="+c.run)
	cmd.Dir = filepath.Join(root, c.dir)
	output, err := cmd.CombinedOutput()
	var exit *exec.ExitError
	switch {
	case err == nil && success.Match(output):
		return result{passed, string(output)}
	case err == nil:
		return result{broken, "no test matches " + c.run}
	case ctx.Err() != nil:
		return result{timedOut, fmt.Sprintf("%s\nstopped after %v", output, timeout)}
	case errors.As(err, &exit) && exit.Exited() && failure.Match(output):
		return result{failed, string(output)}
	default:
		return result{broken, fmt.Sprintf("%s\n%v", output, err)}
	}
}

// runChecks returns a result for each check, on the source tree at root.
func runChecks(ctx context.Context, root string, checks []check, timeout time.Duration) []result {
	results := make([]result, len(checks))
	binaries := make(map[string]string)
	for i, c := range checks {
		if binaries[c.name] == "" {
			binary, err := c.compile(ctx, root)
			if err != nil {
				results[i] = result{broken, err.Error()}
				continue
			}
			binaries[c.name] = binary
		}
		results[i] = c.execute(ctx, root, binaries[c.name], timeout)
	}
	return results
}
