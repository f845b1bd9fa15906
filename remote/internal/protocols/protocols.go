// Package protocols lists the commit protocols.
package protocols

import (
	"fmt"
	"strings"

	"github.com/mvtl/mvtl/remote/internal/gmu"
	"github.com/mvtl/mvtl/remote/internal/graph"
	"github.com/mvtl/mvtl/remote/internal/mvtl"
	"github.com/mvtl/mvtl/remote/internal/protocol"
	"github.com/mvtl/mvtl/remote/internal/ramdur"
)

var all = []protocol.Protocol{mvtl.Protocol, gmu.Protocol, ramdur.Protocol, graph.Protocol}

// Names returns the protocols' names, the default first.
func Names() (names []string) {
	for _, p := range all {
		names = append(names, p.Name)
	}
	return names
}

// ByName returns the protocol with that name.
func ByName(name string) (protocol.Protocol, error) {
	for _, p := range all {
		if p.Name == name {
			return p, nil
		}
	}
	return protocol.Protocol{}, fmt.Errorf("unknown protocol %q: choose from %s", name, strings.Join(Names(), ", "))
}
