package cli

import (
	"os"
	"path/filepath"
	"testing"
)

// BenchmarkDedupe writes the cleaned file of real codes, in turns with the release's clusters.
func BenchmarkDedupe(b *testing.B) {
	for _, set := range []struct{ name, radius string }{{"simhash64", "3"}, {"orb256", "31"}} {
		b.Run("data="+set.name, func(b *testing.B) {
			file := filepath.Join(os.Getenv(dataVar), "codes", set.name+".base.npy")
			if _, err := os.Stat(file); err != nil {
				b.Skip("the data folder lacks this set")
			}
			if testing.Short() && set.name != "simhash64" {
				b.Skip("too long for a quick run")
			}
			cleaned := filepath.Join(scratch, "cleaned.npy")
			j := ours(b, "dedupe", "-r", set.radius, "-o", cleaned, file)
			j.measure(b, rival{"release", released(b, "clusters", "-r", set.radius, file)})
			if j.rows() == 0 || sizeOf(b, cleaned) >= sizeOf(b, file) {
				b.Fatal("nothing was dropped")
			}
		})
	}
}
