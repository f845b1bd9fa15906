package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
)

func sample(t testing.TB) string {
	text, err := os.ReadFile(filepath.Join("testdata", "cluster.toml"))
	require.NoError(t, err)
	return string(plain(text))
}

func load(t *testing.T, text string) (*Config, error) {
	name := filepath.Join(t.TempDir(), "c.toml")
	require.NoError(t, os.WriteFile(name, []byte(text), 0o600))
	return Load(name)
}

func TestTheFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	text := sample(t)
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	require.NoError(t, err)
	for name, variant := range map[string]string{
		"plain": text, "BOM": "\ufeff" + text, "UTF-16": utf16, "no last line end": strings.TrimSpace(text),
		"CRLF":         strings.ReplaceAll(text, "\n", "\r\n"),
		"blanks":       strings.ReplaceAll(text, "\n", " \t\n\n\t "),
		"inner blanks": strings.NewReplacer(`= "`, "=\u00a0\" ", `",`, ` ",`).Replace(text),
	} {
		c, err := load(t, variant)
		require.NoError(t, err, name)
		cfg, err := c.Node("a", false)
		require.NoError(t, err, name)
		assert.Equal(t,
			[]any{8, "mvtl", 5 * time.Millisecond, "127.0.0.1:7420", "127.0.0.1:7430", []string{"127.0.0.1:2379", "127.0.0.1:22379"}},
			[]any{cfg.Partitions, cfg.Protocol, cfg.MaxSkew, cfg.Advertise, cfg.Metrics, c.Etcd[0].Endpoints}, name)
	}
}

func TestAnErrorNamesItsLine(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"= 8", "= 0", ":1: partitions is 0; it must be from 1 to 256"},
		{"= 8", `= "eight"`, ":1: this kind of value (string) does not belong here: it must be a whole number"},
		{`"mvtl"`, `"paxos"`, `:2: unknown protocol "paxos"`},
		{`"mvtl"`, `mvtl`, ":2: "},
		{`protocol = "mvtl"`, "partitions = 9", ":2: "},
		{`"5ms"`, `"5"`, `:3: max_clock_skew is "5"; it must be a duration`},
		{`"5ms"`, `5`, `:3: this kind of value (integer) does not belong here: it must be text in quotes`},
		{`max_clock_skew = "5ms"`, `lease = "2500ms"`, ":3: lease is 2.5s"},
		{"max_clock_skew", "skew", ":3: there is no setting skew"},
		{":22379", "", `:6: the endpoint "127.0.0.1" is not a HOST:PORT`},
		{"[node.a]", "[[etcd]]\n[node.a]", ":8: an [[etcd]] needs endpoints"},
		{"[node.a]", "[[etcd]]\nendpoints = ['127.0.0.1:2379']\n[node.a]", ":9: the endpoint 127.0.0.1:2379 is listed twice"},
		{"metrics", "metrix", ":10: there is no setting node.a.metrix"},
		{":7430", ":99999", `:10: "127.0.0.1:99999" is not a HOST:PORT`},
		{`listen = "127.0.0.1:7421"`, "", ":12: node b needs listen"},
		{":7421", ":7420", ":13: nodes a and b are both at"},
		{"127.0.0.1:7421", "0.0.0.0:7421", ":13: others cannot reach node b"},
		{"127.0.0.1:7420", "192.0.2.1:7420", ":9: refusing to listen"},
		{"[node.a]", "[tls]\nca = 'none.pem'\n[node.a]", ":8: mutual TLS needs all of"},
		{"[node.a]", "[node.c]", "has no [node.a]: its nodes are b, c"},
	} {
		loaded, err := load(t, strings.Replace(sample(t), c.old, c.new, 1))
		if err == nil {
			_, err = loaded.Node("a", false)
		}
		assert.ErrorContains(t, err, c.want)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(sample(f)))
	f.Add([]byte("etcd = [{endpoints = ['a:1']}]\nnode.x.listen = 'b:2'\n[tls]"))
	f.Fuzz(func(t *testing.T, text []byte) {
		if c, err := parse("f", plain(text)); err != nil {
			require.True(t, strings.HasPrefix(err.Error(), "f:"), err)
		} else {
			require.NotEmpty(t, c.Etcd[0].Endpoints)
		}
	})
}
