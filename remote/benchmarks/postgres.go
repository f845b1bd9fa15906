package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/mvtl/mvtl/remote/internal/testbed"
)

// findPostgres returns the folder of its programs.
func findPostgres() (string, error) {
	const pattern = "/usr/lib/postgresql/*/bin/initdb"
	found, _ := filepath.Glob(pattern) // the pattern is well formed
	if len(found) == 0 {
		return "", fmt.Errorf("there is no %s, so PostgreSQL is not installed: install Debian's package postgresql", pattern)
	}
	return filepath.Dir(found[len(found)-1]), nil
}

// startPostgres starts a server of its own on loopback, with the default settings.
func startPostgres(ctx context.Context, dir string) (subject, error) {
	bin, err := findPostgres()
	if err != nil {
		return subject{}, err
	}
	password, passwordFile, data := rand.Text(), filepath.Join(dir, "password"), filepath.Join(dir, "data")
	if err := os.WriteFile(passwordFile, []byte(password), 0o600); err != nil {
		return subject{}, err
	}
	attributes, err := unprivileged(dir, passwordFile)
	if err != nil {
		return subject{}, err
	}
	command := func(name string, args ...string) *exec.Cmd {
		cmd := exec.Command(filepath.Join(bin, name), args...)
		cmd.Dir, cmd.SysProcAttr = dir, attributes
		return cmd
	}
	initdb := command("initdb", "-D", data, "--username=bench", "--auth=scram-sha-256", "--pwfile", passwordFile, "--no-locale", "--no-sync")
	if output, err := initdb.CombinedOutput(); err != nil {
		return subject{}, fmt.Errorf("initdb: %w: %s", err, output)
	}

	address, log := testbed.FreeAddress(), new(testbed.Log)
	host, port, _ := net.SplitHostPort(address)
	// It would log each serialization failure, which is no part of the work.
	server := command("postgres", "-D", data, "-h", host, "-p", port, "-k", "", "-c", "log_min_messages=fatal")
	server.Stderr = log
	pool, err := pgxpool.New(ctx, fmt.Sprintf("postgres://bench:%s@%s/postgres?sslmode=disable&pool_max_conns=%d", password, address, clients))
	if err == nil {
		err = server.Start()
	}
	if err != nil {
		return subject{}, err
	}
	stop := func() error {
		pool.Close()
		return errors.Join(server.Process.Signal(syscall.SIGINT), server.Wait())
	}
	if err := createTable(ctx, pool); err != nil {
		return subject{}, errors.Join(fmt.Errorf("%w: %s", err, log), stop())
	}
	return subject{run: postgresSystem(pool), close: stop}, nil
}

// createTable waits for the server first.
func createTable(ctx context.Context, pool *pgxpool.Pool) error {
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	for pool.Ping(ctx) != nil && ctx.Err() == nil {
		time.Sleep(20 * time.Millisecond)
	}
	_, err := pool.Exec(ctx, "CREATE TABLE items (key text PRIMARY KEY, value text NOT NULL)")
	return err
}

func postgresSystem(pool *pgxpool.Pool) system {
	const serializationFailure, deadlock = "40001", "40P01"
	return func(ctx context.Context, j job) (attempts int, err error) {
		options := pgx.TxOptions{IsoLevel: pgx.Serializable}
		if j.readOnly {
			options.AccessMode = pgx.ReadOnly
		}
		for attempts = 1; ; attempts++ {
			err = pgx.BeginTxFunc(ctx, pool, options, func(tx pgx.Tx) error {
				t := &postgresTxn{ctx: ctx, tx: tx}
				own := j.block(t)
				return cmp.Or(t.err, own)
			})
			if failure, ok := errors.AsType[*pgconn.PgError](err); !ok || failure.Code != serializationFailure && failure.Code != deadlock {
				return attempts, err
			}
		}
	}
}

// A postgresTxn does nothing after an error.
type postgresTxn struct {
	ctx context.Context
	tx  pgx.Tx
	err error
}

func (t *postgresTxn) get(key string) (value string) {
	if t.err == nil {
		if err := t.tx.QueryRow(t.ctx, "SELECT value FROM items WHERE key = $1", key).Scan(&value); !errors.Is(err, pgx.ErrNoRows) {
			t.err = err
		}
	}
	return value
}

func (t *postgresTxn) put(key, value string) {
	if t.err != nil {
		return
	}
	done, err := t.tx.Exec(t.ctx, "UPDATE items SET value = $2 WHERE key = $1", key, value)
	if t.err = err; err == nil && done.RowsAffected() == 0 {
		_, t.err = t.tx.Exec(t.ctx, "INSERT INTO items VALUES ($1, $2)", key, value)
	}
}
