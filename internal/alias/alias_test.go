package alias

import "testing"

func TestEveryTwoSlicesOfAnArray(t *testing.T) {
	var words [6]uint64
	var halves [len(words)]uint32
	var spans [][2]int
	for from := range words {
		for to := from; to <= len(words); to++ {
			spans = append(spans, [2]int{from, to})
		}
	}
	for _, s := range spans {
		for _, u := range spans {
			a, b, shared := words[s[0]:s[1]], words[u[0]:u[1]], max(s[0], u[0]) < min(s[1], u[1])
			if Overlap(a, b) != shared {
				t.Errorf("Overlap of %v and %v is not %v", s, u, shared)
			}
			if Overlap(halves[s[0]:s[1]], halves[u[0]:u[1]]) != shared {
				t.Errorf("Overlap of %v and %v in elements of 32 bits is not %v", s, u, shared)
			}
			if want := shared && s != u; len(a) == len(b) && Shifted(a, b) != want {
				t.Errorf("Shifted of %v and %v is not %v", s, u, want)
			}
		}
	}
}
