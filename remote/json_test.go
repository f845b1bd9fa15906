package remote

import (
	"container/list"
	"encoding/json"
	"errors"
	"log/slog"
	"math"
	"math/big"
	"net"
	"net/netip"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func refuses[T any](t *testing.T, value T, why string) {
	t.Helper()
	_, err := jsonCodec[T]{}.Marshal(value)
	assert.ErrorContains(t, err, why)
}

func accepts[T any](t *testing.T, value T) {
	t.Helper()
	want, err := json.Marshal(&value)
	require.NoError(t, err)
	got, err := jsonCodec[T]{}.Marshal(value)
	assert.NoError(t, err)
	assert.Equal(t, string(want), string(got))
}

type (
	customer struct{ ID int }
	order    struct{ ID int }
	payment  struct {
		time.Time
		Amount int
	}
)

// A shouted comes back in capitals, and a caseless does not mind that.
type (
	shouted  struct{ text string }
	caseless struct{ shouted }
)

func (s shouted) MarshalText() ([]byte, error)     { return []byte(strings.ToUpper(s.text)), nil }
func (s *shouted) UnmarshalText(text []byte) error { s.text = string(text); return nil }
func (c caseless) Equal(other caseless) bool       { return strings.EqualFold(c.text, other.text) }

// An account's Equal is not about its data.
type account struct {
	ID      int
	Balance any
}

func (a account) Equal(other account) bool { return a.ID == other.ID }

type writeOnly struct{ N int }

func (writeOnly) MarshalText() ([]byte, error) { return []byte("text"), nil }

// A history has cycles, a lock and a time among its own fields.
type history struct {
	mu     sync.Mutex
	events list.List
}

func (h *history) MarshalJSON() ([]byte, error) {
	var times []time.Time
	for e := h.events.Front(); e != nil; e = e.Next() {
		times = append(times, e.Value.(time.Time))
	}
	return json.Marshal(times)
}

func (h *history) UnmarshalJSON(data []byte) error {
	var times []time.Time
	err := json.Unmarshal(data, &times)
	for _, t := range times {
		h.events.PushBack(t)
	}
	return err
}

func TestJSONRefusesWhatItWouldChange(t *testing.T) {
	refuses(t, payment{time.Now(), 5}, "value.Amount is 5, and would read back as 0")
	refuses(t, struct {
		customer
		order
	}{customer{1}, order{2}}, "value.customer.ID is 1")
	refuses(t, struct {
		customer
		ID int
	}{customer{1}, 2}, "value.customer.ID is 1")
	refuses(t, struct{ Err error }{errors.New("failed")}, "would not read back: json: cannot unmarshal")
	refuses(t, struct{ *time.Time }{new(time.Now())}, "panicked")
	refuses(t, map[string]any{"n": []any{int64(1<<53 + 1)}}, `value["n"][0] is 9007199254740993`)
	refuses[any](t, uint64(math.MaxUint64), "is 18446744073709551615")
	refuses[any](t, int64(math.MaxInt64), "is 9223372036854775807")
	refuses[any](t, json.Number("0.10000000000000000001"), `would read back as "0.1"`)
	refuses[any](t, order{1}, "is a remote.order in an interface, and would read back as a map")
	refuses[any](t, []byte("bytes"), "would read back as a string")
	refuses[any](t, time.Now(), "would read back as a string")
	refuses(t, new((*int)(nil)), "would read back as nil")
	refuses(t, map[string]int{"\xff": 1}, `without its key "\xff"`)
	refuses(t, map[shouted]int{{"a"}: 1, {"A"}: 2}, "has 2 keys, and would read back with 1")
	refuses(t, map[shouted]int{{"a"}: 1}, "without its key")
	refuses(t, []shouted{{"quiet"}}, `value[0].text is "quiet", and would read back as "QUIET"`)
	refuses(t, account{1, 1<<53 + int64(1)}, "value.Balance")
	refuses(t, writeOnly{}, "would not read back")
	refuses(t, time.Unix(0, 0).In(time.FixedZone("", 3601)), "a different time.Time")
	refuses(t, new(big.Float).SetPrec(200).Quo(big.NewFloat(1), big.NewFloat(3)), "a different big.Float")
	refuses(t, struct{ Unknown }{}, "needs the codec remote.Extensible")
}

func TestJSONAcceptsWhatKeepsItsData(t *testing.T) {
	accepts(t, time.Now())
	accepts(t, map[time.Time]*time.Time{time.Now().In(time.FixedZone("CET", 3600)): new(time.Now())})
	accepts(t, payment{Time: time.Now()})
	accepts(t, struct{ Err error }{})
	accepts(t, struct {
		Empty   []int          `json:",omitempty"`
		None    map[string]int `json:",omitempty"`
		Quoted  int64          `json:",string"`
		Skipped int            `json:"-"`
		Number  json.Number
		Raw     json.RawMessage
	}{[]int{}, map[string]int{}, math.MaxInt64, 5, "", nil})
	accepts(t, map[string]any{
		"int": 1, "large": int64(1 << 62), "short": float32(0.1), "number": json.Number("1.50"), "wait": time.Second,
		"list": []string{"a"}, "map": map[string][2]bool{"a": {true}}, "nil": nil, "none": []int(nil),
	})
	accepts(t, json.RawMessage(`{ "a": "<\ufffd>" }`))
	accepts(t, []*big.Int{new(big.Int).Sub(big.NewInt(5), big.NewInt(5)), new(big.Int).Lsh(big.NewInt(-1), 200)})
	accepts(t, []*big.Rat{new(big.Rat), big.NewRat(4, 2), big.NewRat(1, 3)})
	accepts(t, big.NewFloat(1.5))
	accepts(t, []net.IP{net.IPv4(127, 0, 0, 1).To4(), nil})
	accepts(t, map[netip.Addr]netip.Prefix{netip.MustParseAddr("fe80::1%lo"): netip.MustParsePrefix("127.0.0.0/8")})
	accepts(t, regexp.MustCompile(`^a+(b|c)$`))
	accepts(t, slog.LevelWarn)
	accepts(t, caseless{shouted{"quiet"}})

	h := new(history)
	for range 100 {
		h.events.PushBack(time.Now())
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	accepts(t, h)
}
