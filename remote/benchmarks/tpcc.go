package main

// Three transactions modelled on TPC-C's, in the GMU
// paper's read-dominated mix: 90% Order-Status, and 5% each of New-Order and
// Payment. A row has only the numbers that those use, a customer is chosen by
// number, and the tables are smaller. It is not a TPC-C result.

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
)

const districts = 10

type tpcc struct{ warehouses, customers, items int }

func row(table string, ids ...int) string {
	for _, id := range ids {
		table += "/" + strconv.Itoa(id)
	}
	return table
}

// The rows, by table:
//
//	tax/W, price/I   never written
//	w/W, dy/W/D      year-to-date payments
//	d/W/D            the next order's number
//	c/W/D/C          balance, year-to-date payments, number of payments
//	last/W/D/C       the customer's last order
//	s/W/I            quantity, year-to-date quantity, number of orders
//	o/W/D/O          customer, number of lines
//	no/W/D/O         the order is new
//	ol/W/D/O/N       item, quantity, amount
//	h/W/D/C/N        a payment's amount
//
// Each customer starts with one order of five lines, numbered as the customer is.
func (t tpcc) workload() *workload {
	const firstLines = 5
	w, rows := &workload{name: "TPC-C", next: t.next, check: t.check}, map[string]string{}
	add := func(key string, values ...int) { w.keys, rows[key] = append(w.keys, key), format(values...) }
	for i := range t.items {
		add(row("price", i), 100+i*7919%9900)
	}
	for wh := range t.warehouses {
		add(row("tax", wh), wh%20)
		add(row("w", wh), 0)
		for i := range t.items {
			add(row("s", wh, i), 10+i%91, 0, 0)
		}
		for d := range districts {
			add(row("d", wh, d), t.customers)
			add(row("dy", wh, d), 0)
			for c := range t.customers {
				add(row("c", wh, d, c), 0, 0, 0)
				add(row("last", wh, d, c), c)
				add(row("o", wh, d, c), c, firstLines)
				for n := range firstLines {
					add(row("ol", wh, d, c, n), n, 5, 0)
				}
			}
		}
	}
	w.initial = func(key string) string { return rows[key] }
	return w
}

// nurand is the specification's non-uniform draw from [0, n), with its A scaled to n.
func nurand(rng *rand.Rand, n int) int { return (rng.IntN(n/4+1) | rng.IntN(n)) % n }

func (t tpcc) next(rng *rand.Rand) job {
	w, d, c := rng.IntN(t.warehouses), rng.IntN(districts), nurand(rng, t.customers)
	switch n := rng.IntN(100); {
	case n < 5:
		return t.newOrder(rng, w, d, c)
	case n < 10:
		return payment(w, d, c, 100+rng.IntN(499_901))
	}
	return orderStatus(w, d, c)
}

func (t tpcc) newOrder(rng *rand.Rand, w, d, c int) job {
	type line struct{ item, supplier, quantity int }
	lines := make([]line, 5+rng.IntN(11))
	for i := range lines {
		if lines[i] = (line{nurand(rng, t.items), w, 1 + rng.IntN(10)}); rng.IntN(100) == 0 {
			lines[i].supplier = rng.IntN(t.warehouses)
		}
	}
	if rng.IntN(100) == 0 {
		lines[len(lines)-1].item = t.items // there is none
	}
	return job{block: func(tx txn) error {
		tax, order := parse(tx.get(row("tax", w)))[0], parse(tx.get(row("d", w, d)))[0]
		tx.get(row("c", w, d, c))
		tx.put(row("d", w, d), format(order+1))
		tx.put(row("o", w, d, order), format(c, len(lines)))
		tx.put(row("no", w, d, order), "1")
		tx.put(row("last", w, d, c), format(order))
		for n, l := range lines {
			price := tx.get(row("price", l.item))
			if price == "" {
				return errRollback
			}
			stock := parse(tx.get(row("s", l.supplier, l.item)))
			if stock[0] -= l.quantity; stock[0] < 10 {
				stock[0] += 91
			}
			tx.put(row("s", l.supplier, l.item), format(stock[0], stock[1]+l.quantity, stock[2]+1))
			tx.put(row("ol", w, d, order, n), format(l.item, l.quantity, l.quantity*parse(price)[0]*(100+tax)/100))
		}
		return nil
	}}
}

