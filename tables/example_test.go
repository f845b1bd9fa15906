package tables_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"maps"
	"os"
	"slices"

	"github.com/mvtl/mvtl/stm"
	"github.com/mvtl/mvtl/tables"
)

type User struct {
	ID    int
	Email string
	Team  string
	Age   int
	Roles []string
}

func Example() {
	users := tables.New(func(u User) int { return u.ID })
	byEmail := tables.NewUniqueIndex(users, func(u User) string { return u.Email })
	byTeam := tables.NewIndex(users, func(u User) string { return u.Team })

	err := stm.Atomically(func(tx stm.Tx) error {
		return errors.Join(
			users.Put(tx, User{ID: 1, Email: "one@example.com", Team: "core"}),
			users.Put(tx, User{ID: 2, Email: "two@example.com", Team: "core"}),
		)
	})
	check(err)

	check(stm.View(func(tx stm.Tx) error {
		user, ok := byEmail.First(tx, "two@example.com")
		fmt.Println(user.ID, ok)
		for id, user := range byTeam.Find(tx, "core") {
			fmt.Println(id, user.Email)
		}
		return nil
	}))
	// Output:
	// 2 true
	// 1 one@example.com
	// 2 two@example.com
}

func ExampleTable_Put() {
	users, _, _ := newUsers()
	addThree(users)
	err := stm.Atomically(func(tx stm.Tx) error {
		user, ok := users.Get(tx, 1)
		if !ok {
			return errors.New("no such user")
		}
		user.Roles = append(slices.Clone(user.Roles), "owner") // the stored slice is shared
		users.Delete(tx, 3)
		user.Email = "two@example.com"
		return users.Put(tx, user)
	})
	fmt.Println(errors.Is(err, tables.ErrDuplicate), err)
	// Output: true tables: duplicate key: two@example.com belongs to row 2
}

func ExampleSpan() {
	users, byEmail, _ := newUsers()
	addThree(users)
	check(stm.View(func(tx stm.Tx) error {
		printIDs(users.Range(tx, 1, 3))
		printIDs(users.Backward(tx, tables.From(2)))
		printIDs(byEmail.Scan(tx, tables.Prefix("t")))
		printIDs(byEmail.Scan(tx, tables.Prefix("t").After("three@example.com")))
		return nil
	}))
	// Output:
	// [1 2]
	// [3 2]
	// [3 2]
	// [2]
}

func ExampleKey() {
	users, _, _ := newUsers()
	byTeamAndAge := tables.NewIndex(users, func(u User) tables.Key {
		return tables.Text(u.Team) + tables.Int(u.Age)
	})
	addThree(users)
	core := tables.Text("core")
	check(stm.View(func(tx stm.Tx) error {
		printIDs(byTeamAndAge.Find(tx, core+tables.Int(41)))
		printIDs(byTeamAndAge.Scan(tx, tables.Prefix(core))) // the whole team, youngest first
		printIDs(byTeamAndAge.Range(tx, core+tables.Int(20), core+tables.Int(30)))
		return nil
	}))
	// Output:
	// [1]
	// [2 1]
	// [2]
}

func ExampleNewMultiIndex() {
	users, _, _ := newUsers()
	byRole := tables.NewMultiIndex(users, func(u User) []string { return u.Roles })
	addThree(users)
	check(stm.View(func(tx stm.Tx) error {
		printIDs(byRole.Find(tx, "admin"))
		return nil
	}))
	// Output: [1 3]
}

func ExampleIndex_Find() {
	users, _, byTeam := newUsers()
	addThree(users)
	err := stm.Atomically(func(tx stm.Tx) error {
		for _, user := range byTeam.Find(tx, "core") {
			user.Team = "platform"
			if err := users.Put(tx, user); err != nil {
				return err
			}
		}
		return nil
	})
	check(err)
	check(stm.View(func(tx stm.Tx) error {
		printIDs(byTeam.Find(tx, "platform"))
		return nil
	}))
	// Output: [1 2]
}

func Example_wait() {
	ctx := context.Background()
	users, _, byTeam := newUsers()
	go put(users, User{ID: 4, Team: "docs"})
	user, err := stm.ViewValue(ctx, func(tx stm.Tx) (User, error) {
		user, ok := byTeam.First(tx, "docs")
		tx.Check(ok) // sleeps until the team has a member, or ctx ends
		return user, nil
	})
	fmt.Println(user.ID, err)
	// Output: 4 <nil>
}

func Example_watch() {
	ctx := context.Background()
	users, _, byTeam := newUsers()
	addThree(users)
	changed, err := stm.Watch(ctx, func(tx stm.Tx) error {
		printIDs(byTeam.Find(tx, "core"))
		return nil
	})
	check(err)
	put(users, User{ID: 4, Team: "core"})
	select {
	case <-changed:
		fmt.Println("look again")
	case <-ctx.Done():
	}
	// Output:
	// [1 2]
	// look again
}

func ExampleFeed() {
	ctx := context.Background()
	users, _, _ := newUsers()
	addThree(users)
	var feed *tables.Feed[int, User]
	var cache map[int]User
	check(stm.Atomically(func(tx stm.Tx) error {
		feed = users.Subscribe(tx)
		cache = maps.Collect(users.All(tx))
		return nil
	}))
	defer func() {
		check(stm.Atomically(func(tx stm.Tx) error { feed.Close(tx); return nil }))
	}()

	put(users, User{ID: 4, Age: 20})
	put(users, User{ID: 4, Age: 21})
	check(stm.Atomically(func(tx stm.Tx) error { users.Delete(tx, 1); return nil }))

	changes, err := stm.AtomicallyValue(ctx, func(tx stm.Tx) ([]tables.Change[int, User], error) {
		return feed.Next(tx), nil // waits for a change
	})
	check(err)
	for _, change := range changes {
		if change.Deleted {
			delete(cache, change.Key)
		} else {
			cache[change.Key] = change.Row
		}
	}
	fmt.Println(len(changes), slices.Sorted(maps.Keys(cache)), cache[4].Age)
	// Output: 2 [2 3 4] 21
}

func Example_snapshot() {
	users, _, byTeam := newUsers()
	addThree(users)
	snapshot := stm.NewSnapshot()
	defer snapshot.Close()
	put(users, User{ID: 4, Team: "sales"})
	check(snapshot.View(func(tx stm.Tx) error {
		out := json.NewEncoder(os.Stdout)
		for _, user := range byTeam.Find(tx, "sales") {
			if err := out.Encode(user); err != nil {
				return err
			}
		}
		return nil
	}))
	// Output: {"ID":3,"Email":"three@example.com","Team":"sales","Age":35,"Roles":["admin"]}
}

func newUsers() (users *tables.Table[int, User], byEmail, byTeam *tables.Index[string, int, User]) {
	users = tables.New(func(u User) int { return u.ID })
	byEmail = tables.NewUniqueIndex(users, func(u User) string { return u.Email })
	byTeam = tables.NewIndex(users, func(u User) string { return u.Team })
	return users, byEmail, byTeam
}

func addThree(users *tables.Table[int, User]) {
	put(users, User{1, "one@example.com", "core", 41, []string{"admin", "billing"}})
	put(users, User{2, "two@example.com", "core", 29, nil})
	put(users, User{3, "three@example.com", "sales", 35, []string{"admin"}})
}

func put(users *tables.Table[int, User], user User) {
	check(stm.Atomically(func(tx stm.Tx) error { return users.Put(tx, user) }))
}

func printIDs(rows iter.Seq2[int, User]) {
	var ids []int
	for id := range rows {
		ids = append(ids, id)
	}
	fmt.Println(ids)
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
