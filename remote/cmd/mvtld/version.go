package main

import (
	"context"
	"flag"
	"fmt"
	"runtime"
	"runtime/debug"

	etcd "go.etcd.io/etcd/api/v3/version"

	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

func version(*flag.FlagSet) action {
	return func(_ context.Context, t terminal, _ []string) error {
		info, _ := debug.ReadBuildInfo()
		_, err := fmt.Fprintf(t.out, "mvtld %s\nstored format %d, messages version %d\nembedded etcd %s, %s %s/%s\n",
			source(info), store.Format, wire.Version, etcd.Version, runtime.Version(), runtime.GOOS, runtime.GOARCH)
		return err
	}
}

// source names what was built: a commit of a checkout, or a version of the module.
func source(info *debug.BuildInfo) string {
	const unknown = "of an unknown commit"
	if info == nil {
		return unknown
	}
	settings := map[string]string{}
	for _, s := range info.Settings {
		settings[s.Key] = s.Value
	}
	switch commit := settings["vcs.revision"]; {
	case commit != "" && settings["vcs.modified"] == "true":
		return fmt.Sprintf("commit %.12s of %s, with changes", commit, settings["vcs.time"])
	case commit != "":
		return fmt.Sprintf("commit %.12s of %s", commit, settings["vcs.time"])
	case info.Main.Version != "" && info.Main.Version != "(devel)" && info.Main.Replace == nil:
		return info.Main.Version
	}
	return unknown
}
