package main

// A fault is a deliberate bug, and the checks that should notice it. At least
// one must. Each fault names one that does not depend on luck, so not only stress.
type fault struct {
	name   string
	file   string
	edits  []edit
	checks []check
}

// An edit replaces text that occurs exactly once in its file.
type edit struct{ old, new string }

const engine = "internal/engine/"

var faults = []fault{
	// Time.
	{"no-floor", engine + "locking.go",
		[]edit{{"a.Now, a.Floor = rt.time.floor()", "a.Now = rt.time.source.Now()"}},
		[]check{scripts, theorems, stress, explorer("CommitWait")}},
	{"no-commit-wait", engine + "timeline.go",
		[]edit{{"tl.seal(now)", ""}},
		[]check{stress, explorer("CommitWait")}},
	{"commit-not-sealed", engine + "commit.go",
		[]edit{{"t.rt.time.seal(ts)", ""}},
		[]check{scripts, theorems, explorer("CommitWait")}},
	{"clock-before-write-locks", engine + "optimistic.go",
		[]edit{{"ts := t.rt.time.stamp()", ""}, {"if t.latchWrites()", "ts := t.rt.time.stamp(); if t.latchWrites()"}},
		[]check{stress, explorer("FastPath")}},
	{"escalated-commit-in-the-past", "policies/adaptive.go",
		[]edit{{"CommitTS(Attempt)", "CommitTS(a Attempt)"}, {"return clock.Infinity", "return a.Candidates.Min()"}},
		[]check{explorer("Escalation")}},

	// Reads and their locks.
	{"no-freeze", engine + "commit.go",
		[]edit{{"c.freezeReads(h.version, upTo)", "_ = upTo"}},
		[]check{scripts, theorems, stress, explorer("Anomalies")}},
	{"no-read-validation", engine + "optimistic.go",
		[]edit{{"t.coverReads(ts); stale != nil", "t.coverReads(ts); false"}},
		[]check{scripts, theorems, stress, explorer("Anomalies")}},
	{"torn-read", engine + "optimistic.go",
		[]edit{{"arrived > t.trusted &&", "false && arrived > t.trusted &&"}},
		[]check{scripts, stress, explorer("FastPath")}},
	{"commit-skips-read-locks", engine + "optimistic.go",
		[]edit{{"r.cell.mark(ts)", "_ = r"}},
		[]check{scripts, explorer("SkippedReadLocks")}},
	{"view-skips-read-locks", engine + "view.go",
		[]edit{{"t.rt.pastIsOpen()", "false"}},
		[]check{stress, explorer("SkippedReadLocks")}},
	{"load-skips-read-locks", engine + "single.go",
		[]edit{{"everywhere.lockers.Load()", "0"}},
		[]check{stress, explorer("LoadsAgainstRegistering")}},
	{"load-during-a-commit", engine + "single.go",
		[]edit{{"c.word.Load()&writing", "0"}},
		[]check{explorer("FastPath")}},
	{"register-after-floor", engine + "locking.go",
		[]edit{{"rt.register()", ""}, {"plan := l.policy.Begin(a)", "rt.register(); plan := l.policy.Begin(a)"}},
		[]check{explorer("SkippedReadLocks")}},
	{"commit-ignores-marks", engine + "commit.go",
		[]edit{{"left = c.unfrozen(left);", ""}},
		[]check{scripts, explorer("Marks")}},
	{"locks-not-attended", engine + "cell.go",
		[]edit{{"x.locks.Len() > 0", "false"}},
		[]check{scripts, explorer("Attended")}},
	{"claim-leaves-past-open", engine + "owner.go",
		[]edit{{"c.mark(t.rt.time.stamp())", ""}},
		[]check{explorer("Unclaimed")}},

	// Purging.
	{"purge-too-early", engine + "horizon.go",
		[]edit{{"anyIn(h.pinned, ts, until)", "false"}},
		[]check{scripts, theorems, stress, explorer("Purging")}},
	{"purge-under-a-starting-reader", engine + "horizon.go",
		[]edit{{"h.from = clock.Zero", ""}},
		[]check{explorer("Purging")}},
	{"view-without-pin", engine + "view.go",
		[]edit{{"t.trusted = snapshot", "t.trusted = snapshot; t.status.Store(t.status.Load() &^ pinned)"}},
		[]check{stress, explorer("Purging")}},
	{"view-keeps-a-stale-pin", engine + "view.go",
		[]edit{{"!t.pin.holds(snapshot, nowhere)", "false"}},
		[]check{explorer("KeptPins")}},
	{"board-reading-never-expires", engine + "horizon.go",
		[]edit{{"h.scan(t.rt, t, t.rt.time.snapshot())", "h.scan(t.rt, t, clock.Infinity)"}},
		[]check{explorer("KeptPins")}},
	{"janitor-drops-a-live-pin", engine + "pins.go",
		[]edit{{"t.pin.onBoard.Store(false)", ""}, {"if attempt&pinned == 0 {", "t.pin.onBoard.Store(false); if attempt&pinned == 0 {"}},
		[]check{explorer("Residents")}},
	{"purge-ignores-the-shelf", engine + "horizon.go",
		[]edit{{"anyIn(h.shelved, ts, until)", "false"}},
		[]check{explorer("Shelving")}},
	{"txn-taken-twice", engine + "pool.go",
		[]edit{{"Store(busy | flags)", "Store(flags)"}},
		[]check{explorer("Residents")}},

	// Waiting.
	{"lost-wake-up", engine + "retry.go",
		[]edit{{"c.state() != r.edition", "false"}},
		[]check{explorer("WakeUps")}},
	{"sleepers-not-attended", engine + "cell.go",
		[]edit{{"len(x.sleepers) > 0", "false"}},
		[]check{explorer("Attended")}},
	{"queue-after-unlatching", engine + "wait.go",
		[]edit{{"c.unlatch()", ""}, {"t.queueBehind(holder)", "c.unlatch(); t.queueBehind(holder)"}},
		[]check{explorer("WakeUps")}},
	{"no-deadlock-detection", engine + "wait.go",
		[]edit{{"next == nil ||", "true ||"}},
		[]check{scripts, theorems, explorer("Wounds")}},
	{"wound-the-oldest", engine + "wait.go",
		[]edit{{"victim.age.olderThan(next.age)", "next.age.olderThan(victim.age)"}},
		[]check{scripts, theorems, explorer("Wounds")}},
}
