// Package backends runs a benchmark on each back end, in the order that suits benchstat.
package backends

import (
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backend"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// LowestFirst runs body under the name impl=… on each back end, from Go up.
// benchstat compares its columns with the first, and every CPU has that one.
func LowestFirst(b *testing.B, body func(*testing.B)) {
	b.Helper()
	for _, kind := range slices.Backward(backendtest.Kinds()) {
		b.Run("impl="+kind.String(), func(b *testing.B) {
			previous := backend.Use(kind)
			defer backend.Use(previous)
			body(b)
		})
	}
}
