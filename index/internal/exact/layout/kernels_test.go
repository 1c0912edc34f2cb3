package layout

import (
	"math/rand/v2"
	"testing"

	"github.com/coverlsh/coverlsh/gf2"
	"github.com/coverlsh/coverlsh/index/cover"
	"github.com/coverlsh/coverlsh/internal/backendtest"
	"github.com/coverlsh/coverlsh/kernels"
)

// The sketch kernel fuses two public ones. A table's sketch is the product of a matrix with the code, and
// its slot is the same product with the code after an AND with the family's mask.
func TestKeysAreAndThenMulVec(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, c := range []struct {
		params cover.Params
		key    Key
	}{
		{cover.Params{Bits: 64, Radius: 3, Parts: 2}, Key{SlotBits: 12, MaskBits: 12}},
		{cover.Params{Bits: 256, Radius: 11, Parts: 4}, Key{SlotBits: 16, MaskBits: 40}},
		{cover.Params{Bits: 1000, Radius: 5, Parts: 3}, Key{SlotBits: 20, MaskBits: 150}},
	} {
		family, err := cover.New(c.params)
		if err != nil {
			t.Fatal(err)
		}
		keys := make([]Key, c.params.Parts)
		for i := range keys {
			keys[i] = c.key
		}
		l := New(family, keys, Lanes, 2)
		if !l.Attach(c.params.Bits) {
			t.Fatal("the layout does not fit its codes")
		}
		codes := gf2.Random(20, c.params.Bits, rng.Uint64())
		backendtest.Each(t, func(t *testing.T) {
			sketches := make([]uint64, len(l.Tables))
			for number, table := range l.Tables {
				matrix := gf2.New(2*Lanes, c.params.Bits)
				for _, feed := range table.Feeds {
					matrix.Set(int(feed.Lane), int(feed.Bit), true)
				}
				mask := family.Mask(nil, number)
				for row := range 20 {
					code := codes.Row(row)
					l.Sketches.All(sketches, code)
					masked := make([]uint64, len(code))
					kernels.And(masked, code, mask)
					var whole, key [1]uint64
					matrix.MulVec(whole[:], code)
					matrix.MulVec(key[:], masked)
					slots := uint64(1) << table.SlotBits
					if got := sketches[number]; got != whole[0] || got%slots != key[0]%slots {
						t.Fatalf("table %d: the sketch is %#x, the product %#x, and that of the masked code %#x", number, got, whole[0], key[0])
					}
				}
			}
		})
	}
}
