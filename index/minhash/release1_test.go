package minhash

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// release1Signatures makes anew what testdata/release1.txt holds: a signature of each
// kind of input by each method. No two kinds are merged, so that none can hide another.
func release1Signatures() map[string]Signature {
	all := map[string]Signature{}
	for _, method := range []Method{Classical, ProbMinHash} {
		h := must(NewHasher(Params{Size: 20, Method: method, Seed: 1<<63 + 5}))
		all[fmt.Sprint(method, "/empty")] = h.Hashes(nil)
		all[fmt.Sprint(method, "/hashes")] = h.Hashes(span(0, 500))
		all[fmt.Sprint(method, "/strings")] = h.Strings([]string{"", "red", "a string of more than sixteen bytes", "\xff"})
		all[fmt.Sprint(method, "/text")] = must(h.Text("The Café sells 12 kinds of tea, and 緑茶 is one of them.", 3))
		if method == ProbMinHash {
			all[fmt.Sprint(method, "/weighted")] = must(h.Weighted(span(0, 4), []float64{0.5, 2, 0, 1.25}))
		}
	}
	return all
}

func TestRelease1SignaturesMatchNewOnes(t *testing.T) {
	stored := map[string][]byte{}
	for line := range strings.Lines(string(must(os.ReadFile("testdata/release1.txt")))) {
		if fields := strings.Fields(line); fields[0] != "#" {
			stored[fields[0]] = must(hex.DecodeString(fields[1]))
		}
	}
	backendtest.Each(t, func(t *testing.T) {
		for name, fresh := range release1Signatures() {
			var old Signature
			if err := old.UnmarshalBinary(stored[name]); err != nil {
				t.Fatalf("%s: %v", name, err)
			}
			if similarity, err := old.Similarity(fresh); similarity != 1 || err != nil {
				t.Errorf("%s: its similarity to a new signature is %v, %v", name, similarity, err)
			}
			for _, s := range []Signature{old, fresh} {
				if got := must(s.MarshalBinary()); !bytes.Equal(got, stored[name]) {
					t.Errorf("%s: got %x, want %x", name, got, stored[name])
				}
			}
		}
	})
}
