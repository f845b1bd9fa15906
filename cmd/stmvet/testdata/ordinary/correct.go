package ordinary

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"golang.org/x/sync/errgroup"

	"github.com/mvtl/mvtl/stm"
)

func (s *shop) place(ctx context.Context, customer string) (string, error) {
	return stm.AtomicallyValue(ctx, func(tx stm.Tx) (string, error) {
		o := order{ID: uuid.NewString(), Customer: customer}
		return o.ID, s.orders.Put(tx, o)
	})
}

func (s *shop) list(w http.ResponseWriter, r *http.Request) error {
	return stm.ViewContext(r.Context(), func(tx stm.Tx) error {
		out := json.NewEncoder(w)
		for _, o := range s.orders.All(tx) {
			if err := out.Encode(o); err != nil {
				return err
			}
		}
		return nil
	})
}

func (s *shop) logStock() error {
	return s.read(func(tx stm.Tx) error {
		for item, n := range s.stock.All(tx) {
			slog.Info("stock", "item", item, "count", n)
		}
		return nil
	})
}

func (s *shop) writeRows(tx stm.Tx, out *csv.Writer) error {
	for id, o := range s.orders.All(tx) {
		if err := out.Write([]string{id, o.Customer}); err != nil {
			return err
		}
	}
	return nil
}

func (s *shop) export(snapshot *stm.Snapshot, out *csv.Writer) error {
	return snapshot.View(func(tx stm.Tx) error { return s.writeRows(tx, out) })
}

func (s *shop) stream(ctx context.Context, out chan<- order) error {
	return stm.View(func(tx stm.Tx) error {
		for _, o := range s.orders.All(tx) {
			select {
			case out <- o:
			case <-ctx.Done():
				return ctx.Err()
			}
		}
		return nil
	})
}

func (s *shop) follow(ctx context.Context) (<-chan struct{}, error) {
	return stm.Watch(ctx, func(tx stm.Tx) error {
		fmt.Println("balance:", s.balance.Get(tx))
		return nil
	})
}

func (s *shop) pay(id string) (paid order, err error) {
	err = stm.Atomically(func(tx stm.Tx) error {
		o, ok := s.orders.Get(tx, id)
		if !ok {
			return fmt.Errorf("order %s: %w", id, errMissing)
		}
		o.Paid = true
		paid = o
		tx.OnCommit(s.sold.Inc)
		return s.orders.Put(tx, o)
	})
	return paid, err
}

func (s *shop) addItem(id, item string) error {
	return stm.Atomically(func(tx stm.Tx) error {
		o, _ := s.orders.Get(tx, id)
		o.Items = append(slices.Clone(o.Items), strings.ToLower(item))
		o.Total += s.pricer.Price(item)
		return s.orders.Put(tx, o)
	})
}

func (s *shop) next(wait time.Duration) (*job, error) {
	timer := stm.NewTimer(wait)
	defer timer.Stop()
	var j *job
	err := stm.Atomically(func(tx stm.Tx) error {
		return tx.OrElse(
			func(tx stm.Tx) error { j, _ = s.jobs.Pop(tx); return nil },
			func(tx stm.Tx) error { timer.Wait(tx); return errTimeout },
		)
	})
	return j, err
}

func (s *shop) work(ctx context.Context) error {
	j, err := stm.AtomicallyValue(ctx, func(tx stm.Tx) (*job, error) {
		j, _ := s.jobs.Pop(tx)
		return j, nil
	})
	if err == nil {
		j.tries++
	}
	return err
}

func (s *shop) user(token string) (name string, found bool) {
	stm.Atomically(func(tx stm.Tx) error {
		found = false
		if current, ok := s.sessions.Get(tx, token); ok && !current.expired(time.Now()) {
			name, found = current.user, true
		} else {
			s.sessions.Delete(tx, token)
		}
		return nil
	})
	return name, found
}

func (s *shop) awaitRenewal(ctx context.Context, token string) error {
	return stm.AtomicallyContext(ctx, func(tx stm.Tx) error {
		current, _ := s.sessions.Get(tx, token)
		tx.Check(!current.expired(time.Now()))
		return nil
	})
}

func (s *shop) setPrice(item string, price int, wantOld bool) (old int) {
	stm.Atomically(func(tx stm.Tx) error {
		prices := maps.Clone(s.prices.Get(tx))
		if wantOld {
			old = prices[item]
		}
		prices[item] = price
		s.prices.Set(tx, prices)
		return nil
	})
	return old
}

func (s *shop) raiseLimit() {
	changed := *s.settings.Load()
	changed.Limit++
	changed.Flags = maps.Clone(changed.Flags)
	changed.Flags["raised"] = true
	s.settings.Store(&changed)
}

func (s *shop) enqueue(name string) error {
	return stm.Atomically(func(tx stm.Tx) error {
		s.jobs.Push(tx, &job{name: fmt.Sprint(name, s.ids.Add(1)), due: time.Now().Add(time.Minute)})
		return nil
	})
}

func (s *shop) audit(items []string) ([]int, error) {
	snapshot := stm.NewSnapshot()
	defer snapshot.Close()
	counts := make([]int, len(items))
	var group errgroup.Group
	for i, item := range items {
		group.Go(func() error {
			return snapshot.View(func(tx stm.Tx) error {
				counts[i], _ = s.stock.Get(tx, item)
				return nil
			})
		})
	}
	return counts, group.Wait()
}

func (s *shop) checkOut(ctx context.Context, user string) error {
	return s.client.Atomically(ctx, func(tx stm.Tx) error {
		cart, _ := s.carts.Get(tx, user)
		for _, item := range slices.Sorted(slices.Values(cart)) {
			s.outbox.Push(tx, item)
		}
		s.carts.Delete(tx, user)
		return nil
	})
}

func (s *shop) expire(now time.Time) (gone []string) {
	stm.Atomically(func(tx stm.Tx) error {
		gone = gone[:0]
		for token, current := range s.sessions.All(tx) {
			if current.expired(now) {
				gone = append(gone, token)
			}
		}
		for _, token := range gone {
			s.sessions.Delete(tx, token)
		}
		return nil
	})
	return gone
}

func (s *shop) withdraw(ctx context.Context, amount int) error {
	return stm.AtomicallyContext(ctx, func(tx stm.Tx) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		tx.Check(s.balance.Get(tx) >= amount)
		s.balance.Update(tx, func(n int) int { return n - amount })
		return nil
	})
}

func (s *shop) classify(item string) (level string) {
	stm.Atomically(func(tx stm.Tx) error {
		n, _ := s.stock.Get(tx, item)
		switch min(n, 2) {
		case 0:
			level = "none"
		case 1:
			level = "last"
		case 2:
			level = "plenty"
		}
		return nil
	})
	return level
}
