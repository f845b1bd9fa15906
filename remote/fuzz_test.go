package remote

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/require"
)

func FuzzJSONKeepsAStringOrRefusesIt(f *testing.F) {
	for _, seed := range []string{"", "\xff", "\ufffd", `\ufffd`, "\\\xff", `\`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var codec jsonCodec[struct{ Text string }]
		data, err := codec.Marshal(struct{ Text string }{text})
		require.Equal(t, utf8.ValidString(text), err == nil)
		if err == nil {
			value, err := codec.Unmarshal(data)
			require.NoError(t, err)
			require.Equal(t, text, value.Text)
		}
	})
}

func FuzzOutcomeID(f *testing.F) {
	f.Add(" 0000000000000001-3-00000000000000ff-0000000000000010\r\n", uint64(1), uint16(2), int64(3))
	f.Fuzz(func(t *testing.T, text string, cluster uint64, home uint16, born int64) {
		if id, ok := parseOutcomeID(text); ok {
			require.Equal(t, strings.TrimSpace(text), id.String())
		}
		id := outcomeID{cluster: cluster, home: home}
		id.attempt.Client, id.attempt.Born = ^cluster, max(born, 0)
		parsed, ok := parseOutcomeID(id.String())
		require.True(t, ok)
		require.Equal(t, id, parsed)
	})
}
