package main

import (
	"context"
	"io"
	"io/fs"
	"strconv"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/remote/internal/testbed"
)

// A screen is an output that says it is a terminal.
type screen struct{ strings.Builder }

func (*screen) Stat() (fs.FileInfo, error) {
	return fstest.MapFS{"tty": {Mode: fs.ModeDevice | fs.ModeCharDevice}}.Stat("tty")
}

func TestKeyCommands(t *testing.T) {
	address, _ := background(t, "dev --listen 127.0.0.1:0 --data "+t.TempDir())
	do := func(out interface {
		Write([]byte) (int, error)
		String() string
	}, args ...string) string {
		require.Zero(t, run(t.Context(), terminal{out: out, log: t.Output()}, append(args, "--addr", address)))
		return out.String()
	}

	t.Run("no stored byte commands the terminal", func(t *testing.T) {
		for i, text := range []string{"\x1b[2J", "\u009b2J", "\x9b2J", "a\u2028b", "a\u2029b", "\u202egpj.exe", "a\u2066b", "a\u200bb", "a\rb", "\x7f"} {
			prefix := strconv.Itoa(i) + "/"
			do(new(screen), "put", prefix+text, text)
			assert.Equal(t, strconv.Quote(prefix+text)+"\n", do(new(screen), "list", prefix))
			assert.Equal(t, strconv.Quote(text)+"\n", do(new(screen), "get", prefix+text))
			assert.Equal(t, strconv.Quote(text), do(new(screen), "get", "--exact", prefix+text))
			assert.Equal(t, text, do(new(strings.Builder), "get", "--exact", prefix+text), "a pipe gets the bytes")
		}
	})
	t.Run("plain text is left as it is", func(t *testing.T) {
		const key, value = "plain/é 世界 `\\", "{\n\t\"a\": \"é\\n\"\n}"
		do(new(screen), "put", key, value)
		assert.Equal(t, key+"\n", do(new(screen), "list", "plain/"))
		assert.Equal(t, value+"\n", do(new(screen), "get", key))
	})
	t.Run("a signal ends the wait for a value", func(t *testing.T) {
		ctx, interrupt := context.WithCancel(t.Context())
		in, typing := io.Pipe()
		defer func() { _ = typing.Close() }()
		go func() {
			_, _ = typing.Write([]byte("half"))
			interrupt()
		}()
		assert.Equal(t, 1, run(ctx, terminal{in: in, log: t.Output()}, []string{"put", "typed", "-", "--addr", address}))
	})
	t.Run("several addresses", func(t *testing.T) {
		flag := " --addr " + testbed.FreeAddress() + "," + address
		assert.Equal(t, "0 ", mvtld(t, "put k 1"+flag))
		assert.Regexp(t, "^0 cluster", mvtld(t, "status"+flag))
		assert.Regexp(t, `^1 .*"nowhere" is not a HOST:PORT`, mvtld(t, "status"+flag+",nowhere"))
	})
}
