package services

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"database/sql"
	"encoding/json"
	"expvar"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os/exec"

	"github.com/google/uuid"

	"github.com/mvtl/mvtl/remote"
	"github.com/mvtl/mvtl/stm"
)

func inputOutput(tx stm.Tx, w http.ResponseWriter, c net.Conn, db *sql.DB) {
	fmt.Fprintln(w)              // want `fmt.Fprintln does I/O`
	slog.Default().Info("")      // want `slog.Logger.Info does I/O`
	exec.Command("x").Run()      // want `exec.Cmd.Run does I/O`
	http.Get("x")                // want `http.Get does I/O`
	w.WriteHeader(200)           // want `WriteHeader does I/O`
	c.Write(nil)                 // want `net.Conn.Write does I/O`
	db.Exec("x")                 // want `sql.DB.Exec does I/O`
	json.NewEncoder(w).Encode(1) // want `json.Encoder.Encode does I/O`
}

func inMemory(tx stm.Tx, r *http.Request) {
	var b bytes.Buffer
	json.NewEncoder(&b).Encode(r.Header.Get("X") + http.StatusText(404))
	sha256.New().Write(b.Bytes())
	io.ReadFull(rand.Reader, make([]byte, 8))
	uuid.New()
	uuid.NewV7()
	uuid.NewUUID()
}

var hits = expvar.NewInt("hits")

func counters(stm.Tx) {
	hits.Add(1) // want `expvar.Int.Add is not undone`
	hits.Set(1) // want `expvar.Int.Set is not undone`
}

func cluster(ctx context.Context, c *remote.Client, v *stm.Var[int], q *remote.Queue[[]int]) {
	c.View(ctx, func(tx stm.Tx) error {
		println()            // want `does I/O`
		remote.Delete(tx, v) // want `remote.Delete writes in a read-only block`
		q.TryPop(tx)         // want `remote.Queue.TryPop writes in a read-only block`
		head, _ := q.Peek(tx)
		head[0] = 1                                          // want `changes memory`
		c.Keys(ctx, "")                                      // want `remote.Client.Keys does I/O`
		c.Atomically(ctx, func(stm.Tx) error { return nil }) // want `starts a transaction inside another`

		remote.Prefetch(tx, v, remote.Var[int](c, "other"))
		remote.Exists(tx, v)
		return nil
	})
}
