package history

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// parse reads transactions such as "1-4 aborted rx0 wy1 u0": call and return,
// an outcome unless committed, then reads, writes and undos. The keys x, y and z
// start at 0.
func parse(t *testing.T, text string) History {
	t.Helper()
	h := History{Initial: make([]Value, 3)}
	for line := range strings.SplitSeq(text, ";") {
		var txn Txn
		fields := strings.Fields(line)
		_, err := fmt.Sscanf(fields[0], "%d-%d", &txn.Call, &txn.Return)
		require.NoError(t, err)
		for _, f := range fields[1:] {
			switch {
			case f == "failed":
				txn.Outcome = Failed
			case f == "aborted":
				txn.Outcome = Aborted
			case f[0] == 'u':
				txn.Ops = append(txn.Ops, Op{Kind: Undo, Value: Value(f[1] - '0')})
			default:
				kind := map[byte]OpKind{'r': Read, 'w': Write}[f[0]]
				txn.Ops = append(txn.Ops, Op{kind, Key(f[1] - 'x'), Value(f[2] - '0')})
			}
		}
		h.Txns = append(h.Txns, txn)
	}
	return h
}

func requireAnomaly(t *testing.T, want Anomaly, err error) {
	t.Helper()
	var v *ViolationError
	require.ErrorAs(t, err, &v)
	require.Equal(t, want, v.Anomaly, "%v", err)
}

func TestGoodHistories(t *testing.T) {
	for name, text := range map[string]string{
		"appends":                        "1-2 rx0 wx1; 3-4 rx1 wx2; 5-6 rx2",
		"old read during a write":        "1-4 wx1; 2-3 rx0",
		"read before the writer returns": "1-4 wx1; 2-3 rx1",
		"order against the returns":      "1-6 rx0 wy1; 2-3 wx1; 7-8 rx1 ry1",
		"first blind write wins":         "1-3 wx1; 2-4 wx2; 5-6 rx1",
		"second blind write wins":        "1-3 wx1; 2-4 wx2; 5-6 rx2",
		"own writes":                     "1-2 wx1 rx1 wx2 rx2; 3-4 rx2",
		"nested undo":                    "1-2 wx1 wx2 wy1 u2 ry0 rx2 u1 rx1; 3-4 rx1 ry0",
		"failed writes vanish":           "1-2 failed rx0 wx1; 3-4 rx0 wx2",
		"rerun":                          "1-4 aborted rx0 wx1; 2-3 rx0 wx2; 1-5 rx2 wx3",
		"attempts disagree on an order":  "1-9 wx1; 2-8 wy1; 3-4 aborted rx1 ry0; 5-6 aborted rx0 ry1",
		"attempt sees a commit early":    "1-9 wx1; 2-3 aborted rx1; 4-5 rx0",
		"equal times overlap":            "1-2 wx1; 2-3 rx0",
	} {
		t.Run(name, func(t *testing.T) {
			assert.NoError(t, Check(parse(t, text)))
			assert.NoError(t, CheckStrictAttempts(parse(t, text)))
			assert.NoError(t, CheckSerial(parse(t, text)))
		})
	}
	assert.NoError(t, Check(History{}))
	assert.NoError(t, CheckSerial(History{}))
}

func TestBadHistories(t *testing.T) {
	for _, c := range []struct {
		name string
		want Anomaly
		text string
	}{
		{"own write missed", InternalRead, "1-2 wx1 rx0"},
		{"unrepeatable read", InternalRead, "1-4 rx0 rx1; 2-3 wx1"},
		{"undo too deep", InternalRead, "1-2 wx1 wx2 u1 rx0"},
		{"garbage", GarbageRead, "1-2 rx7"},
		{"another key's value", GarbageRead, "1-2 wy1; 3-4 rx1"},
		{"future", FutureRead, "1-2 rx1; 3-4 wx1"},
		{"own future", FutureRead, "1-2 rx1 wx1"},
		{"dirty read", AbortedRead, "1-4 aborted wx1; 2-3 rx1"},
		{"write survives an error", AbortedRead, "1-2 failed wx1; 3-4 rx1"},
		{"write survives an undo", AbortedRead, "1-2 wx1 u0; 3-4 rx1"},
		{"own undone write", AbortedRead, "1-2 wx1 u0 rx1"},
		{"intermediate", IntermediateRead, "1-2 wx1 wx2; 3-4 rx1"},
		{"lost update", LostAppend, "1-3 rx0 wx1; 2-4 rx0 wx2"},
		{"commit and rerun", DuplicateAppend, "1-2 aborted rx0 wx1; 1-3 rx1 wx2"},
		{"element twice", DuplicateAppend, "1-2 rx0 wx1; 3-4 rx0 wx1"},
		{"crossed appends", Cycle, "1-3 rx0 wx1 ry2 wy1; 2-4 ry0 wy2 rx1 wx2"},
		{"ring of appends", Cycle, "1-3 rx2 wx1; 2-4 rx1 wx2"},
		{"dirty write", Cycle, "1-3 wx1 wy1; 2-4 wx2 wy2; 5-6 rx1 ry2"},
		{"circular flow", Cycle, "1-3 wx1 ry1; 2-4 wy1 rx1"},
		{"read skew", Cycle, "1-4 rx0 ry1; 2-3 wx1 wy1"},
		{"write skew", Cycle, "1-3 rx0 ry0 wx1; 2-4 rx0 ry0 wy1"},
		{"read-only anomaly", Cycle, "1-6 rx0 ry0 wx1; 2-7 ry0 wy1; 3-8 rx0 ry1"},
		{"long fork", Cycle, "1-9 wx1; 2-8 wy1; 3-6 rx1 ry0; 4-5 rx0 ry1"},
		{"stale read", Cycle, "1-2 rx0 wx1; 3-4 rx0"},
		{"read goes back", Cycle, "1-9 wx1; 2-3 rx1; 4-5 rx0"},
		{"causal reverse", Cycle, "1-9 rx0 ry1; 2-3 wx1; 4-5 wy1"},
		{"lost blind write", Cycle, "1-2 wx1; 3-4 wx2; 5-6 rx1"},
		{"blind write under an append", Cycle, "1-2 wx1; 3-4 wx2; 5-6 rx1 wx3"},
		{"blind writes flip", Cycle, "1-3 wx1; 2-4 wx2; 5-6 rx1; 7-8 rx2"},
		{"error from a stale state", Cycle, "1-2 wx1; 3-4 failed rx0"},
		{"errors disagree on an order", Cycle, "1-9 wx1; 2-8 wy1; 3-6 failed rx1 ry0; 4-5 failed rx0 ry1"},
	} {
		t.Run(c.name, func(t *testing.T) {
			requireAnomaly(t, c.want, Check(parse(t, c.text)))
			requireAnomaly(t, NotLinearizable, CheckSerial(parse(t, c.text)))
		})
	}
}

