package simd

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backend"
	"github.com/coverlsh/coverlsh/internal/backendtest"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// agree has every back end give what the Go twins do. Package heads checks those against a scan.
func agree[T any](t *testing.T, run func(t *testing.T, r *rand.Rand) T) {
	previous := backend.Use(backend.Go)
	want := run(t, rand.New(rand.NewPCG(1, 2)))
	backend.Use(previous)
	backendtest.Each(t, func(t *testing.T) {
		if got := run(t, rand.New(rand.NewPCG(1, 2))); !reflect.DeepEqual(got, want) {
			t.Errorf("got %.500v, want %.500v", fmt.Sprint(got), fmt.Sprint(want))
		}
	})
}

// guarded returns values that end at a guard page.
func guarded[T int8 | byte | int16 | int32 | float32 | float64](t *testing.T, count int, value func() T) []T {
	pages := memory.View[T](backendtest.Guarded[byte](t, 8*count))
	values := pages[len(pages)-count:]
	for i := range values {
		values[i] = value()
	}
	return values
}

// upTo returns numbers within ±most, half of them at the ends.
func upTo[T int8 | int16](r *rand.Rand, most int) func() T {
	return func() T { return T(min(max(r.IntN(4*most+1)-2*most, -most), most)) }
}

func fill(dst []int8, value func() int8) {
	for i := range dst {
		dst[i] = value()
	}
}

var dims = []int{1, 7, 8, 9, 16, 31, 64, 65, 130, 1000}

func TestProductsAndPlace(t *testing.T) {
	agree(t, func(t *testing.T, r *rand.Rand) (results [][]float64) {
		normal := func() float32 { return float32(r.NormFloat64()) }
		for _, dim := range dims {
			a, b := guarded(t, dim, normal), guarded(t, dim, normal)
			point := guarded(t, dim, upTo[int16](r, 9))
			ab, bb := Products(a, b)
			squares, largest := Place(point, a, guarded(t, dim, r.NormFloat64), 5000.1, 0.9)
			result := []float64{ab, bb, squares, float64(largest)}
			for _, x := range point {
				result = append(result, float64(x))
			}
			results = append(results, result)
		}
		return results
	})
}

func TestNarrowAndProject(t *testing.T) {
	type result struct {
		copy     []int8
		squares  Squares
		products [StageAxes]int32
	}
	agree(t, func(t *testing.T, r *rand.Rand) (results []result) {
		for _, dim := range dims {
			length := Padded(dim)
			most := int(32000 / math.Sqrt(float64(length)) / float64(1+dim%3*40))
			point := guarded(t, length, upTo[int16](r, most))
			narrow := guarded(t, length, upTo[int8](r, 9))
			res := result{squares: Narrow(narrow, point, max((most+126)/127, 2)), copy: slices.Clone(narrow)}
			Project(&res.products, point, guarded(t, length*StageAxes, upTo[int16](r, most)))
			results = append(results, res)
		}
		return results
	})
}

func TestDots(t *testing.T) {
	agree(t, func(t *testing.T, r *rand.Rand) (results [][]int32) {
		for _, dim := range dims {
			query := guarded(t, Padded(dim), upTo[int8](r, 127))
			clear(query[dim:])
			places := append(make([]uint32, 0, 4+Lookahead), 4, 0, 2, 4)
			dots := make([]int32, len(places))
			Dots(dots, places, guarded(t, 5*dim+CopySlack, upTo[int8](r, 127)), make([]Label, 5), dim, query)
			results = append(results, dots)
		}
		return results
	})
}

func TestGapsAndPick(t *testing.T) {
	agree(t, func(t *testing.T, r *rand.Rand) (results [][]uint32) {
		const boxes = 3 * GroupBoxes
		var head Head
		fill(head[:], upTo[int8](r, MaxCoordinate))
		gaps := guarded(t, boxes, func() int32 { return 0 })
		Gaps(gaps, guarded(t, 3*GroupBytes, upTo[int8](r, MaxCoordinate)), &head)
		results = append(results, slices.Clone(memory.View[uint32](memory.Bytes(gaps))))
		for _, above := range []int32{-1, gaps[3], gaps[40]} {
			for _, most := range []int32{0, gaps[3], gaps[20], math.MaxInt32} {
				results = append(results, Pick(make([]uint32, 1, 1+boxes), gaps, 1000, above, most))
			}
		}
		return results
	})
}

