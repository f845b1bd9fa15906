package txn

// Sleeping at a Board, which knows better than a cell whom a commit concerns.

import "github.com/mvtl/mvtl/internal/engine/wait"

// A Board keeps sleepers by what they want, such as a key that is missing.
//
// No wake-up is lost: a sleeper posts and then checks its reads, and a writer
// installs its versions and then announces.
type Board interface {
	// Post adds a sleeper. remove reports whether an event concerned it.
	Post(want any, n wait.Notice) (remove func() (told bool))
	// Announce appends the notices of the sleepers that an event concerns.
	Announce(event any, notices []wait.Notice) []wait.Notice
}

type announcement struct {
	board Board
	event any
}

// MayWant reports whether [Handle.Want] can be called for the reads since b.
func (h Handle) MayWant(b Bookmark) bool {
	return h.txn.mayStop(b) && !h.txn.logsNothing()
}

// Want says that the reads since b only found want unmet. If the attempt sleeps,
// it does so at board in place of their cells.
func (h Handle) Want(board Board, want any, b Bookmark) {
	h.txn.addStop(stop{board: board, want: want}, b)
}

// Announce has board told of event if the attempt commits, before any hook runs.
// A write that may meet a want must call it.
func (h Handle) Announce(board Board, event any) {
	t := h.txn
	t.announcements, t.customised = append(t.announcements, announcement{board, event}), true
	t.large = t.large || len(t.announcements) > largeLog
}

func (t *Txn) announce() {
	for _, a := range t.announcements {
		t.news.Notices = a.board.Announce(a.event, t.news.Notices)
	}
	if len(t.news.Notices) > 0 {
		if t.passOnNews(); len(t.news.Notices) > 0 {
			t.handOver()
		}
	}
}

func (t *Txn) forgetAnnouncements(from int) {
	clear(t.announcements[from:])
	t.announcements = t.announcements[:from]
}

// postAtBoards posts at all of them or, if one panics at its want, at none.
func postAtBoards(stops []stop, n wait.Notice) {
	i := 0
	defer func() {
		if i < len(stops) {
			leaveBoards(stops[:i])
		}
	}()
	for ; i < len(stops); i++ {
		if s := &stops[i]; s.board != nil {
			s.remove = s.board.Post(s.want, n)
		}
	}
}

func leaveBoards(stops []stop) (told bool) {
	for i := range stops {
		if s := &stops[i]; s.board != nil {
			told = s.remove() || told
		}
	}
	return told
}
