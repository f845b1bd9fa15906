package main

import (
	"bufio"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/mvtl/mvtl/remote/internal/backup"
	"github.com/mvtl/mvtl/remote/internal/link"
)

func backUp(flags *flag.FlagSet) action {
	return withRouter(flags, 0, func(ctx context.Context, t terminal, args []string, r *link.Router) (err error) {
		records := 0
		write := func(w io.Writer) error {
			return t.withProgress("wrote", 0, func(m *meter) (err error) {
				out := bufio.NewWriter(io.MultiWriter(w, m))
				if records, err = backup.Write(ctx, r, out); err != nil {
					return err
				}
				return out.Flush()
			})
		}
		name, report := args[0], t.out
		switch {
		case name == "":
			return usageError("the name of the backup's file is empty")
		case name != "-":
			err = create(name, write)
		case isTerminal(t.out):
			return usageError("a backup is not text: send standard output to a file or a pipe")
		default:
			name, report, err = "standard output", t.log, write(t.out)
		}
		if err == nil {
			fmt.Fprintf(report, "wrote %d records of %d partitions to %s\n", records, r.Partitions(), name)
		}
		return err
	})
}

// create makes a new file, whose name never leads to half of it.
func create(name string, write func(io.Writer) error) error {
	if err := checkVacant(name); err != nil {
		return err
	}
	file, err := os.CreateTemp(filepath.Dir(name), filepath.Base(name)+".partial*")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(file.Name()) }()
	if err := errors.Join(write(file), file.Sync(), file.Close()); err != nil {
		return err
	}
	// A link replaces no file that has come meanwhile, but not every file system has links.
	if os.Link(file.Name(), name) != nil {
		if err := checkVacant(name); err != nil {
			return err
		}
		if err := os.Rename(file.Name(), name); err != nil {
			return err
		}
	}
	// The name must outlast a power cut too. Some systems cannot sync a folder.
	if dir, err := os.Open(filepath.Dir(name)); err == nil {
		_, _ = dir.Sync(), dir.Close()
	}
	return nil
}

func checkVacant(name string) error {
	if _, err := os.Lstat(name); err == nil {
		return fmt.Errorf("%s exists, and a backup replaces no file", name)
	}
	return nil
}
