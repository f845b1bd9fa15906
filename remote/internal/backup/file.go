package backup

// A backup is the magic line, then frames, then a zero byte, then the SHA-256 of
// all that. A frame is a stored value behind its length as a varint. The first
// is the cluster, and the rest are pages.

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"io"
	"iter"

	"github.com/mvtl/mvtl/remote/internal/protocols"
	"github.com/mvtl/mvtl/remote/internal/store"
	"github.com/mvtl/mvtl/remote/internal/wire"
)

const magic = "mvtl backup\n"

type encoder struct {
	w   io.Writer
	sum hash.Hash
	err error
}

func newEncoder(w io.Writer) *encoder {
	e := &encoder{w: w, sum: sha256.New()}
	e.write([]byte(magic))
	return e
}

func (e *encoder) write(data []byte) {
	if e.err == nil {
		_, e.err = io.MultiWriter(e.w, e.sum).Write(data)
	}
}

func (e *encoder) frame(m wire.Message) error {
	value := store.Encode(m)
	e.write(binary.AppendUvarint(nil, uint64(len(value))))
	e.write(value)
	return e.err
}

func (e *encoder) close() error {
	e.write([]byte{0})
	e.write(e.sum.Sum(nil))
	return e.err
}

var errCutShort = errors.New("the backup is cut short")

type decoder struct {
	r   *bufio.Reader
	sum hash.Hash
}

// decode returns a backup's cluster and pages. Only the end of the pages shows
// that they were sound.
func decode(r io.Reader) (*wire.Cluster, iter.Seq2[*wire.Page, error], error) {
	d := &decoder{bufio.NewReader(r), sha256.New()}
	if head, err := d.read(len(magic)); err != nil && !errors.Is(err, errCutShort) {
		return nil, nil, err
	} else if string(head) != magic {
		return nil, nil, errors.New("this is not a backup made by mvtld")
	}
	cluster := new(wire.Cluster)
	if _, err := d.frame(cluster); err != nil {
		return nil, nil, err
	}
	if _, err := protocols.ByName(cluster.Protocol); err != nil || cluster.Partitions < 1 || cluster.Partitions > wire.MaxPartitions {
		return nil, nil, fmt.Errorf("the backup is of a cluster that cannot be: %d partitions, protocol %q", cluster.Partitions, cluster.Protocol)
	}
	return cluster, func(yield func(*wire.Page, error) bool) {
		for {
			page := new(wire.Page)
			more, err := d.frame(page)
			if err == nil && page.Partition >= cluster.Partitions {
				err = errors.New("the backup is damaged: a page is of no partition")
			}
			if err != nil {
				yield(nil, err)
			}
			if err != nil || !more || !yield(page, nil) {
				return
			}
		}
	}, nil
}

func (d *decoder) read(n int) ([]byte, error) {
	data := make([]byte, n)
	if _, err := io.ReadFull(d.r, data); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, errCutShort
	} else if err != nil {
		return nil, err
	}
	d.sum.Write(data)
	return data, nil
}

// frame reports false at the end, which it checks.
func (d *decoder) frame(m wire.Message) (bool, error) {
	size, err := binary.ReadUvarint(d.r)
	switch {
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return false, errCutShort
	case err != nil:
		return false, fmt.Errorf("the backup cannot be read: %w", err)
	case size > wire.MaxBatch:
		return false, errors.New("the backup is damaged: a frame is too long")
	}
	if d.sum.Write(binary.AppendUvarint(nil, size)); size == 0 {
		want := d.sum.Sum(nil)
		got, err := d.read(len(want))
		if _, after := d.r.ReadByte(); err == nil && (!bytes.Equal(got, want) || after == nil) {
			err = errors.New("the backup is damaged: its checksum is wrong")
		}
		return false, err
	}
	value, err := d.read(int(size))
	if err != nil {
		return false, err
	}
	return true, store.Decode("a frame of the backup", value, m)
}