func payment(w, d, c, amount int) job {
	return job{block: func(tx txn) error {
		customer := parse(tx.get(row("c", w, d, c)))
		tx.put(row("c", w, d, c), format(customer[0]-amount, customer[1]+amount, customer[2]+1))
		tx.put(row("h", w, d, c, customer[2]), format(amount))
		for _, key := range []string{row("dy", w, d), row("w", w)} {
			tx.put(key, format(parse(tx.get(key))[0]+amount))
		}
		return nil
	}}
}

var errTorn = errors.New("TPC-C: Order-Status saw part of an order")

func orderStatus(w, d, c int) job {
	return job{readOnly: true, block: func(tx txn) error {
		tx.get(row("c", w, d, c))
		number := parse(tx.get(row("last", w, d, c)))[0]
		order := parse(tx.get(row("o", w, d, number)))
		if len(order) != 2 || order[0] != c {
			return errTorn
		}
		for n := range order[1] {
			if tx.get(row("ol", w, d, number, n)) == "" {
				return errTorn
			}
		}
		return nil
	}}
}

// check tests the specification's consistency conditions 1 to 4, 6, 8 and 9, and
// 10 and 12 as they stand with no deliveries. The others need Delivery.
func (t tpcc) check(ctx context.Context, run system, _ int64) error {
	a := &audit{ctx: ctx, run: run}
	for w := range t.warehouses {
		paid := 0
		for d := range districts {
			t.checkOrders(a, w, d)
			paid += t.checkPayments(a, w, d)
		}
		a.equal("a warehouse's payments and its districts'", a.rows(row("w", w))[0][0], paid)
	}
	return a.err
}

func (t tpcc) checkOrders(a *audit, w, d int) {
	next := a.rows(row("d", w, d))[0][0]
	var orders, fresh, lines, beyond []string
	for o := t.customers; o < next; o++ {
		orders, fresh = append(orders, row("o", w, d, o)), append(fresh, row("no", w, d, o))
	}
	for i, order := range a.rows(orders...) {
		count := order[len(order)-1]
		for n := range count {
			lines = append(lines, row("ol", w, d, t.customers+i, n))
		}
		beyond = append(beyond, row("ol", w, d, t.customers+i, count))
	}
	beyond = append(beyond, row("o", w, d, next), row("no", w, d, next))
	a.equal("a district's orders and its next number", a.count(orders), next-t.customers)
	a.equal("a district's new orders and its next number", a.count(fresh), next-t.customers)
	a.equal("a district's order lines and its orders' counts", a.count(lines), len(lines))
	a.equal("the rows past the last order or line, and none", a.count(beyond), 0)
}

func (t tpcc) checkPayments(a *audit, w, d int) (paid int) {
	var customers, payments []string
	for c := range t.customers {
		customers = append(customers, row("c", w, d, c))
	}
	for c, customer := range a.rows(customers...) {
		customer = append(customer, 0, 0)
		a.equal("a customer's balance and payments", -customer[0], customer[1])
		for n := range customer[2] {
			payments = append(payments, row("h", w, d, c, n))
		}
		paid += customer[1]
	}
	history := 0
	for _, amount := range a.rows(payments...) {
		history += amount[0]
	}
	a.equal("a district's history and its customers' payments", history, paid)
	a.equal("a district's payments and its history", a.rows(row("dy", w, d))[0][0], history)
	return paid
}

// An audit keeps the first thing that is wrong.
type audit struct {
	ctx context.Context
	run system
	err error
}

func (a *audit) values(keys []string) []string {
	values, err := readAll(a.ctx, a.run, keys)
	if a.err == nil {
		a.err = err
	}
	return values
}

func (a *audit) rows(keys ...string) (rows [][]int) {
	for _, value := range a.values(keys) {
		rows = append(rows, parse(value))
	}
	return rows
}

func (a *audit) count(keys []string) (existing int) {
	for _, value := range a.values(keys) {
		if value != "" {
			existing++
		}
	}
	return existing
}

func (a *audit) equal(what string, x, y int) {
	if x != y && a.err == nil {
		a.err = fmt.Errorf("TPC-C: %s differ: %d and %d", what, x, y)
	}
}
