package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// moduleRoot returns the directory of the module that holds the working directory.
func moduleRoot() (string, error) {
	output, err := exec.Command("go", "env", "GOMOD").Output()
	if err != nil {
		return "", fmt.Errorf("go env GOMOD: %w", err)
	}
	root := filepath.Dir(strings.TrimSpace(string(output)))
	if _, err := os.Stat(filepath.Join(root, engine)); err != nil {
		return "", errors.New("run it from the root of the repository")
	}
	return root, nil
}

// copySource copies the tree at from, less its hidden directories and its links.
func copySource(from, to string) error {
	return fs.WalkDir(os.DirFS(from), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && name != "." && strings.HasPrefix(entry.Name(), "."):
			return fs.SkipDir
		case entry.IsDir():
			return os.MkdirAll(filepath.Join(to, name), 0o700)
		case !entry.Type().IsRegular():
			return nil
		}
		data, err := os.ReadFile(filepath.Join(from, name))
		if err != nil {
			return err
		}
		return os.WriteFile(filepath.Join(to, name), data, 0o600)
	})
}

// spoil returns the text of f's file with the edits made, in order.
func (f fault) spoil(text string) (string, error) {
	for _, e := range f.edits {
		if n := strings.Count(text, e.old); n != 1 {
			return "", fmt.Errorf("%s: %q occurs %d times in %s, want once", f.name, e.old, n, f.file)
		}
		text = strings.Replace(text, e.old, e.new, 1)
	}
	return text, nil
}

// during calls do while the tree at root has the fault.
func (f fault) during(root string, do func()) error {
	path := filepath.Join(root, f.file)
	sound, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	spoiled, err := f.spoil(string(sound))
	if err != nil {
		return err
	}
	if err := os.WriteFile(path, []byte(spoiled), 0o600); err != nil {
		return err
	}
	do()
	return os.WriteFile(path, sound, 0o600)
}
