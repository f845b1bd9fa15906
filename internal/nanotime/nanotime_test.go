package nanotime_test

import (
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/internal/nanotime"
)

func TestNowKeepsItsTimelineInABubble(t *testing.T) {
	before := nanotime.Now()
	var inside int64
	synctest.Test(t, func(*testing.T) {
		// A frozen clock would never leave this loop.
		first := nanotime.Now()
		for inside = first; inside == first; {
			inside = nanotime.Now()
		}
	})
	require.Greater(t, inside, before)
	require.GreaterOrEqual(t, nanotime.Now(), inside)
}
