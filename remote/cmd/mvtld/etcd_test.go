package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/mvtl/mvtl/remote/internal/testbed"
)

// startEtcd starts one member, once adjust has had its say.
func startEtcd(t *testing.T, adjust func(*testbed.Etcd)) *testbed.Etcd {
	etcd := testbed.NewEtcd(t.TempDir(), 1, true, t.Output())
	adjust(etcd)
	t.Cleanup(func() { assert.NoError(t, testbed.Kill(etcd.Members...)) })
	require.NoError(t, testbed.Start(etcd.Members...))
	return etcd
}

func write(t *testing.T, text string) string {
	name := filepath.Join(t.TempDir(), "file")
	require.NoError(t, os.WriteFile(name, []byte(text), 0o600))
	return name
}

// serveOn returns the command line for a node with these settings in its [[etcd]].
func serveOn(t *testing.T, endpoint, settings string) string {
	return "serve --node a --config " + write(t, fmt.Sprintf("node.a.listen = '127.0.0.1:0'\n[[etcd]]\nendpoints = ['%s']\n%s", endpoint, settings))
}

func TestEtcdWithUsers(t *testing.T) {
	t.Parallel()
	etcd, ctx := startEtcd(t, func(*testbed.Etcd) {}), t.Context()
	admin, err := etcd.Dial()
	require.NoError(t, err)
	defer func() { _ = admin.Close() }()
	for _, user := range []string{"root", "limited", "outsider"} {
		_, err1 := admin.UserAdd(ctx, user, "hunter2")
		_, err2 := admin.RoleAdd(ctx, user)
		_, err3 := admin.UserGrantRole(ctx, user, user)
		require.Equal(t, [3]error{}, [3]error{err1, err2, err3})
	}
	_, err = admin.RoleGrantPermission(ctx, "limited", "/mvtl/", clientv3.GetPrefixRangeEnd("/mvtl/"), clientv3.PermissionType(clientv3.PermReadWrite))
	require.NoError(t, err)
	_, err = admin.AuthEnable(ctx)
	require.NoError(t, err)

	as := func(user, password string) string {
		return serveOn(t, etcd.Endpoints[0], fmt.Sprintf("user = '%s'\npassword_file = '%s'", user, write(t, password)))
	}
	assert.Regexp(t, "^1 .*etcd wants a user and a password", mvtld(t, serveOn(t, etcd.Endpoints[0], "")))
	assert.Regexp(t, `^1 .*roles of etcd's user "outsider" do not allow it`, mvtld(t, as("outsider", "hunter2")))
	wrong := mvtld(t, as("limited", "hunter3"))
	assert.Regexp(t, `^1 .*does not accept the user "limited"`, wrong)
	assert.NotContains(t, wrong, "hunter")

	var log testbed.Log
	address, _ := backgroundTo(t, as("limited", "\ufeffhunter2 \r\n"), &log)
	assert.Equal(t, "0 ", mvtld(t, "put k 1 --timeout 60s --addr "+address))
	assert.EventuallyWithT(t, func(t *assert.CollectT) {
		assert.Contains(t, log.String(), "etcd lets only its root role compact")
	}, testbed.Patience, 20*time.Millisecond)
	assert.NotRegexp(t, "elections|hunter", log.String())

	// A restart forgets the tokens.
	require.NoError(t, testbed.Kill(etcd.Members...))
	require.NoError(t, testbed.Start(etcd.Members...))
	assert.Equal(t, "0 ", mvtld(t, "put k 2 --timeout 60s --addr "+address))
}

func TestEtcdWithTLS(t *testing.T) {
	t.Parallel()
	ca, cert, key, err := testbed.Certificates(t.TempDir())
	require.NoError(t, err)
	otherCA, otherCert, otherKey, err := testbed.Certificates(t.TempDir())
	require.NoError(t, err)
	files := func(ca, cert, key string) string {
		return fmt.Sprintf("ca = '%s'\ncert = '%s'\nkey = '%s'", ca, cert, key)
	}

	oneWay := "https://" + startEtcd(t, func(e *testbed.Etcd) { e.TLS = testbed.EtcdTLS{Cert: cert, Key: key} }).Endpoints[0]
	assert.Regexp(t, "^1 .*ca is not the authority that signed", mvtld(t, serveOn(t, oneWay, files(otherCA, "", ""))))
	address, _ := background(t, serveOn(t, oneWay, files(ca, "", "")))
	assert.Equal(t, "0 ", mvtld(t, "put k 1 --addr "+address))

	mutual := "https://" + startEtcd(t, func(e *testbed.Etcd) { e.TLS = testbed.EtcdTLS{CA: ca, Cert: cert, Key: key} }).Endpoints[0]
	for _, settings := range []string{files(ca, "", ""), files(ca, otherCert, otherKey)} {
		assert.Regexp(t, "(?s)^1 .*mvtld serve: .*a cert and key that its own authority has signed", mvtld(t, serveOn(t, mutual, settings)))
	}
	address, _ = background(t, serveOn(t, mutual, files(ca, cert, key)))
	assert.Equal(t, "0 ", mvtld(t, "put k 1 --addr "+address))
}

// The node stops short of etcd's quota, and says so before that. A restore cannot.
func TestEtcdFillsUp(t *testing.T) {
	t.Parallel()
	etcd := startEtcd(t, func(e *testbed.Etcd) { e.Quota = 16 << 20 })
	var log testbed.Log
	address, _ := backgroundTo(t, serveOn(t, etcd.Endpoints[0], ""), &log)
	at, next := " --addr "+address, 0
	put := func() string {
		next++
		return mvtld(t, fmt.Sprintf("put k%d %s%s", next, strings.Repeat("v", 48<<10), at))
	}
	status := mvtld(t, "status"+at)
	require.Regexp(t, "(?s)^0 .*etcd: .* of 8.0 MiB is used", status)
	for !strings.Contains(status, "full") {
		require.Regexp(t, "^0 |etcd is full", put())
		status = mvtld(t, "status"+at)
	}
	// History counts until it has been compacted, so room may come back at first.
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		assert.Regexp(c, "^1 .*etcd is full, and only reads and deletions are served", put())
		assert.Regexp(c, "(?s)^1 .*unhealthy.*mvtld status: etcd is full.*--quota-backend-bytes", mvtld(t, "status"+at))
		assert.Regexp(c, "etcd is (nearly )?full", log.String())
	}, testbed.Patience, time.Millisecond)
	file := filepath.Join(t.TempDir(), "backup")
	assert.Regexp(t, "^0 ", mvtld(t, "backup "+file+at))
	assert.Equal(t, "0 ", mvtld(t, "delete k1"+at))

	small := startEtcd(t, func(e *testbed.Etcd) { e.Quota = 128 << 10 })
	config := write(t, fmt.Sprintf("etcd = [{ endpoints = ['%s'] }]", small.Endpoints[0]))
	assert.Regexp(t, "(?s)^1 .*etcd is out of space.*run restore again", mvtld(t, "restore --config "+config+" "+file))
}
