package heads

import "github.com/coverlsh/coverlsh/index/internal/exact/heads/simd"

// drawnTogether is how many rows go through a stage before the next, while its panel is in the L1 cache.
const drawnTogether = 8

// A writer is the scratch space for filling places.
type writer struct {
	sketches [drawnTogether]sketch
	worst    [maxStages]float64 // of the errors of all that it wrote
}

// fill writes the places from first up to end. Those of a block must be filled in order.
func (s *Set) fill(w *writer, first, end int, rowAt func(place int) int) {
	for ; first < end; first += drawnTogether {
		sketches := w.sketches[:min(drawnTogether, end-first)]
		for i := range sketches {
			s.vectors.prefetch(rowAt(min(first+i+rowsAhead, end-1)))
			row := rowAt(first + i)
			sketches[i].draw(&s.frame, s.vectors.Row(row))
			sketches[i].label.Row = uint32(row)
		}
		for stage := range s.stages() {
			for i := range sketches {
				sketches[i].drawStage(&s.frame)
				w.worst[stage] = max(w.worst[stage], sketches[i].errors[stage])
			}
		}
		for i := range sketches {
			s.store(first+i, &sketches[i])
		}
	}
}

func (s *Set) store(place int, from *sketch) {
	copy(s.copies[place*s.dim:], from.copy[:s.dim])
	s.labels[place] = from.label

	block, lane := place/simd.BlockRows, place%simd.BlockRows
	if block >= s.fullBlocks(s.places) {
		return
	}
	simd.SetBrief(s.screen(block), lane, &from.brief)
	for stage := range s.stages() {
		simd.SetHead(s.block(stage, block), lane, &from.aims[stage].Head, int(from.aims[stage].Rest))
	}
	if lane == simd.BlockRows-1 {
		simd.SetBox(s.boxes(), block, s.block(0, block))
	}
}

// recall is the inverse of store. It gives no heads for a place after the full blocks.
func (s *Set) recall(dst *sketch, place int) {
	dst.copy = padded(dst.copy, s.dim)
	copy(dst.copy, s.copies[place*s.dim:][:s.dim])
	dst.label = s.labels[place]
	dst.errors = s.errors
	dst.stages = s.stages()

	block, lane := place/simd.BlockRows, place%simd.BlockRows
	if block >= s.fullBlocks(s.places) {
		return
	}
	simd.GetBrief(s.screen(block), lane, &dst.brief)
	for stage := range s.stages() {
		aim := &dst.aims[stage]
		aim.Rest = int32(simd.GetHead(s.block(stage, block), lane, &aim.Head))
	}
}
