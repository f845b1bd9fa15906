package config

import (
	"crypto/tls"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/mvtl/mvtl/remote/internal/testbed"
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
	in := func(e encoding.Encoding) string {
		encoded, err := e.NewEncoder().String(text)
		require.NoError(t, err)
		return encoded
	}
	for name, variant := range map[string]string{
		"plain": text, "BOM": "\ufeff" + text, "no last line end": strings.TrimSpace(text),
		"UTF-16":                    in(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16LE, no BOM":          in(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"UTF-16BE, no BOM":          in(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"UTF-32":                    in(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
		"capitals":                  strings.Replace(text, "partitions", "PARTITIONS", 1),
		"curly quotes in a comment": "# “prod”\n" + text,
		"nodes that differ in case": strings.Replace(text, "node.b", "node.A", 1),
		"CRLF":                      strings.ReplaceAll(text, "\n", "\r\n"),
		"blanks":                    strings.ReplaceAll(text, "\n", " \t\n\n\t "),
		"inner blanks":              strings.NewReplacer(`= "`, "=\u00a0\" ", `",`, ` ",`).Replace(text),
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
		{`protocol = "mvtl"`, "PARTITIONS = 2", ":2: partitions and PARTITIONS are the same setting"},
		{"metrics", "Listen", ":10: listen and Listen are the same setting"},
		{"[node.a]", "[[ETCD]]\nendpoints = ['a:1']\n[node.a]", ":8: etcd and ETCD are the same setting"},
		{`protocol = "mvtl"`, "tls = { ca = 'a', CA = 'b' }", ":2: ca and CA are the same setting"},
		{`"mvtl"`, `“mvtl”`, ":2: “ is a curly quote"},
		{`"mvtl"`, `"mvtl”`, ":2: ” is a curly quote"},
		{`"mvtl"`, "\x93mvtl\x94", ":2: this line is not UTF-8"},
		{"protocol", "\u200bprotocol", ":2: the character U+200B does not belong here"},
		{"protocol", `"\u001b[2J\u009b\u202e"`, `:2: there is no setting \x1b[2J\u009b\u202e`},
		{"[node.a]", "user = 'u'\n[node.a]", ":8: a user needs password_file or password_env"},
		{"[node.a]", "password_env = 'P'\n[node.a]", ":5: a password needs a user"},
		{"[node.a]", "quota = '8'\n[node.a]", `:8: quota is "8"; it must be a size`},
		{":22379", "", `:6: the endpoint "127.0.0.1" is not a HOST:PORT`},
		{"[node.a]", "[[etcd]]\n[node.a]", ":8: an [[etcd]] needs endpoints"},
		{"[node.a]", "[[etcd]]\nendpoints = ['127.0.0.1:2379']\n[node.a]", ":9: the endpoint 127.0.0.1:2379 is listed twice"},
		{"metrics", "metrix", ":10: there is no setting node.a.metrix"},
		{":7430", ":99999", `:10: "127.0.0.1:99999" is not a HOST:PORT`},
		{`listen = "127.0.0.1:7421"`, "", ":12: node b needs listen"},
		{":7421", ":7420", ":13: nodes a and b are both at"},
		{"127.0.0.1:7421", "0.0.0.0:7421", ":13: others cannot reach node b"},
		{"[node.b]", "[node.b]\nadvertise = 'b.example:0'", `:13: others cannot reach node b at "b.example:0"`},
		{"[node.a]", "[node.a]\ncache_only = true", ":9: a cache-only node needs protocol ram-dur"},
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

func TestNoErrorShowsAPassword(t *testing.T) {
	for want, c := range map[string][2]string{
		"keep it out of this file":        {"[node.a]", "user = 'u'\npassword = 'hunter2'\n[node.a]"},
		"cannot have a user or password":  {"127.0.0.1:2379", "https://u:hunter2@127.0.0.1:2379"},
		"cannot read password_file":       {"[node.a]", "user = 'u'\npassword_file = 'hunter2'\n[node.a]"},
		"that password_env names is not ": {"[node.a]", "user = 'u'\npassword_env = 'hunter2'\n[node.a]"},
	} {
		loaded, err := load(t, strings.Replace(sample(t), c[0], c[1], 1))
		if err == nil {
			_, _, err = loaded.Connect(nil)
		}
		require.ErrorContains(t, err, want)
		assert.NotContains(t, err.Error(), "hunter2")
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

func TestCertificatesReadTheSameHoweverTheyWereSaved(t *testing.T) {
	var pems [2][3]string
	for i := range pems {
		ca, cert, key, err := testbed.Certificates(t.TempDir())
		require.NoError(t, err)
		for j, name := range []string{ca, cert, key} {
			text, err := os.ReadFile(name)
			require.NoError(t, err)
			pems[i][j] = string(text)
		}
	}
	read := func(save func(string) string) (*tls.Config, error) {
		var names []string
		for _, text := range []string{save(pems[0][0]) + save(pems[1][0]), save(pems[0][1]), save(pems[0][2])} {
			names = append(names, filepath.Join(t.TempDir(), "pem"))
			require.NoError(t, os.WriteFile(names[len(names)-1], []byte(text), 0o600))
		}
		return MutualTLS(names[0], names[1], names[2])
	}
	want, err := read(func(text string) string { return text })
	require.NoError(t, err)
	for name, save := range map[string]func(string) string{
		"BOM and CRLF": func(text string) string { return "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n") },
		"last blank":   func(text string) string { return text + " " },
		"indented":     func(text string) string { return "\t" + strings.ReplaceAll(text, "\n", " \n\t") },
	} {
		if got, err := read(save); assert.NoError(t, err, name) {
			assert.True(t, want.RootCAs.Equal(got.RootCAs), "%s: both authorities are trusted", name)
		}
	}
}
