package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mvtl/mvtl/collections"
	"github.com/mvtl/mvtl/policies"
	"github.com/mvtl/mvtl/stm"
)

var (
	errInvalid     = errors.New("bad request")
	errNotFound    = errors.New("not found")
	errUnavailable = errors.New("unavailable")
)

type seat struct {
	row, label string
	guest      *stm.Var[string] // empty if nobody has the seat
	closed     *stm.Var[bool]   // shared by the row
}

func (s *seat) free(tx stm.Tx) bool { return !s.closed.Get(tx) && s.guest.Get(tx) == "" }

// In a hall, a seat names a guest exactly when that guest's booking lists the
// seat, and no booking lists a seat of a closed row.
type hall struct {
	seats    []*seat // front to back; the layout never changes
	bookings collections.Map[string, []*seat]
}

// newHall makes a row for each letter of rows, with seats from 1 to width.
func newHall(rows string, width int) *hall {
	h := new(hall)
	for _, letter := range rows {
		row := string(letter)
		closed := stm.NewVar(false).Named("row " + row)
		for n := range width {
			label := fmt.Sprint(row, n+1)
			h.seats = append(h.seats, &seat{row, label, stm.NewVar("").Named("seat " + label), closed})
		}
	}
	return h
}

// find returns the seats with these labels.
func (h *hall) find(labels []string) ([]*seat, error) {
	var found []*seat
	for _, label := range labels {
		i := slices.IndexFunc(h.seats, func(s *seat) bool { return s.label == label })
		if i < 0 {
			return nil, fmt.Errorf("%w: there is no seat %q", errNotFound, label)
		}
		if slices.Contains(found, h.seats[i]) {
			return nil, fmt.Errorf("%w: seat %s is listed twice", errInvalid, label)
		}
		found = append(found, h.seats[i])
	}
	return found, nil
}

// reserve books all the seats or none. While one is taken it waits, up to wait.
func (h *hall) reserve(ctx context.Context, guest string, labels []string, wait time.Duration) error {
	seats, err := h.find(labels)
	if err != nil {
		return err
	}
	timer := stm.NewTimer(wait)
	defer timer.Stop()

	return rt.AtomicallyContext(ctx, func(tx stm.Tx) error {
		if _, ok := h.bookings.Get(tx, guest); ok {
			return fmt.Errorf("%w: %s has a booking already", errUnavailable, guest)
		}
		for _, s := range seats {
			if s.closed.Get(tx) {
				return fmt.Errorf("%w: row %s is closed", errUnavailable, s.row)
			}
			if s.guest.Get(tx) != "" {
				timer.Wait(tx) // until the timer fires, or anything read so far changes
				return fmt.Errorf("%w: seat %s is taken", errUnavailable, s.label)
			}
			s.guest.Set(tx, guest)
		}
		h.bookings.Set(tx, guest, seats)
		return nil
	}, stm.WithName("reserve"))
}

func (h *hall) cancel(ctx context.Context, guest string) error {
	return rt.AtomicallyContext(ctx, func(tx stm.Tx) error {
		seats, ok := h.bookings.Get(tx, guest)
		if !ok {
			return fmt.Errorf("%w: %s has no booking", errNotFound, guest)
		}
		for _, s := range seats {
			s.guest.Set(tx, "")
		}
		h.bookings.Delete(tx, guest)
		return nil
	}, stm.WithName("cancel"))
}

// closeRow takes a row out of use and moves its guests to free seats. If they
// do not all fit, nothing changes.
//
// It may read the whole hall while a crowd is booking, so it is critical: no
// reservation or cancellation can abort it.
func (h *hall) closeRow(ctx context.Context, row string) error {
	if !slices.ContainsFunc(h.seats, func(s *seat) bool { return s.row == row }) {
		return fmt.Errorf("%w: there is no row %q", errNotFound, row)
	}
	return rt.AtomicallyContext(ctx, func(tx stm.Tx) error {
		for _, s := range h.seats {
			if s.row != row {
				continue
			}
			s.closed.Set(tx, true)
			if err := h.vacate(tx, s); err != nil {
				return err
			}
		}
		return nil
	}, stm.WithName("close row"), stm.WithPolicy(policies.Prio(policies.Critical)))
}

// vacate moves the guest in a seat, if there is one, to the first free seat.
func (h *hall) vacate(tx stm.Tx, from *seat) error {
	guest := from.guest.Get(tx)
	if guest == "" {
		return nil
	}
	i := slices.IndexFunc(h.seats, func(s *seat) bool { return s.free(tx) })
	if i < 0 {
		return fmt.Errorf("%w: no seat is left for %s", errUnavailable, guest)
	}
	to := h.seats[i]
	from.guest.Set(tx, "")
	to.guest.Set(tx, guest)

	booking, _ := h.bookings.Get(tx, guest)
	booking = slices.Clone(booking) // other transactions can see the stored slice
	booking[slices.Index(booking, from)] = to
	h.bookings.Set(tx, guest, booking)
	return nil
}

// A chart is the hall at one instant.
type chart struct {
	Free     []string            `json:"free"`
	Bookings map[string][]string `json:"bookings"`
}

func (h *hall) chart() (chart, error) {
	c := chart{Free: []string{}, Bookings: map[string][]string{}}
	err := rt.View(func(tx stm.Tx) error {
		for _, s := range h.seats {
			if s.free(tx) {
				c.Free = append(c.Free, s.label)
			}
		}
		for guest, seats := range h.bookings.All(tx) {
			for _, s := range seats {
				c.Bookings[guest] = append(c.Bookings[guest], s.label)
			}
		}
		return nil
	}, stm.WithName("chart"))
	return c, err
}
