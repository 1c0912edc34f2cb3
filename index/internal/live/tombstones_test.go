package live

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestEverySnapshotSeesItsOwnDeaths(t *testing.T) {
	const rows = 700
	var p roster
	var moments []roster
	order := rand.New(rand.NewPCG(1, 2)).Perm(rows)
	slices.Sort(order[:rows/2]) // so that at first the piece grows, as a journal does
	for _, row := range order {
		p.Rows = max(p.Rows, row+1)
		p.kill(row)
		moments = append(moments, p)
	}
	for i, p := range moments {
		var dead []uint32
		for row := range rows {
			if p.Dead(row) != slices.Contains(order[:i+1], row) {
				t.Fatalf("after %d deaths, row %d is dead: %v", i+1, row, p.Dead(row))
			} else if p.Dead(row) {
				dead = append(dead, uint32(row))
			}
		}
		if got := tombstonesOf(p.tombstones.list(p.deaths), p.Rows).list(p.deaths); !slices.Equal(got, dead) {
			t.Fatalf("after %d deaths, got %v, want %v", i+1, got, dead)
		}
	}
}
