package jaccard

import (
	"context"
	"encoding/binary"
	"errors"
	"hash/maphash"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/coverlsh/coverlsh/index/minhash"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// A record is what the first pass keeps of a text: its digest, its sketch, and the keys of its bands, two to a word.
type record []uint64

// digest is a hash of all shingles in order. It is zero only in a record that was never filled.
func (r record) digest() uint64 { return r[0] }

func (p *plan) recordWords() int         { return 1 + p.sketchWords() + (p.bands+1)/2 }
func (p *plan) sketch(r record) []uint64 { return r[1:][:p.sketchWords()] }

func (p *plan) key(r record, band int) uint32 {
	return uint32(r[1+p.sketchWords()+band/2] >> (band % 2 * 32))
}

// digestSeed differs between runs, which no result shows, as digests are only tested for equality.
var digestSeed = maphash.MakeSeed()

func digestOf(shingles []uint64) uint64 {
	return maphash.Bytes(digestSeed, memory.Bytes(shingles)) | 1
}

// scatter carries all bits of a component to the top of a product. A minimum has neither good high bits nor good low ones.
const scatter = 0x9e3779b97f4a7c15

// A signer fills records, on one goroutine.
type signer struct {
	*plan
	hasher  *minhash.Hasher
	encoded []byte
}

func (s *signer) sign(r record, shingles []uint64) (err error) {
	clear(r)
	r[0] = digestOf(shingles)
	if s.bands == 0 {
		return nil
	}
	// A signature shows its components only in its encoding, where they follow a header.
	const headerBytes, componentBytes = 16, 4
	s.encoded, err = s.hasher.Hashes(shingles).AppendBinary(s.encoded[:0])
	if err != nil {
		return err
	}
	components := s.encoded[headerBytes:]

	keys := r[1+s.sketchWords():]
	for band := range s.bands {
		var hash uint64
		for rest := components[band*s.bandSize*componentBytes:][:s.bandSize*componentBytes]; len(rest) >= componentBytes; rest = rest[componentBytes:] {
			hash = (hash + uint64(binary.LittleEndian.Uint32(rest))) * scatter
		}
		keys[band/2] |= hash >> 32 << (band % 2 * 32)
	}
	sketch := s.sketch(r)
	shift := s.sketchBits & 63
	topBits := ^(uint64(math.MaxUint64) >> shift)
	wordBytes := 64 / s.sketchBits * componentBytes
	for i := range sketch {
		var word uint64
		for rest := components[i*wordBytes:][:wordBytes]; len(rest) >= componentBytes; rest = rest[componentBytes:] {
			word = word>>shift | uint64(binary.LittleEndian.Uint32(rest))*scatter&topBits
		}
		sketch[i] = word
	}
	return nil
}

// records holds a record for each text. It grows by chunks, so none is ever moved by another goroutine.
type records struct {
	words   int // in each
	count   int
	growing sync.Mutex
	chunks  [][]uint64
}

const chunkRecords = 1 << 12

func (r *records) at(text int) record {
	return r.chunks[text/chunkRecords][text%chunkRecords*r.words:][:r.words]
}

// reach returns a chunk, and makes any that are missing up to it.
func (r *records) reach(chunk int, need func(bytes int64) error) ([]uint64, error) {
	r.growing.Lock()
	defer r.growing.Unlock()
	for len(r.chunks) <= chunk {
		if err := need(int64(8 * chunkRecords * r.words)); err != nil {
			return nil, err
		}
		r.chunks = append(r.chunks, make([]uint64, chunkRecords*r.words))
	}
	return r.chunks[chunk], nil
}

// A source is a corpus after its first pass. The texts of all sources are numbered in one run.
type source struct {
	Corpus
	first, end int   // its texts
	gaps       []int // the rows that gave no text, ascending
}

// text returns the number of a row's text, if it has one.
func (s *source) text(row int) (text int, ok bool) {
	before, isGap := slices.BinarySearch(s.gaps, row)
	text = s.first + row - before
	return text, !isGap && text < s.end
}

var errTooManyTexts = errors.New("there are more than 2,147,483,647 texts; split the input")

// survey is the first pass over a corpus. It appends the records of its texts.
func (j *join) survey(ctx context.Context, corpus Corpus, all *records) (source, error) {
	hasher, err := minhash.NewHasher(minhash.Params{Size: j.plan.components})
	if err != nil {
		return source{}, err
	}
	s := source{Corpus: corpus, first: all.count}
	var textBytes atomic.Int64
	err = corpus.Read(ctx, nil, func() func(int, []byte) error {
		cutter := j.opts.newCutter()
		signer := signer{plan: &j.plan, hasher: hasher}
		var chunk []uint64
		number := -1 // of that chunk
		return func(row int, text []byte) (err error) {
			if row >= math.MaxInt32-s.first {
				return errTooManyTexts
			}
			place := s.first + row
			if place/chunkRecords != number {
				chunk, err = all.reach(place/chunkRecords, j.need)
				if err != nil {
					return err
				}
				number = place / chunkRecords
			}
			textBytes.Add(int64(len(text)))
			return signer.sign(chunk[place%chunkRecords*all.words:][:all.words], cutter.Cut(text))
		}
	})
	if err != nil {
		return source{}, err
	}
	j.textBytes += textBytes.Load()
	s.gaps = all.closeGaps()
	s.end = all.count
	return s, nil
}

// closeGaps moves the records of a pass together, and counts them. It returns the rows that had none.
func (r *records) closeGaps() (gaps []int) {
	first := r.count
	for place := first; place < len(r.chunks)*chunkRecords; place++ {
		if r.at(place).digest() == 0 {
			continue
		}
		for r.count+len(gaps) < place {
			gaps = append(gaps, r.count+len(gaps)-first)
		}
		if place > r.count {
			copy(r.at(r.count), r.at(place))
			clear(r.at(place))
		}
		r.count++
	}
	return gaps
}
