package ordinary

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"sort"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mvtl/mvtl/stm"
	"github.com/mvtl/mvtl/tables"
)

func (s *shop) touch(token string) error {
	return stm.View(func(tx stm.Tx) error {
		current, _ := s.sessions.Get(tx, token)
		current.expires = time.Now().Add(time.Hour)
		s.sessions.Set(tx, token, current) // want `read-only`
		return nil
	})
}

func (s *shop) changes(ctx context.Context, feed *tables.Feed[string, order]) ([]tables.Change[string, order], error) {
	return stm.ViewValue(ctx, func(tx stm.Tx) ([]tables.Change[string, order], error) {
		return feed.Next(tx), nil // want `read-only`
	})
}

func (s *shop) nextDue() error {
	return stm.Atomically(func(tx stm.Tx) error {
		j, _ := s.jobs.Pop(tx)
		tx.Check(time.Now().After(j.due)) // want `waits for the clock`
		return nil
	})
}

func (s *shop) throttle() error {
	return stm.Atomically(func(tx stm.Tx) error {
		b, now := s.bucket.Get(tx), time.Now()
		b.tokens = min(10, b.tokens+now.Sub(b.filled).Seconds())
		if b.tokens < 1 {
			tx.Retry() // want `waits for the clock`
		}
		s.bucket.Set(tx, bucket{b.tokens - 1, now})
		return nil
	})
}

func (s *shop) awaitFunds(amount int) error {
	return stm.Atomically(func(tx stm.Tx) error {
		tx.Check(s.closed.Load() || s.balance.Get(tx) >= amount) // want `waits for state outside`
		return nil
	})
}

func (s *shop) reserve(item string) (reserved bool) {
	stm.Atomically(func(tx stm.Tx) error {
		if n, _ := s.stock.Get(tx, item); n > 0 {
			s.stock.Set(tx, item, n-1)
			reserved = true // want `only some attempts`
		}
		return nil
	})
	return reserved
}

func (s *shop) claimUnpaid() (id string) {
	stm.Atomically(func(tx stm.Tx) error {
		for _, o := range s.orders.All(tx) {
			if !o.Paid {
				id = o.ID // want `only some attempts`
				s.orders.Delete(tx, o.ID)
				break
			}
		}
		return nil
	})
	return id
}

func (s *shop) deposit(request string, amount int) error {
	return stm.Atomically(func(tx stm.Tx) error {
		s.seen.Store(request, true) // want `is not undone`
		s.balance.Set(tx, s.balance.Get(tx)+amount)
		return nil
	})
}

func (s *shop) sell(item string) error {
	return stm.Atomically(func(tx stm.Tx) error {
		s.stock.Delete(tx, item)
		s.sold.Inc() // want `for its effect`
		return nil
	})
}

func (s *shop) restock(item string) error {
	return stm.Atomically(func(tx stm.Tx) error {
		s.requests.WithLabelValues("restock").Inc() // want `for its effect`
		s.stock.Set(tx, item, 10)
		return nil
	})
}

func (s *shop) stopIfIdle() error {
	return stm.Atomically(func(tx stm.Tx) error {
		if s.jobs.Len(tx) == 0 {
			s.jobs.Close(tx)
			s.stop() // want `for its effect`
		}
		return nil
	})
}

func (s *shop) confirm(ctx context.Context, o order) error {
	return stm.AtomicallyContext(ctx, func(tx stm.Tx) error {
		if err := s.orders.Put(tx, o); err != nil {
			return err
		}
		return s.mailer.Send(ctx, o.Customer, "confirmed") // want `for its effect`
	})
}

func (s *shop) retire(id string) error {
	return stm.Atomically(func(tx stm.Tx) error {
		o, _ := s.orders.Get(tx, id)
		s.orders.Delete(tx, id)
		return s.archive.Save(o) // missed: the signature could be that of a pure check
	})
}

func (s *shop) refund(amount int) error {
	return stm.Atomically(func(tx stm.Tx) error {
		s.log.Info("refund") // want `does I/O`
		s.balance.Set(tx, s.balance.Get(tx)-amount)
		return nil
	})
}

func (s *shop) announce() error {
	return stm.View(func(tx stm.Tx) error {
		log.Print("waiting for funds") // want `does I/O`
		tx.Check(s.balance.Get(tx) > 0)
		return nil
	})
}

func (s *shop) discount(item string) {
	prices := s.prices.Load()
	prices[item]-- // want `changes memory`
	s.prices.Store(prices)
}

func (s *shop) reload(data []byte) error {
	return json.Unmarshal(data, s.settings.Load()) // want `changes memory`
}

func (s *shop) sortedRecent() (recent []string) {
	stm.View(func(tx stm.Tx) error {
		recent = s.recent.Get(tx)
		return nil
	})
	sort.Strings(recent) // want `changes memory`
	return recent
}

func (s *shop) swapItem(id, item string) error {
	return stm.Atomically(func(tx stm.Tx) error {
		o, _ := s.orders.Get(tx, id)
		o.Items[0] = item // want `changes memory`
		return s.orders.Put(tx, o)
	})
}

func (s *shop) addToCart(ctx context.Context, user, item string) error {
	return s.client.Atomically(ctx, func(tx stm.Tx) error {
		cart, _ := s.carts.Get(tx, user)
		s.carts.Set(tx, user, append(cart, item)) // want `may write to an array`
		return nil
	})
}

func (s *shop) countCarts(ctx context.Context) (items int, err error) {
	err = s.client.View(ctx, func(tx stm.Tx) error {
		for _, cart := range s.carts.All(tx) {
			items += len(cart) // want `builds on`
		}
		return nil
	})
	return items, err
}

func (s *shop) checkAll(items []string) error {
	return stm.View(func(tx stm.Tx) error {
		var group errgroup.Group
		for _, item := range items {
			group.Go(func() error { // want `another goroutine`
				if _, ok := s.stock.Get(tx, item); !ok {
					return errMissing
				}
				return nil
			})
		}
		return group.Wait()
	})
}

func (s *shop) printAll(snapshot *stm.Snapshot) error {
	return snapshot.View(func(tx stm.Tx) error {
		var group sync.WaitGroup
		group.Go(func() { fmt.Println(s.orders.Len(tx)) }) // want `another goroutine`
		group.Wait()
		return nil
	})
}

func (s *shop) overdraw(amount int) error {
	return stm.Atomically(func(tx stm.Tx) error {
		if s.balance.Get(tx) < amount {
			return fmt.Errorf("only %d left", &s.balance) // want `reads outside`
		}
		return nil
	})
}

func (s *shop) configure(next *settings) {
	s.settings.Store(next)
	next.Limit = 10 // missed: a value is not followed after it is stored
}