const testBlocks = 40

func TestScreens(t *testing.T) {
	type result struct {
		lists [][]uint32
		marks []uint64
	}
	agree(t, func(t *testing.T, r *rand.Rand) (res result) {
		screens := guarded(t, testBlocks*ScreenBytes, func() byte { return 0 })
		var brief Brief
		for row := range testBlocks * BlockRows {
			fill(brief[:], upTo[int8](r, MaxCoordinate>>(row/BlockRows%2)))
			SetBrief((*[ScreenBytes]byte)(screens[row/BlockRows*ScreenBytes:]), row%BlockRows, &brief)
		}
		var glances [TileQueries]Glance
		for i := range glances {
			fill(brief[:], upTo[int8](r, MaxCoordinate))
			glances[i].Set(&brief, int32(i*1500))
			blocks := make([]uint32, testBlocks, testBlocks+Lookahead)
			for block := range blocks {
				blocks[block] = uint32(testBlocks - 1 - block)
			}
			res.lists = append(res.lists, ScreenList(blocks, screens, &glances[i]))
		}
		for block := range testBlocks {
			res.marks = append(res.marks, r.Uint64()*uint64(block%4))
		}
		ScreenTile(res.marks, screens, &glances)
		return res
	})
}

// randomStage returns the blocks of a stage, and aims whose limits range from passing none to passing all.
func randomStage(t *testing.T, r *rand.Rand, stage int) (heads []byte, aims *[TileQueries]Aim) {
	heads = guarded(t, testBlocks*BlockBytes, func() byte { return 0 })
	var head Head
	for row := range testBlocks * BlockRows {
		fill(head[:], upTo[int8](r, MaxCoordinate))
		SetHead((*[BlockBytes]byte)(heads[row/BlockRows*BlockBytes:]), row%BlockRows, &head, r.IntN(1<<12))
	}
	aims = new([TileQueries]Aim)
	for i := range aims {
		aims[i] = Aim{Rest: r.Int32N(1 << 12), Weight: 10 + r.Float32(), Limit: float32((1 + stage) * (i + 16) * 90_000)}
		fill(aims[i].Head[:], upTo[int8](r, MaxCoordinate))
		aims[i].Finish()
	}
	return heads, aims
}

func TestSieve(t *testing.T) {
	type survivor struct {
		block  uint32
		lanes  uint16
		totals [BlockRows]float32
	}
	agree(t, func(t *testing.T, r *rand.Rand) (survivors []survivor) {
		firstHeads, firstAims := randomStage(t, r, 0)
		nextHeads, nextAims := randomStage(t, r, 1)
		s := new(Sieve)
		for query := range TileQueries {
			for i := range testBlocks {
				s.Blocks[i] = uint32(testBlocks - 1 - i)
			}
			count := s.Sift(testBlocks, firstHeads, &firstAims[query], true)
			if count > 0 {
				count = s.Sift(count, nextHeads, &nextAims[query], false)
			}
			for i := range count {
				survivors = append(survivors, survivor{s.Blocks[i], s.Lanes[i], s.totals[i]})
			}
		}
		if len(survivors) == 0 || len(survivors) == TileQueries*testBlocks {
			t.Fatal("the limits tell no blocks apart")
		}
		return survivors
	})
}

func TestTile(t *testing.T) {
	type survivor struct {
		query  int
		lanes  uint16
		totals [BlockRows]float32
	}
	agree(t, func(t *testing.T, r *rand.Rand) (survivors []survivor) {
		firstHeads, firstAims := randomStage(t, r, 0)
		nextHeads, nextAims := randomStage(t, r, 1)
		tile := new(Tile)
		for block := range testBlocks {
			queries := tile.Sift(r.Uint64()|1, (*[BlockBytes]byte)(firstHeads[block*BlockBytes:]), firstAims, true)
			if queries != 0 {
				queries = tile.Sift(queries, (*[BlockBytes]byte)(nextHeads[block*BlockBytes:]), nextAims, false)
			}
			for query := range TileQueries {
				if queries>>query&1 == 1 {
					survivors = append(survivors, survivor{query, tile.Lanes[query], tile.totals[query]})
				}
			}
		}
		return survivors
	})
}