func TestBadAttempts(t *testing.T) {
	for _, c := range []struct {
		name string
		want Anomaly
		text string
	}{
		{"torn", BadSnapshot, "1-4 aborted rx0 ry1; 2-3 rx0 wx1 ry0 wy1"},
		{"torn by blind writes", BadSnapshot, "1-4 aborted rx0 ry1; 2-3 wx1 wy1"},
		{"torn through a third", BadSnapshot, "1-9 aborted rx0 ry1; 2-8 wx1 wz1; 3-7 rz1 wy1"},
		{"torn through real time", BadSnapshot, "1-9 aborted rx0 ry1; 2-3 wx1; 4-5 wy1"},
		{"torn past an append", BadSnapshot, "1-5 aborted rx0 ry1; 2-9 rx0 wx1; 3-4 wx2 wy1"},
		{"stale", BadSnapshot, "1-2 wx1; 3-4 wx2; 5-6 aborted rx1"},
		{"behind a finished read", BadSnapshot, "1-9 wx1; 2-3 rx1; 4-5 aborted rx0"},
		{"after a good one", BadSnapshot, "1-5 wx1 wy1; 2-3 aborted rx0 ry0; 2-4 aborted rx0 ry1"},
		{"unrepeatable", InternalRead, "1-4 aborted rx0 rx1; 2-3 wx1"},
		{"dirty", AbortedRead, "1-4 aborted wx1; 2-3 aborted rx1"},
	} {
		t.Run(c.name, func(t *testing.T) {
			requireAnomaly(t, c.want, Check(parse(t, c.text)))
			requireAnomaly(t, c.want, CheckStrictAttempts(parse(t, c.text)))
			assert.NoError(t, CheckSerial(parse(t, c.text)), "only the attempt is wrong")
		})
	}
}

// The first transaction commits after the attempt has ended, and comes first in
// the serial order.
func TestCommitUnderAnAbortedAttempt(t *testing.T) {
	for _, text := range []string{
		"1-6 ry0 wx1; 2-3 wy1; 4-5 aborted rx0 ry1",
		"1-6 ry0 wy2 wx1; 2-3 wy1; 4-5 aborted rx0 ry1",
	} {
		require.NoError(t, Check(parse(t, text)))
		requireAnomaly(t, BadSnapshot, CheckStrictAttempts(parse(t, text)))
	}
}

func TestOnlyTheSearchOrdersOverlappingBlindWrites(t *testing.T) {
	h := parse(t, "1-9 wx1 wy1; 2-9 wx2 wy2; 3-9 rx1 ry2")
	require.NoError(t, Check(h))
	requireAnomaly(t, NotLinearizable, CheckSerial(h))
}

func TestMalformedHistories(t *testing.T) {
	for text, want := range map[string]string{
		"2-1 rx0":    "return before call",
		"1-2 wx1 u2": "keeps more writes",
		"1-2 r{0":    "k3 has no initial value",
	} {
		require.ErrorContains(t, Check(parse(t, text)), want)
		require.ErrorContains(t, CheckSerial(parse(t, text)), want)
	}
}

func TestWitnesses(t *testing.T) {
	h := parse(t, "1-2 wx1; 3-4 wx2; 5-6 wy1; 7-8 rx1"+strings.Repeat(" rz0", longTxn))
	require.EqualError(t, Check(h), `dependency cycle:
  T3 -rw-> T1: read k0=1, which the other overwrote with the blind write k0=2 (the later list, as T0 returned before T1 began)
  T1 -rt-> T3: returned before the other began
  T3 = client 0 [7,8] committed: r(k0)=1 ...
  T0 = client 0 [1,2] committed: w(k0)=1
  T1 = client 0 [3,4] committed: w(k0)=2`)

	require.EqualError(t, Check(parse(t, "1-4 aborted rx0 ry1; 2-3 rx0 wx1 wy1")), `bad snapshot:
  T0 -rw-> T1: read k0=0, which the other overwrote
  T1 -wr-> T0: wrote k1=1, which the other read
  T0 = client 0 [1,4] aborted: r(k0)=0 r(k1)=1
  T1 = client 0 [2,3] committed: r(k0)=0 w(k0)=1 w(k1)=1`)

	require.EqualError(t, CheckSerial(parse(t, "1-2 wx1; 3-4 rx0; 5-6 ry0")), `no sequential order:
  the longest legal order has 1 of 3 calls, and ends:
    client 0 [1,2] committed: w(k0)=1
  in state [1 0 0], none of these can come next:
    client 0 [3,4] committed: r(k0)=0`)
}
