package embedded

// etcd meets a damaged folder with a hang, a crash or an exit, and writes to it
// first. So the folder is read through before etcd is given it.

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"

	"go.etcd.io/bbolt"
	"go.etcd.io/etcd/api/v3/mvccpb"
	"go.etcd.io/etcd/client/pkg/v3/fileutil"
	"go.etcd.io/etcd/server/v3/storage/datadir"
	"go.etcd.io/etcd/server/v3/storage/schema"
	"go.etcd.io/etcd/server/v3/storage/wal"
	"go.etcd.io/etcd/server/v3/storage/wal/walpb"
	"go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/proto"
)

// inspect returns what is wrong with etcd's folder, and changes nothing. What a
// crash can leave is not wrong. A folder is unused if etcd never committed an entry
// in it, as when its first start was interrupted.
func inspect(dir string) (unused bool, _ error) {
	dbFile, walDir := datadir.ToBackendFileName(dir), datadir.ToWALDir(dir)
	segments, err := fileutil.ReadDir(walDir, fileutil.WithExt(".wal"))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return false, err
	}
	info, err := os.Stat(dbFile)
	switch missing := errors.Is(err, fs.ErrNotExist) || err == nil && info.Size() == 0; {
	case missing && len(segments) == 0:
		return true, nil
	case missing:
		return false, fmt.Errorf("the database %s is missing or empty", dbFile)
	case err != nil:
		return false, err
	}
	applied, err := readDatabase(dbFile, info.Size())
	switch {
	case err != nil:
		return false, fmt.Errorf("the database %s %w", dbFile, err)
	case len(segments) == 0 && applied == 0:
		return true, nil
	case len(segments) == 0:
		return false, fmt.Errorf("the write-ahead log in %s is missing", walDir)
	}
	log, err := readLog(walDir, segments)
	switch {
	case err != nil:
		return false, fmt.Errorf("the write-ahead log in %s %w", walDir, err)
	case log.last < applied:
		return false, fmt.Errorf("the write-ahead log in %s is cut short: it ends at entry %d, and the database has entry %d", walDir, log.last, applied)
	case applied < log.snapshot:
		return false, fmt.Errorf("the database %s is older than the write-ahead log: it ends at entry %d, and the log needs entry %d", dbFile, applied, log.snapshot)
	}
	return applied == 0 && log.committed == 0, nil
}

// readDatabase returns the index of the last entry that the database has applied.
func readDatabase(name string, size int64) (applied uint64, err error) {
	// bbolt trusts its pages, which it has mapped into memory.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if recover() != nil {
			err = errors.New("has a page that cannot be read")
		}
	}()
	db, err := bbolt.Open(name, 0o600, &bbolt.Options{ReadOnly: true})
	if err != nil {
		return 0, fmt.Errorf("cannot be opened: %w", err)
	}
	defer func() { _ = db.Close() }()
	err = db.View(func(tx *bbolt.Tx) error {
		if size < tx.Size() {
			return fmt.Errorf("is cut short: it has %d of its %d bytes", size, tx.Size())
		}
		if meta := tx.Bucket(schema.Meta.Name()); meta != nil {
			if index := meta.Get(schema.MetaConsistentIndexKeyName); index != nil {
				applied = binary.BigEndian.Uint64(index)
			}
		}
		return tx.ForEach(func(bucket []byte, b *bbolt.Bucket) error {
			return b.ForEach(func(_, value []byte) error {
				if string(bucket) == string(schema.Key.Name()) && proto.Unmarshal(value, new(mvccpb.KeyValue)) != nil {
					return errors.New("has a record that cannot be read")
				}
				return nil
			})
		})
	})
	return applied, err
}

// A logSpan has indexes of entries.
type logSpan struct {
	snapshot  uint64 // etcd replays those after this one
	committed uint64
	last      uint64
}

func readLog(dir string, segments []string) (span logSpan, err error) {
	var readers []fileutil.FileReader
	for _, name := range segments {
		file, err := os.Open(filepath.Join(dir, name))
		if err != nil {
			return span, fmt.Errorf("cannot be read: %w", err)
		}
		defer func() { _ = file.Close() }()
		readers = append(readers, fileutil.NewFileReader(file))
	}
	var (
		decoder   = wal.NewDecoder(readers...)
		record    walpb.Record
		state     raftpb.HardState
		snapshots []uint64
	)
	for err == nil {
		if err = decoder.Decode(&record); err != nil {
			break
		}
		switch record.GetType() {
		case wal.EntryType:
			var entry raftpb.Entry
			err = proto.Unmarshal(record.Data, &entry)
			span.last = entry.GetIndex()
		case wal.StateType:
			err = proto.Unmarshal(record.Data, &state)
		case wal.SnapshotType:
			var snapshot walpb.Snapshot
			err = proto.Unmarshal(record.Data, &snapshot)
			snapshots = append(snapshots, snapshot.GetIndex())
		case wal.CrcType: // each segment begins with the checksum of all before it
			if crc := decoder.LastCRC(); crc != 0 && record.Validate(crc) != nil {
				return span, errors.New("has a part missing")
			}
			decoder.UpdateCRC(record.GetCrc())
		}
	}
	// A crash can tear the last record, which etcd then drops.
	if !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return span, fmt.Errorf("cannot be read: %w", err)
	}
	span.committed = state.GetCommit()
	found := false
	for _, index := range snapshots {
		if index <= span.committed {
			span.snapshot, span.last, found = index, max(span.last, index), true
		}
	}
	// A segment's name ends with the index of its first entry.
	var first uint64
	_, index, _ := strings.Cut(segments[0], "-")
	if _, err := fmt.Sscanf(index, "%x.wal", &first); err != nil || !found || first > span.snapshot {
		return span, errors.New("is cut short, or lacks its beginning")
	}
	return span, nil
}
