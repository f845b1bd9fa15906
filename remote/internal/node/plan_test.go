package node

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mvtl/mvtl/remote/internal/wire"
)

func TestPlan(t *testing.T) {
	for _, c := range []struct{ members, leaders, want string }{
		{"a", "....", "aaaa"},
		{"ab", "....", "abab"},
		{"ab", "aaaa", "aabb"},
		{"abc", "aabb", "acbb"},
		{"abc", "acbb", "acbb"},
		{"abc", "ab", "ab"},
		{"bc", "acbb", "ccbb"},
		{"aC", "..", "aa"}, // a capital is cache-only
		{"C", "..", ""},
	} {
		var (
			members []*wire.Member
			leaders []*wire.Leader
		)
		for _, name := range strings.Split(c.members, "") {
			members = append(members, &wire.Member{Name: name, CacheOnly: name == "C"})
		}
		for _, name := range strings.Split(c.leaders, "") {
			leaders = append(leaders, &wire.Leader{Node: strings.Trim(name, ".")})
		}
		assert.Equal(t, c.want, strings.Join(plan(members, leaders), ""), "%+v", c)
	}
}
