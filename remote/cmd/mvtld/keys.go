package main

// The commands that read and write keys. A value is its stored bytes.

import (
	"bufio"
	"context"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/remote/internal/wire"
	"github.com/mvtl/mvtl/stm"
)

const keyTimeout = 15 * time.Second

func rawVar(c *remote.Client, key string) *stm.Var[[]byte] {
	return remote.Var[[]byte](c, key, remote.WithCodec(remote.Raw()))
}

// printable reports whether text has nothing that commands a terminal, breaks a
// line, or hides or reorders what is shown, but for the allowed characters.
func printable(text, allowed string) bool {
	return utf8.ValidString(text) && !strings.ContainsFunc(text, func(r rune) bool {
		return unicode.In(r, unicode.Cc, unicode.Cf, unicode.Zl, unicode.Zp) && !strings.ContainsRune(allowed, r)
	})
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(interface{ Stat() (fs.FileInfo, error) })
	if !ok {
		return false
	}
	info, err := file.Stat()
	null, _ := os.Stat(os.DevNull) // a character device too
	return err == nil && info.Mode()&fs.ModeCharDevice != 0 && !os.SameFile(info, null)
}

func get(flags *flag.FlagSet) action {
	exact := flags.Bool("exact", false, "add no line end to the value")
	return withClient(flags, keyTimeout, func(ctx context.Context, t terminal, args []string, c *remote.Client) error {
		var value []byte
		err := c.View(ctx, func(tx stm.Tx) error {
			v := rawVar(c, args[0])
			if value = v.Get(tx); !remote.Exists(tx, v) {
				return fmt.Errorf("there is no key %q", args[0])
			}
			return nil
		})
		if err != nil {
			return err
		}
		if isTerminal(t.out) && !printable(string(value), "\t\n") {
			fmt.Fprintln(t.log, "The value is quoted, since it is not plain text. A pipe or a file gets its exact bytes.")
			value = strconv.AppendQuote(nil, string(value))
		}
		if !*exact {
			value = append(value, '\n')
		}
		_, err = t.out.Write(value)
		return err
	})
}

func put(flags *flag.FlagSet) action {
	return withClient(flags, keyTimeout, func(ctx context.Context, t terminal, args []string, c *remote.Client) (err error) {
		value := []byte(args[1])
		if args[1] == "-" {
			if value, err = io.ReadAll(interruptible(ctx, io.LimitReader(t.in, wire.MaxValue+1))); err != nil {
				return err
			}
			if len(value) > wire.MaxValue {
				return fmt.Errorf("standard input is longer than a value's limit of %d bytes", wire.MaxValue)
			}
		}
		return c.Atomically(ctx, func(tx stm.Tx) error {
			rawVar(c, args[0]).Set(tx, value)
			return nil
		})
	})
}

func remove(flags *flag.FlagSet) action {
	return withClient(flags, keyTimeout, func(ctx context.Context, _ terminal, args []string, c *remote.Client) error {
		return c.Atomically(ctx, func(tx stm.Tx) error {
			v := rawVar(c, args[0])
			if !remote.Exists(tx, v) {
				return fmt.Errorf("there is no key %q", args[0])
			}
			remote.Delete(tx, v)
			return nil
		})
	})
}

func list(flags *flag.FlagSet) action {
	return withClient(flags, 5*time.Minute, func(ctx context.Context, t terminal, args []string, c *remote.Client) error {
		out := bufio.NewWriter(t.out)
		for key, err := range c.Keys(ctx, strings.Join(args, "")) {
			if err != nil {
				_ = out.Flush()
				return err
			}
			if !printable(key, "\t") || key[0] == '"' { // or it could pass for a quoted one
				key = strconv.Quote(key)
			}
			fmt.Fprintln(out, key)
		}
		return out.Flush()
	})
}

func outcome(flags *flag.FlagSet) action {
	return withClient(flags, keyTimeout, func(ctx context.Context, t terminal, args []string, c *remote.Client) error {
		committed, err := c.Outcome(ctx, args[0])
		if err == nil {
			fmt.Fprintln(t.out, map[bool]string{true: "committed", false: "aborted"}[committed])
		}
		return err
	})
}
