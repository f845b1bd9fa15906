package services

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"database/sql"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os/exec"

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
}
