package table

import "github.com/coverlsh/coverlsh/internal/backend"

// filterSlack is the room past its last result that filter may overwrite.
const filterSlack = 16

// filter writes to dst the row of each posting that passes its probe's filter,
// and returns their number. There is at least one probe, and dst has room for all
// their postings and filterSlack more.
func filter(dst, arena []uint32, probes []Probe) int {
	switch {
	case backend.IsAVX512():
		return filterAVX512(&dst[0], &arena[0], &probes[0], len(probes))
	case backend.IsAVX2():
		return filterAVX2(&dst[0], &arena[0], &probes[0], len(probes))
	case backend.IsNEON():
		return filterNEON(&dst[0], &arena[0], &probes[0], len(probes))
	}
	return filterGo(dst, arena, probes)
}

func filterGo(dst, arena []uint32, probes []Probe) (n int) {
	for i := range probes {
		p := probes[i]
		rows := arena[p.at+uint64(p.length):][:p.left]
		for j, word := range arena[p.at:][:p.left] {
			if p.Passes(word) {
				dst[n] = rows[j]
				n++
			}
		}
	}
	return n
}
