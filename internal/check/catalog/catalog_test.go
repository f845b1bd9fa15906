package catalog_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mvtl/mvtl/internal/check/catalog"
)

func TestByName(t *testing.T) {
	for _, want := range catalog.Policies() {
		got, err := catalog.ByName(" " + strings.ToUpper(want.Name()) + "\r")
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
	_, err := catalog.ByName("fast")
	require.ErrorContains(t, err, `unknown policy "fast": choose from Adaptive, TO,`)
}
