package policies

// Ghostbuster returns timestamp ordering without ghost aborts (the paper's
// Algorithm 10). It differs from [TO] twice: it collects its locks, and at
// commit it waits to see whether a running reader aborts. So a transaction
// that has already aborted never makes it abort.
func Ghostbuster() Policy { return ghostbuster{} }

type ghostbuster struct{ to }

func (ghostbuster) Name() string { return "Ghostbuster" }

func (ghostbuster) CommitLocks(a Attempt, try int) Write {
	if try > 0 {
		return Write{}
	}
	return Write{Timestamps: a.Candidates, Wait: Wait}
}

func (ghostbuster) CommitGC(Attempt) bool { return true }
